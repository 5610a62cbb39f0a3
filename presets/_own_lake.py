"""A user's lake on its way into a preset: what was given, what is lacking, and what stands in."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import lakeproc as lp
from lakeproc.core import units
from lakeproc.core.errors import InputError, UnitError, nearest
from lakeproc.core.variables import LAYERS
from lakeproc.engine.setup.values import as_value
from lakeproc.presets._common import as_parameters

HYPSOGRAPHY = "lake__hypsography"
_MODELLED = ("doc", "poc", "dic", "oxygen")


def amended(sim: lp.Simulation, parameters: Mapping[str, Any] | None, observations: Any) -> lp.Simulation:
    """A published lake with a user's parameters and observations."""
    sim = sim.set(**as_parameters(parameters))
    if observations is not None:
        sim.observations = _read(observations)
    return sim


def borrowed_rates(source: str) -> str:
    """The stand-in for another lake's rates, in words that stay true after a calibration."""
    return f"rates: {source}, except any that were set or calibrated for this lake"


def _read(observations: Any) -> Any:
    return lp.read(observations) if isinstance(observations, str | os.PathLike) else observations


class OwnLake:
    """A value may be among the `parameters`, which win, or in the `forcing`."""

    def __init__(
        self,
        preset: str,
        forcing: Any,
        parameters: Mapping[str, Any] | None,
        observations: Any,
        data: Any = None,
    ) -> None:
        if data is not None:
            raise InputError("Give `forcing` or a `data` folder, not both.")
        if not isinstance(forcing, xr.Dataset) or not isinstance(
            forcing.indexes.get("time"), pd.DatetimeIndex
        ):
            raise InputError("`forcing` must be a Dataset over dates in `time`, as lp.prepare returns it.")
        if not forcing.indexes["time"].is_unique:
            raise InputError("`forcing` repeats a time, as replicates do. Pass it through lp.prepare first.")
        self.preset, self.observations = preset, _read(observations)
        self.parameters = as_parameters(parameters)
        self.forcing = forcing.drop_vars([*self.parameters, "layer_volume"], errors="ignore")
        self.lacking: list[str] = []
        self.stand_ins: list[str] = []
        for name in ("hypsography", "area"):
            if name in self.forcing and self.forcing[name].dims == ("depth",):
                self.parameters.setdefault(HYPSOGRAPHY, self.forcing[name].dropna("depth"))
                self.forcing = self.forcing.drop_vars(name)
        self._layers_from_profiles()

    def __contains__(self, name: str) -> bool:
        return name in self.parameters or name in self.forcing

    def value(self, name: str, unit: str) -> xr.DataArray:
        given = self.parameters[name] if name in self.parameters else self.forcing[name]
        return in_unit(name, given, unit)

    def remove(self, name: str) -> None:
        self.parameters.pop(name, None)
        self.forcing = self.forcing.drop_vars(name, errors="ignore")

    def require(self, **meanings: str) -> None:
        self.lacking += [f"{name} ({meaning})" for name, meaning in meanings.items() if name not in self]

    def default(self, name: str, value: Any, note: str | None = None) -> None:
        if name not in self:
            self.parameters[name] = value
            self.stand_ins.append(f"{name} = {value}" if note is None else f"{name}: {note}")

    def borrows(self, name: str, note: str) -> None:
        """List a value that describes the lake or its catchment, but is the preset's unless it was given."""
        if name not in self:
            self.stand_ins.append(f"{name}: {note}")

    def _layers_from_profiles(self) -> None:
        if "temperature" not in self.forcing or "depth" not in self.forcing["temperature"].dims:
            return
        self.require(lake__hypsography="area over depth, to turn the temperature profiles into layers")
        if HYPSOGRAPHY not in self:
            return
        profiles, shape = self.forcing["temperature"].dropna("depth", how="all"), self.parameters[HYPSOGRAPHY]
        if "thermocline_depth" in self.forcing:
            self.forcing["temperature"] = lp.layer_means(profiles, shape, self.forcing["thermocline_depth"])
        else:
            self.forcing.update(
                lp.layers_from_profiles(profiles, shape)[["temperature", "thermocline_depth"]]
            )
            self.stand_ins.append("layers: from the temperature profiles, by lp.layers_from_profiles")

    def box(self) -> None:
        """Area and mean depth, which a hypsography or a volume may supply."""
        if HYPSOGRAPHY in self:
            areas = self.value(HYPSOGRAPHY, "m2")
            if areas.dims != ("depth",) or "depth" not in areas.coords or areas["depth"].min() != 0:
                raise InputError(
                    f"{HYPSOGRAPHY} must be a DataArray of areas over `depth`, from depth 0 down."
                )
            areas = areas.sortby("depth")
            metres = units.convert(1.0, areas["depth"].attrs.get("units", "m"), "m")
            area, volume = float(areas[0]), metres * float(areas.integrate("depth"))
            self.default("lake__area", area, "from the hypsography")
            self.default("lake__mean_depth", volume / area, "from the hypsography")
            self.remove(HYPSOGRAPHY)
        self.require(lake__area="m2", lake__mean_depth="m")

    def outflow(self) -> None:
        if "outflow_discharge" not in self:
            self.stand_ins.append("outflow_discharge: the inflows and any rain, less any evaporation")

    def starting_doc(self, shares: Mapping[str, float]) -> None:
        """Share `doc__initial` among the pools. The sample nearest the start may stand in for it."""
        pools = {f"{pool}__initial": share for pool, share in shares.items()}
        if "doc__initial" in self:
            doc = self.value("doc__initial", "g C/m3")
            self.remove("doc__initial")
            for name, share in pools.items():
                self.parameters.setdefault(name, (share * doc).assign_attrs(doc.attrs))
        elif not any(name in self for name in pools):
            if (sample := self._first_doc()) is None:
                self.require(doc__initial="mg/L at the start, or observations of doc")
            else:
                self.parameters |= {name: share * sample for name, share in pools.items()}
                self.stand_ins.append(f"doc__initial: {sample:.3g} mg/L, the sample nearest the start")

    def _first_doc(self) -> float | None:
        for source in (self.observations, self.forcing):
            if isinstance(source, pd.DataFrame) and "doc" in source:
                times = source.get("time", source.index)
                source = xr.Dataset({"doc": ("time", source["doc"].to_numpy())}, {"time": np.asarray(times)})
            if (
                not isinstance(source, xr.Dataset)
                or "doc" not in source
                or "time" not in source["doc"].coords
            ):
                continue
            doc = in_unit("doc", source["doc"], "g C/m3")
            doc = doc.mean([dim for dim in doc.dims if dim != "time"]).to_series().dropna()
            if len(doc) and isinstance(doc.index, pd.DatetimeIndex):
                distance = abs(
                    doc.index.tz_localize(None) - self.forcing.indexes["time"][0].tz_localize(None)
                )
                return float(doc[distance == distance.min()].mean())
        return None

    def surface_only(self) -> None:
        if "layer" in self.forcing.dims:
            self.forcing = self.forcing.sel(layer=LAYERS[0], drop=True)
            self.stand_ins.append("forcing by layer: the epilimnion's stands for the whole lake")

    def simulation(
        self, model: lp.Model, published: Mapping[str, Any], source: str, **options: Any
    ) -> lp.Simulation:
        """`published` holds the rates to start from, and `source` says whose they are."""
        if self.lacking:
            # A slip in a name is the likeliest reason for the lack.
            valid = [*model.structure.inputs, "doc__initial"]
            slips = [
                f"\n{name!r} is unknown. {nearest(name, valid)}"
                for name in self.parameters
                if name not in valid
            ]
            raise InputError(
                f"To run {self.preset} on your own lake, add to its parameters or its forcing:\n  "
                + "\n  ".join(self.lacking)
                + "".join(slips)
            )
        if modelled := [name for name in _MODELLED if name in self.forcing]:
            advice = ". Give samples as observations" if self.observations is None else ""
            self.stand_ins.append(f"{', '.join(modelled)}: modelled, not forced{advice}")
        attrs = {
            "preset": self.preset,
            "lake": "your own lake",
            "stand_ins": "; ".join([borrowed_rates(source), *self.stand_ins]),
        }
        parameters = {name: value for name, value in published.items() if name not in self} | self.parameters
        forcing = self.forcing.drop_vars(modelled)
        return lp.Simulation(model, forcing, parameters, self.observations, attrs=attrs, **options)


def in_unit(name: str, given: Any, unit: str) -> xr.DataArray:
    value = as_value(name, given, name)
    if value.data.dtype.kind not in "biuf":
        raise InputError(f"{name} must be numbers, or text such as '1 {unit}'.")
    if value.unit is None and "time" in value.dims and name != "doc":  # observations may be bare
        raise UnitError(
            f"{name} has no units. Say what they are: forcing[{name!r}].attrs['units'] = {unit!r}."
        )
    try:
        data = units.convert(value.data.astype(float), value.unit or unit, unit)
    except UnitError as error:
        raise UnitError(f"{name}: {error}") from None
    return xr.DataArray(data, value.coords, value.dims, attrs={"units": unit})
