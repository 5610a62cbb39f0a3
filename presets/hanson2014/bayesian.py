"""The hierarchical fit of the seven lakes, and its scan over groundwater DOC."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

import lakeproc as lp
from lakeproc.analysis.priors import AUXILIARY
from lakeproc.presets.hanson2014 import table
from lakeproc.presets.hanson2014.build import simulation

if TYPE_CHECKING:
    from lakeproc.analysis.fitting.bayes import Posterior

DEPTH_DEVIATIONS = (0.045, 0.066, 0.014, 0.069, 0.064, 0.056, 0.020)  # m; Table 4
SAMPLER: dict[str, Any] = {"chains": 2, "walkers": 128, "warmup": 1000, "steps": 2000}


@lp.process
class _ArealMass(lp.Process):
    """What the likelihood compares."""

    doc = lp.needs("doc", "g/m3")
    mean_depth = lp.needs("mean_depth", "m")

    @lp.diagnostic("g/m2")
    def areal_doc(self) -> Any:
        """DOC per area of lake"""
        return self.doc * self.mean_depth


def _per_lake(values: Any) -> xr.DataArray:
    return xr.DataArray(np.asarray(values, float), {"lake": list(table.NAMES)})


def priors() -> dict[str, Any]:
    """The centres are the paper's. The spreads are assumed, and they set the scale of the results."""
    from scipy import stats

    lakes = table.lakes()
    residence_time, wetland = _per_lake(lakes["residence_time_yr"]), _per_lake(lakes["wetland_share"])
    return {
        # A uniform variance gives the standard deviation a density that rises in proportion to it.
        "mineralization_spread": stats.powerlaw(2, scale=1e-3),
        "wetland_spread": stats.powerlaw(2, scale=3),
        "litter_spread": stats.powerlaw(2, scale=1),
        "mineralization__rate": lp.Prior(stats.norm, 1e-3, "mineralization_spread", over="lake"),
        "wetland_load__rate": lp.Prior(stats.norm, xr.where(wetland > 0, 1, np.nan), "wetland_spread"),
        "litter_load__rate": lp.Prior(stats.norm, 1, "litter_spread"),
        "hydrology__residence_time": lp.Prior(stats.norm, residence_time, 0.1 * residence_time),
        "lake__mean_depth": lp.Prior(
            stats.norm, _per_lake(lakes["mean_depth_m"]), _per_lake(DEPTH_DEVIATIONS)
        ),
        "error": stats.uniform(0, 50),
    }


_default_priors = priors  # the argument of `fit` hides the name


def fit(groundwater_doc: Any = 10, priors: dict[str, Any] | None = None, **options: Any) -> "Posterior":
    """Sample the 30 unknowns. `samples` also holds each draw's budget (g m-2 yr-1) and DOC.

    `groundwater_doc` is in mg/L unless it has a unit; streams without a measured DOC follow it.
    `priors` replace some of `priors()`, and `options` go to `lp.sample_posterior`.
    """
    given = simulation("trout").set(groundwater_load__concentration=groundwater_doc).parameters
    lakes = table.lakes().assign(groundwater_doc_mg_l=float(given["groundwater_load__concentration"]))
    sim = simulation(lakes)
    observed = _per_lake(lakes["doc_mg_l"] * lakes["mean_depth_m"]).assign_attrs(units="g m-2")
    posterior = lp.sample_posterior(
        sim.add(areal_doc=_ArealMass),
        _default_priors() | (priors or {}),
        xr.Dataset({"areal_doc": observed}),
        error="error",
        solver="steady state",
        **SAMPLER | options,
    )
    samples = posterior.samples
    result = sim.set(**{str(k): v for k, v in samples.items() if k in sim.parameters}).steady_state(
        scheduler=options.get("scheduler")
    )
    terms = lp.budget(result)[["load", "mineralization", "burial", "export"]].assign(doc=result["doc"])
    for name, values in terms.items():
        samples[name] = values.transpose("chain", "draw", "lake").assign_attrs(AUXILIARY)
    return posterior


def scan_row(posterior: "Posterior") -> dict[str, float]:
    samples = posterior.samples
    means, litter = samples[["doc", "load"]].mean(("chain", "draw")), samples["litter_load__rate"]
    return {
        "r_squared": float(np.corrcoef(means["doc"], table.lakes()["doc_mg_l"])[0, 1] ** 2),
        "litter_cv": float(litter.std() / litter.mean()),
        "allequash_load": float(means["load"].sel(lake="allequash")),
        "mean_load": float(means["load"].mean()),
        "r_hat": float(posterior.summary["r_hat"].max()),
    }


def groundwater_scan(concentrations: Iterable[float] = (2, 10, 20, 30, 40), **options: Any) -> pd.DataFrame:
    """Refit at each groundwater DOC (mg/L). `r_squared` is that of the mean modelled with the observed DOC."""
    rows = {each: scan_row(fit(each, **options)) for each in concentrations}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("groundwater_doc_mg_l")
