"""Factorial experiments over parameters, scenarios and processes."""

from __future__ import annotations

import itertools
import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import xarray as xr

from lakeproc.analysis.experiments.joining import joined
from lakeproc.analysis.experiments.responses import result_bytes, with_method
from lakeproc.analysis.experiments.scenarios import SCENARIO, applied, as_ensemble, takes
from lakeproc.analysis.solver_choice import one_method
from lakeproc.core.errors import InputError, LakeprocWarning, ModelError, SolverError, nearest, warn
from lakeproc.engine import parallel
from lakeproc.engine.execution import ensemble
from lakeproc.engine.execution.plan import chosen_outputs
from lakeproc.engine.solvers import STEADY
from lakeproc.simulation import Simulation, inputs_of, plan_of, with_model


def sweep(
    sim: Simulation,
    parameters: Mapping[str, Any] | None = None,
    scenarios: Mapping[str, Any] | None = None,
    processes: Mapping[str, Any] | None = None,
    *,
    outputs: str | Sequence[str] | None = None,
    scheduler: Any = None,
    store: str | os.PathLike[str] | None = None,
    **options: Any,
) -> xr.Dataset:
    """Run every combination of some parameters, scenarios and processes.

    Processes are changed first, then parameters, and then scenarios.

    Parameters
    ----------
    sim : Simulation
        The simulation to vary.
    parameters : dict, optional
        A list of values for each parameter, by name, as in `sim.set`. Each list becomes a dimension.
    scenarios : dict, optional
        Changes by label, which become the dimension `scenario`. A change is one of these:

        - `{}`, for no change;
        - new values by name, or functions of the old ones in their declared units, such as
          `{"temperature": lambda t: t + 2}`;
        - a Dataset of forcing;
        - a function that takes the simulation and returns another.
    processes : dict, optional
        Alternatives for each key of the model, in a list or by label. They become the dimension
        `<key>_process`. The alternative None leaves the process out.
    outputs : str or list of str, optional
        The variables to keep, as in `sim.run`.
    scheduler : int or dask.distributed.Client, optional
        The number of threads, or a Dask cluster. By default all local cores are used.
    store : str or path, optional
        A Zarr folder to write to, for a result that is too large for memory, as in `sim.run`.
    **options
        Further arguments of `sim.run`.

    Returns
    -------
    xarray.Dataset
        One result with all the new dimensions, on which `lp.budget` and `lp.score` work.

    Examples
    --------
    >>> import lakeproc as lp
    >>> result = lp.sweep(
    ...     lp.presets.hanson2014.example(),
    ...     parameters={"mineralization__rate": [0.001, 0.002]},
    ...     scenarios={"today": {}, "warmer": {"temperature": lambda t: t + 4}},
    ... )
    >>> result["doc"].isel(time=-1).transpose("scenario", ...).to_pandas().round(2)
    mineralization__rate  0.001  0.002
    scenario
    today                  2.53   1.52
    warmer                 2.10   1.21
    """
    for argument, given in (("parameters", parameters), ("scenarios", scenarios), ("processes", processes)):
        if given is not None and not isinstance(given, Mapping):
            raise InputError(f"`{argument}` is a dictionary by name, not a {type(given).__name__}.")
    if not (parameters or scenarios or processes):
        raise InputError("Give `parameters`, `scenarios` or `processes` to sweep over.")
    options = with_method(sim, options)
    choices = {key: _alternatives(key, given) for key, given in (processes or {}).items()}
    for key, each in choices.items():
        if key not in sim.model and all(process is None for process in each.values()):
            raise ModelError(f"There is no process {key!r} to leave out. {nearest(key, sim.model)}")
    grid: dict[str, list[Any]] = {f"{key}_process": list(each) for key, each in choices.items()}
    sims = [
        _with_processes(sim, dict(zip(choices, chosen, strict=True)))
        for chosen in itertools.product(*(each.values() for each in choices.values()))
    ]
    parameters = parameters or {}
    read = {name for name in parameters if any(takes(each, name) for each in sims)}
    sims = [
        each.set(
            **{name: value for name, value in parameters.items() if takes(each, name) or name not in read}
        )
        for each in sims
    ]
    if scenarios:
        known = {name for each in sims for name in each.model.structure.inputs}
        groups = [_scenarios(each, scenarios, known, list(parameters)) for each in sims]
        ensembles = [whole for group in groups if (whole := as_ensemble(group)) is not None]
        if len(ensembles) == len(groups):
            sims = ensembles
        else:
            sims, grid[SCENARIO] = [each for group in groups for each in group.values()], list(scenarios)
    if not grid:
        return sims[0].run(outputs=outputs, scheduler=scheduler, store=store, **options)
    return _run_variants(sims, grid, outputs, store, one_method(sims, options) | {"scheduler": scheduler})


def _alternatives(key: str, given: Any) -> dict[Any, Any]:
    if isinstance(given, list | tuple):
        labels = ["none" if each is None else _class_name(each) for each in given]
        if len(set(labels)) < len(labels):
            raise InputError(f"Two alternatives for {key!r} have one name. Label them: {{'label': process}}.")
        given = dict(zip(labels, given, strict=True))
    if not (isinstance(given, Mapping) and given):
        raise InputError(f"The alternatives for {key!r} are a list or dictionary of processes, or None.")
    return dict(given)


def _class_name(process: Any) -> str:
    return getattr(getattr(process, "cls", process), "__name__", repr(process))


def _with_processes(sim: Simulation, chosen: Mapping[str, Any]) -> Simulation:
    new = {key: process for key, process in chosen.items() if process is not None}
    dropped = [key for key in chosen if key not in new and key in sim.model]
    model = sim.model.update_processes(new) if new else sim.model
    return with_model(sim, model.drop_processes(dropped) if dropped else model)


def _scenarios(
    sim: Simulation, scenarios: Mapping[str, Any], known: set[str], swept: list[str]
) -> dict[str, Simulation]:
    changed = {label: applied(sim, label, scenario, known) for label, scenario in scenarios.items()}
    before = inputs_of(sim).values
    if any(SCENARIO in value.dims for value in before.values()):
        raise InputError(f"The simulation has a dimension {SCENARIO!r} already. Rename it.")
    for label, each in changed.items():
        for name in before.keys() & inputs_of(each).values.keys() & set(swept):
            if set(before[name].dims) - set(inputs_of(each).values[name].dims):
                raise InputError(
                    f"The scenario {label!r} replaces {name}, which is also swept. "
                    f"Leave it out of one, or change it by a function: {{{name!r}: lambda x: x / 2}}."
                )
    return changed


def _run_variants(
    sims: list[Simulation], grid: dict[str, list[Any]], outputs: Any, store: Any, options: dict[str, Any]
) -> xr.Dataset:
    if len({each.model.structure.topology.dimension for each in sims}) > 1:
        raise InputError("The variants differ in their layers, cells or reaches. Use lp.compare for those.")
    wanted = [outputs] if isinstance(outputs, str) else None if outputs is None else list(outputs)
    kept = _outputs(sims, wanted, options.get("method"))
    if store is None:
        # The parts and their union are in memory at once.
        largest = max(
            result_bytes(each, options | {"outputs": k}) for each, k in zip(sims, kept, strict=True)
        )
        ensemble.refuse_if_too_large(2 * len(sims) * largest)
    results: list[xr.Dataset | None] = []
    errors = []
    work = zip(sims, kept, _stores(store, len(sims)), itertools.product(*grid.values()), strict=True)
    for each, names, path, labels in parallel.with_progress(work, len(sims), "Variants"):
        try:
            result = each.run(outputs=names, store=path, **options)
            results.append(result.drop_vars(set(names) - set(wanted or names)))
        except SolverError as error:
            results.append(None)
            errors.append((dict(zip(grid, labels, strict=True)), error))
    if len(errors) == len(sims):
        raise errors[0][1]
    for variant, cause in errors:
        warn(f"The variant {variant} failed, and `failed` marks it: {cause}")
    return joined(results, grid)


def _outputs(sims: list[Simulation], wanted: list[str] | None, method: str | None) -> list[list[str]]:
    """What each variant keeps."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LakeprocWarning)  # the runs will say it
        models = [
            plan_of(each, method, None, None, None).model if inputs_of(each).traced else each.model
            for each in sims
        ]
    chosen = [chosen_outputs(model, None, method) for model in models]
    if wanted is not None:
        known = [{*model.outputs, *own} for model, own in zip(models, chosen, strict=True)]
        for name in set(wanted).difference(*known):
            raise InputError(f"No variant has an output {name!r}. {nearest(name, set().union(*known))}")
        return [[name for name in wanted if name in own] or [min(own)] for own in known]
    pools = [{name for name, output in own.items() if output.attrs.get("role") == "pool"} for own in chosen]
    # A pool that a variant lacks has no concentration there, but a stock of zero, which its budget can use.
    stocked = set.union(*pools) - set.intersection(*pools)
    stocked |= {name for name in set.union(*pools) if any(f"{name}__stock" in own for own in chosen)}
    return [
        list(
            dict.fromkeys([*own, *(f"{name}__stock" for name in sorted(held & stocked) if method != STEADY)])
        )
        for own, held in zip(chosen, pools, strict=True)
    ]


def _stores(store: Any, count: int) -> Sequence[Path | None]:
    if store is None:
        return [None] * count
    if not isinstance(store, str | os.PathLike):
        raise InputError(f"`store` is the path of a folder, such as 'runs.zarr', not {store!r}.")
    folder = Path(store).expanduser()
    paths = [folder / f"variant_{number}_of_{count}" for number in range(1, count + 1)]
    if folder.exists() and not (
        folder.is_dir()
        and all(each in paths or each.name.startswith(".variant_") for each in folder.iterdir())
    ):
        raise InputError(f"{folder} exists, and is no store of this sweep. Choose another path.")
    return paths
