"""The object that users hold: a model with its forcing, parameters and observations."""

from __future__ import annotations

import copy
import functools
import inspect
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import xarray as xr

from lakeproc.core.aliases import Given
from lakeproc.core.errors import InputError, ModelError, nearest
from lakeproc.core.wiring import as_wired, role_of
from lakeproc.engine import parallel
from lakeproc.engine.execution import ensemble, results
from lakeproc.engine.execution.plan import Plan, planned
from lakeproc.engine.model import DIFFUSIVITY, RunnableModel
from lakeproc.engine.setup import cascade, clock, origins, reshaping, restart, slips, zones
from lakeproc.engine.setup.frames import Forcing
from lakeproc.engine.setup.inputs import Inputs
from lakeproc.engine.setup.listing import listing
from lakeproc.engine.solvers import NEAREST, STEADY, solver_for
from lakeproc.engine.solvers.adaptive import ADAPTIVE, with_tolerance
from lakeproc.engine.xsimlab import stepwise


class Simulation:
    """A model with everything it needs to run. Each change returns a new simulation.

    `forcing` is a Dataset over `time` with `units` on each variable. It may also be a DataFrame over dates
    with headers such as `temperature (degC)`, or only a `pd.date_range` if all drivers are constant. Each row's
    values hold until the next row.

    `parameters` takes what `set` takes. `spin_up` repeats the forcing before the run proper:
    so many times, or with "auto" until each cycle ends where it began. `attrs` are copied to each result.

    With a `duration` such as "90 day", and no times, `run` holds all conditions constant for that long and
    returns the state and fluxes at the end.

    `method`, `tolerance` and `step` are those of `run`, for every run, fit and experiment that names no other.
    """

    def __init__(
        self,
        model: RunnableModel,
        forcing: Forcing | None = None,
        parameters: Mapping[str, Given] | None = None,
        observations: Any = None,
        *,
        spin_up: int | str = 0,
        duration: Given = None,
        attrs: Mapping[str, Any] | None = None,
        method: str | None = None,
        tolerance: float | None = None,
        step: Given = None,
    ) -> None:
        if not isinstance(model, RunnableModel):
            raise ModelError(
                f"A simulation needs an lp.Model, not a {type(model).__name__}. Write lp.Model({{...}})."
            )
        if spin_up != "auto" and not (isinstance(spin_up, int) and spin_up >= 0):
            raise InputError(f"spin_up is a whole number of cycles or 'auto', not {spin_up!r}.")
        self._inputs = (
            Inputs(model).with_forcing(forcing, {}).with_values({} if parameters is None else parameters)
        )
        self.observations = observations
        self.spin_up = spin_up
        self.duration = None if duration is None else clock.days_in(duration, "duration")
        self.step = None if step is None else clock.days_in(step, "step")
        self.attrs = dict(attrs or {})
        if method in (STEADY, NEAREST):
            raise InputError(
                "A simulation's `method` is the one for its runs. Call .steady_state() for that."
            )
        self.method, self.tolerance = with_tolerance(method, tolerance), tolerance
        solver_for(model.structure.topology, self.method)

    def __setattr__(self, name: str, value: Any) -> None:
        is_own = name.startswith("_") or name in OPTIONS
        # A subclass may keep what it likes, as long as that does not pass for a value of the model's.
        if not (is_own or (type(self) is not Simulation and "__" not in name)):
            slips.refuse_assignment(name)
        super().__setattr__(name, value)

    @property
    def model(self) -> Any:
        """The `lp.Model` that it runs."""
        return self._inputs.model

    @property
    def forcing(self) -> xr.Dataset:
        """Everything that was given over time, in the units it was given in."""
        inputs = self._inputs
        series = {name: value.to_xarray() for name, value in inputs.given.items() if "time" in value.dims}
        coords = {} if inputs.times is None else {"time": ("time", inputs.times, zones.noted(inputs.zone))}
        return xr.Dataset(series, coords).copy(deep=True)

    @property
    def parameters(self) -> dict[str, Any]:
        """Each parameter and constant driver in its declared unit: a number, or a DataArray."""
        specs = self.model.structure.inputs
        # A bare number would not say which is meant, of the units that its readers declare.
        unclear = {name for name, spec in specs.items() if len(set(spec.needed_by.values())) > 1}
        values = {
            name: value for name, value in self._inputs.with_defaults().items() if "time" not in value.dims
        }
        return slips.Parameters(
            (name, v.to_xarray().copy() if v.dims or name in unclear else v.data.item())
            for name, v in values.items()
        )

    def _with(self, inputs: Inputs) -> Simulation:
        other = copy.copy(self)
        other._inputs = inputs
        return other

    def set(self, **values: Given) -> Simulation:
        """Change parameters (`<key>__<name>`) or hold drivers constant.

        A value is text with a unit, a pint quantity, a DataArray with `units`, or a bare number in the
        declared unit. A list, or a DataArray with new dimensions, makes an ensemble over them.
        """
        return self._with(self._inputs.with_values(values))

    def with_forcing(self, forcing: Forcing | None = None, /, **drivers: Given) -> Simulation:
        """Replace or add forcing. A Dataset brings its own times; named drivers must cover the present."""
        return self._with(self._inputs.with_forcing(forcing, drivers))

    def swap(self, **processes: Any) -> Simulation:
        """Put other processes in the place of some. They keep the wiring and the parameters they share.

        A geometry with layers brings the mixing process `entrainment`, unless the call names another. A mixed
        lake drops it, and takes over the area and the mean depth. Drivers and initial values that differ by layer
        then become their mean by volume, and parameters take the epilimnion's value.

        A column brings `eddy_diffusion`. If the model has a temperature, it also brings `SurfaceMixing` as
        `diffusivity`, until you give or add your own. Values by layer become profiles with a step, and a lake
        without a hypsography becomes a cylinder. From a column, profiles become their means by volume.
        """
        for key, entry in processes.items():
            if key not in self.model and role_of(as_wired(key, entry)) != "mixing":
                raise ModelError(f"There is no process {key!r} to swap. {nearest(key, self.model)}")
        other = with_model(self, self.model.update_processes(processes))
        slips.warn_of_kept_values(
            self.model.structure, other.model.structure, other._inputs.values, processes
        )
        return other

    def add(self, **processes: Any) -> Simulation:
        """Add processes under new keys."""
        for key in processes:
            is_brought = key == self.model.brought or (key == DIFFUSIVITY and self.model.has_stand_in)
            if key in self.model and not is_brought:
                raise ModelError(
                    f"There is a process {key!r} already. Use another key, or .swap to replace it."
                )
        return with_model(self, self.model.update_processes(processes))

    def drop(self, *keys: str) -> Simulation:
        """Remove processes, and their parameters."""
        if not all(isinstance(key, str) for key in keys):
            raise ModelError(f"Name the processes to drop one by one, as in .drop('a', 'b'), not {keys}.")
        return with_model(self, self.model.drop_processes(keys))

    def fed_by(self, upstream: Simulation, **options: Any) -> Simulation:
        """Run another lake, and take its outflow as this one's surface inflow. `options` go to its `run`.

        Each pool that the other lake exports arrives through this model's stream load into the pool of
        the same key. This lake's own outflow follows, unless it is given.
        """
        return self.set(**cascade.inflow(self._inputs, upstream._inputs, upstream.run, options))

    def continued_from(self, result: xr.Dataset) -> Simulation:
        """Start from the whole final state of a result: every pool in every layer or reach, and all memory.

        If the forcing goes on past the result's end, the new run starts there. Otherwise it goes through all
        the forcing. There is no spin-up. A pool that the result lacks starts from its initial value, and so does
        one whose initial value is set afterwards.

        Parameters
        ----------
        result : xarray.Dataset
            What `run` or `steady_state` returned without `outputs`, or what `lp.load` gives back of it.

        Returns
        -------
        Simulation

        Examples
        --------
        >>> from lakeproc.presets import delany2023
        >>> sim = delany2023.example()
        >>> first = sim.with_forcing(sim.forcing.sel(time=slice(None, "2001-07-31"))).run()
        >>> print(sim.continued_from(first).run()["time"].values[0].astype("datetime64[D]"))
        2001-08-01
        """
        other = self._with(restart.continued(self._inputs, result))
        other.spin_up = 0
        return other

    def with_origins(self, groups: origins.Groups = None, *, substance: str | None = None) -> Simulation:
        """Trace where the mass comes from. The other results do not change.

        An origin is the key of a flux from a boundary, or "initial" for what the pools hold at the start. Results gain
        `<key>__share` over `origin` for each pool and flux, and `lp.budget(result, by="origin")` gives their fates.

        Parameters
        ----------
        groups : dict or str, optional
            Origins to join, by the name of their group, such as `{"land": ["stream_load", "rain_load"]}`. A boundary
            such as `lp.CATCHMENT` stands for all the fluxes from it. Origins that no group names stay as they are.
            In a network it may instead be a coordinate of the reaches, which labels mass by the reach that it enters.
        substance : str, optional
            What to trace. By default it is carbon, or the model's only substance.

        Returns
        -------
        Simulation

        Examples
        --------
        >>> from lakeproc.presets import hanson2014
        >>> sim = hanson2014.example().with_origins({"shore": ["litter_load", "wetland_load"]})
        >>> print(*sim.steady_state()["origin"].values)
        shore groundwater_load stream_load rain_load initial
        """
        return self._with(origins.with_origins(self._inputs, groups, substance))

    def with_age(self, *, substance: str | None = None) -> Simulation:
        """Trace how long ago the mass entered the model. The other results do not change.

        Results gain `<key>__age`, the mean age in days of each pool and of what each flux carries, and budgets gain
        the age of each loss, such as `burial_age`. The initial stock starts at an age of 0.

        Parameters
        ----------
        substance : str, optional
            What to trace. By default it is carbon, or the model's only substance.

        Returns
        -------
        Simulation

        Examples
        --------
        >>> from lakeproc.presets import hanson2014
        >>> hanson2014.example().with_age().steady_state()["doc__age"].attrs["units"]
        'day'
        """
        return self._with(origins.with_age(self._inputs, substance))

    def run(
        self,
        method: str | None = None,
        step: Given = None,
        engine: str = "auto",
        outputs: str | Iterable[str] | None = None,
        times: Any = None,
        scheduler: Any = None,
        store: str | os.PathLike[str] | None = None,
        *,
        hooks: Sequence[Any] = (),
        tolerance: float | None = None,
    ) -> xr.Dataset:
        """Run over the forcing's times. Row t holds the state at its start and the mean fluxes over it.

        `method` is "euler", "ssprk3" (third order), "adaptive" (for stiff or fast models) or "solve_ivp" (SciPy,
        as a check); a network has "implicit" and "adaptive". Without one, the run takes fixed steps if those are
        right to 2 % of each pool's range, and is adaptive otherwise. The result's `attrs["method"]` says which.
        `tolerance` asks for the adaptive method, and is the error that it allows in a step (1e-3).

        `step` is the longest step, such as "15 min"; by default a day, or the forcing's interval if
        shorter. `engine` is "auto", "compiled" or "xsimlab", the one that takes
        xarray-simlab's `hooks`. `outputs` (names) and `times` (a list or slice) restrict what is kept.

        An ensemble uses all local cores, unless `scheduler` is a number of threads or a Dask client.
        `store` streams it to a Zarr folder and returns it lazily; the same call resumes one that was killed.
        """
        if not isinstance(hooks, Sequence):
            raise InputError(f"`hooks` is a list of xarray-simlab's runtime hooks, not {hooks!r}.")
        plan = functools.partial(plan_of, self, step=step, outputs=outputs, times=times, scheduler=scheduler)
        result = ensemble.result(
            plan(method, tolerance=tolerance),
            lambda: plan(ADAPTIVE),
            self.attrs | self._inputs.record_of_forcing(),
            engine,
            hooks,
            scheduler,
            store,
        )
        return results.snapshot(result) if self.duration and method not in (STEADY, NEAREST) else result

    def steady_state(
        self,
        outputs: str | Iterable[str] | None = None,
        engine: str = "auto",
        scheduler: Any = None,
        store: str | os.PathLike[str] | None = None,
        *,
        nearest: bool = False,
    ) -> xr.Dataset:
        """Solve directly for the state at which no pool changes, under the mean of the forcing.

        It is the state to which the lake goes from its initial values, or an unstable one if the lake comes to
        no rest. With `nearest`, it is one near the initial values, even if the lake would move away from it.
        The result's `stable` and `recovery_time` say whether, and how fast, a small disturbance dies away.
        """
        method = NEAREST if nearest else STEADY
        return self.run(method, engine=engine, outputs=outputs, scheduler=scheduler, store=store)

    def to_xsimlab(
        self, method: str | None = None, step: Given = None, outputs: str | Iterable[str] | None = None
    ) -> xr.Dataset:
        """The input Dataset for `ds.xsimlab.run(model=sim.model)`, as `xs.create_setup` makes it."""
        if self.spin_up:
            raise InputError("xarray-simlab's driver has no spin-up. Use run(engine='xsimlab').")
        if self._inputs.traced:
            raise InputError("xarray-simlab's driver has no origins or ages. Use run(engine='xsimlab').")
        plan = plan_of(self, method, step, outputs)
        return stepwise.input_dataset(self.model, plan.problem, plan.method, plan.outputs.values())

    def __repr__(self) -> str:
        return listing(self._inputs)


# The constructor's options, such as `observations`, are plain attributes.
OPTIONS = inspect.signature(Simulation).parameters.keys() - {"model", "forcing", "parameters"}


# What the library's other packages may do with a simulation. Users need none of it.


def inputs_of(sim: Simulation) -> Inputs:
    return sim._inputs


def from_inputs(inputs: Inputs, options: Mapping[str, Any]) -> Simulation:
    """A simulation that was saved, from its parts."""
    sim = Simulation(inputs.model)._with(inputs)
    vars(sim).update(options)
    return sim


def with_published_flows(sim: Simulation) -> Simulation:
    """A paper's lake. A run warns only if its balance of water differs from the one that it has now."""
    inputs = copy.copy(sim._inputs)
    inputs.published = sim._inputs
    return sim._with(inputs)


def with_model(sim: Simulation, model: RunnableModel) -> Simulation:
    """The simulation with a changed model, which keeps the values that still fit."""
    method = STEADY if sim._inputs.times is None and not sim.duration else None
    engine = "xsimlab" if sim.model.check.untraceable else "auto"

    def run(inputs: Inputs, names: list[str]) -> xr.Dataset:
        return sim._with(inputs).run(method, None, engine, names)

    return sim._with(reshaping.reshaped(sim._inputs, model, run))


def plan_of(
    sim: Simulation,
    method: str | None = None,
    step: Given = None,
    outputs: str | Iterable[str] | None = None,
    times: Any = None,
    scheduler: Any = None,
    tolerance: float | None = None,
) -> Plan:
    """What `sim.run` would do with the same arguments, unless its steps turn out too long."""
    method, threads = with_tolerance(method, tolerance) or sim.method, parallel.threads(scheduler)
    if step is None and method not in (STEADY, NEAREST):
        step = sim.step
    return planned(
        sim._inputs,
        sim.spin_up,
        sim.duration,
        method,
        step,
        outputs,
        times,
        threads,
        tolerance or sim.tolerance,
    )
