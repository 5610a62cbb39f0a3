"""The paper's published values beside ours."""

from typing import Any

import pandas as pd
import xarray as xr

import lakeproc as lp
from lakeproc.presets._common import comparison
from lakeproc.presets.hanson2014 import table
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


def _published(which: int) -> pd.DataFrame:
    return pd.DataFrame({term: rows[which] for term, rows in PUBLISHED.items()}, table.NAMES)


def _equilibrium(sim: lp.Simulation) -> pd.DataFrame:
    result = sim.steady_state()
    terms = lp.budget(result)[list(PUBLISHED)].assign(doc=result["doc"])
    return (terms if terms.dims else terms.expand_dims(lake=[sim.attrs.get("lake", "lake")])).to_dataframe()


def report(sim: lp.Simulation) -> dict[str, pd.DataFrame]:
    """Solve for the equilibrium, and tabulate its budget, beside the paper's for the paper's lakes."""
    computed = _equilibrium(sim)
    if "lake" in sim.attrs:
        published = _published(0).assign(doc=table.lakes()["doc_mg_l"]).reindex(computed.index)
        both = pd.concat({"model": computed, "published": published}, axis=1)
        computed = both.swaplevel(axis=1)[computed.columns]
    return {"Carbon budget at equilibrium (g m-2 yr-1) and DOC (g m-3; published is observed)": computed}


def _figure_8_load() -> float:
    """The load that holds 14.45 g m-2 at a chemical residence time of 40 years; the model is linear."""
    sim = simulation("crystal").set(
        hydrology__residence_time=40, hydrology__evaporation=0, mineralization__rate=0.001
    )
    result = sim.steady_state()
    return float(lp.budget(result)["load"] * 14.45 / (result["doc"] * sim.parameters["lake__mean_depth"]))


def reproduce() -> pd.DataFrame:
    """The published budgets beside the model's equilibrium at the published mean rates."""
    sim = simulation()
    computed, means, deviations = _equilibrium(sim), _published(0), _published(1)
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
    shifted = sim.parameters["temperature"] + xr.DataArray([-2, 2], dims="shift")
    doc = sim.set(temperature=shifted).steady_state()["doc"]
    for lake, fall in (("crystal", 0.3), ("trout_bog", 4)):
        change = -float(doc.sel(lake=lake).diff("shift").squeeze())
        rows.append(
            (lake, "fall in DOC with warming (Fig. 7)", fall, change, "the range of ±2 °C is assumed")
        )
    rows.append(("crystal", "load for 14.45 g m-2 (Fig. 8)", 4.34, _figure_8_load(), ""))
    return comparison(rows)
