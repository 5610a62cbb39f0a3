"""The object that users hold: a model with its forcing and parameters, and the ways to change them."""

from __future__ import annotations

import copy
import inspect
from collections.abc import Mapping
from typing import Any

import xarray as xr

from lakeproc.core.aliases import Given
from lakeproc.core.completion import completing
from lakeproc.core.errors import ModelError, nearest
from lakeproc.core.wiring import as_wired, role_of
from lakeproc.engine.model import DIFFUSIVITY, RunnableModel
from lakeproc.engine.setup import cascade, clock, listing, origins, reshaping, restart, slips
from lakeproc.engine.setup.frames import Forcing
from lakeproc.engine.setup.inputs import Inputs
from lakeproc.engine.simulation import RunnableSimulation
from lakeproc.engine.simulation import inputs_of as inputs_of
from lakeproc.engine.simulation import plan_of as plan_of
from lakeproc.engine.solvers import STEADY


class Simulation(RunnableSimulation):
    """A model with everything it needs to run. Each change returns a new simulation.

    Parameters
    ----------
    model : Model
        The processes and their wiring.
    forcing : xarray.Dataset, pandas.DataFrame or pandas.DatetimeIndex, optional
        A Dataset over `time` with `units` on each variable, or a DataFrame over dates with headers such as
        `temperature (degC)`, or only a `pd.date_range` if all drivers are constant. Each row's values hold until
        the next row.
    parameters : dict, optional
        Values by name, as `set` takes them.
    observations : xarray.Dataset, optional
        Measurements that go with the lake, for scores, fits and plots.
    spin_up : int or "auto", default 0
        Repeat the forcing before the run proper: so many times, or until each cycle ends where it began.
    duration : str, optional
        Such as "90 day". With this and no times, `run` holds all conditions constant for that long, and returns
        the state and fluxes at the end.
    attrs : dict, optional
        Notes that are copied to each result.
    method, tolerance, step : optional
        Those of `run`, for every run, fit and experiment that names no other.

    Examples
    --------
    Particles that sink 1 m a day leave a lake 10 m deep at a tenth a day. After 10 days, 1/e of them remain.

    >>> import lakeproc as lp
    >>> from lakeproc import processes as p
    >>> model = lp.Model({
    ...     "lake": p.MixedLake,
    ...     "poc": lp.Pool.of("carbon"),
    ...     "settling": p.Settling.between("poc", lp.SEDIMENT),
    ... })
    >>> values = {"lake__area": "1 ha", "lake__mean_depth": "10 m", "poc__initial": "1 g/m3"}
    >>> sim = lp.Simulation(model, parameters=values, duration="10 day", method="ssprk3")
    >>> round(sim.run()["poc"].item(), 3)
    0.368
    """

    def __setattr__(self, name: str, value: Any) -> None:
        is_own = name.startswith("_") or name in OPTIONS
        # A subclass may keep what it likes, as long as that does not pass for a value of the model's.
        if not (is_own or (type(self) is not Simulation and "__" not in name)):
            slips.refuse_assignment(name)
        super().__setattr__(name, value)

    def _with(self, inputs: Inputs) -> Simulation:
        other = copy.copy(self)
        other._inputs, other.attrs = inputs, dict(self.attrs)
        return other

    @completing(lambda sim: [name for name in sim.model.structure.inputs if name not in clock.SUPPLIED])
    def set(self, **values: Given) -> Simulation:
        """Change parameters, or hold drivers constant.

        Parameters
        ----------
        **values : str, float, list, pint.Quantity or xarray.DataArray
            A parameter is named `<key>__<name>`, and a driver by its own name. A value is text with a unit, a pint
            quantity, a DataArray with `units`, or a bare number in the declared unit. A list, or a DataArray with new
            dimensions, makes an ensemble over them.

        Returns
        -------
        Simulation
            A new simulation. This one does not change.

        Examples
        --------
        >>> from lakeproc.presets import hanson2014
        >>> sim = hanson2014.example().set(lake__mean_depth="500 cm", temperature=[5, 10, 15])
        >>> sim.parameters["lake__mean_depth"]
        5.0
        >>> sim.steady_state()["doc"].shape
        (3,)
        """
        return self._with(self._inputs.with_values(values))

    def with_forcing(self, forcing: Forcing | None = None, /, **drivers: Given) -> Simulation:
        """Replace or add forcing.

        Parameters
        ----------
        forcing : xarray.Dataset, pandas.DataFrame or pandas.DatetimeIndex, optional
            As for `Simulation`. It brings its own times, which become those of the run.
        **drivers : xarray.DataArray or pandas.Series
            Single drivers by name. They leave the times as they are, so each must cover all of them.

        Returns
        -------
        Simulation
            A new simulation. This one does not change.

        Examples
        --------
        >>> import pandas as pd
        >>> from lakeproc.presets import hanson2014
        >>> week = pd.DataFrame({"temperature (degC)": range(10, 17)}, pd.date_range("2020-06-01", periods=7))
        >>> hanson2014.example().with_forcing(week).run().sizes["time"]
        7
        """
        return self._with(self._inputs.with_forcing(forcing, drivers))

    @completing(lambda sim: sim.model)
    def swap(self, **processes: Any) -> Simulation:
        """Put other processes in the place of some. They keep the wiring and the parameters they share.

        A geometry with layers brings the mixing process `entrainment`, unless the call names another. A mixed
        lake drops it, and takes over the area and the mean depth. Drivers and initial values that differ by layer
        then become their mean by volume, and parameters take the epilimnion's value.

        A column brings `eddy_diffusion`. If the model has a temperature, it also brings `SurfaceMixing` as
        `diffusivity`, until you give or add your own. Values by layer become profiles with a step, and a lake
        without a hypsography becomes a cylinder. From a column, profiles become their means by volume.

        Parameters
        ----------
        **processes : process
            The new process for each key. Wire it only if its ends are to change.

        Returns
        -------
        Simulation
            A new simulation. This one does not change.

        Examples
        --------
        >>> from lakeproc import processes as p
        >>> from lakeproc.presets import hanson2014
        >>> sim = hanson2014.example().swap(temperature_response=p.Q10Response)
        >>> sim.parameters["temperature_response__q10"]
        2.0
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
        """Add processes under new keys.

        Parameters
        ----------
        **processes : process
            Each process under its key, wired as for `lp.Model`.

        Returns
        -------
        Simulation
            A new simulation. This one does not change.

        Examples
        --------
        >>> import lakeproc as lp
        >>> from lakeproc import processes as p
        >>> from lakeproc.presets import hanson2014
        >>> sim = hanson2014.example().add(settling=p.Settling.between("doc", lp.SEDIMENT))
        >>> sim.parameters["settling__velocity"]
        1.0
        """
        for key in processes:
            is_brought = key == self.model.brought or (key == DIFFUSIVITY and self.model.has_stand_in)
            if key in self.model and not is_brought:
                raise ModelError(
                    f"There is a process {key!r} already. Use another key, or .swap to replace it."
                )
        return with_model(self, self.model.update_processes(processes))

    def drop(self, *keys: str) -> Simulation:
        """Remove processes, and their parameters.

        Parameters
        ----------
        *keys : str
            The keys of the processes to remove.

        Returns
        -------
        Simulation
            A new simulation. This one does not change.

        Examples
        --------
        >>> from lakeproc.presets import hanson2014
        >>> "burial__ratio" in hanson2014.example().drop("burial").parameters
        False
        """
        if not all(isinstance(key, str) for key in keys):
            raise ModelError(f"Name the processes to drop one by one, as in .drop('a', 'b'), not {keys}.")
        return with_model(self, self.model.drop_processes(keys))

    def fed_by(self, upstream: Simulation, **options: Any) -> Simulation:
        """Run another lake, and take its outflow as this one's surface inflow.

        Each pool that the other lake exports arrives through this model's stream load into the pool of
        the same key. This lake's own outflow follows, unless it is given.

        Parameters
        ----------
        upstream : Simulation
            The lake above this one.
        **options
            Arguments for its `run`.

        Returns
        -------
        Simulation
            A new simulation. This one does not change.

        Examples
        --------
        >>> import lakeproc as lp
        >>> from lakeproc import processes as p
        >>> import pandas as pd
        >>> model = lp.Model({
        ...     "lake": p.MixedLake,
        ...     "doc": lp.Pool.of("carbon"),
        ...     "load": p.StreamLoad.between(lp.CATCHMENT, "doc"),
        ...     "outflow": p.Outflow.between("doc", lp.OUTFLOW),
        ... })
        >>> lake = lp.Simulation(model, pd.date_range("2020-01-01", periods=30)).set(
        ...     lake__area="1 ha", lake__mean_depth="2 m"
        ... )
        >>> upper = lake.set(discharge="100 m3/day", load__concentration=5, doc__initial=5)
        >>> round(lake.fed_by(upper).steady_state()["doc"].item(), 3)  # neither lake loses any on the way
        5.0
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

    def __repr__(self) -> str:
        return listing.simulation_text(self._inputs)

    def _repr_html_(self) -> str:
        return listing.simulation_html(self._inputs)


# The constructor's options, such as `observations`, are plain attributes.
OPTIONS = inspect.signature(Simulation).parameters.keys() - {"model", "forcing", "parameters"}


# What the library's other packages may do with a simulation. Users need none of it.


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
