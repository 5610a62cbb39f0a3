"""Sensitivity rankings, and the distributions of fitted parameters."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from lakeproc.core.errors import InputError
from lakeproc.views.plot import selection, style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from lakeproc.analysis.fitting.bayes import Posterior

_INDICES = {
    "mu_star": ("mean absolute effect on", {"mu_star": "μ*", "sigma": "σ"}),
    "total_order": ("share of the variance of", {"total_order": "total order", "first_order": "first order"}),
}


def sensitivity(indices: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Draw the result of `lp.sensitivity` as bars, with the parameter that matters most at the top.

    For the method "one_at_a_time", the bars run from the baseline to the output at each end of a parameter's
    range. Morris's and Sobol's indices have their 95 % intervals.

    Parameters
    ----------
    indices : xarray.Dataset
        What `lp.sensitivity` returned.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import lakeproc as lp
    >>> sim = lp.presets.hanson2014.example()
    >>> ranges = {"mineralization__rate": (0.0005, 0.002), "litter_load__rate": (0.5, 2)}
    >>> ax = lp.plot.sensitivity(lp.sensitivity(sim, ranges, "doc", solver="steady state"))
    >>> ax.get_yticklabels()[-1].get_text()  # the top bar
    'mineralization rate'
    """
    if (
        not isinstance(indices, xr.Dataset)
        or "ranking" not in indices.attrs
        or "parameter" not in indices.dims
    ):
        raise InputError("plot.sensitivity takes the Dataset that lp.sensitivity returned.")
    indices = selection.only(indices, ["parameter"], "sensitivity", "indices")
    ranking, output = indices.attrs["ranking"], indices.attrs["output"]
    indices = indices.sortby(abs(indices[ranking]).fillna(-1))
    ax = style.axes(ax)
    ax.use_sticky_edges = False
    if ranking == "effect":
        start, quantity = float(indices["baseline"]), output
        bars = {"at_low": "at low end", "at_high": "at high end"}
    else:
        start, quantity, bars = 0.0, f"{_INDICES[ranking][0]} {output}", _INDICES[ranking][1]
    rows = np.arange(indices.sizes["parameter"])
    for (name, text), shift, color in zip(bars.items(), (0.2, -0.2), (style.BLUE, style.ORANGE), strict=True):
        interval = indices[f"{name}_confidence"].values if f"{name}_confidence" in indices else None
        ax.barh(
            rows + shift, indices[name].values - start, 0.4, start, xerr=interval, color=color, label=text
        )
    ax.axvline(start, color="black", linewidth=0.8, label="baseline" if ranking == "effect" else "")
    ax.set_yticks(rows, [style.words(name) for name in indices["parameter"].values])
    style.sparse_numbers(ax)
    ax.set_xlabel(style.label(quantity, indices[ranking].attrs.get("units")))
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False, columnspacing=1)
    return ax


def posterior(posterior_or_samples: Posterior | xr.Dataset, name: str, ax: Axes | None = None) -> Axes:
    """Draw a histogram of one fitted parameter, with its median and central 95 %.

    A parameter that varies over lakes has a violin for each instead.

    Parameters
    ----------
    posterior_or_samples : Posterior or xarray.Dataset
        What `lp.sample_posterior` or `lp.bootstrap` returned, or any Dataset over `sample`.
    name : str
        The parameter to draw.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import numpy as np
    >>> import xarray as xr
    >>> import lakeproc as lp
    >>> rates = np.random.default_rng(0).normal(0.001, 0.0002, 500)
    >>> samples = xr.Dataset({"mineralization__rate": ("sample", rates, {"units": "1/day"})})
    >>> lp.plot.posterior(samples, "mineralization__rate").get_ylabel()
    'share of 500 samples (%)'
    """
    samples = posterior_or_samples
    if not isinstance(samples, xr.Dataset):
        samples = getattr(samples, "samples", samples)
    if not isinstance(samples, xr.Dataset) or not {"draw", "sample"} & set(samples.dims):
        raise InputError("plot.posterior takes what lp.sample_posterior or lp.bootstrap returned.")
    array = selection.variable(samples, name, "samples")
    counting = [dim for dim in ("chain", "draw", "sample") if dim in array.dims]
    across = next((dim for dim in selection.members(array) if dim not in counting), None)
    array = selection.only(array, [*counting, across], "posterior", "samples")
    draws = array.transpose(..., *counting).values.reshape(array.sizes[across] if across else 1, -1)
    if not np.isfinite(draws).all():
        raise InputError(f"Some samples of {name!r} are missing. Drop them with samples.dropna.")
    low, median, high = np.quantile(draws, (0.025, 0.5, 0.975), axis=1)
    ax = style.axes(ax)
    if across:
        rows = np.arange(len(draws))
        spread = np.ptp(draws, axis=1) > 0
        if spread.any():
            ax.violinplot(list(draws[spread]), rows[spread], orientation="horizontal", showextrema=False)
        ax.hlines(rows, low, high, color=style.BLUE, label="central 95 %")
        ax.plot(median, rows, "o", color=style.BLACK, label="median")
        ax.set_yticks(rows, [style.member(each) for each in array[across].values])
        ax.set_ylabel(selection.dimension_label(samples, across))
    else:
        count = draws.size
        bins = int(np.clip(np.sqrt(count), 5, 40))
        ax.hist(draws[0], bins, weights=np.full(count, 100 / count), color=style.BLUE)
        ax.axvspan(low[0], high[0], color="0.9", zorder=0, label="central 95 %")
        ax.axvline(median[0], color=style.BLACK, label="median")
        ax.set_ylabel(style.label(f"share of {count} samples", "%"))
    style.sparse_numbers(ax)
    ax.set_xlabel(style.label(name, array.attrs.get("units")))
    style.legend(ax)
    return ax
