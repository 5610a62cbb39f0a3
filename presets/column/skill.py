"""How the model is fitted, and how well it then predicts years that it has not seen."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import lakeproc as lp
from lakeproc.analysis.fitting.fit import Fit
from lakeproc.analysis.origins import untraced
from lakeproc.core.aliases import Given
from lakeproc.core.variables import LAYERS
from lakeproc.io.folders import lake_folder
from lakeproc.presets import delany2023
from lakeproc.presets._common import NOT_RUN, Report, Rows, comparison
from lakeproc.presets._own_lake import HYPSOGRAPHY
from lakeproc.presets.column import lakes
from lakeproc.presets.column.build import simulation

_LOW_OXYGEN = 2  # g/m3
_OURS = "the model is ours, so no paper gives a figure"


def _is_ntl(sim: lp.Simulation, observations: Given) -> bool:
    """Whether this is an NTL lake that still has rows and samples from both before 2010 and since."""
    if sim.attrs.get("lake", "your own lake") == "your own lake" or not isinstance(observations, xr.Dataset):
        return False
    return all(
        each["time"].sortby("time").sel(time=years).size
        for each in (sim.forcing, observations)
        for years in (lakes.TRAINING, lakes.TESTING)
    )


def calibrate(sim: lp.Simulation, parameters: Given = None, **options: Given) -> Fit:
    """Fit eleven rates to the oxygen of 1995–2009, and score 2010–14 beside the monthly means.

    Every lake's search starts from the same values. Your own lake is fitted to all its observations, unless
    you give `period` and `validation`.

    Parameters
    ----------
    sim : Simulation
        A simulation of this preset, changed or not.
    parameters : str, list of str, or dict, optional
        What to fit in place of the eleven, from their present values, as for `lp.calibrate`.
    **options
        Further arguments of `lp.calibrate`.

    Returns
    -------
    Fit
        For an NTL lake, the `validation` rows of its `scores` also have `climatology_rmse` and `skill`.

    Examples
    --------
    The fit finds the rate with which these profiles were made.

    >>> from lakeproc.presets import column
    >>> sim = column.example()
    >>> truth = sim.set(sediment_respiration__rate=0.2).run()
    >>> samples = truth[["oxygen"]].isel(time=slice(None, None, 30))
    >>> fit = column.calibrate(sim, "sediment_respiration__rate", observations=samples)
    >>> round(fit.parameters["sediment_respiration__rate"], 2)
    0.2
    """
    if parameters is None:
        search = {name: row for name, row in lakes.SEARCH.items() if name in sim.parameters}
        sim = sim.set(**{name: start for name, (start, _, _) in search.items()})
        parameters = {name: (low, high) for name, (_, low, high) in search.items()}
    observations = options.get("observations", sim.observations)
    if options.keys() & {"period", "validation"} or not _is_ntl(sim, observations):
        return lp.calibrate(sim, parameters, **dict[str, Given](starts=1) | options)
    defaults: dict[str, Given] = {"starts": 1, "period": lakes.TRAINING, "validation": lakes.TESTING}
    fit = lp.calibrate(sim, parameters, **defaults | options)
    skill = lp.score(fit.simulation.run(), observations, climatology=lakes.TRAINING)
    fit.scores = fit.scores.join(
        pd.concat({"validation": skill[["climatology_rmse", "skill"]]}, names=["period"])
    )
    return fit


def report(sim: lp.Simulation, engine: str = "auto") -> Report:
    """Run a simulation, and tabulate its budgets, its low oxygen by year, and its fit to any observations.

    Parameters
    ----------
    sim : Simulation
        A simulation of this preset, changed or not.
    engine : {"auto", "compiled", "xsimlab"}, default "auto"
        What carries out the run, as in `sim.run`.

    Returns
    -------
    Report
        A dictionary of tables by title. Its `result` is the Dataset that they were made from.

    Examples
    --------
    >>> from lakeproc.presets import column
    >>> column.report(column.example())["Oxygen below 2 g m-3"].round()
          days at any depth  most of the volume (%)  least depth (m)
    year
    2001              164.0                    43.0             10.0
    2002              164.0                    43.0             10.0
    """
    result = sim.run(engine=engine)
    substances = dict.fromkeys(
        each.attrs["substance"] for each in result.filter_by_attrs(role="pool").values()
    )
    budgets = {
        each: lp.budget(untraced(result), substance=each).drop_dims("process").to_pandas()
        for each in substances
    }
    tables = {"Budgets (g m-2 yr-1)": pd.concat(budgets, axis=1)}
    if "oxygen" in result and result["oxygen"].dims == ("time", "depth"):
        tables[f"Oxygen below {_LOW_OXYGEN} g m-3"] = _low_oxygen(result)
    if sim.observations is not None:
        tables["Fit to observations (g m-3)"] = lp.score(result, sim.observations)
    if _is_ntl(sim, sim.observations):
        tables["Skill in 2010-14 against the monthly means of 1995-2009"] = lp.score(
            result, sim.observations, climatology=lakes.TRAINING
        )
    return Report(tables, result)


def _low_oxygen(result: xr.Dataset) -> pd.DataFrame:
    is_low, volume = result["oxygen"] < _LOW_OXYGEN, result["lake__volume"]
    columns = {
        "days at any depth": (is_low.any("depth") * result["time_step"]).groupby("time.year").sum(),
        "most of the volume (%)": (100 * (is_low * volume).sum("depth") / volume.sum("depth"))
        .groupby("time.year")
        .max(),
        "least depth (m)": result["depth"].where(is_low).min("depth").groupby("time.year").min(),
    }
    return pd.DataFrame({title: each.to_series() for title, each in columns.items()})


def reproduce(data: str | Path | None = None, *, temperature: str = "observed") -> pd.DataFrame:
    """Give the model's errors in 2010–14 (RMSE, g/m³), beside those of the monthly means and of `delany2023`.

    The model is ours and not a paper's, so the column `published` is empty.

    Parameters
    ----------
    data : str or path, optional
        The folder of `lp.datasets.ntl`. The files of `delany2023` are sought in a folder of that name beside
        it.
    temperature : {"observed", "weather"}, default "observed"
        Where temperature and ice come from, as for `simulation`.

    Returns
    -------
    pandas.DataFrame
        A row for each case and quantity, with the columns `published`, `computed` and `note`.

    Examples
    --------
    >>> from lakeproc.presets import column
    >>> table = column.reproduce()  # needs the authors' data
    >>> table.loc["mendota", ["computed"]].head(2).round(1)
                                computed
    quantity
    oxygen RMSE                      1.4
    oxygen RMSE, monthly means       2.1
    """
    rows, absent = [], []
    papers = None if data is None else Path(data).expanduser().resolve().parent / "delany2023"
    for lake in lakes.NAMES:
        try:
            lake_folder("ntl", lake, data)
        except lp.InputError as error:
            absent.append(error)
            rows.append((lake, "oxygen RMSE", np.nan, np.nan, NOT_RUN))
            continue
        sim = simulation(lake, data, temperature=temperature)
        result = sim.run()
        errors = lp.score(result, sim.observations, climatology=lakes.TRAINING).loc["oxygen"]
        rows.append((lake, "oxygen RMSE", np.nan, errors["rmse"], _OURS))
        rows.append((lake, "oxygen RMSE, monthly means", np.nan, errors["climatology_rmse"], ""))
        rows += _by_layer(lake, result["oxygen"], papers)
    if len(absent) == len(lakes.NAMES):
        raise absent[0]
    return comparison(rows)


def _by_layer(lake: str, oxygen: xr.DataArray, data: Path | None) -> Rows:
    """Both models against the paper's own observations, in the paper's own layers."""
    try:
        for needed in (lake, delany2023.lakes.UPSTREAM.get(lake, lake)):
            lake_folder("delany2023", needed, data)
    except lp.InputError:
        yield lake, "oxygen RMSE by layer, delany2023", np.nan, np.nan, NOT_RUN
        return
    paper = delany2023.simulation(lake, data)
    observed = paper.observations["oxygen"].sel(time=lakes.TESTING)
    days = {"time": observed["time"]}
    ours = lp.layer_means(oxygen.sel(days), paper.parameters[HYPSOGRAPHY], paper.forcing["thermocline_depth"])
    theirs = paper.run(outputs=["oxygen"])["oxygen"].sel(days)
    observed = observed.where(ours.notnull() & theirs.notnull())
    for title, layer in zip(("surface", "deep"), LAYERS, strict=True):
        for suffix, modelled in (("", ours), (", delany2023", theirs)):
            squares = (modelled - observed).sel(layer=layer) ** 2
            yield lake, f"{title} oxygen RMSE{suffix}", np.nan, float(squares.mean()) ** 0.5, ""
