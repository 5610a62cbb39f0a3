"""The paper's published values beside ours."""

import pandas as pd
import xarray as xr

import lakeproc as lp
from lakeproc.presets._common import Report, Rows, comparison
from lakeproc.presets.hanson2004 import analyses
from lakeproc.presets.hanson2004.analyses import annual, run_expecting_shortage
from lakeproc.presets.hanson2004.build import grid, simulation

_MISSED = "not reproduced"
# The lakes, the grid and the thresholds all run over these values of ra, and so share one compiled loop.
_RESPIRED = xr.DataArray(_RA := [0.7, 0.72, 0.8, 0.88], {"ra": _RA})
# Total phosphorus, DOC load and ANC. Only the default lake's load and ANC are published.
_LAKES = {
    "default": (15, 4, 200),
    "oligotrophic": (5, 2, 20),
    "mesotrophic": (35, 4, 700),
    "eutrophic": (100, 4, 1000),
    "dystrophic": (17, 16, 11),
    "darkest": (17, 20, 11),
}
# From Table 3 and the text
_PUBLISHED: dict[str, dict[str, float]] = {
    "default": {"evasion": 22.7, "burial": 13.7},
    "oligotrophic": {"doc": 2.4, "dic": 0.8, "poc": 0.3, "load": 43, "evasion": 28, "burial": 7},
    "mesotrophic": {"doc": 5.7, "dic": 8.6, "poc": 0.9},
    "eutrophic": {"doc": 5.4, "dic": 9.3, "poc": 2.5},
    "dystrophic": {"doc": 20.6, "dic": 0.7, "poc": 0.2, "load": 4 * 43, "evasion": 141, "burial": 17},
    "darkest": {"doc": 25},
}
_NOTES = {
    **dict.fromkeys([("default", "evasion"), ("default", "burial")], "the thermocline is tuned to this"),
    **dict.fromkeys([("eutrophic", "dic"), ("eutrophic", "poc")], f"{_MISSED}: DIC runs out"),
    **dict.fromkeys([("dystrophic", "dic"), ("dystrophic", "evasion"), ("dystrophic", "burial")], _MISSED),
    ("dystrophic", "poc"): _MISSED,
    ("dystrophic", "load"): "published as about four times that of the others",
}
_SENSITIVE = {
    "evasion": {"lw": -15.4, "p": -15.9, "t": -12.8, "v": 12, "ra": 26.4},
    "burial": {"ra": -41.6, "c": 10.2},
}


def report(sim: lp.Simulation, engine: str = "auto") -> Report:
    """Run a simulation, and tabulate the year's fluxes and surface means, with a column for each lake.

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
    >>> from lakeproc.presets import hanson2004
    >>> table = hanson2004.report(hanson2004.example())["Annual carbon fluxes and surface means"]
    >>> table.loc[["load", "evasion", "burial", "export"]].round()
    lake           unit  model
    load     g m-2 yr-1   55.0
    evasion  g m-2 yr-1   23.0
    burial   g m-2 yr-1   14.0
    export   g m-2 yr-1   18.0
    """
    result = sim.run(engine=engine)
    lakes = annual(result)
    table = (lakes if lakes.dims else lakes.expand_dims(lake=["model"])).to_dataframe().T
    table.insert(0, "unit", [lakes[name].attrs["units"] for name in table.index])
    return Report({"Annual carbon fluxes and surface means": table}, result)


def _lake_rows() -> Rows:
    drivers = (xr.DataArray(list(x), {"case": list(_LAKES)}) for x in zip(*_LAKES.values(), strict=True))
    result = run_expecting_shortage(simulation(*drivers).set(production__respired_fraction=_RESPIRED)).sel(
        ra=0.8, drop=True
    )
    lakes = annual(result).to_dataframe()
    for lake, published in _PUBLISHED.items():
        for name, value in published.items():
            yield (
                lake,
                name,
                value,
                lakes.loc[lake, name],
                _NOTES.get((lake, name), "load and ANC are assumed"),
            )
    doc = result["doc"].sel(case="darkest", layer="epilimnion")
    summer = doc[result["thermocline"].sel(case="darkest") > 0]
    yield "darkest", "summer fall in doc", 11, float(summer[0] - summer[-1]), ""
    for lake in ("mesotrophic", "eutrophic"):
        excess = lakes.loc[lake, "burial"] - lakes.loc[lake, "evasion"]
        yield lake, "burial less evasion", float("nan"), excess, "published as positive"
    for lake, ratio in (("oligotrophic", 0.7), ("mesotrophic", 3)):
        yield (
            lake,
            "production over load",
            ratio,
            lakes.loc[lake, "gross_production"] / lakes.loc[lake, "load"],
            _MISSED,
        )


def _grid_rows() -> Rows:
    sim = grid().set(production__respired_fraction=_RESPIRED)
    every = annual(run_expecting_shortage(sim))
    lakes = every.sel(ra=0.8)
    loads = lakes.isel(total_phosphorus=0)
    for load, published in ((2, 4), (20, 26)):
        value = loads["load"].sel(doc_load=load) * sim.parameters["catchment__lake_share"]
        yield (
            "grid",
            f"load per watershed at doc_load {load}",
            published,
            float(value),
            "5 to 28 in the abstract",
        )
    ratio = loads["organic_load"] / (loads["load"] - loads["organic_load"])
    for load, share in ((2, 0.75), (8, 2.85), (10, 3.17), (20, 3.17)):
        yield (
            "grid",
            f"OC:IC of the load at doc_load {load}",
            share,
            float(ratio.sel(doc_load=load)),
            "used to choose the POC load",
        )
    for respired, published in ((0.72, 65), (0.8, 75), (0.88, 90)):
        heterotrophic = every["net_ecosystem_production"].sel(ra=respired) < 0
        yield (
            "grid",
            f"heterotrophic at ra {respired} (%)",
            published,
            100 * float(heterotrophic.mean()),
            "the grid is assumed",
        )
    yield (
        "grid",
        "net sources (%)",
        75,
        100 * float((lakes["evasion"] > lakes["burial"]).mean()),
        "the grid is assumed",
    )
    least = (lakes["gross_production"] / lakes["load"]).where(lakes["burial"] > lakes["evasion"]).min()
    yield "grid", "least production over load of a sink", 2.5, float(least), _MISSED
    yield (
        "grid",
        "greatest burial at ra 0.7",
        100,
        float(every["burial"].sel(ra=0.7).max()),
        f"{_MISSED}: published as well above 100",
    )


def _threshold_rows() -> Rows:
    sim = simulation().set(production__respired_fraction=_RESPIRED)
    found = analyses.thresholds(sim, doc_load=2)["autotrophic"]
    for respired, published, note in ((0.72, 5, ""), (0.88, 22, _MISSED)):
        yield (
            "least load",
            f"phosphorus for autotrophy at ra {respired}",
            published,
            found.sel(ra=respired).item(),
            note,
        )


def _sensitivity_rows() -> Rows:
    deaths = {"ed × 2": ("ed", 2.0), "ed × 18": ("ed", 18.0)}
    every = analyses.changes(simulation(), {symbol: (symbol, 1.1) for symbol in analyses.PARAMETERS} | deaths)
    changes = every.drop_sel(parameter=list(deaths))
    for name, published in _SENSITIVE.items():
        for symbol, change in published.items():
            yield (
                f"{symbol} + 10 %",
                f"change in {name} (%)",
                change,
                float(changes[name].sel(parameter=symbol)),
                "",
            )
    others = max(
        float(abs(changes[name].drop_sel(parameter=list(s))).max()) for name, s in _SENSITIVE.items()
    )
    yield "any other + 10 %", "largest change (%)", 10, others, "published as under 10"
    for case, name, change, note in (("ed × 2", "burial", -10, ""), ("ed × 18", "evasion", 10, _MISSED)):
        yield case, f"change in {name} (%)", change, float(every[name].sel(parameter=case)), note


def reproduce() -> pd.DataFrame:
    """Put the paper's figures beside this model's, in g C m-2 yr-1, g C m-3 and µg P/L.

    Where the paper is silent, we chose the reading that agrees best with it, so this is not an independent
    test.

    Returns
    -------
    pandas.DataFrame
        A row for each case and quantity, with the columns `published`, `computed` and `note`.

    Examples
    --------
    >>> from lakeproc.presets import hanson2004
    >>> hanson2004.reproduce().loc["oligotrophic", ["published", "computed"]].round(1)
                          published  computed
    quantity
    doc                         2.4       2.0
    dic                         0.8       0.8
    poc                         0.3       0.2
    load                       43.0      39.9
    evasion                    28.0      24.4
    burial                      7.0       8.9
    production over load        0.7       2.5
    """
    depth = simulation().parameters["thermocline__depth"]
    tuned = ("tuned", "thermocline at 3 g m-3 of DOC (m)", float("nan"), depth, "tuned to the default lake")
    return comparison([tuned, *_lake_rows(), *_grid_rows(), *_threshold_rows(), *_sensitivity_rows()])
