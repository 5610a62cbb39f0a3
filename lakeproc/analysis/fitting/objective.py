"""Turns values of some parameters into residuals against observations, for all the analyses that fit."""

from __future__ import annotations

import copy
import functools
import numbers
import pickle
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import cloudpickle
import numpy as np
import pandas as pd
import xarray as xr

from lakeproc.analysis.arguments import whole_number
from lakeproc.analysis.fitting.observed_lake import ObservedLake
from lakeproc.analysis.ranges import Range, ranges
from lakeproc.analysis.samples import by_lake
from lakeproc.core.errors import InputError, nearest
from lakeproc.simulation import Simulation

Transform = Callable[[np.ndarray], np.ndarray]


def moving_average(window: int) -> Transform:
    """Make a `transform` for `lp.calibrate` that smooths the residuals, so that the fit follows slow changes.

    Parameters
    ----------
    window : int
        The number of consecutive observations in each mean.

    Returns
    -------
    callable
        A function that turns residuals into the mean of each run of `window` of them.

    Examples
    --------
    >>> import numpy as np
    >>> import lakeproc as lp
    >>> smooth = lp.moving_average(2)  # for lp.calibrate(..., transform={"doc": smooth})
    >>> smooth(np.array([1.0, -1.0, 3.0, 5.0]))
    array([0., 1., 4.])
    """
    return functools.partial(_moving_average, window=whole_number("window", window))


def _moving_average(residuals: np.ndarray, window: int) -> np.ndarray:
    if residuals.shape[-1] < window:
        raise InputError(f"{residuals.shape[-1]} observations are too few for a window of {window}.")
    return np.lib.stride_tricks.sliding_window_view(residuals, window, axis=-1).mean(axis=-1)


class Unknown(NamedTuple):
    """One number to be found. `lake` is None if all lakes share it."""

    name: str
    lake: Any
    range: Range

    @property
    def label(self) -> str:
        return self.name if self.lake is None else f"{self.name}[{self.lake}]"


class Objective:
    """Samples are arrays (samples, unknowns) in declared units, in the order of `unknowns`.

    `table` has a row for each fitted observation, in the order of `observed` and of `modelled`'s columns.
    The arguments are those of `calibrate`, but `method` is the solver's. A simulation without times
    is solved for its steady state. It pickles; give each thread its own `copy()`.

    `shared` lists the unknowns that all lakes share, and `own` has a row with each lake's own ones.
    `owners` gives the row of `own` that bears on each residual.
    """

    def __init__(
        self,
        lakes: Simulation | Mapping[str, Simulation],
        parameters: str | Iterable[str] | Mapping[str, Any],
        observations: Any = None,
        *,
        weights: Mapping[Any, float] | None = None,
        transform: Mapping[Any, Transform] | None = None,
        period: Any = None,
        validation: Any = None,
        per_lake: str | Iterable[str] = (),
        method: str | None = None,
        step: Any = None,
        scheduler: Any = None,
    ) -> None:
        self.several = not isinstance(lakes, Simulation)
        self.simulations, observed = _by_lake(lakes, observations)
        wanted = parameters if isinstance(parameters, str | Mapping) else list(parameters)
        spans = {lake: ranges(sim, wanted) for lake, sim in self.simulations.items()}
        self.names = list(next(iter(spans.values())))
        self.per_lake = [per_lake] if isinstance(per_lake, str) else list(per_lake)
        for name in self.per_lake:
            if name not in self.names:
                raise InputError(f"per_lake has {name!r}, which is not fitted. {nearest(name, self.names)}")
        self.lakes: dict[Any, ObservedLake] = {}
        for lake, sim in self.simulations.items():
            try:
                self.lakes[lake] = ObservedLake(
                    sim,
                    spans[lake],
                    [] if self.several else self.per_lake,
                    observed[lake],
                    period,
                    validation,
                    method,
                    step,
                    scheduler,
                )
            except InputError as error:
                raise type(error)(f"Lake {lake!r}: {error}" if self.several else str(error)) from None
        self._list_unknowns(spans)
        self._everything = pd.concat([each.table for each in self.lakes.values()], ignore_index=True)
        positions = np.repeat(range(len(self.lakes)), [len(each.table) for each in self.lakes.values()])
        self._everything["lake"] = pd.Series(list(self.lakes)).to_numpy()[positions]
        if self.several:
            self._everything["lake_position"] = positions
        self.left_out = sum((each.left_out for each in self.lakes.values()), Counter[str]())
        self._fitted = np.flatnonzero(self._everything["period"] == "calibration")
        self.table = self._everything.iloc[self._fitted].reset_index(drop=True)
        self.observed: np.ndarray = self.table["observed"].to_numpy()
        self._list_series(weights, transform)

    def _list_unknowns(self, spans: dict[Any, dict[str, Range]]) -> None:
        self.unknowns: list[Unknown] = []
        self._columns: dict[Any, dict[str, Any]] = {lake: {} for lake in self.lakes}
        for name in self.names:
            first = len(self.unknowns)
            if name not in self.per_lake:
                self.unknowns.append(Unknown(name, None, _shared(name, [s[name] for s in spans.values()])))
                columns: list[Any] = [first] * len(self.lakes)
            elif self.several:
                self.unknowns += [Unknown(name, lake, spans[lake][name]) for lake in self.lakes]
                columns = list(range(first, len(self.unknowns)))
            else:
                members = self.lakes[None].members(name, spans[None][name])
                self.unknowns += [Unknown(name, *member) for member in members.items()]
                columns = [slice(first, len(self.unknowns))]
            for lake, column in zip(self.lakes, columns, strict=True):
                self._columns[lake][name] = column
        names = np.array([each.name for each in self.unknowns])
        self.shared = np.flatnonzero(~np.isin(names, self.per_lake))
        self.own = np.array([np.flatnonzero(names == name) for name in dict.fromkeys(self.per_lake)], int).T

    def of_lake(self, lake: Any, sample: np.ndarray) -> dict[str, float]:
        """One of several simulations' values, by name."""
        return {name: float(sample[column]) for name, column in self._columns[lake].items()}

    def needs_adaptive(self, samples: np.ndarray, may_switch: bool = True) -> bool:
        """Whether to switch to the adaptive solver, because the default steps are too long at these samples.

        If the user chose the method, it only warns.
        """
        arrays = self.parameters(samples)
        for lake, each in self.lakes.items():
            own = {
                name: array.sel(lake=lake, drop=True) if self.several and name in self.per_lake else array
                for name, array in arrays.items()
            }
            if each.needs_adaptive(own, may_switch):
                return True
        return False

    def _list_series(self, weights: Any, transform: Any) -> None:
        factors, transforms = (
            self._by_row("weights", weights, 1.0),
            self._by_row("transform", transform, None),
        )
        for weight in (weights or {}).values():
            if not (isinstance(weight, numbers.Real) and 0 <= float(weight) < np.inf):
                raise InputError(f"A weight is a finite number, zero or more, not {weight!r}.")
        if not all(map(callable, (transform or {}).values())):
            raise InputError("A transform is a function of the residuals, such as lp.moving_average(15).")
        self.weights = np.array(factors, float)
        if not self.weights.any():
            raise InputError("All weights are zero, so there is nothing to fit. Raise at least one.")
        plain = np.array([each is None for each in transforms])
        self._plain = np.flatnonzero(plain)
        self._series = []
        owners = [self.table["lake_position"].to_numpy()[plain]]
        groups = self.table[~plain].groupby(["lake", "variable", "layer", "member"], dropna=False, sort=False)
        for _, rows in groups:
            function, name = transforms[rows.index[0]], rows["variable"].iloc[0]
            try:
                trial = np.asarray(function(np.ones((2, len(rows)))))
            except InputError as error:
                raise InputError(f"The transform of {name!r}: {error}") from None
            if trial.ndim != 2 or len(trial) != 2 or not trial.size:
                raise InputError(
                    f"The transform of {name!r} gets an array (samples, observations), and must work "
                    f"along its last axis. It turned the shape {(2, len(rows))} into {trial.shape}."
                )
            self._series.append((rows.index.to_numpy(), function))
            owners.append(np.full(trial.shape[1], rows["lake_position"].iloc[0]))
        self.owners = np.concatenate(owners)

    def _by_row(self, what: str, given: Any, default: Any) -> list[Any]:
        """Keys are variables, or pairs (lake, variable), which take precedence."""
        given = {} if given is None else given
        if not isinstance(given, Mapping):
            raise InputError(f"`{what}` maps observed variables to values, as in {{'doc': ...}}.")
        keys = list(zip(self.table["lake"], self.table["variable"], strict=True))
        valid = dict.fromkeys([*self.table["variable"], *(keys if self.several else ())])
        for key in given:
            if key not in valid:
                raise InputError(f"`{what}` has {key!r}, which has no observations. {nearest(key, valid)}")
        return [given.get(key, given.get(key[1], default)) for key in keys]

    def _all_modelled(self, samples: np.ndarray) -> np.ndarray:
        samples = np.atleast_2d(samples)
        parts = [
            each({name: samples[:, column] for name, column in self._columns[lake].items()})
            for lake, each in self.lakes.items()
        ]
        return np.concatenate(parts, axis=1)

    def modelled(self, samples: np.ndarray) -> np.ndarray:
        """(samples, observations), in the result's units. A sample that failed has NaN."""
        return self._all_modelled(samples)[:, self._fitted]

    def residuals(self, samples: np.ndarray, observed: np.ndarray | None = None) -> np.ndarray:
        """Observed minus modelled, transformed and then weighted: (samples, residuals).

        Without transforms, the columns are the rows of `table`.
        """
        errors = (self.observed if observed is None else observed) - self.modelled(samples)
        if not self._series:
            return errors * self.weights
        parts = [function(errors[:, rows]) * self.weights[rows[0]] for rows, function in self._series]
        return np.concatenate([(errors * self.weights)[:, self._plain], *parts], axis=1)

    def __call__(self, samples: np.ndarray, observed: np.ndarray | None = None) -> np.ndarray:
        """Each sample's sum of squared residuals, which is infinite if it failed."""
        with np.errstate(over="ignore"):
            total = np.square(self.residuals(samples, observed)).sum(axis=1)
        return np.where(np.isnan(total), np.inf, total)

    def pairs(self, sample: np.ndarray) -> pd.DataFrame:
        """Observed and modelled values for one sample, in the validation period too."""
        return self._everything.assign(modelled=self._all_modelled(sample)[0])

    def parameters(self, samples: np.ndarray) -> dict[str, xr.DataArray]:
        """Samples by parameter, over `sample` and, for those that are per lake, the lakes."""
        samples, arrays = np.atleast_2d(samples), {}
        dim = "lake" if self.several else self.lakes[None].dimension
        for name in self.names:
            own = {i: each for i, each in enumerate(self.unknowns) if each.name == name}
            array = xr.DataArray(samples[:, list(own)], dims=("sample", dim or "lake"))
            if name in self.per_lake:
                array = array.assign_coords({dim: [each.lake for each in own.values()]})
            else:
                array = array[:, 0]
            arrays[name] = array.assign_attrs(units=own[min(own)].range.unit)
        return arrays

    def copy(self) -> Objective:
        """One for another thread. It runs its ensembles in that thread."""
        other = object.__new__(type(self))
        vars(other).update(vars(self), lakes={name: copy.copy(each) for name, each in self.lakes.items()})
        for each in other.lakes.values():
            each.evaluator = copy.copy(each.evaluator)
        return other

    def __getstate__(self) -> bytes:
        return cloudpickle.dumps(vars(self))  # a transform may be a lambda

    def __setstate__(self, state: bytes) -> None:
        vars(self).update(pickle.loads(state))


def _by_lake(lakes: Any, observations: Any) -> tuple[dict[Any, Simulation], dict[Any, Any]]:
    if isinstance(lakes, Simulation):
        return {None: lakes}, {None: observations}
    if not (isinstance(lakes, Mapping) and lakes and all(isinstance(s, Simulation) for s in lakes.values())):
        raise InputError("Give a Simulation, or several as {name of the lake: Simulation}.")
    observations = {} if observations is None else observations
    if isinstance(observations, xr.Dataset | pd.DataFrame):
        observations = by_lake(observations)
    if not isinstance(observations, Mapping):
        raise InputError(
            "For several lakes, give the observations as {name of the lake: observations}, "
            "or with a `lake` column."
        )
    for lake in observations:
        if lake not in lakes:
            raise InputError(f"There are observations, but no lake, for {lake!r}. {nearest(lake, lakes)}")
    return dict(lakes), {lake: observations.get(lake) for lake in lakes}


def _shared(name: str, spans: list[Range]) -> Range:
    """The part of the lakes' ranges that they have in common."""
    low, high = max(each.low for each in spans), min(each.high for each in spans)
    if len({each.unit for each in spans}) > 1:
        raise InputError(f"The lakes' models declare {name} in different units. Fit it with per_lake.")
    if not low < high:
        raise InputError(f"The lakes' ranges of {name} do not overlap. Give one: {{{name!r}: (low, high)}}.")
    values = [each.value for each in spans if each.value is not None]
    return Range(low, high, float(np.mean(values)) if values else None, spans[0].unit)
