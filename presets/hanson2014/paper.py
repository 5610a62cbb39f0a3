"""The paper's published values beside ours."""

from typing import Any

import pandas as pd
import xarray as xr

import lakeproc as lp
from lakeproc.presets._common import Report, comparison
from lakeproc.presets._wired import at_surface, organic, terms
from lakeproc.presets.hanson2014 import bayesian as hierarchical
from lakeproc.presets.hanson2014 import figures, table
from lakeproc.presets.hanson2014.build import simulation

# Table 4: posterior means and standard deviations, g C m-2 yr-1, in the order of table.NAMES
PUBLISHED = {
    "load": ((24.11, 9.10, 19.87, 5.04, 7.59, 54.77, 15.92), (3.88, 2.27, 3.75, 2.29, 3.14, 11.09, 2.67)),
    "mineralization": (
        (5.84, 4.16, 8.54, 2.85, 4.00, 27.20, 7.31),
        (2.22, 1.89, 2.64, 2.00, 2.28, 7.51, 2.01),
    ),
    "burial": ((2.94, 2.09, 4.27, 1.43, 2.00, 13.60, 3.66), (1.43, 1.20, 1.60, 1.29, 1.43, 3.84, 1.40)),
    "export": ((15.32, 2.83, 7.07, 0.77, 1.60, 13.98, 4.95), (3.86, 1.22, 1.79, 0.88, 0.97, 2.57, 1.62)),
}
# Table 4: standard deviations of the rates, whose means are in table.COLUMNS
RATE_DEVIATIONS = {
    "mineralization_per_day": (0.54e-3, 0.44e-3, 0.48e-3, 0.48e-3, 0.46e-3, 0.39e-3, 0.44e-3),
    "wetland_g_per_m_day": (1.06, 1.38, 0.21, None, None, 0.91, None),
}
R_SQUARED = {2: 0.95, 10: 0.95, 20: 0.87, 30: 0.73, 40: 0.65}  # by groundwater DOC, mg/L


def _published(which: int) -> pd.DataFrame:
    return pd.DataFrame({term: rows[which] for term, rows in PUBLISHED.items()}, table.NAMES)


def _equilibrium(result: xr.Dataset) -> pd.DataFrame:
    budget = lp.budget(organic(result))
    found = budget[terms(budget, PUBLISHED)]
    if "doc" in result:
        found["doc"] = at_surface(result["doc"])
    return (
        found if found.dims else found.expand_dims(lake=[result.attrs.get("lake", "lake")])
    ).to_dataframe()


def report(sim: lp.Simulation) -> Report:
    """Solve for the equilibrium and tabulate its budget, beside the published one for the paper's lakes.

    Parameters
    ----------
    sim : Simulation
        A simulation of this preset, changed or not.

    Returns
    -------
    Report
        A dictionary of tables by title. Its `result` is the Dataset that they were made from.

    Examples
    --------
    >>> from lakeproc.presets import hanson2014
    >>> (table,) = hanson2014.report(hanson2014.example()).values()
    >>> table["load"].round(1)
           model  published
    lake
    trout   15.1       15.9
    """
    result = sim.steady_state()
    computed = _equilibrium(result)
    if "lake" in sim.attrs:
        published = _published(0).assign(doc=table.lakes()["doc_mg_l"]).reindex(computed.index)
        both = pd.concat({"model": computed, "published": published}, axis=1)
        computed = both.swaplevel(axis=1)[computed.columns]
    title = "Carbon budget at equilibrium (g m-2 yr-1) and DOC (g m-3; published is observed)"
    return Report({title: computed}, result)


def _bayesian_rows(**options: Any) -> list[tuple[Any, ...]]:
    fits = {each: hierarchical.fit(each, **options) for each in R_SQUARED}
    samples, lakes = fits[10].samples, table.lakes()
    published = {table.COLUMNS[name][0]: (lakes[name], each) for name, each in RATE_DEVIATIONS.items()}
    compared = [("all", "litter_load__rate", 1.15, 0.47, samples["litter_load__rate"])] + [
        (lake, name, mean, deviation, samples[name].sel(lake=lake))
        for name, (means, deviations) in (published | PUBLISHED).items()
        for lake, mean, deviation in zip(table.NAMES, means, deviations, strict=True)
        if deviation
    ]
    rows: list[tuple[Any, ...]] = []
    for lake, name, mean, deviation, draws in compared:
        note = f"{abs(float(draws.mean()) - mean) / deviation:.1f} published SD away; assumed priors set the scale"
        rows.append((lake, f"{name}, posterior mean", mean, float(draws.mean()), note))
        note = "not reproduced" if name in PUBLISHED else "depends on the assumed priors"
        rows.append((lake, f"{name}, posterior SD", deviation, float(draws.std()), note))
    scan = pd.DataFrame({each: hierarchical.scan_row(fit) for each, fit in fits.items()}).T
    low, high = scan.loc[10], scan.loc[40]
    too_large = "not reproduced: the response to groundwater DOC is too large"
    return [
        *rows,
        ("all", "mean mineralization__rate", 1.08e-3, float(samples["mineralization__rate"].mean()), ""),
        ("all", "greatest R-hat", 1.1, scan["r_hat"].max(), "published is an upper limit"),
        *[
            ("all", f"R² at groundwater DOC {k}", v, scan.loc[k, "r_squared"], "")
            for k, v in R_SQUARED.items()
        ],
        (
            "all",
            "rise in the litter rate's CV, groundwater DOC 10 to 40 (%)",
            25,
            100 * (high["litter_cv"] / low["litter_cv"] - 1),
            "published is approximate",
        ),
        ("allequash", "load at groundwater DOC 40", 56, high["allequash_load"], too_large),
        ("all", "rise in mean load, groundwater DOC 10 to 40", 8.8, (high - low)["mean_load"], too_large),
    ]


def reproduce(*, bayesian: bool = False, **options: Any) -> pd.DataFrame:
    """Put the published budgets beside the model's equilibrium at the published mean rates.

    Parameters
    ----------
    bayesian : bool, default False
        Whether to add the hierarchical fit and the scan over groundwater DOC, which take five calls of `fit`.
    **options
        Further arguments of `fit`, if `bayesian` is true.

    Returns
    -------
    pandas.DataFrame
        A row for each case and quantity, with the columns `published`, `computed` and `note`.

    Examples
    --------
    >>> from lakeproc.presets import hanson2014
    >>> hanson2014.reproduce().loc["trout", ["published", "computed"]].round(1)
                    published  computed
    quantity
    load                 15.9      15.1
    mineralization        7.3       6.8
    burial                3.7       3.4
    export                5.0       5.0
    doc                   2.9       2.5
    """
    if options and not bayesian:
        raise lp.InputError(f"{', '.join(options)} would go to the Bayesian fit. Add bayesian=True.")
    sim = simulation()
    computed, means, deviations = _equilibrium(sim.steady_state()), _published(0), _published(1)
    rows: list[tuple[Any, ...]] = []
    for lake in table.NAMES:
        assumed = (
            "; stream DOC is assumed to be groundwater's" if lake in ("big_muskellunge", "sparkling") else ""
        )
        for term in PUBLISHED:
            mean, value = means.loc[lake, term], computed.loc[lake, term]
            distance = abs(value - mean) / deviations.loc[lake, term]
            note = f"{distance:.1f} published SD away{assumed if term == 'load' else ''}"
            rows.append((lake, term, mean, value, note))
        rows.append(
            (
                lake,
                "doc",
                table.lakes().loc[lake, "doc_mg_l"],
                computed.loc[lake, "doc"],
                "published is observed",
            )
        )
    for lake, share in (("allequash", 36), ("crystal_bog", 64)):
        retained = 100 * (1 - computed.loc[lake, "export"] / computed.loc[lake, "load"])
        rows.append((lake, "retained share of load (%)", share, retained, "not reproduced"))
    doc = figures.temperature_curves(sim, (-2, 2))
    for lake, fall in (("crystal", 0.3), ("trout_bog", 4)):
        change = -float(doc.sel(lake=lake).diff("warming").squeeze())
        rows.append(
            (lake, "fall in DOC with warming (Fig. 7)", fall, change, "the range of ±2 °C is assumed")
        )
    rows.append(
        ("crystal", "load for 14.45 g m-2 (Fig. 8)", 4.34, figures.load_surface(14.45, 40).item(), "")
    )
    return comparison(rows + (_bayesian_rows(**options) if bayesian else []))
