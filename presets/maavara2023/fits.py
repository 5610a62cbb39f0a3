"""The paper's two fits, for use with one's own light and samples."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.optimize import least_squares, nnls

import lakeproc as lp
from lakeproc import processes as p
from lakeproc.core import units
from lakeproc.core.errors import InputError, nearest, warn
from lakeproc.presets.maavara2023.stand_ins import PHOTO_UNITS

POOR_FIT = 0.05
SPECIFIC_DISCHARGE = "m3/s/km2"
COLUMNS = ("site", "time", "specific_discharge", "doc", "wetland_share")
FEWEST_SAMPLES = 5


def fit_photomineralization(
    spectrum: xr.DataArray,
    *,
    doc: Any = "3.3 mg/L",
    depths: Sequence[float] | None = None,
    key: str = "photomineralization",
    **optics: Any,
) -> dict[str, xr.DataArray]:
    """Fit `Photomineralization` (Eq. 12) to `SpectralPhotomineralization` (Eq. 10), under your own light.

    The fit makes the relative error as small as it can.

    Parameters
    ----------
    spectrum : xarray.DataArray
        The daily photon flux over `wavelength`, with `units` such as "mol photons/m2/day/nm". Its other
        dimensions, such as `month`, are kept.
    doc : str or float, default "3.3 mg/L"
        The DOC of the water.
    depths : list of float, optional
        Five or more depths of water to fit over, in metres. By default they run from 0.01 to 30.
    key : str, default "photomineralization"
        The flux's key in the model that the result is for.
    **optics
        Parameters of `SpectralPhotomineralization`, by name.

    Returns
    -------
    dict of xarray.DataArray
        The four coefficients, for `sim.set(**result)`. Each has the attribute `largest_error`, the worst
        relative misfit.

    Examples
    --------
    >>> import xarray as xr
    >>> from lakeproc.presets import maavara2023
    >>> spectrum = xr.DataArray(
    ...     [0.01, 0.1, 0.2], {"wavelength": [300, 400, 500]}, attrs={"units": "mol photons/m2/day/nm"}
    ... )
    >>> fit = maavara2023.fit_photomineralization(spectrum, depths=[0.2, 0.5, 1, 2, 5], key="photo")
    >>> list(fit)
    ['photo__p1', 'photo__p2', 'photo__h1', 'photo__h2']
    """
    if not isinstance(spectrum, xr.DataArray) or "units" not in spectrum.attrs:
        raise InputError(
            "spectrum must be a DataArray over `wavelength` with a `units` attribute, "
            "such as 'mol photons/m2/day/nm'."
        )
    z = _ascending("depths", np.geomspace(0.01, 30, 60) if depths is None else depths, fewest=5)
    model = lp.Model(
        {
            "lake": p.MixedLake,
            "doc": lp.Pool.of("carbon"),
            "spectral": p.SpectralPhotomineralization.between("doc", lp.INORGANIC),
            "fitted": p.Photomineralization.between("doc", lp.INORGANIC),
        }
    )
    sim = lp.Simulation(model, xr.Dataset(coords={"time": pd.date_range("2001-01-01", periods=2)})).set(
        lake__area=1,
        lake__mean_depth=xr.DataArray(z, {"water_depth": z}),
        doc__initial=doc,
        spectral__photons=spectrum,
        fitted__scale=0,
        **{f"spectral__{name}": value for name, value in optics.items()},
    )

    def rate_constant(sim: lp.Simulation, flux: str) -> xr.DataArray:
        name = f"{flux}__rate_constant"
        return sim.run(outputs=name, times="2001-01-01")[name].isel(time=0, drop=True)

    exact = rate_constant(sim, "spectral")
    found = xr.apply_ufunc(
        _rational_fit,
        exact,
        kwargs={"z": z},
        input_core_dims=[["water_depth"]],
        output_core_dims=[[]] * 4,
        vectorize=True,
        keep_attrs=False,
    )
    fit = {
        name: value.rename(name).assign_attrs(units=unit)
        for (name, unit), value in zip(PHOTO_UNITS.items(), found, strict=True)
    }
    fitted = sim.set(fitted__scale=1, **{f"fitted__{name}": value for name, value in fit.items()})
    error = float((abs(rate_constant(fitted, "fitted") - exact) / exact.where(exact > 0, 1)).max())
    if error > POOR_FIT:
        warn(
            f"Eq. 12 misses the spectral integral by up to {error:.0%}. "
            "Narrow `depths`, or use SpectralPhotomineralization itself."
        )
    return {f"{key}__{name}": value.assign_attrs(largest_error=error) for name, value in fit.items()}


def _rational_fit(k: np.ndarray, z: np.ndarray) -> tuple[float, ...]:
    if not k.any():  # the polar night
        return 0.0, 0.0, 1.0, 1.0
    relative = k / k[0]
    # Cleared of its denominator, Eq. 12 is linear in its coefficients: terms @ x = z². A row's residual
    # over that denominator is the relative error of k.
    terms = np.column_stack([z / relative, 1 / relative, -z, -np.ones_like(z)])
    start = nnls(terms * (relative / z)[:, None], z * relative)[0]
    p1, p2, h1, h2 = least_squares(
        lambda x: (terms @ x - z**2) / (z**2 - terms[:, 2:] @ x[2:]),
        np.maximum(start, 1e-8),
        bounds=(1e-9, np.inf),
        x_scale="jac",
    ).x
    return p1 * k[0], p2 * k[0], h1, h2


def fit_loads(
    samples: pd.DataFrame,
    *,
    discharge_unit: str,
    doc_unit: str = "mg C/L",
    bins: int | Sequence[float] = 10,
    by_month: bool = True,
) -> xr.Dataset:
    """Fit the DOC that comes from the land to your own samples from streams, as the paper does.

    First DOC = a q^b is fitted at each site (Eq. 5), where q is the flow per area of watershed. Then DOC = m
    p_w + u is fitted across the sites at each flow (Eq. 6), where p_w is the share of wetland.

    Parameters
    ----------
    samples : pandas.DataFrame
        A table with the columns `site`, `time`, `specific_discharge` (q), `doc` and `wetland_share` (0 to 1).
        Rows without a flow or a concentration above 0 are left out.
    discharge_unit : str
        The unit of `specific_discharge`, such as "mm/day".
    doc_unit : str, default "mg C/L"
        The unit of `doc`.
    bins : int or list of float, default 10
        The flows at which Eq. 6 is fitted: a number of equal bins of log q, or their centres in
        `discharge_unit`.
    by_month : bool, default True
        Whether each month has its own fit. Otherwise the seasons are pooled, and no `time` is needed.

    Returns
    -------
    xarray.Dataset
        `slope` (m) and `intercept` (u) over `month` and `specific_discharge`, and the fit of each site. Give
        it to `simulation` as `loads`.

    Examples
    --------
    A watershed that is half wetland has 6 mg/L more DOC than one without, so the slope is 12 mg/L.

    >>> import pandas as pd
    >>> from lakeproc.presets import maavara2023
    >>> samples = pd.DataFrame(
    ...     [("hill", 0.0, q, 2.0) for q in range(1, 6)] + [("bog", 0.5, q, 8.0) for q in range(1, 6)],
    ...     columns=["site", "wetland_share", "specific_discharge", "doc"],
    ... )
    >>> loads = maavara2023.fit_loads(samples, discharge_unit="mm/day", bins=2, by_month=False)
    >>> loads["slope"].values.round(1)
    array([12., 12.])
    """
    table = _usable(samples, by_month)
    table["doc"] = units.convert(table["doc"], doc_unit, "g C/m3")
    table["q"] = units.convert(table["specific_discharge"], discharge_unit, SPECIFIC_DISCHARGE)
    if isinstance(bins, int | np.integer) and bins >= 2:
        low, high = table["q"].quantile([0.01, 0.99])
        edges = np.geomspace(low, high, int(bins) + 1)
        centres = np.sqrt(edges[:-1] * edges[1:])
    else:
        centres = units.convert(_ascending("bins", bins, fewest=2), discharge_unit, SPECIFIC_DISCHARGE)
    q = xr.DataArray(centres, {"specific_discharge": centres})

    fits = table.groupby(["site", "month"])[["q", "doc"]].apply(_power_law).to_xarray()
    if by_month:
        fits = fits.reindex(month=np.arange(1, 13))
    fits["samples"] = fits["samples"].fillna(0).astype(int)
    fits["wetland_share"] = table.groupby("site")["wetland_share"].first().to_xarray()
    fitted = fits["b"].notnull()
    _check_coverage(fitted, by_month)

    doc = fits["a"] * q ** fits["b"]
    wetland = fits["wetland_share"].where(fitted)
    fits["slope_identified"] = identified = wetland.max("site") - wetland.min("site") > 1e-9
    if not identified.all():
        warn(
            f"The fitted sites all have one wetland share{_months(~identified, by_month)}, so its effect cannot "
            "be found. The slope is set to 0, and the intercept holds for that share only. Add sites that differ."
        )
    spread = wetland - wetland.mean("site")
    slope = (spread * doc).sum("site") / (spread**2).sum("site").where(identified)
    fits["slope"] = slope.where(identified, 0)
    fits["intercept"] = doc.mean("site") - fits["slope"] * wetland.mean("site")

    for name, unit in {
        **dict.fromkeys(["slope", "intercept", "a"], "g C/m3"),
        **dict.fromkeys(["b", "r_squared", "wetland_share"], "1"),
        "specific_discharge": SPECIFIC_DISCHARGE,
    }.items():
        fits[name].attrs["units"] = unit
    fits = fits.transpose("site", "month", "specific_discharge")
    return fits if by_month else fits.squeeze("month", drop=True)


def _power_law(samples: pd.DataFrame) -> pd.Series:
    x, y = np.log(samples["q"].to_numpy()), np.log(samples["doc"].to_numpy())
    a = b = r_squared = np.nan
    if len(x) >= FEWEST_SAMPLES and np.ptp(x) > 1e-6:
        b, log_a = np.polyfit(x, y, 1)
        a, r_squared = np.exp(log_a), (b**2 * x.var() / y.var() if np.ptp(y) else np.nan)
    return pd.Series({"a": a, "b": b, "r_squared": r_squared, "samples": len(x)})


def _usable(samples: pd.DataFrame, by_month: bool) -> pd.DataFrame:
    """The rows that can be fitted on logarithms, with their month."""
    if not isinstance(samples, pd.DataFrame):
        raise InputError(f"samples must be a pandas DataFrame with the columns {', '.join(COLUMNS)}.")
    columns = [name for name in COLUMNS if by_month or name != "time"]
    for name in columns:
        if name not in samples:
            raise InputError(f"samples has no column {name!r}. {nearest(name, samples.columns)}")
    table = samples[columns].reset_index(drop=True)

    def refuse(name: str, bad: pd.Series, problem: str) -> None:
        if bad.any():
            row = int(bad.idxmax())
            raise InputError(
                f"samples, row {samples.index[row]}, column {name!r}: {samples[name].iloc[row]} {problem}"
            )

    for name in COLUMNS[2:]:
        numbers = pd.to_numeric(table[name], errors="coerce").astype(float)
        wrong = table[name].notna() & ~(np.isfinite(numbers) & (numbers >= 0))
        refuse(name, wrong, "is not a number of 0 or more. Correct it, or use NaN for a missing value.")
        table[name] = numbers
    table = table[(table["doc"] > 0) & (table["specific_discharge"] > 0)].copy()
    if table.empty:
        raise InputError(
            "samples has no row with both doc and specific_discharge above 0. Join them by date."
        )
    for name in columns:
        refuse(name, table[name].isna(), "is a missing value. Fill it in, or drop the row.")
    table["site"] = table["site"].to_numpy()  # unused categories would become sites
    wetland = table["wetland_share"]
    refuse("wetland_share", wetland > 1, "is above 1. Give a fraction, not a percentage.")
    first = wetland.groupby(table["site"]).transform("first")
    refuse("wetland_share", wetland != first, "differs from the site's first row. Give each site one share.")
    if by_month and not pd.api.types.is_datetime64_any_dtype(table["time"]):
        raise InputError("samples, column 'time', must hold dates. Convert it with pandas.to_datetime.")
    return table.assign(month=table["time"].dt.month if by_month else 0)


def _check_coverage(fitted: xr.DataArray, by_month: bool) -> None:
    need = f"{FEWEST_SAMPLES} samples at differing flows"
    remedy = "Add samples, or pool the seasons with by_month=False." if by_month else "Add samples."
    if (empty := ~fitted.any("site")).any():
        raise InputError(f"No site has {need}{_months(empty, by_month)}. {remedy}")
    gaps = [
        f"{site}{_months(~fitted.sel(site=site), by_month)}"
        for site in fitted["site"].values[~fitted.all("month").values]
    ]
    if gaps:
        warn(f"Left out for want of {need}: site {'; site '.join(gaps)}. {remedy}")


def _months(where: xr.DataArray, by_month: bool) -> str:
    return f" in month {', '.join(map(str, where['month'].values[where.values]))}" if by_month else ""


def _ascending(name: str, values: Any, fewest: int) -> np.ndarray:
    given = np.asarray(values)
    numbers = np.unique(given.astype(float)) if given.dtype.kind in "iuf" else np.empty(0)
    if numbers.size < fewest or not (np.isfinite(numbers) & (numbers > 0)).all():
        raise InputError(f"{name} must give {fewest} or more different numbers above 0, not {values!r}.")
    return numbers
