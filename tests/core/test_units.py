import pint
import pytest

import lakeproc as lp
from lakeproc.core import units
from lakeproc.core.units import convert, split

FOOT, GALLON, CARBON, OXYGEN = 0.3048, 231 * 0.0254**3, 12.011, 2 * 15.999

# What one of each spelling is worth, by the definitions of the units
SPELLINGS = [
    ("g/m3", 1, "mg/L|mg/l|mg C/L|mgC/L|mg-C/L|mg L-1|mg L⁻¹|mg/L as C|mg DOC/L|mg CO2-C/L|g m^-3|g/m**3"),
    ("g/m3", 1e-3, "µg/L|μg/L|ug/L|µg C L−1|mg/m³|micrograms per liter"),
    ("g/m3", CARBON / 1000, "mmol C/m3|µmol C/L|uM C|mmolC m-3"),
    ("g/m3", OXYGEN, "mmol O2/L|mol O₂/m³"),
    ("g N/m3", 1, "mg NO3-N/L|mg TN/L"),
    ("mg Chl/m3", 1, "ug chl-a/L|µg Chl a/L"),
    ("g/m2/day", 1, "g C m-2 d-1|gC/m2/d|g/(m2 d)|g·m⁻²·d⁻¹|g.m-2.d-1|g m^{-2} d^{-1}"),
    ("g/m2/day", 1 / 365, "g C m-2 yr-1|g/m^2/year|g m-2 a-1|t/km2/y"),
    ("g/m2/day", 0.1, "kg/ha/d"),
    ("m3/day", 86400, "m3/s|m³/s|m3 s-1|m3s-1|cms|cumecs|cubic meters per second"),
    ("m3/day", FOOT**3 * 86400, "cfs|ft3/s|cu ft/sec"),
    ("m3/day", 1e6 * GALLON, "MGD|mgd"),
    ("m3", 43560 * FOOT**3, "acre-ft|ac-ft|acre feet"),
    ("m2", 1e4, "ha|hectares"),
    ("m2", 1e6, "km2|km²|sq km"),
    ("m2", 43560 * FOOT**2, "ac|acres"),
    ("eq/m3", 1e-3, "µeq/L|ueq/L|uEq/L|meq/m3"),
    ("m/day", 0.24, "cm/h|cm hr-1"),
    ("m/s", 1852 / 3600, "knots"),
    ("1/day", 1, "d-1|/d|per day|day^-1"),
    ("1/day", 0.01, "%/d"),
    ("day", 365, "year|yr|years"),
    ("day", 365 / 12, "month|mo"),
    ("mol/m2/day", 0.0864, "uE m-2 s-1|µmol photons m-2 s-1"),
    ("Pa", 100, "hPa|mb|mbar"),
    ("Pa", 0.101325, "µatm"),
    ("J/m2", 41840, "ly"),
    ("1", 1e-3, "‰|mg/g"),
]


@pytest.mark.parametrize(
    ("given", "wanted", "value"),
    [(given, wanted, value) for wanted, value, spellings in SPELLINGS for given in spellings.split("|")],
)
def test_spelling(given, wanted, value):
    assert convert(1.0, given, wanted) == pytest.approx(value, rel=1e-12)


@pytest.mark.parametrize("given", ["4 °C", "4 ℃", "4 C", "4 deg C", "39.2 °F", "39.2 degF", "277.15 K"])
def test_temperatures_are_exact(given):
    assert convert(*split(given), "degC") == 4


def test_differences_of_temperature_have_no_offset():
    assert convert(18.0, "degF", "delta_degC") == pytest.approx(10)
    assert convert(1.0, "1/degF", "1/K") == pytest.approx(1.8)


@pytest.mark.parametrize(
    ("text", "wanted", "message"),
    [
        ("1 mg/100 mL", "g/m3", "Cannot read"),
        ("1/30 /day", "1/day", "Cannot read"),
        ("1,5 mg/L", "g/m3", "Cannot read"),
        ("1-2 mg/L", "g/m3", "Cannot read"),
        ("1 mg/", "g/m3", "unfinished"),
        ("1 mt", "g", "ambiguous"),
        ("1 ton", "g", "ambiguous"),
        ("1 furlongz", "m", "Unknown unit 'furlongz'"),
        ("1 ppm", "g/m3", "dimensions differ"),
        ("1 mmol/L", "g/m3", "dimensions differ"),
        ("1 mg CO2/L", "g C/m3", "carbon dioxide, but carbon"),
        ("1 mol O2/mol C", "1", "by mass or by moles"),
    ],
)
def test_refused(text, wanted, message):
    with pytest.raises(lp.UnitError, match=message):
        convert(*split(text), wanted)


@pytest.fixture(scope="module")
def own():
    registry = pint.UnitRegistry()
    for line in ("O2 = []", "CO2 = [gas]", "gC = [carbon]", "bucket = 10 L", "fish = [fish]"):
        registry.define(line)
    return registry


@pytest.mark.parametrize(
    ("text", "wanted", "value"),
    [
        ("3 mg C/L", "g C/m3", 3),
        ("3 mmol C/L", "g/m3", 3 * CARBON),
        ("3 mmol O2/L", "g/m3", 3 * OXYGEN),
        ("3 ug P/L", "mg P/m3", 3),
        ("3 gC/L", "g C/m3", 3000),
        ("3 g/bucket", "g/m3", 300),
        ("365 bucket/year", "L/day", 10),
    ],
)
def test_pint_quantities_from_any_registry(own, text, wanted, value):
    assert convert(*split(own(text)), wanted) == pytest.approx(value, rel=1e-12)


@pytest.mark.parametrize("text", ["3 mg O2/L", "3 mg CO2/L", "3 mg N/L", "3 fish/L", "3 m/m"])
def test_pint_quantities_that_are_no_carbon(own, text):
    with pytest.raises(lp.UnitError):
        convert(*split(own(text)), "g/m3", "carbon")


@pytest.mark.parametrize("name", units.COMMON)
def test_the_common_units_are_those_of_pint(name):
    size, dimension = units._from_registry(name)
    assert units._named(name) == (pytest.approx(size, rel=1e-14), dimension)


@pytest.mark.parametrize("text", ["g2/m3/day4", "1/day", "g m2/day3", "m0.5/day", "m3", "1"])
def test_messages_write_a_unit_as_it_can_be_typed(text):
    assert units.with_slashes(units.parse(text).dimension) == text
