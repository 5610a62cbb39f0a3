"""How well GLM predicts three lakes' temperature and ice in 2010-14, with factors fitted to 2007-09."""

import numpy as np
import xarray as xr

import lakeproc as lp

LAKES = ("trout", "sparkling", "mendota")
# The lake starts in January 2007 without ice, so that first winter is not fitted.
RUN, FITTED, TESTED = slice("2007", "2014"), slice("2007-04", "2009"), slice("2010", "2014")
BASELINE = slice("1995", "2009")


def samples(profiles):
    table = profiles.to_series().dropna().rename("value").reset_index()
    return table.assign(month=table["time"].dt.month, metre=table["depth"].round())


def monthly_means(earlier, later):
    """The earlier mean of the same month and metre, or of the nearest metre that was sampled in that month."""
    means = earlier.groupby(["month", "metre"])["value"].mean()
    return np.array(
        [
            means[month].reindex([metre], method="nearest").item()
            for month, metre in zip(later["month"], later["metre"], strict=True)
        ]
    )


def errors(result, later):
    depth = xr.DataArray(later["depth"].clip(upper=result["depth"].max().item()))
    at_samples = result["temperature"].interp(depth=depth).sel(time=xr.DataArray(later["time"]))
    return at_samples.to_numpy() - later["value"].to_numpy()


def rmse(differences):
    return np.sqrt(np.mean(differences**2))


def skill():
    for name in LAKES:
        lake = lp.datasets.ntl(name)
        profiles, given = lake.profiles["temperature"], (lake.weather.sel(time=RUN), lake.hypsography)
        secchi = lake.secchi_depth.sel(time=BASELINE).mean().item()
        known = {"latitude": lake.latitude, "light_extinction": 1.7 / secchi}
        plain = lp.temperature_from_weather(*given, **known)
        fitted = lp.temperature_from_weather(*given, **known, observed=profiles.sel(time=FITTED))
        earlier, later = samples(profiles.sel(time=BASELINE)), samples(profiles.sel(time=TESTED))
        missed = errors(fitted, later)
        ice, seen = xr.align(fitted["ice"], lake.ice.sel(time=TESTED).dropna("time"))
        print(
            f"{name}, {len(later)} observations: RMSE {rmse(missed):.2f} degC, bias "
            f"{missed.mean():+.2f}; not fitted {rmse(errors(plain, later)):.2f}; monthly means "
            f"{rmse(monthly_means(earlier, later) - later['value'].to_numpy()):.2f}. Days of ice in a year: "
            f"{365 * ice.mean().item():.0f}, observed {365 * seen.mean().item():.0f}.\n  {fitted.attrs}",
            flush=True,
        )
