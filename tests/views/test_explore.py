import collections

import numpy as np
import pytest
import xarray as xr
from small_models import Constant, Decay, SecondOrder, days, one_box

import lakeproc as lp
from lakeproc import processes as p
from lakeproc.engine.codegen import compiler
from lakeproc.engine.codegen.interpreter import interpreted
from lakeproc.presets import delany2023, hanson2014
from lakeproc.views.pages import controls

pytest.importorskip("ipywidgets")
LOSS = Decay.between("doc", lp.INORGANIC)
DAYS = np.arange(10)


@pytest.fixture(autouse=True)
def no_pixels(monkeypatch):
    """Making the picture takes most of the time. The browser's test looks at it."""
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *args, **options: None)


def lines(explorer):
    return {line.get_label(): line.get_ydata() for line in explorer.figure.axes[0].lines}


def test_slider_menu_and_reset_redraw_against_the_baseline():
    explorer = lp.explore(one_box(loss=LOSS), processes={"loss": [SecondOrder]})
    explorer.sliders["loss__rate"].value = 0.3
    np.testing.assert_allclose(lines(explorer)["now"], 4 * 0.7**DAYS)
    explorer.menus["loss"].value = "SecondOrder"  # whose rate has another unit, and so another slider
    np.testing.assert_allclose(lines(explorer)["now"][:3], [4, 2.4, 1.824])
    np.testing.assert_allclose(lines(explorer)["baseline"], 4 * 0.9**DAYS)
    explorer.reset.click()
    assert (explorer.menus["loss"].value, explorer.sliders["loss__rate"].value) == ("Decay", 0.1)
    np.testing.assert_allclose(lines(explorer)["now"], 4 * 0.9**DAYS)


def test_steady_state_of_a_simulation_without_times():
    model = one_box(loss=LOSS, load=Constant.between(lp.CATCHMENT, "doc")).model
    explorer = lp.explore(lp.Simulation(model, None, {"lake__area": 1, "lake__mean_depth": 1}))
    explorer.sliders["load__rate"].value = 0.5
    assert [bar.get_height() for bar in explorer.figure.axes[0].patches] == pytest.approx([1, 5])


def test_layers_keep_their_proportions_and_a_line_each():
    def rates(*values):
        return xr.DataArray(list(values), {"layer": ["epilimnion", "hypolimnion"]}, attrs={"units": "1/day"})

    name, sim = "respiration_doc_recalcitrant__rate", delany2023.example()
    sim = sim.with_forcing(sim.forcing.isel(time=slice(180, 200))).set(**{name: rates(0.003, 0.001)})
    explorer = lp.explore(sim, name, [], "oxygen")
    explorer.sliders[name].value = 0.01
    expected = sim.set(**{name: rates(0.015, 0.005)}).run(outputs="oxygen")["oxygen"]
    for layer in ("epilimnion", "hypolimnion"):
        np.testing.assert_allclose(lines(explorer)[f"{layer}, now"], expected.sel(layer=layer))
    assert (lines(explorer)["hypolimnion, now"] < lines(explorer)["hypolimnion, baseline"])[1:].all()


def test_a_slider_on_an_events_day_stops_at_whole_days():
    @lp.process
    class Spill(lp.Event):
        day = lp.parameter("1", default=2)
        today = lp.needs("day_of_year", "1")

        def amount(self):
            return np.where(self.today == self.day + 1, 1, 0) * lp.quantity(1, "g/m3")

    sim = one_box(spill=Spill.between(lp.CATCHMENT, "doc"))
    with pytest.warns(lp.LakeprocWarning, match="spill__day is 0.5"):
        slider = lp.explore(sim, {"spill__day": (0.5, 300)}, []).sliders["spill__day"]
    assert (slider.min, slider.step, slider.max, slider.value) == (1, 1, 300, 2)


def test_defaults_offer_variants_that_run_and_their_parameters():
    sim = hanson2014.example()
    explorer = lp.explore(sim, steady=True)
    assert len(explorer.sliders) == 6
    assert type(explorer.sliders["mineralization__rate"]).__name__ == "FloatLogSlider"
    assert "mineralization" not in explorer.menus  # its variants need oxygen, or the water's age
    explorer.menus["temperature_response"].value = "Q10Response"
    explorer.sliders["temperature_response__q10"].value = 3
    expected = sim.swap(temperature_response=p.Q10Response).set(temperature_response__q10=3).steady_state()
    assert explorer.figure.axes[0].patches[1].get_height() == pytest.approx(float(expected["doc"]))
    assert "temperature_response__theta" not in explorer.sliders


@pytest.mark.parametrize(
    ("name", "low", "high"),
    [("temperature_response__theta", 1, 1.07**3), ("temperature", -5.2, 24.8), ("litter_load__canopy", 0, 1)],
)
def test_ranges_leave_room_for_likely_values(name, low, high):
    span = controls.slider_range(hanson2014.example(), name)
    assert (span.low, span.high) == pytest.approx((low, high))


@pytest.mark.parametrize(("small_run", "compilations"), [(0, 1), (1, 0)])
def test_a_slider_never_compiles(monkeypatch, small_run, compilations):
    calls = []
    monkeypatch.setattr(compiler, "_compile", lambda source, _: calls.append(source) or interpreted(source))
    monkeypatch.setattr(compiler, "_compiled", {})
    monkeypatch.setattr(compiler, "interpreted_so_far", collections.defaultdict(float))
    monkeypatch.setattr(compiler, "SMALL_RUN", small_run)
    explorer = lp.explore(one_box(loss=LOSS), "doc__initial", {"loss": [SecondOrder]})
    for count, process in enumerate(["Decay", "SecondOrder"], 1):
        explorer.menus["loss"].value = process
        assert len(calls) == count * compilations
        for source in compiler.interpreted_so_far:
            compiler.interpreted_so_far[source] = 1e9  # as after any number of moves
        for value in (1, 2):
            explorer.sliders["doc__initial"].value = value
            assert lines(explorer)["now"][0] == pytest.approx(value)
        assert len(calls) == count * compilations


def test_errors_and_warnings_show_and_pass():
    @lp.process
    class Root(Decay):
        rate = lp.parameter("1/day", default=0.1, bounds=(0, 2))
        share = lp.parameter("1", default=1, bounds=(-1, 1))

        def flux(self):
            return self.rate * np.sqrt(self.share) * self.source

    explorer = lp.explore(one_box(loss=Root.between("doc", lp.INORGANIC)), ["loss__rate", "loss__share"])
    explorer.sliders["loss__share"].value = -1
    assert "Error: " in explorer.message.value
    assert (explorer.result, list(lines(explorer))) == (None, ["baseline"])
    explorer.sliders["loss__share"].value = 1
    explorer.sliders["loss__rate"].value = 2
    assert "Warning: To keep pools from going negative" in explorer.message.value
    assert "&lt;pool&gt;__scaling" in explorer.message.value
    explorer.reset.click()
    assert explorer.message.value == ""
    np.testing.assert_allclose(lines(explorer)["now"], 4 * 0.9**DAYS)


def test_labels_stay_text(monkeypatch):
    hostile = r"$\nonsense{$ <b>"
    lakes = xr.DataArray([1.0, 2.0], {hostile: [hostile, "b"]})
    sim = one_box(loss=LOSS, load=Constant.between(lp.CATCHMENT, "doc")).set(load__rate=lakes)
    explorer = lp.explore(sim, [], [], steady=True)
    explorer.figure.draw_without_rendering()  # which fails on a bad formula
    assert explorer.figure.axes[0].get_xticklabels()[0].get_text() == hostile


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"parameters": "loss__rat"}, "loss__rate"),
        ({"processes": "los"}, "Did you mean 'loss'"),
        ({"processes": "loss"}, "no alternative"),
        ({"processes": {"loss": ["Decay"]}}, "no process"),
        ({"outputs": "dok"}, "Did you mean 'doc'"),
        ({"outputs": []}, "at least one"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(lp.LakeprocError, match=message):
        lp.explore(one_box(forcing=days(3), loss=LOSS), **options)
