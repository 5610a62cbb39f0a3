"""What a column's header says: a name, perhaps a depth, and a unit."""

import re
import unicodedata

from lakeproc.core.errors import UnitError
from lakeproc.core.shared import SHARED
from lakeproc.core.units import convert, parse

_SPELLINGS = {
    "temperature": "temp water_temp water_temperature wtemp wtr temp_water temperature_water",
    "oxygen": "do o2 dissolved_oxygen dissolved_o2 oxygen_dissolved diss_oxygen odo doobs",
    "doc": "dissolved_organic_carbon",
    "poc": "particulate_organic_carbon",
    "dic": "dissolved_inorganic_carbon",
    "inflow_doc": "doc_inflow doc_in inlet_doc",
    "discharge": "flow q inflow streamflow stream_flow inflow_discharge",
    "outflow_discharge": "outflow",
    "groundwater_discharge": "groundwater groundwater_inflow",
    "precipitation": "precip rain rainfall prcp",
    "evaporation": "evap",
    "wind_speed": "wind wspd wind_speed_10m wind_10m u10",
    "shortwave": "short_wave shortwave_radiation solar_radiation",
    "secchi_depth": "secchi secchi_disk secchi_disc secchi_disk_depth",
    "chlorophyll": "chl chla chl_a chlorophyll_a",
    "total_phosphorus": "tp total_p tot_p",
    "alkalinity": "alk anc",
    "thermocline_depth": "thermocline",
    "light_extinction": "kd",
    "ice": "ice_cover",
    "air_temperature": "air_temp temp_air",
    "depth": "sample_depth sampling_depth",
}
_NAMES = {
    spelling.replace("_", ""): name
    for name in (*SHARED, *_SPELLINGS, "ph")
    for spelling in (name, *_SPELLINGS.get(name, "").split())
}
_WANTED = {name: shared.unit for name, shared in SHARED.items()} | {"depth": "m", "air_temperature": "degC"}
# Units as they are written where a header may hold no signs: `DOC_mgL`, `flow_m3_s`
_COMPACT = {
    **{f"{mass}l": f"{mass}/L" for mass in ("mg", "ug", "umol", "mmol", "ueq", "meq")},
    **{f"{mass}m3": f"{mass}/m3" for mass in ("g", "mg", "mmol")},
    **{f"{size}{day}": f"{size}/day" for size in ("mm", "m3") for day in ("d", "day")},
    **{"m3s": "m3/s", "cms": "m3/s", "cfs": "cfs", "wm2": "W/m2", "uscm": "uS/cm", "ntu": "NTU"},
    **{"degc": "degC", "celsius": "degC", "degf": "degF", "percent": "%", "pct": "%", "m2": "m2", "m3": "m3"},
}
# These could be part of a name, so they count only after a known name that they fit.
_SHORT = {
    "km": "km",
    "km2": "km2",
    "ha": "ha",
    "c": "degC",
    "f": "degF",
    "k": "K",
    "ms": "m/s",
    "ls": "L/s",
    "mday": "m/day",
} | {length: length for length in ("m", "cm", "mm", "ft")}
# Real units that no process converts
_OTHER_UNITS = re.compile(
    r"[NF][TN]U|RFU|PSU|PCU|[um]?S ?(?:/ ?c?m|c?m-1)|m?V|°|deg(?:rees)?|% ?sat\w*", re.I
)
_BRACKETS = re.compile(r"(.*)(?:\[(.*)\]|\{(.*)\})(.*)|(.*?)\(((?:[^()]|\([^()]*\))*)\)([^()]*)")
_WIDE_BRACKETS = str.maketrans("（）［］", "()[]")
_AT_DEPTH = re.compile(r"(.*?)[ _@(]+(?:at )?(\d+(?:[.,]\d+)?) ?m\)?", re.IGNORECASE)
IN_THE_WATER = ("temperature", "oxygen", "doc", "poc", "dic", "co2", "chlorophyll", "total_phosphorus", "ph")


def tidy(text: str) -> str:
    """A name that Python can spell: "Air temp. (max)" becomes air_temp_max."""
    letters = unicodedata.normalize("NFKD", text.replace("%", " percent ").casefold())
    return re.sub(r"[\W_]+", "_", "".join(each for each in letters if not unicodedata.combining(each))).strip(
        "_"
    )


def shared_name(label: str) -> str | None:
    return _NAMES.get(tidy(label).replace("_", ""))


def at_depth(label: str) -> tuple[str, float] | None:
    """The name and depth in such as "Temp 0.5 m"."""
    match = _AT_DEPTH.fullmatch(label)
    if match and (name := shared_name(match[1])) in IN_THE_WATER:
        return str(name), float(match[2].replace(",", "."))
    return None


def fits(name: str, unit: str) -> bool:
    """Whether the unit can measure what the name stands for. Rain and evaporation may be totals."""
    if name not in _WANTED:
        return True
    for wanted in (_WANTED[name], *["m"] * (name in ("precipitation", "evaporation"))):
        try:
            convert(1.0, unit, wanted)
        except UnitError:
            continue
        return True
    return False


def as_unit(text: str) -> str | None:
    """The text as a unit that lakeproc can parse, or None if it is no unit."""
    text = re.sub(r"^[(\[](.*)[)\]]$", r"\1", " ".join(text.split())).strip()
    text = (
        re.sub(r"Â?[µμ\N{GREEK CAPITAL LETTER MU}]", "u", text)
        .replace("Â", "")
        .replace("²", "2")
        .replace("³", "3")
    )
    if match := re.fullmatch(r"(?:[°º˚o]|deg(?:rees?)?)?[ _.]*([cf])", text, re.IGNORECASE):
        return f"deg{match[1].upper()}"
    # In a header that is all capitals, MG/L is not megagrams, nor M molar. Only these spellings are read.
    key = re.sub(r"[/ ]", "", text.lower())
    common = (_COMPACT | _SHORT).get(key)
    if common and common.count("/") == text.count("/") and text != "mM" and "cm/" not in text:
        return common
    if _OTHER_UNITS.fullmatch(text):
        return text
    # pint knows "min", "a" and "B" too, but a header means something else by them.
    if not text or len(text) > 60 or re.fullmatch(r"min|[a-ce-fi-km-rt-zA-JM-Z]|\d+ ?m", text):
        return None
    text = re.sub(r"^(?:MG|Mg)(?=.*(?:/ ?[Ll]|[Ll]-1))", "mg", text)
    try:
        parse(text)
    except UnitError:
        return _COMPACT.get(key)
    return "1" if text == "-" else text


def split_header(header: str) -> tuple[str, str | None]:
    """The header without its unit, and the unit if it has one."""
    header = " ".join(header.translate(_WIDE_BRACKETS).split())[:200]
    if match := _BRACKETS.fullmatch(header):
        before, inside, after = (each for each in match.groups() if each is not None)
        if unit := as_unit(inside):
            return f"{before.strip()} {after.strip()}".strip(" ,_"), unit
    if shared_name(header):
        return header, None
    for gap in re.finditer(r"(?:,? in |[ _,.]+| / |(?=[°%]))", header):
        label, rest = header[: gap.start()].rstrip(" ,/"), header[gap.end() :]
        key = re.sub(r"[_. ](?:per[_. ])?", "", rest.lower())
        unit = as_unit(rest) if rest in ("mM", "uM", "µM", "μM") else _COMPACT.get(key)
        if not unit and key in _SHORT:
            name = shared_name(label) or (at_depth(label) or [""])[0]
            unit = _SHORT[key] if name in _WANTED and fits(name, _SHORT[key]) else None
        # Only a unit that begins as units do: "Temp A °C" is not in amperes times degrees.
        if not unit and re.match(
            r"[°º%]|deg|[mkuµμn]?(?:g|mol|eq|m|S|W|L|ft)[23²³]?\b.*(?:/|-\d)", rest, re.I
        ):
            unit = as_unit(rest)
        if label and unit:
            return label, unit
    return header, None
