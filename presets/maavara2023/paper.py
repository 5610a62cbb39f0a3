"""A run's budget, and the paper's findings tried on other basins."""

import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import lakeproc as lp
from lakeproc import processes as p
from lakeproc.core.units import DAYS_PER_YEAR
from lakeproc.io.folders import data_folders
from lakeproc.presets._common import Report, Rows, comparison
from lakeproc.presets._wired import INORGANIC, organic, routes, terms
from lakeproc.presets.maavara2023.build import simulation

_FILES = {"oswego": "oswego_v2_flowlines.csv", "new_hope": "new_hope_v2.gpkg"}
_FLOWS = ["Q98", "Q50", "Q2"]
_LAKE_BIO, _RIVER_PHOTO = "lake_biomineralization", "river_photomineralization"
# The finding's name, its month, and the paper's values at the three flows
_FINDINGS = {
    _LAKE_BIO: ("August lake biomineralization, % of uptake", 8, (81, 79, 81)),
    _RIVER_PHOTO: ("February river photomineralization, % of uptake", 2, (70, 66, 50)),
    "rate": ("August mean river k_r, 1/d", 8, (0.022, 0.046, 0.084)),
    "photo_share": ("August mean river photo share", 8, (0.66, 0.56, np.nan)),
    "production": ("August lake production, 1e11 mg/d", 8, (1.8, 3.4, 15)),
}


def _uptake_shares(result: xr.Dataset, budget: xr.Dataset) -> xr.Dataset:
    """Each kind of mineralization in lakes and in rivers, in % of all mineralization."""
    uptake = [result[r.variable].attrs.get("process") for r in routes(result) if r.target == INORGANIC]
    shares = 100 * budget["by_process"] / budget["mineralization"].sum("waterbody", skipna=False)
    return xr.Dataset(
        {
            f"{water}_{process}": shares.sel(waterbody=water, process=process, drop=True)
            for water in budget["waterbody"].values
            for process in uptake
            if process in budget["process"]
        }
    )


def report(sim: lp.Simulation, engine: str = "auto") -> Report:
    """Solve a simulation by its protocol, and tabulate the basin's budget and uptake for each scenario.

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
    >>> from lakeproc.presets import maavara2023
    >>> report = maavara2023.report(maavara2023.simulation(flows=["Q98", "Q2"], months=8))
    >>> report["Budget of the basin, kg C per day"][["load", "export"]].round()
                   load   export
    flow month
    Q98  8        374.0    385.0
    Q2   8      15871.0  15718.0
    """
    result = sim.run(engine=engine) if sim.duration else sim.steady_state(engine=engine)
    carbon = organic(result)
    parts = lp.budget(carbon, by="waterbody")
    columns = terms(parts, ["load", "production", "mineralization", "withdrawn", "export"])
    columns += ["storage"] * bool(sim.duration)
    tables = {
        "Budget of the basin, kg C per day": parts[columns].sum("waterbody", skipna=False)
        / 1000
        / DAYS_PER_YEAR,
        "Shares of the uptake, %": _uptake_shares(carbon, parts),
    }
    order = [dim for dim in next(iter(carbon.filter_by_attrs(role="pool").values())).dims if dim != "reach"]
    frames = {
        title: table.reset_coords(drop=True).to_dataframe(order)
        if order
        else table.reset_coords(drop=True).expand_dims(scenario=["model"]).to_dataframe()
        for title, table in tables.items()
        if table
    }
    return Report(frames, result)


def _day90(network: xr.Dataset, **options: Any) -> xr.Dataset:
    sim = simulation(network, protocol="day90", flows=_FLOWS, months=[2, 8], **options)
    with warnings.catch_warnings():  # both are part of the paper's protocol
        warnings.filterwarnings("ignore", ".*(still filling|implausible)", lp.LakeprocWarning)
        result = sim.add(uptake=p.UptakeMetrics).run(step="1 day")
    budget = lp.budget(result, by="waterbody")
    in_rivers = result.isel(reach=(result["waterbody"] == "river").values)
    in_rivers = in_rivers.where(in_rivers["river__volume"] > 0)
    by_order = in_rivers["stream_order"]
    return _uptake_shares(result, budget).assign(
        rate=(in_rivers["biomineralization__rate"] * in_rivers["temperature_response"]).mean("reach"),
        photo_share=in_rivers["uptake__photo_share"].mean("reach"),
        production=budget["production"].sel(waterbody="lake", drop=True) * 1000 / DAYS_PER_YEAR / 1e11,
        elimination=in_rivers["uptake__elimination"].groupby(by_order).median(),
        areal_uptake=1000
        * (in_rivers["biomineralization"] + in_rivers["photomineralization"]).groupby(by_order).median(),
    )


def _verdict(holds: Any, claim: str) -> str:
    return f"{'holds' if holds else 'does not hold'}: {claim}"


def _share_rows(case: str, found: xr.Dataset) -> Rows:
    for name in (_LAKE_BIO, _RIVER_PHOTO):
        title, month, published = _FINDINGS[name]
        for flow, value in zip(_FLOWS, published, strict=True):
            ours = found[name].sel(flow=flow, month=month).item()
            yield case, f"{title}, {flow}", value, ours, _verdict(ours >= 50, "at least half of the uptake")


def _trend_rows(case: str, found: xr.Dataset) -> Rows:
    for name, trend, tuning in (
        ("rate", "rises", "untuned"),
        ("photo_share", "falls", "photomineralization is tuned to Table 2"),
        ("production", "rises", "untuned"),
    ):
        title, month, published = _FINDINGS[name]
        ours = found[name].sel(month=month).values
        holds = (np.sign(np.diff(ours)) == (1 if trend == "rises" else -1)).all()
        for flow, value, own in zip(_FLOWS, published, ours, strict=True):
            yield case, f"{title}, {flow}", value, own, _verdict(holds, f"{trend} with flow ({tuning})")
    august = found.sel(flow="Q50", month=8)
    note = _verdict((august["elimination"].diff("stream_order") < 0).all(), "falls with every stream order")
    for order in august["stream_order"].values:
        at = august.sel(stream_order=order)
        yield case, f"August Q50 median river R, order {order:g}", np.nan, at["elimination"].item(), note
    for end, uptake in (("least", august["areal_uptake"].min()), ("greatest", august["areal_uptake"].max())):
        yield case, f"August Q50 median river uptake, mg/m2/d, {end} of the orders", np.nan, uptake.item(), ""


def _basin_rows(basin: str, path: Path) -> Rows:
    network = lp.read_network(path)
    found = _day90(network)
    yield from _share_rows(basin, found)
    yield from _trend_rows(basin, found)
    yield from _share_rows(f"{basin}, mapped lake area", _day90(network, lake_area="mapped"))
    yield from _share_rows(f"{basin}, photo_scale 1", _day90(network, photo_scale=1))


def reproduce(data: str | os.PathLike[str] | None = None) -> pd.DataFrame:
    """Try the paper's findings, by its protocol, on the basins of Oswego and New Hope.

    These are other basins than the paper's, and they are run with stand-ins. So this is a comparison and not
    a reproduction: the paper's Table 2 cannot be reproduced.

    Parameters
    ----------
    data : str or path, optional
        The folder with oswego_v2_flowlines.csv and new_hope_v2.gpkg. By default it is
        `$LAKEPROC_DATA/maavara2023`, and then the download cache.

    Returns
    -------
    pandas.DataFrame
        A row for each case and quantity, with the columns `published`, `computed` and `note`.

    Examples
    --------
    >>> from lakeproc.presets import maavara2023
    >>> table = maavara2023.reproduce()  # needs the authors' data
    >>> table.loc["new_hope", ["published", "computed"]].head(3).round()
                                                     published  computed
    quantity
    August lake biomineralization, % of uptake, Q98       81.0      87.0
    August lake biomineralization, % of uptake, Q50       79.0      89.0
    August lake biomineralization, % of uptake, Q2        81.0      77.0
    """
    folders = data_folders("maavara2023", data)
    present = {
        basin: folder / name
        for folder in reversed(folders)
        for basin, name in _FILES.items()
        if (folder / name).is_file()
    }
    if not present:
        raise lp.InputError(
            f"Found neither {' nor '.join(_FILES.values())} in {' or '.join(map(str, folders))}. "
            "Download New Hope with `lakeproc fetch maavara2023`, pass data= the folder that holds "
            "them, or set LAKEPROC_DATA to the folder that holds maavara2023/."
        )
    why = "cannot be reproduced: the authors' coefficients and the Connecticut's topology are not available"
    rows: list[tuple[Any, ...]] = [("connecticut", "Table 2", np.nan, np.nan, why)]
    for basin, name in _FILES.items():
        absent = [(basin, "all findings", np.nan, np.nan, f"not run: {name} is absent")]
        rows += _basin_rows(basin, present[basin]) if basin in present else absent
    return comparison(rows)
