"""Measured temperature, ice or stratification in the place of the calendar's."""

import functools
from typing import Any

import xarray as xr

import lakeproc as lp
from lakeproc import processes as p
from lakeproc.core.shared import SHARED
from lakeproc.presets._own_lake import OwnLake

_SEASONS = ("temperature", "ice", "stratified")


@functools.cache
def _given(process: type, *names: str) -> Any:
    """The same process, but that it reads some of its diagnostics in place of computing them."""
    needs = {name: lp.needs(name, SHARED[name].unit) for name in names}
    return lp.process(type(process.__name__, (process,), needs | {"__doc__": vars(process)["__doc__"]}))


def in_place_of_calendar(own: OwnLake, model: lp.Model) -> lp.Model:
    if "thermocline_depth" in own and not own.lacking:
        depth, bottom = own.value("thermocline_depth", "m"), own.value("lake__mean_depth", "m")
        if (depth < 0).any():
            raise lp.InputError("thermocline_depth is negative. Give depths below the surface.")
        own.remove("thermocline_depth")
        # Production goes by the latest summer's depth all year, as it does with the calendar.
        latest = depth.where(depth > 0)
        if latest.dims == ("time",):
            latest = latest.copy(data=latest.to_series().ffill().bfill())
        own.parameters["stratified"] = (depth > 0).astype(float).assign_attrs(units="1")
        own.parameters["mixing_depth"] = xr.where(latest < bottom, latest, bottom).assign_attrs(units="m")
        if (depth >= bottom).any():
            own.stand_ins.append("thermocline_depth: below the mean depth, the lake counts as mixed")
        model = model.update_processes({"thermocline": _given(p.ColourThermocline, "mixing_depth")})
    given = [name for name in _SEASONS if name in own]
    if len(given) == len(_SEASONS):
        return model.drop_processes("calendar")
    kept = ", ".join(name for name in _SEASONS if name not in given)
    own.stand_ins.append(f"{kept}: from the paper's calendar")
    return model.update_processes({"calendar": _given(p.Calendar, *given)}) if given else model
