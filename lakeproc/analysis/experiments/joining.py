"""Joins the results of different models in one Dataset that still gives each its own budget."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from lakeproc.analysis.origins import ORIGIN, is_traced
from lakeproc.core.errors import InputError
from lakeproc.engine.execution.results import FAILED

_BOOKING = ("substance", "process", "enters_as", "leaves_as", "role", "bed_ends")  # what a budget reads
# What a budget reads of a flux, by suffix, and its value in a variant that lacks the flux
_COPIED = {"": 0.0, "__by_origin": 0.0, "__age": np.nan, "__age_by_origin": np.nan}
_OWN = ("time", "layer", "reach", "depth")


def joined(results: Sequence[xr.Dataset | None], grid: Mapping[str, list[Any]]) -> xr.Dataset:
    """`results` are in C order over `grid`, with None for a variant that failed."""
    results = _with_all_origins(results)
    ran = [result for result in results if result is not None]
    coords = _coords(ran)
    sizes = {dim: size for result in ran for dim, size in result.sizes.items()}
    places = (*_OWN, *[ORIGIN] * any(map(is_traced, ran)))
    members = {dim: size for dim, size in sizes.items() if dim not in places}
    shape = {dim: len(labels) for dim, labels in grid.items()}
    flags = [
        xr.Variable((), each is None) if each is None or "failed" not in each else each["failed"].variable
        for each in results
    ]

    def stack(pieces: Sequence[xr.Variable], attrs: Mapping[Any, Any]) -> xr.Variable:
        own = {dim: sizes[dim] for dim in places if any(dim in piece.dims for piece in pieces)}
        inner = own | members
        data = np.stack([piece.set_dims(inner).transpose(*inner).data for piece in pieces])
        whole = xr.Variable((*shape, *inner), data.reshape(*shape.values(), *inner.values()), dict(attrs))
        return whole.transpose("time", "layer", ..., "reach", "depth", missing_dims="ignore")

    def gather(found: Mapping[int, xr.Variable], fill: float, attrs: Mapping[Any, Any]) -> xr.Variable:
        blanks = (xr.Variable(flag.dims, np.where(flag.values, np.nan, fill)) for flag in flags)
        return stack([found.get(index, blank) for index, blank in enumerate(blanks)], attrs)

    def find(name: str) -> dict[int, xr.Variable]:
        return {i: each[name].variable for i, each in enumerate(results) if each is not None and name in each}

    variables: dict[Hashable, xr.Variable] = {}
    for name in dict.fromkeys(str(name) for result in ran for name in result if name != "failed"):
        found = find(name)
        attrs = _shared_attrs(name, list(found.values()))
        ways: dict[tuple[Any, ...], dict[int, xr.Variable]] = {}
        for index, variable in found.items():
            ways.setdefault(tuple(map(variable.attrs.get, _BOOKING)), {})[index] = variable
        is_amount = all(map(_is_amount, found.values())) or name.endswith(
            ("__stock", "__final", "__by_origin")
        )
        if len(ways) > 1 and any(_is_flux(each) for each in found.values()):
            # A variable has one set of attributes, so each wiring gets a copy for the budget to book.
            attrs = {key: value for key, value in attrs.items() if key not in _BOOKING}
            for number, way in enumerate(ways.values(), 1):
                for suffix, fill in _COPIED.items():
                    if own := {i: each for i, each in find(name + suffix).items() if i in way}:
                        first = next(iter(own.values()))
                        variables[f"{name}__wiring_{number}{suffix}"] = gather(own, fill, first.attrs)
        variables[name] = gather(found, 0.0 if is_amount else np.nan, attrs)
    attrs = _dataset_attrs(results, list(map(str, variables)))
    if any(flag.values.any() for flag in flags):
        variables["failed"] = stack(flags, FAILED)
    return xr.Dataset(variables, {**coords, **grid}, attrs)


def _with_all_origins(results: Sequence[xr.Dataset | None]) -> list[xr.Dataset | None]:
    """An origin that a variant lacks brings nothing to it, and has no age."""
    traced = [each for each in results if each is not None and is_traced(each)]
    origins = list(dict.fromkeys(name for each in traced for name in each[ORIGIN].values.tolist()))
    if len({(each.attrs.get("traced"), "origins" in each.attrs) for each in results if each is not None}) > 1:
        raise InputError(
            "The variants are not traced alike, so one Dataset cannot hold them. Use lp.compare."
        )

    def widened(result: xr.Dataset) -> xr.Dataset:
        split = [name for name in result if ORIGIN in result[name].dims]
        wide = result.reindex({ORIGIN: origins}).assign_attrs(origins=len(origins))
        is_own = wide[ORIGIN].isin(result[ORIGIN].values)
        return wide.assign(
            {
                name: wide[name].where(is_own | result[name].isnull().all(ORIGIN), 0)
                for name in split
                if not str(name).endswith("__age_by_origin")
            }
        )

    return [widened(each) if each is not None and is_traced(each) else each for each in results]


def _is_flux(variable: xr.Variable) -> bool:
    attrs = variable.attrs
    return bool(attrs.keys() & {"process", "enters_as", "leaves_as"}) or attrs.get("role") in (
        "inflow",
        "withdrawn",
    )


def _is_amount(variable: xr.Variable) -> bool:
    """Whether it counts as 0 in a variant that lacks it."""
    attrs = variable.attrs
    is_mass = attrs.get("role") == "state" and attrs["units"] == "g"
    return (
        _is_flux(variable) or is_mass or attrs.get("role") in ("mixing", "sinking") or "deposited_by" in attrs
    )


def _coords(results: Sequence[xr.Dataset]) -> dict[Hashable, xr.Variable]:
    coords: dict[Hashable, xr.Variable] = {}
    for result in results:
        for name, labels in result.coords.items():
            if not coords.setdefault(name, labels.variable).equals(labels.variable):
                raise InputError(
                    f"The variants differ in {name!r}, so one Dataset cannot hold them. Use lp.compare."
                )
    return coords


def _shared_attrs(name: str, variables: Sequence[xr.Variable]) -> dict[str, Any]:
    first = variables[0].attrs
    attrs = {key: value for key, value in first.items() if all(v.attrs.get(key) == value for v in variables)}
    is_pool = any(each.attrs.get("role") == "pool" for each in variables)
    for key in ("units", *("role", "substance") * is_pool):
        if len(kinds := {str(each.attrs.get(key)) for each in variables}) > 1:
            raise InputError(
                f"The variants differ in the {key} of {name!r} ({', '.join(sorted(kinds))}), so one Dataset "
                "cannot hold them. Use different keys, or lp.compare."
            )
    if share := max(each.attrs.get("withheld_share", 0) for each in variables):
        attrs["withheld_share"] = share
    return attrs


def _dataset_attrs(variants: Sequence[xr.Dataset | None], names: Sequence[str]) -> dict[str, Any]:
    attrs: dict[str, Any] = {}
    results = [each for each in variants if each is not None]
    for key in dict.fromkeys(key for result in results for key in result.attrs):
        values = [result.attrs[key] for result in results if key in result.attrs]
        if key.startswith("budget_of_"):
            needed = list(dict.fromkeys(" ".join(values).split()))
            copies = [
                name for name in names if name.rpartition("__wiring_")[0] in needed and name[-1].isdigit()
            ]
            stocks = [name for name in names if name.removesuffix("__stock") in needed and name not in needed]
            attrs[key] = " ".join(needed + copies + stocks)
        elif key.startswith("layers_of_"):
            attrs[key] = " ".join(dict.fromkeys(" ".join(values).split()))
        elif key == "engine":
            attrs[key] = ", ".join(dict.fromkeys(values))
        elif all(np.array_equal(value, values[0]) for value in values):
            attrs[key] = values[0]
        else:  # such as the model and its parameters
            own = {
                i: each.attrs[key]
                for i, each in enumerate(variants)
                if each is not None and key in each.attrs
            }
            attrs |= {f"{key}_of_variant_{i}": value for i, value in own.items()}
    return attrs
