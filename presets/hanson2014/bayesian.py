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
    """Give the priors of the hierarchical fit.

    Their centres are the paper's. Their spreads are assumed, and they set the scale of the results.

    Returns
    -------
    dict
        A distribution or an `lp.Prior` for each unknown, by name, as `lp.sample_posterior` takes them.

    Examples
    --------
    >>> from lakeproc.presets import hanson2014
    >>> hanson2014.priors()["mineralization__rate"]
    norm(loc=0.001, scale=mineralization_spread) per lake
    """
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
    """Sample the 30 unknowns of the paper's hierarchical fit to the seven lakes.

    Parameters
    ----------
    groundwater_doc : float or str, default 10
        The DOC of groundwater, in mg/L unless it has a unit. Streams without a measured DOC have the same.
    priors : dict, optional
        Distributions by name, which replace some of those in `priors()`.
    **options
        Further arguments of `lp.sample_posterior`. By default there are 2 chains of 128 walkers, which take
        1000 steps of warm-up and then 2000 more.

    Returns
    -------
    Posterior
        Its `samples` also hold each draw's budget (g m-2 yr-1) and DOC.

    Examples
    --------
    These chains are far too short, which saves time but gives a warning. Leave out `steps` and `warmup` for a
    real fit.

    >>> import warnings
    >>> from lakeproc.presets import hanson2014
    >>> with warnings.catch_warnings(action="ignore"):
    ...     posterior = hanson2014.fit(steps=4, warmup=0)
    >>> len(posterior.summary), posterior.samples["load"].dims
    (30, ('chain', 'draw', 'lake'))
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
    """Repeat the hierarchical fit at each of several concentrations of DOC in groundwater.

    Parameters
    ----------
    concentrations : list of float, default (2, 10, 20, 30, 40)
        The concentrations in mg/L.
    **options
        Further arguments of `fit`.

    Returns
    -------
    pandas.DataFrame
        A row for each concentration. `r_squared` compares each lake's mean modelled DOC with the observed.
        `litter_cv` is the litter rate's coefficient of variation, `allequash_load` and `mean_load` are in g
        m-2 yr-1, and `r_hat` is the greatest of the fit.

    Examples
    --------
    These chains are far too short, which saves time but gives a warning. Leave out `steps` and `warmup` for a
    real scan.

    >>> import warnings
    >>> from lakeproc.presets import hanson2014
    >>> with warnings.catch_warnings(action="ignore"):
    ...     scan = hanson2014.groundwater_scan([2, 40], steps=4, warmup=0)
    >>> int(scan["mean_load"].idxmax())  # the concentration that gives the larger load
    40
    """
    rows = {each: scan_row(fit(each, **options)) for each in concentrations}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("groundwater_doc_mg_l")
