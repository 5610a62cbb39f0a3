"""A result in the unit that its reader wants."""

import xarray as xr

from lakeproc.core import units
from lakeproc.core.errors import InputError


def convert(variable: xr.DataArray, unit: str) -> xr.DataArray:
    """Convert one variable of a result to another unit.

    Parameters
    ----------
    variable : xarray.DataArray
        A variable with a `units` attribute, such as `result["oxygen"]`.
    unit : str
        Any unit that you could give the variable in, such as "umol/L" or "mmol/m2/day". Moles are those of
        the variable's own substance.

    Returns
    -------
    xarray.DataArray
        A copy in the new unit.

    Examples
    --------
    >>> import lakeproc as lp
    >>> import xarray as xr
    >>> oxygen = xr.DataArray(8.0, attrs={"units": "g m-3", "substance": "oxygen"})
    >>> round(lp.convert(oxygen, "umol/L").item())
    250
    """
    if not isinstance(variable, xr.DataArray) or "units" not in variable.attrs:
        raise InputError(
            'Give convert one variable with its `units` attribute, such as result["oxygen"]. '
            "Convert before any arithmetic, which may drop that attribute."
        )
    given = variable.attrs["units"]
    substance = variable.attrs.get("substance") or units.substance_in(given)
    if substance:
        # Worked backwards, as for an input: a result's bare grams must not pass for those that `unit` names.
        values = variable.data / units.convert(1.0, unit, given, substance)
    else:
        values = units.convert(variable.data, given, unit)
    return variable.copy(data=values).assign_attrs(units=unit)
