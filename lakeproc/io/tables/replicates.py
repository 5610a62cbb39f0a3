"""Rows that share a time are replicates only if no other column tells them apart."""

import re
from collections.abc import Iterable, Sequence

import pandas as pd

from lakeproc.core.errors import InputError, warn
from lakeproc.io.tables.headers import fits, split_header, tidy
from lakeproc.io.tables.layout import is_number
from lakeproc.io.tables.table import MISSING, Table

# Replicates are expected to differ in these.
_OF_ONE_SAMPLE = re.compile(
    r"(?:.*_)?(?:rep|replicate|dup|duplicate|bottle|vial|qc|notes?|remarks?|cd)(?:_?(?:id|no|number))?"
    r"|.*(?:flag|comment|qualifier).*|(?:sample|activity|result)_?(?:id|identifier|no|number)?"
)
# Rows that differ in these are certainly not replicates.
_PLACE_OR_KIND = re.compile(
    r"(?:.*_)?(?:site|station|lake|analyte|parameter|variable|characteristic|unit|location)s?"
    r"(?:_?(?:id|identifier|name|code|no|number))?|.*relative_?depth.*"
)
_DEPTH = re.compile(r"(?:.*_)?(?:depth|z|tiefe|profondeur|profundidad|djup|dybde)(?:_.*)?")
_OTHER_DEPTH = re.compile(
    r"secchi|snow|(?<![a-z])ice|max|mean|total|bottom|top|mix|cline|photic|sediment|lake"
)


def names_depth(label: str) -> bool:
    """Whether a header such as "Rounded depth" may give the depth at which a sample was taken."""
    return bool(_DEPTH.fullmatch(tidy(label))) and not _OTHER_DEPTH.search(tidy(label))


def is_length(unit: str | None) -> bool:
    return unit is not None and fits("depth", unit)


def differs_within(cells: pd.Series, group: pd.Series) -> pd.Series:
    """For each group, whether its rows hold more than one value."""
    return cells.groupby(group).nunique() > 1


def check_replicates(table: Table, keys: Sequence[pd.Series | None], others: Iterable[str]) -> None:
    """Name the column among `others` that tells apart rows whose `keys`, such as time and depth, agree."""
    frame = pd.DataFrame({at: key for at, key in enumerate(keys) if key is not None})
    frame = frame[frame.duplicated(keep=False)]
    if frame.empty:
        return
    group = frame.groupby(list(frame.columns), dropna=False).ngroup()
    others, doubts = set(others), []
    for header, column in table.cells.items():
        if not header or header not in others or _OF_ONE_SAMPLE.fullmatch(tidy(header)):
            continue
        cells = column[group.index].str.casefold()
        cells = cells.mask(cells.isin(MISSING))
        differs = differs_within(cells, group)
        if not differs.any():
            continue
        label, unit = split_header(header)
        values = cells.dropna()
        numeric = all(map(is_number, values.unique()))
        clock = values.str.fullmatch(r"\d\d?:\d\d(?::\d\d)?(?: ?[ap]m)?").all()
        certain = not unit and not (numeric and names_depth(label)) and _PLACE_OR_KIND.fullmatch(tidy(label))
        if not (certain or clock or names_depth(label)):
            # A label of a site or a depth comes back at other times. A measurement or a serial number does not.
            few = values.nunique() <= min(len(values) / 2, 1.5 * cells.groupby(group).nunique().max())
            if numeric and not (few and differs.mean() > 0.5):
                continue
            if len(differs) > 1 and values.is_unique:
                continue
        rows = values[group[values.index] == differs.idxmax()].drop_duplicates().index[:2]
        first, second = column[rows]
        remedy = f"Choose one, as in where={{{header!r}: {first!r}}}"
        if clock:
            remedy = "If that is the time of day, name the column 'Time'"
        elif numeric and not certain and (is_length(unit) or not unit):
            remedy += f", or, if it is the depth, pass columns={{'depth': {header!r}}}"
        message = (
            f"{table.path}: lines {rows[0]} and {rows[1]} share a time and would be averaged as replicates, "
            f"but their {header!r} is {first!r} and {second!r}. {remedy}. If they are replicates, remove "
            "the column or name it 'replicate'."
        )
        if certain:
            raise InputError(message)
        doubts.append(message)
    for message in doubts[:3]:
        warn(message)
