"""Priors, and the map from independent standard normal scores to the values that they describe."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from lakeproc.core.errors import InputError, nearest
from lakeproc.simulation import Simulation

AUXILIARY = {"role": "auxiliary"}
_TINY = 1e-15


class Prior:
    """A distribution for a parameter, which may differ between lakes or depend on another prior.

    `lp.sample_posterior` and `lp.monte_carlo` take it. For one plain distribution, a frozen one from
    scipy.stats is enough, such as `stats.norm(1, 0.2)`.

    Parameters
    ----------
    family : scipy.stats.rv_continuous
        A continuous family without its arguments, such as `stats.norm`.
    *shapes : float, xarray.DataArray or str
        The family's arguments in SciPy's order: its shapes, and then `loc` and `scale`. Each is a number in
        the parameter's declared unit, a DataArray over dimensions of the simulation, or the name of an
        earlier prior, which makes the model hierarchical. Where a DataArray leaves a member out, or is NaN,
        the simulation's value stands.
    over : str or tuple of str, optional
        Dimensions along which each member has a value of its own, such as "lake".
    **arguments : float, xarray.DataArray or str
        The same arguments by name, such as `loc` and `scale`.

    Examples
    --------
    Each lake has its own rate. How much the rates differ is itself unknown, so it has a prior too.

    >>> from scipy import stats
    >>> import lakeproc as lp
    >>> priors = {
    ...     "spread": stats.uniform(0, 0.001),
    ...     "mineralization__rate": lp.Prior(stats.norm, loc=0.001, scale="spread", over="lake"),
    ... }
    >>> priors["mineralization__rate"]
    norm(loc=0.001, scale=spread) per lake
    """

    def __init__(self, family: Any, *shapes: Any, over: str | tuple[str, ...] = (), **arguments: Any) -> None:
        from scipy import stats

        if not isinstance(family, stats.rv_continuous):
            raise InputError(f"A prior needs a continuous family, such as scipy.stats.norm, not {family!r}.")
        names = [*(family.shapes or "").replace(",", " ").split(), "loc", "scale"]
        self.family, self.arguments = family, dict(zip(names, shapes, strict=False)) | arguments
        if len(self.arguments) < len(shapes) + len(arguments) or not (
            set(names[:-2]) <= set(self.arguments) <= set(names)
        ):
            raise InputError(f"scipy.stats.{family.name} takes {', '.join(names)}, each once.")
        arrays = [each for each in self.arguments.values() if isinstance(each, xr.DataArray)]
        own = [over] if isinstance(over, str) else list(over)
        self.over = tuple(dict.fromkeys([*own, *(str(dim) for each in arrays for dim in each.dims)]))

    def __repr__(self) -> str:
        shown = [
            f"{key}={value.values.tolist() if isinstance(value, xr.DataArray) else value}"
            for key, value in self.arguments.items()
        ]
        return f"{self.family.name}({', '.join(shown)})" + "".join(f" per {dim}" for dim in self.over)


def _as_prior(name: str, given: Any) -> Prior:
    if isinstance(given, Prior):
        return given
    if not hasattr(given, "dist"):
        raise InputError(
            f"{name} needs a frozen scipy.stats distribution, such as stats.uniform(0, 1), "
            f"or an lp.Prior, not {given!r}."
        )
    return Prior(given.dist, *given.args, **given.kwds)


def dimensions(sim: Simulation) -> dict[str, np.ndarray]:
    """The labels along each dimension over which a parameter of the simulation can vary."""
    labels = {
        str(dim): value[dim].values
        for value in (*sim.parameters.values(), *sim.forcing.values())
        if isinstance(value, xr.DataArray)
        for dim in value.dims
        if dim not in ("time", "depth")
    }
    if layers := sim.model.structure.layers:
        labels.pop("layer", None)
        labels["layer"] = np.array(layers)
    return labels


def spread(what: str, array: xr.DataArray, labels: Mapping[str, np.ndarray]) -> np.ndarray:
    """The array over exactly these dimensions and labels, with NaN for those that it lacks."""
    for dim in map(str, array.dims):
        if dim not in labels:
            raise InputError(f"{what} varies over {dim!r}, which the simulation lacks. Select along it.")
        if dim not in array.coords and array.sizes[dim] != len(labels[dim]):
            raise InputError(f"{what} needs a {dim!r} coordinate that labels its values.")
        if dim in array.coords and (unknown := set(array[dim].values.tolist()) - set(labels[dim].tolist())):
            wrong = unknown.pop()
            raise InputError(f"{what} has a {dim} {wrong!r}. {nearest(wrong, labels[dim])}")
    aligned = array.astype(float).reindex(
        {dim: labels[str(dim)] for dim in array.dims if dim in array.coords}
    )
    return aligned.variable.set_dims({dim: len(each) for dim, each in labels.items()}).values


class Unknown:
    """One named prior, cut to its bounds. Arrays are over (samples, *dims)."""

    def __init__(self, sim: Simulation, name: str, prior: Prior, earlier: Mapping[str, Unknown]) -> None:
        self.name, self.prior, self.spec = name, prior, sim.model.structure.inputs.get(name)
        self.bounds = self.spec.bounds if self.spec else (-np.inf, np.inf)
        self.unit = self.spec.unit if self.spec else None
        if self.spec and (self.spec.over or name in sim.forcing):
            raise InputError(f"{name} is a series or table, so no one number can stand for it.")
        known = dimensions(sim)
        for dim in set(prior.over) - set(known):
            raise InputError(f"The prior of {name} is over {dim!r}, which the simulation lacks.")
        self.parents = {key: each for key, each in prior.arguments.items() if isinstance(each, str)}
        for parent in set(self.parents.values()) - set(earlier):
            raise InputError(
                f"The prior of {name} needs that of {parent!r} before it. {nearest(parent, earlier)}"
            )
        dims = {*prior.over, *(dim for each in self.parents.values() for dim in earlier[each].labels)}
        self.labels: dict[str, np.ndarray] = {dim: labels for dim, labels in known.items() if dim in dims}
        self.shapes = {
            key: [len(each) if dim in earlier[parent].labels else 1 for dim, each in self.labels.items()]
            for key, parent in self.parents.items()
        }
        self.constants = {
            key: self._constant(key, each) for key, each in prior.arguments.items() if key not in self.parents
        }
        self.free = np.ones([len(each) for each in self.labels.values()], bool)
        for each in self.constants.values():
            self.free &= ~np.isnan(each)
        self.present: Any = np.nan
        if not self.free.all():
            if name not in sim.parameters or not self.free.any():
                raise InputError(f"The prior of {name} has missing arguments. Give one for each member.")
            self.present = spread(name, xr.DataArray(sim.parameters[name]), self.labels)

    def _constant(self, key: str, value: Any) -> np.ndarray:
        what = f"`{key}` in the prior of {self.name}"
        if not isinstance(value, xr.DataArray | int | float | np.number):
            raise InputError(f"{what} must be a plain number, a DataArray or a prior's name, not {value!r}.")
        if (given := getattr(value, "attrs", {}).get("units", self.unit)) != self.unit and self.unit:
            raise InputError(f"{what} is in {given}. Give it in the declared unit, {self.unit}.")
        return (
            spread(what, value, self.labels) if isinstance(value, xr.DataArray) else np.asarray(value, float)
        )

    def values(self, shares: np.ndarray, earlier: Mapping[str, np.ndarray]) -> np.ndarray:
        """The quantiles at these shares of the probability inside the bounds; NaN where there is none."""
        count, family, (low, high) = len(shares), self.prior.family, self.bounds
        arguments = self.constants | {
            key: earlier[parent].reshape(count, *self.shapes[key]) for key, parent in self.parents.items()
        }
        full = np.full((count, *self.free.shape), 0.5)
        full.reshape(count, -1)[:, self.free.ravel()] = shares
        below = family.cdf(low, **arguments) if low > -np.inf else 0
        inside = (family.cdf(high, **arguments) if high < np.inf else 1) - below
        values = family.ppf(np.clip(below + full * inside, _TINY, 1 - _TINY), **arguments)
        return np.where(self.free, np.where(inside > 1e-9, np.clip(values, low, high), np.nan), self.present)


class Unknowns(dict[str, Unknown]):
    """All the priors, in order. A sampler works on their normal scores, which are independent and have no bounds."""

    def __init__(self, sim: Simulation, priors: Mapping[str, Any]) -> None:
        if not isinstance(priors, Mapping) or not priors:
            raise InputError("Give a mapping from at least one parameter's name to its distribution.")
        for name, given in priors.items():
            self.add(sim, name, given)
        self.parameters = [name for name, unknown in self.items() if unknown.spec]

    def add(self, sim: Simulation, name: str, given: Any) -> None:
        if name in self:
            raise InputError(f"{name} has two priors. Keep one.")
        self[name] = Unknown(sim, name, _as_prior(name, given), self)

    def refuse_unused(self, sim: Simulation, used: Any = ()) -> None:
        parents = {parent for unknown in self.values() for parent in unknown.parents.values()}
        for name in self.keys() - {*self.parameters, *parents, *used}:
            raise InputError(
                f"The model has no parameter {name!r}, and no other prior refers to it. "
                + nearest(name, sim.model.structure.inputs)
            )
        if not self.parameters:
            raise InputError("Give a distribution for at least one parameter of the model.")

    @property
    def size(self) -> int:
        return sum(int(unknown.free.sum()) for unknown in self.values())

    @np.errstate(all="ignore")
    def at(self, scores: np.ndarray) -> dict[str, np.ndarray]:
        from scipy.special import ndtr

        shares, start = ndtr(scores), 0
        values: dict[str, np.ndarray] = {}
        for name, unknown in self.items():
            stop = start + int(unknown.free.sum())
            values[name], start = unknown.values(shares[:, start:stop], values), stop
        return values

    def dataset(self, scores: np.ndarray, dims: tuple[str, ...]) -> xr.Dataset:
        """The values at scores over (*dims, size). What the model does not read has the role "auxiliary"."""
        result = xr.Dataset()
        for name, values in self.at(scores.reshape(-1, self.size)).items():
            unknown = self[name]
            if np.isnan(values).any():
                low, high = unknown.bounds
                raise InputError(
                    f"{name} ~ {unknown.prior} has invalid arguments, or no probability from {low:g} to "
                    f"{high:g}. Check them, and their unit ({unknown.unit or 'none is declared'})."
                )
            attrs = {"prior": repr(unknown.prior), "prior_bounds": list(unknown.bounds)}
            attrs |= ({"units": unknown.unit} if unknown.unit else {}) | ({} if unknown.spec else AUXILIARY)
            shape = (*scores.shape[:-1], *unknown.free.shape)
            result[name] = xr.DataArray(
                values.reshape(shape), unknown.labels, (*dims, *unknown.labels), attrs=attrs
            )
        return result
