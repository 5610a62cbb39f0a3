import matplotlib
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure
from scipy import stats

import lakeproc as lp
from lakeproc import processes as p
from lakeproc.presets import delany2023, hanson2004, hanson2014, maavara2023, mccullough2018

close = np.testing.assert_allclose
RATE = "mineralization__rate"


@pytest.fixture
def ax():
    return Figure().add_subplot()


@pytest.fixture(scope="module")
def lake():
    sim = mccullough2018.example()
    return sim.with_forcing(sim.forcing.sel(time=slice("2002", "2003-03"))).run()


@pytest.fixture(scope="module")
def layered():
    sim = delany2023.example()
    return sim.with_forcing(sim.forcing.isel(time=slice(250))).run()


@pytest.fixture(scope="module")
def rivers():
    network = xr.Dataset(
        {
            "downstream": ("reach", ["c", "c", "sea"]),
            "length": ("reach", [2, 3, 4], {"units": "km"}),
            "outflow_discharge": ("reach", [0.1, 0.2, 0.5], {"units": "m3/s"}),
            "stream_order": ("reach", [1, 1, 2]),
        },
        {"reach": ["a", "b", "c"]},
    )
    model = lp.Model(
        {
            "river": p.RiverNetwork,
            "poc": lp.Pool.of("carbon"),
            "load": p.StreamLoad.between(lp.CATCHMENT, "poc"),
            "settling": p.Settling.between("poc", lp.SEDIMENT),
            "outflow": p.Outflow.between("poc", lp.OUTFLOW),
        }
    )
    sim = lp.Simulation(model, network).set(velocity="0.3 m/s", width="3 m", load__concentration="2 mg/L")
    return sim.set(settling__velocity=[0.1, 1]).steady_state()


def bars(ax, size="height"):
    drawn = [each for each in ax.containers if hasattr(each, "patches")]
    return {each.get_label(): np.array([getattr(bar, f"get_{size}")() for bar in each]) for each in drawn}


def ticks(labels):
    return [each.get_text() for each in labels]


def test_series_converts_observations_to_the_results_unit(lake, ax):
    times = pd.to_datetime(["2002-05-01", "2002-08-01"])
    observed = xr.Dataset({"doc": ("time", [3000.0, 4000.0], {"units": "ug/L"})}, {"time": times})
    assert lp.plot.series(lake, "doc", observed, ax=ax) is ax
    close(ax.lines[0].get_ydata(), lake["doc"])
    assert (ax.lines[0].get_xdata() == lake["time"].values).all()
    close(ax.collections[0].get_offsets(), np.c_[matplotlib.dates.date2num(times), [3, 4]])
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("date", "DOC (g m⁻³)")


@pytest.mark.parametrize("as_frame", [False, True])
def test_a_selected_lake_gets_only_its_own_observations(as_frame, ax):
    observed = xr.Dataset({"doc": ("lake", [9.0, 2.9])}, {"lake": ["allequash", "trout"]})
    result = hanson2014.simulation().steady_state().sel(lake="trout")
    lp.plot.series(result, "doc", observed.to_dataframe() if as_frame else observed, ax=ax)
    close(ax.collections[0].get_offsets(), [[0, 2.9]])


def test_bands_of_an_ensemble_are_its_median_and_central_95_percent(ax):
    values = np.arange(41.0)[:, None] * [1, 2]
    result = xr.Dataset({"doc": (("run", "time"), values, {"units": "g m-3"})}, {"time": [0, 1]})
    with pytest.raises(lp.InputError, match=r"'run' \(41 values\).*result.isel\(run=0\).*`bands`"):
        lp.plot.series(result, "doc", ax=ax)
    lp.plot.series(result, "doc", bands=True, ax=ax)
    close(ax.lines[0].get_ydata(), [20, 40])
    close(np.unique(ax.collections[0].get_paths()[0].vertices, axis=0), [[0, 1], [0, 39], [1, 2], [1, 78]])
    assert ax.get_xlabel() == "time (d)"


def test_monte_carlo_bands(ax):
    sim = hanson2014.example()
    bands = lp.monte_carlo(sim, {RATE: stats.lognorm(0.4, scale=0.001)}, 50, solver="steady state", seed=1)
    lp.plot.series(sim.steady_state(), "doc", bands=bands, ax=ax)
    close(ax.collections[0].get_segments()[0][:, 1], bands["doc"].sel(quantile=[0.025, 0.975]))
    assert "2.5–97.5 %" in ticks(ax.get_legend().texts)
    close(lp.plot.overview(bands).axes[0].lines[0].get_ydata(), bands["doc"].sel(quantile=0.5))
    with pytest.raises(lp.InputError, match="do not add up"):
        lp.plot.budget(bands, ax)


def test_a_listed_parameter_has_its_unit_and_a_second_result_another_colour(ax):
    result = hanson2014.example().set(**{RATE: [0.002, 0.001]}).steady_state()
    lp.plot.series(result, "doc", ax=ax)
    lp.plot.series(result, "doc", ax=ax, label="again")
    close(ax.lines[0].get_xydata(), np.c_[[0.001, 0.002], result["doc"][::-1]])
    assert ax.get_xlabel() == "mineralization rate (1/day)"
    assert ax.lines[0].get_color() != ax.lines[1].get_color()


def test_layers(layered, lake, ax):
    observed = pd.DataFrame({"time": layered["time"].values[[200]], "layer": "hypolimnion", "oxygen": 1.5})
    lp.plot.layers(layered, observations=observed, ax=ax)
    for line in ax.lines:
        close(line.get_ydata(), layered["oxygen"].sel(layer=line.get_label()))
    assert len(ax.lines) == 2
    assert ax.collections[0].get_label() == "observed, hypolimnion"
    assert ax.get_ylabel() == "oxygen (g m⁻³)"
    with pytest.raises(lp.InputError, match="no layers"):
        lp.plot.layers(lake, ax=ax)


def test_budget_by_year_balances_and_marks_a_partial_year(lake, ax):
    drawn = bars(lp.plot.budget(lake, ax))
    assert ticks(ax.get_xticklabels()) == ["2002", "2003*"]
    burial = (lake["burial_allochthonous"] + lake["burial_autochthonous"]).groupby("time.year").mean()
    close(drawn["burial"], -365 * burial)
    close(sum(drawn.values()), 0, atol=1e-8)
    ends = [bar.get_y() + bar.get_height() for bar in ax.containers[1]]
    close(ends, drawn["load"] + drawn["production"])
    assert ax.get_ylabel().endswith("(g m⁻² yr⁻¹)")


def test_budget_by_lake(ax):
    result = hanson2014.simulation().steady_state()
    close(bars(lp.plot.budget(lp.budget(result), ax))["export"], -365 * result["outflow"])
    assert ticks(ax.get_xticklabels()) == list(result["lake"].values)


def test_a_users_boundary_and_labels(ax):
    @lp.process
    class Feeding(lp.Flux):
        rate = lp.parameter("g/m^2/day", default=0.01)

        def flux(self):
            return self.rate

    sim = hanson2014.example().add(feeding=Feeding.between(lp.Boundary("farm", gain="$x^$"), "doc"))
    result = lp.sweep(sim, scenarios={"$\\oops$": {}, "more": {"feeding__rate": 0.02}})
    close(bars(lp.plot.budget(result, ax))[r"\$x^\$"], [3.65, 7.3])
    ax.figure.draw_without_rendering()  # fails on either label, if it is read as mathtext
    with pytest.raises(lp.InputError, match="gain or a loss"):
        lp.plot.budget(lp.budget(result), ax)


def test_seasonal_means_by_month(lake, ax):
    drawn = bars(lp.plot.seasonal(lake, ax))
    close(drawn["production"], (lake["exudation"] + lake["algal_growth"]).groupby("time.month").mean())
    respired = lake["respiration_allochthonous"] + lake["respiration_autochthonous"]
    close(drawn["mineralization"], -respired.groupby("time.month").mean())
    assert ax.get_ylabel().endswith("(g m⁻² d⁻¹)")
    with pytest.raises(lp.InputError, match="lacks"):
        lp.plot.seasonal(lake.drop_vars("exudation"), ax)


def test_source_against_fate(lake, ax):
    lp.plot.source_fate(lake, lake["doc"], ax)
    kept = lake.isel(time=(lake["exudation"] + lake["algal_growth"]).values > 0)
    respired = kept["respiration_allochthonous"] + kept["respiration_autochthonous"]
    fate = respired / (kept["burial_allochthonous"] + kept["burial_autochthonous"])
    close(ax.collections[0].get_offsets()[:, 1], fate)
    close(ax.collections[0].get_array(), kept["doc"])


def test_sensitivity_one_at_a_time(ax):
    sim = hanson2014.example()
    indices = lp.sensitivity(
        sim, {RATE: (0.0001, 0.01), "temperature_response__theta": (1.07, 1.08)}, "doc", solver="steady state"
    )
    lp.plot.sensitivity(indices, ax)
    assert ticks(ax.get_yticklabels())[-1] == "mineralization rate"
    top = ax.containers[1][-1]
    close(top.get_x(), sim.steady_state()["doc"])
    close(top.get_x() + top.get_width(), sim.set(**{RATE: 0.01}).steady_state()["doc"])
    assert ax.get_xlabel() == "DOC (g m⁻³)"


def test_sensitivity_indices_with_intervals(ax):
    values = {"total_order": [0.8, 0.3], "first_order": [0.7, 0.2], "total_order_confidence": [0.1, 0.05]}
    indices = xr.Dataset(
        {name: ("parameter", each, {"units": "1"}) for name, each in values.items()},
        {"parameter": ["a", "b"]},
        {"ranking": "total_order", "output": "doc"},
    )
    close(bars(lp.plot.sensitivity(indices, ax), "width")["total order"], [0.3, 0.8])
    close(np.array(ax.collections[0].get_segments())[..., 0], [[0.25, 0.35], [0.7, 0.9]])
    assert ax.get_xlabel().endswith("(dimensionless)")
    with pytest.raises(lp.InputError, match=r"indices.sel\(layer='top'\)"):
        lp.plot.sensitivity(indices.expand_dims(layer=["top", "bottom"]), ax)


def test_posterior(ax):
    draws = xr.DataArray(np.arange(42.0).reshape(2, 21), dims=("chain", "draw"), attrs={"units": "m/day"})
    lp.plot.posterior(xr.Dataset({"speed": draws}), "speed", ax)
    close(sum(bar.get_height() for bar in ax.containers[0]), 100)
    close(ax.lines[0].get_xdata(), 20.5)
    assert ax.get_xlabel() == "speed (m/day)"
    ax.clear()
    refits = xr.Dataset(
        {"speed": (("sample", "lake"), np.arange(41.0)[:, None] * [1, 2])}, {"lake": ["a", "b"]}
    )
    lp.plot.posterior(refits, "speed", ax)
    close(np.array(ax.collections[-1].get_segments())[..., 0], [[1, 39], [2, 78]])


def test_source_sink_on_hansons_grid(ax):
    grid = hanson2004.grid()
    # A few days with no spin-up have the grid's layout, and need no compiler.
    result = lp.Simulation(grid.model, grid.forcing.isel(time=slice(150, 152)), grid.parameters).run("euler")
    lp.plot.source_sink(result, "doc_load", "total_phosphorus", ax)
    year = hanson2004.annual(result)
    net = year["evasion"] - year["burial"]
    close(ax.collections[0].get_array(), net.transpose("total_phosphorus", "doc_load"))
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("DOC load (g/m²/year)", "total phosphorus (µg/L)")
    assert ax.child_axes[0].get_ylabel() == "evasion − burial (g m⁻² yr⁻¹)"
    with pytest.raises(lp.InputError, match="Did you mean 'doc_load'"):
        lp.plot.source_sink(result, "doc_lod", "total_phosphorus", ax)
    assert any("net sources" in each.get_title() for each in lp.plot.overview(result).axes)


def test_uptake_by_stream_order(rivers, ax):
    with pytest.raises(lp.InputError, match=r"result.sel\(settling__velocity=0.1\)"):
        lp.plot.stream_orders(rivers, ax)
    result = rivers.sel(settling__velocity=1)
    a, b, c = 365 * result["settling"].values * 3 * [2000, 3000, 4000]
    drawn = bars(lp.plot.stream_orders(result, ax))
    assert list(drawn) == ["settling"]
    close(drawn["settling"], [a + b, c])
    assert ax.get_ylabel() == "carbon uptake (g yr⁻¹)"
    with pytest.raises(lp.InputError, match="lp.read_network"):
        lp.plot.network(result, "poc", ax)


def test_network_map(data, ax):
    network = lp.read_network(data / "maavara2023" / "new_hope_v2.gpkg")
    result = maavara2023.simulation(network).steady_state().sel(flow="Q50", month=8)
    lines = lp.plot.network(result, ax=ax).collections[0]
    close(lines.get_array().filled(np.nan), result["doc"])
    close(np.array(lines.get_segments())[:, 1], np.c_[network["x_end"], network["y_end"]])
    assert (ax.get_xlabel(), ax.child_axes[0].get_ylabel()) == ("longitude (°E)", "DOC (g m⁻³)")


def test_overview_suits_each_kind_of_result_and_changes_no_setting(lake, layered, rivers):
    before = matplotlib.rcParams.copy()
    cases = [
        (lake[["doc"]], ["DOC"]),
        (layered, ["DOC", "oxygen", "POC", "carbon lost", "carbon fates"]),
        (rivers, ["wet reaches", "carbon lost", "carbon uptake"]),
    ]
    for result, quantities in cases:
        figure = lp.plot.overview(result)
        for each, quantity in zip(figure.axes, quantities, strict=True):
            assert each.get_ylabel().startswith(quantity)
            assert each.get_ylabel().endswith(")")
    assert figure.get_suptitle() == "settling velocity 1"
    assert dict.__eq__(matplotlib.rcParams, before)


def test_the_members_of_an_ensemble_stand_together_in_the_legend(ax):
    sim = hanson2014.simulation("trout", years=2)
    rates = xr.DataArray([0.001, 0.002], {"case": ["slow", "fast"]})
    result = sim.set(**{RATE: rates}, temperature=xr.DataArray([8.0, 12.0], dims="warmth")).run()
    samples = pd.DataFrame({"time": result["time"].values[:1], "doc": [3.0]})
    lp.plot.series(result, "doc", samples, bands="warmth", ax=ax)
    entries = [text.get_text().split()[0] for text in ax.get_legend().get_texts()]
    assert entries == ["slow", "fast", "2.5–97.5", "observed"]
