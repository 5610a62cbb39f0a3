"""The user's choice of names and units, applied to the variables of a file that is not a table."""

from collections.abc import Mapping
from pathlib import Path

import xarray as xr

from lakeproc.core.errors import InputError, UnitError, nearest
from lakeproc.core.shared import SHARED
from lakeproc.core.units import convert, parse
from lakeproc.io.tables.options import Options


def chosen(
    path: Path, arrays: Mapping[str, xr.DataArray], names: Mapping[str, str], options: Options
) -> xr.Dataset:
    """The arrays that have a unit. Both mappings go by the file's names; `names` gives ours."""
    names = {**names, **{header: name for name, header in options.columns.items()}}
    known = {
        *arrays,
        *names.values(),
        *(str(each) for array in arrays.values() for each in array.coords),
        "z",
    }
    for given in (*options.only, *options.units, *options.columns.values()):
        if given not in (arrays if given in options.columns.values() else known):
            raise InputError(f"{path} has no variable {given!r}. {nearest(given, arrays)}")
    kept: dict[str, xr.DataArray] = {}
    left_out = []
    for header, array in arrays.items():
        name = names.get(header, header)
        if options.only and not {header, name} & set(options.only):
            continue
        unit = options.units.get(header, options.units.get(name, array.attrs.get("units", "")))
        try:
            if not unit or array.dtype.kind not in "iuf":
                raise UnitError("it has no numbers with a unit.")
            has_no_time = parse(unit).dimension[2] == 0
            if name in SHARED:  # a flow may be an amount, such as rain in mm, until it is prepared
                is_amount = SHARED[name].is_flow and has_no_time
                convert(1.0, f"{unit}/day" if is_amount else unit, SHARED[name].unit)
        except UnitError as error:
            if options.only or header in options.columns.values() or {header, name} & set(options.units):
                raise UnitError(f"{path}, {header!r}: {error} Give its unit in `units=`.") from None
            left_out.append(header)
            continue
        if options.columns.get(name, header) != header:
            name = header
        if name in kept:
            raise InputError(
                f"{path}: {kept[name].attrs['source_column']!r} and {header!r} are both {name}. "
                f"Choose one, as in columns={{{name!r}: {header!r}}}."
            )
        attrs = {"source_column": header, **array.attrs, "units": unit, "missing": int(array.isnull().sum())}
        kept[name] = array.assign_attrs(attrs)
    if not kept:
        raise InputError(
            f"No variable of {path} has a known unit. Give some, as in units={{{next(iter(arrays), 'DOC')!r}: 'mg/L'}}."
        )
    return xr.Dataset(kept, attrs={"left_out": ", ".join(left_out)} if left_out else {})
