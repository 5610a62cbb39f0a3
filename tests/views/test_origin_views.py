"""The Sankey plot, and the other plots of a traced result."""

import io

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from small_models import Constant, Decay, one_box, two_sources

import lakeproc as lp
from lakeproc import processes as p
from lakeproc.presets import delany2023, maavara2023

close = np.testing.assert_allclose


@pytest.fixture
def ax():
    return Figure(figsize=(6.4, 4), layout="constrained").add_subplot()


@pytest.fixture(scope="module")
def result():
    return two_sources().with_origins().with_age().run()


def bands(ax):
    """The width of each band at its left end, which must be that at its right end."""
    found = {}
    for band in ax.collections:
        x, y = band.get_paths()[0].vertices.T
        found[band.get_label()] = np.ptp(y[x == x.min()])
        close(np.ptp(y[x == x.max()]), found[band.get_label()])
    return found


def labels(ax):
    return [text.get_text() for text in ax.texts]


def assert_legible(ax):
    ax.figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in ax.texts]
    assert not any(one.overlaps(other) for i, one in enumerate(boxes) for other in boxes[:i])
    assert all(ax.figure.bbox.contains(*corner) for box in boxes for corner in box.corners())


def test_bands_are_as_wide_as_the_analytic_budget(ax):
    lp.plot.sankey(two_sources().with_origins().with_age().steady_state(), ax)
    third = (
        5 * 365 / 3
    )  # of 1 g/m3/day in 5 m of water. Decay takes two thirds, and the age is 1 / 0.15 days.
    expected = {"stream to mineralization": 2, "stream to burial": 1, "algae to mineralization": 6}
    assert bands(ax) == pytest.approx({k: v * third for k, v in (expected | {"algae to burial": 3}).items()})
    assert labels(ax)[:2] == ["stream: 1,825", "algae: 5,475"]
    assert labels(ax)[3] == "burial: 2,433\nmean age 6.67 d"
    assert ax.get_xlabel() == "Nothing comes from: initial"


def test_the_initial_stock_brings_what_it_loses(result, ax):
    lp.plot.sankey(result, ax)
    lost = 20 * (1 - 0.85**10) * 36.5
    close(bands(ax)["initial to burial"], lost / 3)
    assert f"initial: {lost:.0f}\n(stock drawn down)" in labels(ax)
    assert_legible(ax)


def test_many_origins_are_joined_without_losing_any(ax):
    loads = {f"load{i}": Constant.between(lp.CATCHMENT, "doc") for i in range(12)}
    sim = one_box(**loads, decay=Decay.between("doc", lp.INORGANIC))
    lp.plot.sankey(sim.set(**{f"load{i}__rate": 3**-i for i in range(12)}).with_origins().steady_state(), ax)
    assert len(bands(ax)) == 8
    close(bands(ax)["5 others to mineralization"], 5 * 365 * sum(3**-i for i in range(7, 12)))
    assert_legible(ax)


@pytest.mark.slow
def test_a_basin_is_drawn_in_tonnes(ax):
    sim = maavara2023.simulation(maavara2023.synthetic_network(60), flows=["Q50"], months=[8])
    result = sim.with_origins("stream_order").with_age().steady_state()
    lp.plot.sankey(result, ax)
    assert_legible(lp.plot.overview(result).axes[-1])
    terms = lp.budget(sim.steady_state())
    close(sum(bands(ax).values()), (terms["load"] + terms["production"]) / 1e6)
    assert "(t yr⁻¹)" in ax.get_title()
    assert_legible(ax)


def test_what_has_no_sankey_plot_is_refused(result, ax):
    for given, message in [
        (two_sources().run(), "with_origins"),
        (two_sources().with_origins().set(decay__rate=[0.1, 0.2]).run(), "decay__rate"),
        (one_box().with_origins().run(), "nothing to draw"),
        (lp.budget(result, by="origin"), "whole result"),
    ]:
        with pytest.raises(lp.InputError, match=message):
            lp.plot.sankey(given, ax)


@pytest.mark.parametrize("plot", ["sankey", "budget", "seasonal", "source_fate"])
def test_the_whole_lakes_fluxes_are_not_drawn_as_one_origins(result, plot, ax):
    with pytest.raises(lp.InputError, match="all 3 origins"):
        getattr(lp.plot, plot)(result.sel(origin="stream"), ax=ax)


def test_a_budget_has_a_bar_for_each_origin_and_names_a_single_one(result, ax):
    lp.plot.budget(result, ax, by="origin")
    assert [each.get_text() for each in ax.get_xticklabels()] == ["stream", "algae", "initial"]
    assert not any("age" in each.get_label().split() for each in ax.containers)
    one = lp.plot.budget(lp.budget(result, by="origin").sel(origin="stream"), Figure().add_subplot())
    assert one.get_title() == "only the origin stream"


def test_a_map_of_sources_and_sinks_is_that_of_the_plain_run():
    sim = two_sources().set(decay__rate=[0.01, 0.2], sinking__rate=[0.05, 0.1])
    plain, traced = (
        lp.plot.source_sink(each.run(), "decay__rate", "sinking__rate", Figure().add_subplot())
        for each in (sim, sim.with_origins().with_age())
    )
    close(traced.collections[0].get_array(), plain.collections[0].get_array())
    assert len(lp.plot.overview(sim.with_origins().with_age().run()).axes) == len(
        lp.plot.overview(sim.run()).axes
    )


@pytest.mark.parametrize("plot", ["budget", "seasonal", "source_fate"])
def test_plots_of_the_whole_lake_do_not_change(result, plot):
    def pixels(result):
        getattr(lp.plot, plot)(result, ax=(figure := Figure(dpi=40)).add_subplot())
        figure.savefig(picture := io.BytesIO(), format="raw")
        return picture.getvalue()

    assert pixels(result) == pixels(two_sources().run())


def test_sliders_refuse_an_output_over_the_origins():
    pytest.importorskip("ipywidgets")
    with pytest.raises(lp.InputError, match="a value for each origin"):
        lp.explore(two_sources().with_origins(), ["decay__rate"], outputs="doc__share")


def test_origins_are_lines_and_no_band(result, ax):
    samples = pd.DataFrame({"doc__share": [0.3], "origin": "algae"}, pd.to_datetime(["2001-01-03"]))
    lp.plot.series(result, "doc__share", samples, ax=ax)
    close([line.get_ydata() for line in ax.lines[:3]], result["doc__share"].transpose("origin", ...))
    with pytest.raises(lp.InputError, match="not an ensemble"):
        lp.plot.series(result, "doc__share", bands="origin", ax=ax)


def test_the_overview_gains_only_the_sankey_plot(result):
    plain, traced = lp.plot.overview(two_sources().run()), lp.plot.overview(result)
    assert [ax.get_ylabel() for ax in traced.axes[:-1]] == [ax.get_ylabel() for ax in plain.axes]
    assert traced.axes[-1].get_title().startswith("Origins and fates")
    assert len(lp.plot.overview(one_box().with_origins().run()).axes) == len(
        lp.plot.overview(one_box().run()).axes
    )


@pytest.mark.slow
def test_shares_in_layers_and_in_a_column():
    sim = delany2023.example()
    sim = sim.with_forcing(sim.forcing.sel(time="2002-06")).with_origins(
        {"land": lp.CATCHMENT, "algae": lp.INORGANIC}
    )
    layered, column = sim.run(), sim.swap(lake=p.WaterColumn).run()
    count = layered.sizes["origin"]
    assert len(lp.plot.layers(layered, "doc__share", ax=Figure().add_subplot()).lines) == 2 * count
    ax = lp.plot.profiles(column, "doc__share", dates=["2002-06-20"], ax=Figure().add_subplot())
    assert len(ax.lines) == count
    close(sum(line.get_xdata() for line in ax.lines), 1)
    with pytest.raises(lp.InputError, match="origin="):
        lp.plot.depth_time(column, "doc__share", ax=Figure().add_subplot())
    assert_legible(lp.plot.overview(column).axes[-1])
