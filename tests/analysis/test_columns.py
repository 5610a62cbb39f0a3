"""Budgets, scores, fits and experiments on results that run over depth."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import lakeproc as lp
from lakeproc import processes as p

# The walls are upright from 1.7 to 3.2 m, so that the cell from 2 to 3 m has no bed.
BASIN = xr.DataArray([1e4, 7e3, 7e3, 900, 0], {"depth": [0, 1.7, 3.2, 5, 6.3]}, attrs={"units": "m2"})
CENTRES = np.array([0.5, 1.5, 2.5, 3.5, 4.5, 5.5, 6.15])
DAYS = pd.date_range("2001-01-01", periods=20)
START = xr.DataArray(2 + CENTRES, {"depth": CENTRES}, attrs={"units": "g/m3"})


@lp.process
class Decay(lp.Flux):
    rate = lp.parameter("1/day", default=0.1, bounds=(0, 1))

    def flux(self):
        return self.rate * self.source


MODEL = lp.Model(
    {
        "lake": p.WaterColumn,
        "mixing": p.EddyDiffusion,
        "c": lp.Pool.of("carbon"),
        "mud": lp.SedimentPool.of("carbon"),
        "decay": Decay.between("c", lp.INORGANIC),
        "settling": p.Settling.between("c", "mud"),
        "burial": p.Settling.between("c", lp.SEDIMENT),
        "release": Decay.between("mud", "c"),
        "load": p.StreamLoad.between(lp.CATCHMENT, "c"),
        "outflow": p.Outflow.between("c", lp.OUTFLOW),
    }
)
IDLE = dict.fromkeys(
    ["diffusivity", "discharge", "settling__velocity", "burial__velocity", "release__rate"], 0
)
STILL = lp.Simulation(MODEL, DAYS, IDLE, method="euler").set(
    lake__hypsography=BASIN, c__initial=START, mud__initial=4, load__concentration=9
)
BUSY = STILL.set(**dict(zip(IDLE, [0.4, 800, 0.3, 0.1, 0.05], strict=True)), lake__inflow_depth=3.5)


def exact(day, depth, rate=0.1):
    """In the still lake, each cell decays on its own, by Euler's daily steps."""
    return (2 + np.clip(depth, 0.5, 6.15)) * (1 - rate) ** day


def samples(rate=0.1, depths=(0, 0.8, 2.5, 4.1, 6.3)):
    day, depth = (each.ravel() for each in np.meshgrid(np.arange(0, 20, 2), depths))
    return pd.DataFrame({"time": DAYS[day], "depth": depth, "c": exact(day, depth, rate)})


def in_basin(values):
    """The integral of a value for each cell over the basin's volume, per m2 of lake."""
    fine = np.arange(0.0005, 6.3, 0.001)
    return (np.interp(fine, BASIN["depth"], BASIN) * values[fine.astype(int)]).sum() * 0.001 / 1e4


@pytest.mark.parametrize("period", [None, slice("2001-01-04", "2001-01-11")])
def test_the_budget_closes_for_the_lake_and_for_each_cell(period):
    result = BUSY.set(decay__rate=[0.02, 0.1]).run()
    whole, cells = lp.budget(result, period), lp.budget(result, period, by="depth")
    assert whole["load"].dims == ("decay__rate",)
    np.testing.assert_allclose(whole["load"], 800 * 9 * 365 / 1e4)
    for each in (whole, cells):
        assert abs(each["residual"]).max() < 1e-10 * whole["load"].min()
    assert (abs(cells["transfer"]) > 0.1).all()
    xr.testing.assert_allclose(cells.sum("depth").drop_vars("transfer"), whole, atol=1e-10)


def test_a_budget_refuses_layers_and_a_part_of_the_column():
    result = BUSY.run()
    with pytest.raises(lp.InputError, match="a column by 'depth'"):
        lp.budget(result, by="layer")
    for part in (0, slice(0, 3)):
        with pytest.raises(lp.InputError, match="whole column"):
            lp.budget(result.isel(depth=part))


def test_samples_are_compared_at_their_own_depths():
    table = lp.score(STILL.set(decay__rate=[0.1, 0.2]).run(), samples())
    assert table.index.names == ["variable", "decay__rate"]
    assert table["n"].tolist() == [50, 50]
    wrong = np.sqrt(((samples(0.2)["c"] - samples()["c"]) ** 2).mean())
    np.testing.assert_allclose(table["rmse"], [0, wrong], atol=1e-12)
    gridded = samples().set_index(["time", "depth"]).to_xarray()
    assert lp.score(STILL.run(), gridded).loc["c", "rmse"] < 1e-12


@pytest.mark.slow
def test_without_a_depth_a_pool_is_the_top_cell_and_a_flux_is_the_lakes():
    day = np.arange(5)
    observed = pd.DataFrame({"c": exact(day, 0), "decay": 0.1 * 0.9**day * in_basin(2 + CENTRES)}, DAYS[day])
    assert (lp.score(STILL.run(), observed)["rmse"] < 1e-6).all()
    fit = lp.calibrate(STILL.set(decay__rate=0.3), "decay__rate", observed[["decay"]], starts=1)
    assert fit.parameters["decay__rate"] == pytest.approx(0.1, rel=1e-5)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"c": 1, "layer": "hypolimnion"}, "by `layer`, but a column"),
        ({"c": 1, "depth": [1, np.nan]}, "no `depth`"),
        ({"mud": 1}, "no `depth`"),
        ({"decay": 1, "depth": [1, 2]}, "lake's total"),
    ],
)
def test_samples_that_have_no_place_in_a_column_are_refused(columns, message):
    observed = pd.DataFrame(columns, DAYS[:2])
    with pytest.raises(lp.InputError, match=message):
        lp.score(STILL.run(), observed)
    with pytest.raises(lp.InputError, match=message):
        lp.calibrate(STILL, "decay__rate", observed)


def test_a_sample_far_below_the_bed_is_warned_of():
    with pytest.warns(lp.LakeprocWarning, match="at 20 m"):
        lp.score(STILL.run(), samples(depths=[1, 20]))


@pytest.mark.slow
def test_a_sample_of_the_bed_is_left_out_where_there_is_none():
    observed = pd.DataFrame({"mud": 4 * 0.95**3, "depth": [0.5, 2.5, 5]}, DAYS[[3, 3, 3]])
    fit = lp.calibrate(STILL, "release__rate", observed, starts=1)
    assert fit.parameters["release__rate"] == pytest.approx(0.05)
    table = lp.score(fit.simulation.run(), observed)
    assert table.attrs["left_out"] == fit.left_out == {"where the result is missing": 1}


def test_the_climatology_is_by_month_and_metre():
    earlier = pd.DataFrame({"time": pd.Timestamp("2000-01-15"), "depth": [0.9, 1.2, 4], "c": [1, 2, 7]})
    later = samples(depths=[0.8, 2.5, 4.1])
    row = lp.score(STILL.run(), pd.concat([earlier, later]), climatology=slice("2000", "2000")).loc["c"]
    errors = later["c"] - later["depth"].map({0.8: 1.5, 4.1: 7})
    assert (row["n"], row["climatology_n"]) == (30, 20)
    assert row["climatology_rmse"] == pytest.approx(np.sqrt((errors**2).mean()))


@pytest.mark.slow
def test_a_fit_finds_each_lakes_rate():
    lakes, observed = {"a": STILL, "b": STILL.set(lake__spacing=0.5)}, {"a": samples(0.05)}
    observed["b"] = samples(0.2, [0.8, 4.1])
    fit = lp.calibrate(lakes, "decay__rate", observed, per_lake="decay__rate", starts=1)
    np.testing.assert_allclose(fit.parameters["decay__rate"], [0.05, 0.2], rtol=1e-6)


@pytest.mark.slow
def test_a_fit_within_long_rows_is_that_of_daily_rows():
    mixing = (
        xr.DataArray([2, 0.01, 1], {"depth": [0, 3, 6]}).expand_dims(time=DAYS).assign_attrs(units="m2/day")
    )
    daily = BUSY.with_forcing(diffusivity=mixing)
    observed = daily.run()[["c"]].isel(time=[3, 7, 12], depth=[0, 3, 5])
    coarse = daily.with_forcing(daily.forcing.isel(time=slice(None, None, 5))).set(decay__rate=0.3)
    fit = lp.calibrate(coarse, "decay__rate", observed, starts=1)
    assert fit.parameters["decay__rate"] == pytest.approx(0.1, rel=1e-6)


@pytest.mark.slow
def test_the_bootstrap_draws_whole_profiles():
    """If all depths of a date share one error, five depths say no more than one."""
    noise, widths = np.random.default_rng(0).normal(0, 0.1, 10), []
    for depths in ([3], [2.98, 2.99, 3, 3.01, 3.02]):
        observed = samples(depths=depths)
        observed["c"] += np.tile(noise, len(depths))
        fit = lp.calibrate(STILL, "decay__rate", observed, starts=1)
        widths.append(float(lp.bootstrap(fit, 20)["decay__rate"].std()))
    assert widths[1] == pytest.approx(widths[0], rel=0.1)


@pytest.mark.slow
def test_the_posterior_has_the_width_that_the_profiles_allow():
    observed = samples()
    slope = (samples(0.1 + 1e-6)["c"] - observed["c"]) / 1e-6
    priors = {"decay__rate": stats.uniform(0, 0.5)}
    found = lp.sample_posterior(STILL, priors, observed, error=0.2).samples
    assert float(found["decay__rate"].mean()) == pytest.approx(0.1, abs=5e-4)
    assert float(found["decay__rate"].std()) == pytest.approx(0.2 / np.linalg.norm(slope), rel=0.15)


def test_sensitivity_averages_by_volume_and_sums_fluxes():
    mean = in_basin(2 + CENTRES) * (0.9 ** np.arange(20)).mean()
    for output, expected in {"c": mean / in_basin(np.ones(7)), "decay": 0.1 * mean, "mud": 4}.items():
        found = lp.sensitivity(STILL, {"decay__rate": (0, 0.2)}, output)
        assert found["baseline"].item() == pytest.approx(expected, rel=1e-6)


def test_monte_carlo_gives_a_band_for_each_depth():
    bands = lp.monte_carlo(STILL, {"decay__rate": stats.uniform(0.1, 1e-9)}, 4)
    np.testing.assert_allclose(bands["c"].isel(time=7).sel(quantile=0.5), exact(7, CENTRES), rtol=1e-6)


@pytest.mark.slow
def test_variants_keep_their_depths_and_their_budgets():
    scenarios = {"as it is": {}, "richer": {"c__initial": lambda c: 2 * c}}
    result = lp.sweep(BUSY, {"decay__rate": [0.1, 0.2]}, scenarios, {"burial": [p.Settling, None]})
    assert result["c"].dims[-1] == "depth"
    assert "depth" not in result["lake__area"].dims
    for by in (None, "depth"):
        assert abs(lp.budget(result, by=by)["residual"]).max() < 1e-9
    assert len(lp.score(result, samples())) == 8


def test_compare_has_one_column_for_each_variant():
    table = lp.compare({"still": STILL, "busy": BUSY.run()}, samples())
    assert list(table) == ["still", "busy"]
    assert table.loc[("c", "rmse"), "still"] < 1e-12
