"""The values that a user has given a model, by name. A change gives a new object."""

from __future__ import annotations

import contextlib
import copy
import difflib
import hashlib
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import attr
import numpy as np
import pandas as pd
import xarray as xr

from lakeproc.core import units
from lakeproc.core.aliases import Given
from lakeproc.core.errors import InputError, UnitError, nearest
from lakeproc.core.process import Wired
from lakeproc.core.shared import SHARED
from lakeproc.core.structure import FORCING, input_name
from lakeproc.core.topology.column import EDGES
from lakeproc.core.variables import Parameter
from lakeproc.core.water import OUTLET
from lakeproc.engine.model import DIFFUSIVITY, RunnableModel, rebuilt, without_stand_in
from lakeproc.engine.setup import clock, frames, origins, slips, zones
from lakeproc.engine.setup.reaches import Network
from lakeproc.engine.setup.values import Value, as_value, checked, checked_plain, on_reaches
from lakeproc.engine.solvers import SOLVERS
from lakeproc.engine.system.events import dated
from lakeproc.engine.system.whole_days import day_parameters

NO_NETWORK = (
    "The model is a network, but the forcing does not say how its reaches join. Give forcing over `reach` "
    "with each reach's `downstream` id, as lp.read_network returns it."
)


class Inputs:
    """A model's parameters, forcing and starting state.

    `given` holds the values as the user gave them, including forcing that no process needs yet. `values` holds
    those that the model reads, checked and converted.
    """

    def __init__(self, model: RunnableModel) -> None:
        self.model = model
        self.times: pd.Index | None = None
        self.zone: str | None = None  # of the times, if it is known
        self.network: Network | None = None
        self.given: dict[str, Value] = {}
        self.values: dict[str, Value] = {}
        self.named: frozenset[str] = frozenset()  # forcing given by keyword, which should not go unused
        self.state: dict[str, Value] = {}  # with which an earlier run ended
        self.traced: origins.Request | None = None
        self.published: Inputs | None = None  # a paper's lake, whose flows need not balance

    def _copy(self) -> Inputs:
        other = copy.copy(self)
        other.given, other.values = dict(self.given), dict(self.values)
        return other

    def plain_inputs(self) -> dict[str, Any]:
        plain = self.model.structure.plain
        variables = [ref for ref in self.model.input_vars if ref[0] in plain] if plain else []
        return {input_name(ref): self.model.cache[ref]["attrib"] for ref in variables}

    def _put_on_clock(self, name: str) -> None:
        """Convert a series' times to the simulation's time zone. If it has none yet, it takes that of this series."""
        value = self.given[name]
        if "time" in value.coords and (own := zones.zone_of(time := value.coords["time"])):
            self.zone = self.zone or own
            time = zones.on_clock(time, self.zone, by_days=zones.are_dates(self.times))
            self.given[name] = replace(value, coords={**value.coords, "time": time})

    def _convert(self, name: str) -> None:
        self._put_on_clock(name)
        structure, value = self.model.structure, self.given[name]
        if structure.is_column and name in EDGES:
            raise InputError(f"{name} cannot be given. Choose the cells with {structure.geometry}__spacing.")
        if spec := structure.inputs.get(name):
            if "time" in value.dims and spec.ref[0] in structure.pools and spec.ref[1] == "initial":
                raise InputError(f"{name} cannot vary in time. Select its first value, with .isel(time=0).")
            if (
                value.unit is None
                and {"time", "reach"} & set(value.dims)
                and units.parse(spec.unit) != units.parse("1")
            ):
                raise UnitError(
                    f"{name} has no units. Say what they are: "
                    f"forcing[{name!r}].attrs['units'] = {spec.unit!r}."
                )
            if structure.is_network and "reach" in value.dims and self.network is None:
                raise InputError(NO_NETWORK)
            reaches = self.network.ids if self.network and structure.is_network else None
            self.values[name] = checked(name, value, spec, self.times, structure.topology, reaches)
            # A bare number keeps its meaning if another process takes this one's place.
            self.given[name] = replace(value, unit=value.unit or spec.unit)
        elif variable := self.plain_inputs().get(name):
            self.values[name] = checked_plain(
                name, value, variable.metadata["attrs"].get("units"), self.times
            )

    def _convert_all(self) -> Inputs:
        self.values = {}
        for name, value in self.given.items():
            spec = self.model.structure.inputs.get(name)
            if not (spec and spec.is_optional and OUTLET in self.given) or self.model.structure.stores_water:
                self._convert(name)
            elif "time" not in value.dims or len(value.dims) == 1:
                # The run does not depend on this flow, so a fault in it must not stop the run.
                with contextlib.suppress(InputError, UnitError):
                    self._convert(name)
        return self.with_state(self.state) if self.state else self

    def convert_only(self, names: Collection[str]) -> None:
        """Make these given values ready to run, in this order. It is for inputs that were just loaded."""
        given = dict(self.given)
        for name in names:
            if name in self.given:
                self._convert(name)
        self.given = given

    def record_of_forcing(self) -> dict[str, str]:
        """For a result's attributes: a digest of the times, and of each series that the model takes."""
        if self.times is None:
            return {}
        times = self.times.to_numpy()
        digest = hashlib.sha256(times.astype("M8[us]" if times.dtype.kind == "M" else float).tobytes())
        for name, value in sorted(self.values.items()):
            if "time" in value.dims:
                digest.update(f"{name} {value.digest}".encode())
        return {"forcing_digest": digest.hexdigest()}

    def with_state(self, state: Mapping[str, Value]) -> Inputs:
        """Start from an earlier run's state. What it lacks, such as a new pool, starts as it would otherwise."""
        other, own, pools = self._copy(), self.model.system.carried, self.model.structure.pools
        known = {
            name
            for solver in SOLVERS
            if solver.suits(self.model.structure.topology)
            for name in solver.carried(self.model.system)
        } | own.keys()
        known |= set(filter(origins.is_traced, state))
        for name in state.keys() - known:
            if (pool := name.split("__")[0]) in pools and name.split("__")[1] == "end":
                raise InputError(
                    f"The run that this one goes on from had {pool!r} in other layers. Give it the same geometry."
                )
        other.state = {name: value for name, value in state.items() if name in known}
        if any(
            ("depth" in state[name].dims) != self.model.structure.is_column
            for name in own.keys() & state.keys()
        ):
            raise InputError(
                "Only one of the two runs is of a column, so this one cannot go on from the other. "
                "Keep the geometry."
            )
        if self.network and self.model.structure.is_network:
            other.state = {
                name: on_reaches(name, value, self.network.ids) for name, value in other.state.items()
            }
        return other

    def without(self, names: Collection[str]) -> Inputs:
        other = self._copy()
        other.given = {name: value for name, value in self.given.items() if name not in names}
        return other

    def with_given(self, changes: Mapping[str, Given]) -> Inputs:
        """Add values without checking that the model reads them, as is done for forcing."""
        other = self._copy()
        other.given |= {name: as_value(name, value, "time") for name, value in changes.items()}
        return other._convert_all()

    def from_row(self, first: int) -> Inputs:
        """Leave out the rows of the forcing before `first`."""
        assert self.times is not None
        other = self._copy()
        other.times = self.times[first:]
        for name, value in self.given.items():
            # A series that has its own times is matched by those, and need not be cut.
            if "time" in value.dims and "time" not in value.coords:
                other.given[name] = value.take("time", slice(first, None))
        return other._convert_all()

    def with_values(self, changes: Mapping[str, Given]) -> Inputs:
        if not hasattr(changes, "items"):
            raise InputError(f"Parameters are a dictionary of values by name, not {changes!r}.")
        changes = {str(name).removeprefix(f"{FORCING}__"): value for name, value in changes.items()}
        other = self._making_way_for(changes)._unlinked(changes)
        valid = [*other.model.structure.inputs, *other.plain_inputs()]
        for name, value in changes.items():
            if name not in valid:
                slips.refuse_if_computed(name, self.model.structure)
                raise InputError(f"The model has no parameter or driver {name!r}. {nearest(name, valid)}")
            if (
                isinstance(value, str)
                and name not in other.model.structure.inputs
                and not value[:1].isdigit()
            ):
                value = Value(np.array(value))  # a plain process may take words
            # Results report the lake's area under the parameter's name, which its dimension cannot share.
            dimension = name.replace("__", "_") if name in other.model.outputs else name
            other.given[name] = as_value(name, value, dimension)
            if (
                other.given[name].unit is None
                and {"time", "reach"} & set(other.given[name].dims)
                and name in other.model.structure.inputs
            ):
                other.given[name] = replace(other.given[name], unit=other.model.structure.inputs[name].unit)
            other._convert(name)
            other._warn_if_unnatural([name])
            if name.endswith("__initial"):  # which takes the place of what an earlier run left in the pool
                ended = [name.removesuffix("__initial"), "end"]
                other.state = {each: v for each, v in other.state.items() if each.split("__")[:2] != ended}
            if "__" not in name and other.given[name].dims == (name,):
                slips.warn_if_series(name, other.given[name], self.times)
        return other

    def _warn_if_unnatural(self, names: Collection[str]) -> None:
        structure, check = self.model.structure, self.model.check
        days = self.model.derived("day parameters", lambda: day_parameters(check, dated(check)))
        for name in names:
            if name in structure.inputs and name in self.values:
                slips.warn_if_unnatural(name, self.values[name], structure.inputs[name], structure)
                if structure.inputs[name].ref in days:
                    slips.warn_if_no_whole_day(name, self.values[name])

    def _making_way_for(self, names: Collection[Any]) -> Inputs:
        is_replaced = self.model.has_stand_in and DIFFUSIVITY in names
        return self.with_model(without_stand_in(self.model)) if is_replaced else self

    def _unlinked(self, changes: Mapping[str, Any]) -> Inputs:
        """Cut the links of the parameters that are being given a value of their own."""
        structure = self.model.structure
        cut: dict[str, Wired] = {}
        for name in changes.keys() - structure.inputs.keys():
            key, _, variable = name.partition("__")
            if (key, variable) in structure.sources and isinstance(
                structure.declared[key][variable], Parameter
            ):
                cut[key] = cut.get(key, structure.processes[key]).unlinked(variable)
        if not cut:
            return self._copy()
        return self.with_model(rebuilt(self.model, {**structure.entries, **cut}))

    def with_forcing(self, forcing: frames.Forcing | None, drivers: Mapping[str, Given]) -> Inputs:
        if forcing is not None:
            forcing = frames.as_dataset(forcing, self.model.structure.inputs)
        return self._making_way_for([*drivers, *(() if forcing is None else forcing)])._forced(
            forcing, drivers
        )

    def _forced(self, forcing: xr.Dataset | None, drivers: Mapping[str, Given]) -> Inputs:
        other = self._copy()
        if forcing is not None:
            if "time" in forcing.dims:
                if "time" not in forcing.coords:
                    raise InputError(
                        "The forcing's `time` has no values. Add them with .assign_coords(time=...)."
                    )
                time = zones.stated(forcing["time"].variable, forcing.attrs)
                other.times, other.zone = clock.time_axis(time, "the forcing"), zones.zone_of(time)
                forcing = forcing.assign_coords(time=time) if other.zone else forcing
                clock.warn_of_gaps(other.times)
            if "downstream" in forcing.variables:
                other.network = Network.of(forcing)
            other.given |= {
                str(name): as_value(str(name), array, "time") for name, array in forcing.data_vars.items()
            }
            names = set(map(str, forcing.data_vars))
            slips.warn_of_ignored(
                names - self.plain_inputs().keys(), self.with_defaults().keys() - names, self.model.structure
            )
        for name, given in drivers.items():
            if name not in self.model.structure.inputs:
                slips.refuse_if_computed(name, self.model.structure)
                needed = [each for each, spec in self.model.structure.inputs.items() if spec.is_driver]
                if name not in SHARED and difflib.get_close_matches(name, needed, cutoff=0.85):
                    raise InputError(f"The model has no driver {name!r}. {nearest(name, needed)}")
            other.given[name] = value = as_value(name, given, "time")
            if "dim_0" in value.dims:  # xarray's name for a dimension that was given none
                raise InputError(f"The forcing {name} has an unnamed dimension. Give it dims='time'.")
            if other.times is None and "time" in value.coords:
                other.times = clock.time_axis(value.coords["time"], name)
                other.zone = zones.zone_of(value.coords["time"])
        other.named |= drivers.keys()
        other = other._convert_all()
        other._warn_if_unnatural([*map(str, () if forcing is None else forcing.data_vars), *drivers])
        return other

    def with_model(self, model: RunnableModel) -> Inputs:
        """The inputs for a changed model. A parameter's value is kept if its name and dimension are the same there."""
        other, old, new = self._copy(), self.model.structure.inputs, model.structure.inputs
        other.model = model
        for name in self.given.keys() & old.keys():
            fits = (
                name in new and units.parse(new[name].unit).dimension == units.parse(old[name].unit).dimension
            )
            if not old[name].is_driver and not fits:
                del other.given[name]
        other.named -= old.keys() - new.keys()
        return other._convert_all()

    def with_defaults(self) -> dict[str, Value]:
        specs = self.model.structure.inputs.items()
        values = {
            name: Value(np.array(spec.default), unit=spec.unit)
            for name, spec in specs
            if spec.default is not None
        }
        for name, variable in self.plain_inputs().items():
            if variable.default is not attr.NOTHING:
                values[name] = Value(np.array(variable.default))
        return self.values | values | self.values  # an ensemble's dimensions come in the order given
