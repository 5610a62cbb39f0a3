"""The long tables of the Water Quality Portal (WQX 2 and 3) and of the USGS Water Data service."""

import re
from collections.abc import Collection
from pathlib import Path

import xarray as xr

from lakeproc.core.errors import InputError, warn
from lakeproc.io.formats import usgs
from lakeproc.io.tables.headers import shared_name, tidy
from lakeproc.io.tables.long import Layout, read_long
from lakeproc.io.tables.options import Options
from lakeproc.io.tables.table import read_table

_CHARACTERISTICS = {
    "dissolved_oxygen_do": "oxygen",
    "stream_flow_instantaneous": "discharge",
    "stream_flow_mean_daily": "discharge",
    "depth_secchi_disk_depth": "secchi_depth",
    "temperature_air": "air_temperature",
    "alkalinity_total": "alkalinity",
}
_BY_FRACTION = {
    "organic_carbon_dissolved": "doc",
    "organic_carbon_suspended": "poc",
    "organic_carbon_total": "toc",
    "inorganic_carbon_dissolved": "dic",
    "phosphorus_total": "total_phosphorus",
    "total_phosphorus_mixed_forms_total": "total_phosphorus",
}
_ANY_FRACTION = ("temperature", "oxygen", "ph", "alkalinity", "discharge", "secchi_depth")
# Rows that say nothing about the water, by the headers of WQX 2 and WQX 3
_NO_SAMPLES = {
    ("ActivityTypeCode", "Activity_TypeCode"): "blank|spike|reference|calibration",
    ("ResultStatusIdentifier", "Result_MeasureStatusIdentifier"): "rejected",
    ("ActivityMediaName", "Activity_Media"): "sediment|soil|tissue",
}


def _characteristic(label: str, fraction: str, statistic: str) -> str:
    name = _CHARACTERISTICS.get(tidy(label)) or shared_name(label) or tidy(label)
    fraction = re.sub("^filtered.*", "dissolved", tidy(fraction)).replace("unfiltered", "total")
    if name not in _ANY_FRACTION and fraction != "none" and not (shared_name(name) and fraction == "total"):
        name = tidy(f"{name} {fraction}")
    return tidy(f"{_BY_FRACTION.get(name, name)} {'' if tidy(statistic) == 'mean' else statistic}")


def _parameter(code: str, statistic: str) -> str:
    code = code.zfill(5)  # a spreadsheet drops the zeros
    known = usgs.meaning(f"0_{code}" + (f"_{statistic.zfill(5)}" if statistic else ""))
    return known.name if known else tidy(f"parameter {code} {statistic}")


_LAYOUTS = (
    Layout(
        "CharacteristicName",
        "ResultMeasureValue",
        "ResultMeasure/MeasureUnitCode",
        kinds=("ResultSampleFractionText", "StatisticalBaseCode"),
        name=_characteristic,
        basis="MethodSpeciationName",
        condition="ResultDetectionConditionText",
        limit="DetectionQuantitationLimitMeasure/MeasureValue",
        limit_unit="DetectionQuantitationLimitMeasure/MeasureUnitCode",
        depths=(
            ("ResultDepthHeightMeasure/MeasureValue", "ResultDepthHeightMeasure/MeasureUnitCode"),
            ("ActivityDepthHeightMeasure/MeasureValue", "ActivityDepthHeightMeasure/MeasureUnitCode"),
        ),
        times=("ActivityStartDate", "ActivityStartTime/Time", "ActivityStartTime/TimeZoneCode"),
        format="Water Quality Portal (WQX 2)",
    ),
    Layout(
        "Result_Characteristic",
        "Result_Measure",
        "Result_MeasureUnit",
        kinds=("Result_SampleFraction", "Result_StatisticalBase"),
        name=_characteristic,
        basis="Result_MethodSpeciation",
        condition="Result_ResultDetectionCondition",
        limit="DetectionLimit_MeasureA",
        limit_unit="DetectionLimit_MeasureUnitA",
        depths=(
            ("ResultDepthHeight_Measure", "ResultDepthHeight_MeasureUnit"),
            ("Activity_DepthHeightMeasure", "Activity_DepthHeightMeasureUnit"),
        ),
        times=("Activity_StartDate", "Activity_StartTime", "Activity_StartTimeZone"),
        format="Water Quality Portal (WQX 3)",
    ),
    Layout(
        "parameter_code",
        "value",
        "unit_of_measure",
        kinds=("statistic_id",),
        name=_parameter,
        condition="qualifier",
        times=("time",),
        format="USGS Water Data",
    ),
)


def _letters(header: str) -> str:
    """R writes a dot for each slash, and people add spaces, so neither counts."""
    return tidy(header).replace("_", "")


def layout_of(header: Collection[str]) -> Layout | None:
    """The layout of a table with these headers."""
    names = set(map(_letters, header))
    return next(
        (each for each in _LAYOUTS if names >= set(map(_letters, (each.variable, each.value, each.unit)))),
        None,
    )


def read_portal(path: Path, options: Options) -> xr.Dataset:
    table = read_table(path, options, notes=True)
    layout = layout_of(table.cells.columns)
    if layout is None:
        raise InputError(f"{path} has headers that cannot be read. Download the file again.")
    written = {_letters(header): header for header in table.cells.columns}
    layout = layout.respelled(lambda header: written.get(_letters(header), header) if header else "")
    chosen = set(map(_letters, options.where))
    for headers, words in _NO_SAMPLES.items():
        for header in filter(None, (written.get(key) for key in map(_letters, headers) if key not in chosen)):
            text = table.text(header)
            if (unfit := text.str.contains(words, case=False)).any():
                first = text[unfit].iloc[0]
                remedy = f"To read such rows, pass where={{{header!r}: {first!r}}}."
                if unfit.all():
                    table.refuse(header, unfit, f"is no valid sample of the water. {remedy}")
                warn(
                    f"{path}: {unfit.sum()} rows are left out, since their {header} is like {first!r}. {remedy}"
                )
                table = table.rows(~unfit)
    return read_long(table, layout)
