"""Plots, diagrams, equations, sliders and reports of a water column."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.dates import date2num
from matplotlib.figure import Figure
from small_models import Areal, Decay, one_box

import lakeproc as lp
from lakeproc import processes as p
from lakeproc.cli.rebuild import rebuilt
from lakeproc.views.diagram.amounts import Amounts
from lakeproc.views.diagram.arrows import arrows
from lakeproc.views.equations.expressions import DELTA, Expressions, Quantity
from lakeproc.views.equations.reported import as_reported
from lakeproc.views.pages.report import page

close = np.testing.assert_allclose
CONE = xr.DataArray([1e4, 0], {"depth": [0, 8.5]}, attrs={"units": "m2"})
SAMPLES = pd.DataFrame(
    {
        "time": pd.to_datetime(
            ["2001-01-05 10:00", "2001-01-05 10:10", "2001-01-20 09:00", "2005-01-01 09:00"]
        ),
        "depth": [0.2, 6.0, 2.4, 1.0],
        "oxygen": [14.0, 3.0, 8.0, 99.0],
    }
)


@lp.process
class Whole(lp.Flux):
    rate = lp.parameter("g/day", default=30)

    def flux(self):
        return self.rate


@pytest.fixture(scope="module")
def sim():
    model = lp.Model(
        {
            "lake": p.WaterColumn,
            "mixing": p.EddyDiffusion,
            "poc": lp.Pool.of("carbon"),
            "mud": lp.SedimentPool.of("carbon"),
            "oxygen": lp.Pool.of("oxygen"),
            "load": Areal.between(lp.CATCHMENT, "poc"),
            "growth": Areal.between(lp.INORGANIC, "poc"),
            "point": Whole.between(lp.INORGANIC, "poc"),
            "settling": p.Settling.between("poc", "mud"),
            "decay": Decay.between("poc", lp.INORGANIC),
            "demand": Areal.between("oxygen", lp.INORGANIC, layer="bottom"),
            "seep": Whole.between(lp.SEDIMENT, "oxygen"),
        }
    )
    values = {"lake__hypsography": CONE, "diffusivity": 0.3, "settling__velocity": 0.5}
    values |= dict.fromkeys(["load__rate", "growth__rate", "demand__rate"], 0.2)
    initial = {"poc__initial": 1, "oxygen__initial": 10}
    return lp.Simulation(model, pd.date_range("2001-01-01", periods=30), values | initial, method="euler")


@pytest.fixture(scope="module")
def result(sim):
    return sim.run()


@pytest.fixture
def ax():
    return Figure().add_subplot()


def test_cells_and_samples_share_one_scale_of_colours(result, ax):
    lp.plot.depth_time(result, "oxygen", SAMPLES, ax)
    mesh, dots = ax.collections
    close(mesh.get_array(), result["oxygen"].T)
    close(mesh.get_coordinates()[:, 0, 1], [*range(9), 8.5])
    close(dots.get_offsets(), np.c_[date2num(SAMPLES["time"][:3]), SAMPLES["depth"][:3]])
    assert dots.norm is mesh.norm
    assert mesh.norm.vmax == 14
    assert ax.get_ylim() == (8.5, 0)


def test_a_profile_has_the_samples_of_its_own_date_in_the_results_unit(result, ax):
    samples = xr.Dataset.from_dataframe(SAMPLES.set_index(["time", "depth"]) * 1000)
    samples["oxygen"].attrs["units"] = "ug/L"
    lp.plot.profiles(result, "oxygen", samples, "2001-01-05", ax)
    close(ax.lines[0].get_xydata(), np.c_[result["oxygen"][4], result["depth"]])
    close(ax.collections[0].get_offsets(), [[14, 0.2], [3, 6]])
    ax = lp.plot.profiles(result, "oxygen", SAMPLES, ax=Figure().add_subplot())
    assert [line.get_label() for line in ax.lines] == ["2001-01-05", "2001-01-20"]


def test_a_series_has_only_the_samples_in_its_cell(result, ax):
    lp.plot.series(result.sel(depth=2.5), "oxygen", SAMPLES, ax=ax)
    close(ax.collections[0].get_offsets()[:, 1], [8])
    assert "at 2.5 m" in ax.get_ylabel()


@pytest.mark.parametrize(
    ("plot", "options", "message"),
    [
        ("series", {}, "cannot show 9 depths.*depth_time"),
        ("series", {"bands": "depth"}, "Depths are not an ensemble"),
        ("layers", {}, "depth_time"),
        ("profiles", {"dates": "2002-01-01"}, "No row of the result holds 2002-01-01"),
        ("profiles", {"dates": 3}, "must be dates"),
        ("depth_time", {"observations": SAMPLES.assign(depth=[1, 2, None, 3])}, "have no `depth`"),
    ],
)
def test_what_a_plot_cannot_show_is_refused(result, ax, plot, options, message):
    with pytest.raises(lp.InputError, match=message):
        getattr(lp.plot, plot)(result, "oxygen", ax=ax, **options)


def test_an_ensemble_may_still_call_its_dimension_depth(ax):
    depths = xr.DataArray([1.0, 2.0, 4.0], {"case": [1.0, 2.0, 4.0]})
    lp.plot.budget(one_box().set(lake__mean_depth=depths).run().rename(case="depth"), ax)
    assert [each.get_text() for each in ax.get_xticklabels()] == ["1", "2", "4"]


def test_seasons_and_budgets_add_up_the_cells(result, ax):
    lp.plot.seasonal(result, ax)
    heights = {each.get_label(): each[0].get_height() for each in ax.containers}
    close([heights["load"], heights["production"]], [0.2, 0.2 + 30 / 1e4])
    bars = lp.plot.budget(result, Figure().add_subplot()).containers
    close(next(each[0].get_height() for each in bars if each.get_label() == "load"), 0.2 * 365.25, rtol=1e-3)


def test_the_arrow_to_the_bed_carries_what_the_bed_gains(sim, result):
    weighed = Amounts(sim.model, arrows(sim.model), [], result)
    amounts = {(arrow.source, arrow.target): arrow.amount for arrow in weighed.arrows}
    close(amounts["poc", "mud"], result["mud__final"].sum() * 365.25 / 30, rtol=1e-3)
    close(amounts["oxygen", lp.INORGANIC], 0.2 * 365.25, rtol=1e-3)
    assert not weighed.members
    assert "water column" in sim.model.diagram(result).svg


def test_the_printed_terms_are_what_the_run_moves_in_each_cell(sim, result):
    first, tops = result.isel(time=0), np.arange(9.0)
    areas = 1e4 * (1 - np.append(tops, 8.5) / 8.5)
    volumes = (areas[1:] + areas[:-1]) / 2 * np.diff(np.append(tops, 8.5))
    sizes = {"volume": volumes, "area": 1e4, "layer_area": areas[:-1], "bed_area": -np.diff(areas)}
    known = {("lake", name): size for name, size in (sizes | {"mean_depth": 4.25}).items()} | {
        DELTA: tops == 0
    }
    rates = {"load": 0.2, "growth": 0.2, "point": 30, "demand": 0.2, "seep": 30}
    known |= {(key, "flux"): rate for key, rate in rates.items()}

    def value(term):
        if not isinstance(term, tuple):
            return known[term.ref] if isinstance(term, Quantity) else term
        return (np.divide if term[0] == "divide" else np.multiply)(*map(value, term[1:]))

    for key in rates:
        close(
            value(as_reported(Expressions(sim.model), key, Quantity((key, "flux")))), first[key], err_msg=key
        )
    text = sim.model.equations("poc").latex
    assert r"\mathrm{above}" in text
    assert "hypolimnion" not in text


def test_sliders_draw_three_depths_and_no_mean(sim):
    explorer = lp.explore(sim, ["diffusivity"], [], "oxygen")
    (ax,) = explorer.figure.axes
    assert ax.get_title("left") == "oxygen"
    close([line.get_ydata() for line in ax.lines[:3]], explorer.baseline["oxygen"][:, [0, 4, 8]].T)


@pytest.mark.slow
def test_the_report_of_a_saved_result_has_every_part_and_every_pool(result, tmp_path):
    lp.save(result, tmp_path / "column.nc")
    loaded = lp.load(tmp_path / "column.nc")
    model, unknown = rebuilt(loaded, "column.nc")
    text = page(model, loaded, "column", SAMPLES, unknown=unknown)
    assert "Not shown" not in text
    assert "not weighted" not in text
    maps = [ax for ax in lp.plot.overview(loaded).axes if ax.child_axes]
    assert [ax.child_axes[0].get_ylabel().split()[0] for ax in maps] == ["oxygen", "POC", "mud"]
