"""The part of a simulation that holds its values and runs them. `lakeproc.simulation` adds the changes."""

from __future__ import annotations

import functools
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import xarray as xr

from lakeproc.core.aliases import Given
from lakeproc.core.completion import readable
from lakeproc.core.errors import InputError, ModelError
from lakeproc.engine import parallel
from lakeproc.engine.execution import ensemble, results
from lakeproc.engine.execution.plan import Plan, planned
from lakeproc.engine.model import RunnableModel
from lakeproc.engine.setup import clock, slips, zones
from lakeproc.engine.setup.frames import Forcing
from lakeproc.engine.setup.inputs import Inputs
from lakeproc.engine.solvers import NEAREST, STEADY, solver_for
from lakeproc.engine.solvers.adaptive import ADAPTIVE, with_tolerance
from lakeproc.engine.xsimlab import stepwise


class RunnableSimulation:
    """A model with its inputs, and the options of its runs."""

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
                "A simulation's `method` is for its runs through time. For a steady state, call .steady_state()."
            )
        self.method, self.tolerance = with_tolerance(method, tolerance), tolerance
        solver_for(model.structure.topology, self.method)

    @readable
    def model(self) -> Any:
        """The `lp.Model` that it runs.

        Examples
        --------
        >>> from lakeproc.presets import hanson2014
        >>> "mineralization" in hanson2014.example().model
        True
        """
        return self._inputs.model

    @readable
    def forcing(self) -> xr.Dataset:
        """Everything that was given over time, as a Dataset in the units it was given in.

        Examples
        --------
        >>> from lakeproc.presets import hanson2014
        >>> print(hanson2014.example().forcing["time"].values[0].astype("datetime64[D]"))
        2001-01-01
        """
        inputs = self._inputs
        series = {name: value.to_xarray() for name, value in inputs.given.items() if "time" in value.dims}
        coords = {} if inputs.times is None else {"time": ("time", inputs.times, zones.noted(inputs.zone))}
        return xr.Dataset(series, coords).copy(deep=True)

    @readable
    def parameters(self) -> dict[str, Any]:
        """Each parameter and constant driver by name, in its declared unit, as a number or a DataArray.

        It is for reading. To change a value, use `set`.

        Examples
        --------
        >>> from lakeproc.presets import hanson2014
        >>> hanson2014.example().set(lake__area="2 ha").parameters["lake__area"]
        20000.0
        """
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
        """Run over the forcing's times.

        Parameters
        ----------
        method : str, optional
            "euler", "ssprk3" (third order), "adaptive" (for stiff or fast models) or "solve_ivp" (SciPy, as a check).
            A network has "implicit" and "adaptive". Without one, the run takes fixed steps if those are right to 2 % of
            each pool's range, and is adaptive otherwise. The result's `attrs["method"]` says which.
        step : str, optional
            The longest step, such as "15 min". By default it is a day, or the forcing's interval if that is shorter.
        engine : str, default "auto"
            "auto", "compiled" or "xsimlab".
        outputs : str or list of str, optional
            The names of the variables to keep. By default all are kept.
        times : list or slice, optional
            The times to keep. By default all are kept.
        scheduler : int or dask.distributed.Client, optional
            A number of threads, or a Dask client. By default an ensemble uses all local cores.
        store : str or path, optional
            A Zarr folder to which an ensemble is streamed, and from which it is returned lazily. The same call resumes
            one that was killed.
        hooks : list, optional
            xarray-simlab's runtime hooks, which only the engine "xsimlab" takes.
        tolerance : float, optional
            Asks for the adaptive method, and is the error that it allows in a step. That method's own is 1e-3.

        Returns
        -------
        xarray.Dataset
            Row t holds the state at its start and the mean fluxes over it. Each variable has `units`.

        Examples
        --------
        >>> from lakeproc.presets import hanson2014
        >>> sim = hanson2014.example().set(doc__initial="3 mg/L")
        >>> doc = sim.run(times=slice("2001-01-01", "2001-12-31"))["doc"]
        >>> doc.sizes["time"], round(doc.values[0].item(), 6)
        (365, 3.0)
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

        It is the state to which the lake goes from its initial values, or an unstable one if the lake comes to no rest.

        Parameters
        ----------
        outputs : str or list of str, optional
            The names of the variables to keep. By default all are kept.
        engine, scheduler, store : optional
            As for `run`.
        nearest : bool, default False
            Find a state near the initial values, even if the lake would move away from it.

        Returns
        -------
        xarray.Dataset
            The pools and fluxes. Its `stable` and `recovery_time` say whether, and how fast, a small disturbance
            dies away.

        Examples
        --------
        >>> from lakeproc.presets import hanson2014
        >>> steady = hanson2014.example().steady_state()
        >>> bool(steady["stable"])
        True
        """
        method = NEAREST if nearest else STEADY
        return self.run(method, engine=engine, outputs=outputs, scheduler=scheduler, store=store)

    def to_xsimlab(
        self, method: str | None = None, step: Given = None, outputs: str | Iterable[str] | None = None
    ) -> xr.Dataset:
        """Make the input for xarray-simlab's own driver, as `xs.create_setup` would.

        Parameters
        ----------
        method, step, outputs : optional
            As for `run`.

        Returns
        -------
        xarray.Dataset
            Run it with `ds.xsimlab.run(model=sim.model)`.

        Examples
        --------
        >>> import pandas as pd
        >>> from lakeproc.presets import hanson2014
        >>> sim = hanson2014.example().with_forcing(pd.date_range("2020-01-01", periods=3))
        >>> print(sim.to_xsimlab()["lake__mean_depth"].item())
        14.6
        """
        if self.spin_up:
            raise InputError("xarray-simlab's driver has no spin-up. Use run(engine='xsimlab').")
        if self._inputs.traced:
            raise InputError("xarray-simlab's driver has no origins or ages. Use run(engine='xsimlab').")
        plan = plan_of(self, method, step, outputs)
        return stepwise.input_dataset(self.model, plan.problem, plan.method, plan.outputs.values())


def inputs_of(sim: RunnableSimulation) -> Inputs:
    return sim._inputs


def plan_of(
    sim: RunnableSimulation,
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
