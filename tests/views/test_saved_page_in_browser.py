"""Saved pages in Chromium, with the network off. Screenshots are left in pytest's temporary folder."""

import itertools
import json
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from browser import Saved, chromium
from small_models import Areal, Constant, Decay, Exchange, SecondOrder, by_layer, days, one_box, two_layers

import lakeproc as lp
from lakeproc import processes as p
from lakeproc.core import graph
from lakeproc.engine.codegen.javascript import translated
from lakeproc.engine.codegen.source import function_source

pytestmark = pytest.mark.pages
LOAD, LOSS = Constant.between(lp.CATCHMENT, "doc"), Decay.between("doc", lp.INORGANIC)
DAY = lp.quantity(1, "day")
PLOTTED = "document.querySelector('.plot').data.map(({ name, x, y }) => ({ name, x, y: [...y] }))"


@pytest.fixture(scope="module")
def browser():
    with chromium() as page:
        yield page.context.browser


@pytest.fixture
def show(browser, tmp_path, monkeypatch):
    """Saves an explorer and opens its page. Afterwards nothing must have gone wrong in it."""
    monkeypatch.setitem(sys.modules, "ipywidgets", None)  # which spares drawing the notebook's figure
    opened = []

    def open_page(sim, parameters=None, processes=(), screen=(1280, 900), title=None, **options):
        path = tmp_path / f"page{len(opened)}.html"
        lp.explore(sim, parameters, processes, **options).save(path, title=title)
        size = dict(zip(("width", "height"), screen, strict=True))
        opened.append(Saved(browser.new_page(offline=True, viewport=size, has_touch=True), path))
        return opened[-1]

    yield open_page
    for each in opened:
        each.page.screenshot(path=tmp_path / "last.png")
        each.page.close()
        assert each.complaints == []


@lp.process
class Saturating(lp.Flux):
    most = lp.parameter("g/m3/day", default=0.3)
    half = lp.parameter("g/m3", default=2)
    temperature = lp.needs("temperature", "degC")

    def flux(self):
        warmth = np.exp((self.temperature - lp.quantity(20, "degC")) / lp.quantity(15, "K"))
        return self.most * warmth * self.source / (self.half + self.source)


@lp.process
class Spill(lp.Event):
    day = lp.parameter("1", default=20)
    size = lp.parameter("g/m2", default=6)
    today = lp.needs("day_of_year", "1")

    def amount(self):
        return np.where(self.today == self.day, self.size, 0 * self.size)


def own_lake():
    """Two layers that mix in between, with an event, samples, and a rate that differs by layer."""
    depths = np.where(np.arange(90) % 45 < 35, 2 + np.arange(90) / 60, np.nan)
    sim = two_layers(depths, load=LOAD, loss=LOSS, spill=Spill.between(lp.CATCHMENT, "doc"))
    sim = sim.with_forcing(days(90, temperature=(10 + np.arange(90) / 9, "degC")))
    sim = sim.set(loss__rate=by_layer(0.04, 0.01, "1/day"))
    times = pd.to_datetime(["2001-01-10", "2001-02-20", "2001-02-20"])
    sim.observations = pd.DataFrame({"time": times, "depth": [0, 0, 4.5], "doc": [4.0, 3.5, 6.0]})
    return sim


OWN = {"loss__rate": (0.001, 0.1), "spill__day": (1, 90), "lake__mean_depth": (4, 12), "loss__half": None}


def test_each_operation_gives_what_numpy_gives(browser):
    numbers, page = [-np.inf, -2.5, -1.0, 0.0, 0.3, 1.0, 2.0, np.inf, np.nan], browser.new_page()
    pairs, (a, b) = list(itertools.product(numbers, numbers)), map(graph.symbol, "ab")
    for name in sorted(graph.OPERATIONS):
        count = 3 if name == "where" else getattr(np, name).nin
        symbols, source = function_source([graph.apply(name, *[a, b, 7.0][:count]), a, b])
        assert symbols == [a, b]
        got = page.evaluate(
            f"pairs => pairs.map(each => +({translated(source)})(...each)[0])", list(map(list, pairs))
        )
        with np.errstate(all="ignore"):
            right = getattr(np, name)(*[*np.transpose(pairs), 7.0][:count])
        np.testing.assert_allclose(got, right.astype(float), rtol=1e-14, err_msg=name)
    page.close()


@pytest.mark.filterwarnings("ignore::lakeproc.LakeprocWarning")
@pytest.mark.parametrize(
    ("name", "key", "other", "steady"),
    [
        ("hanson2004", "entrainment", p.OnsetAndTurnover, False),
        ("hanson2014", "temperature_response", p.Q10Response, True),
        ("hanson2014", "outflow", p.Flushing, False),
        ("mccullough2018", "gas_exchange", p.OxygenExchange, False),
        ("delany2023", "light", p.TwiceShadedLight, False),
    ],
)
def test_a_presets_page_equals_python(show, name, key, other, steady):
    sim = getattr(lp.presets, name).example()
    page, solve = show(sim, None, [key], steady=steady), "steady_state" if steady else "run"
    page.assert_shows(getattr(sim, solve)())
    assert page.messages == ""
    is_coarse = name in ("hanson2004", "mccullough2018")
    assert ("published scheme" in page.page.locator("#status").inner_text()) == is_coarse
    before = page.now("values")
    for slider, button in zip(before, itertools.cycle(["PageUp", "ArrowLeft"])):
        page.press(slider, button)
    assert sum(page.now("values")[each] != value for each, value in before.items()) >= 3
    page.assert_shows(getattr(page.moved(sim), solve)())
    page.choose(key, other.__name__)
    page.assert_shows(getattr(page.moved(sim.swap(**{key: other})), solve)())


def test_the_first_page_of_the_readme_can_be_read(show):
    sim = lp.presets.mccullough2018.example()
    shown = show(sim, {"stream_poc__ratio": None, "lake__area": (1e5, 1e8)}, screen=(1200, 900))
    page, status = shown.page, shown.page.locator("#status").inner_text()
    assert "So POC is drawn as the paper's method computes it" in status
    assert 'sim.method = "adaptive"' in status
    assert "whole range" not in status
    assert "(other: stream load)" in page.locator("#sliders").inner_text()
    shown.type("lake__area", 12345678.9)
    page.add_style_tag(content="#equations > div { content-visibility: visible }")
    parts = page.locator("input[type=number], #equations > div > div")
    assert parts.count() > 20
    assert parts.evaluate_all("all => all.filter((each) => each.scrollWidth > each.clientWidth).length") == 0


def test_panels_with_and_without_samples_share_their_time_axis(show):
    page = show(own_lake(), [], outputs=["doc", "loss"]).page
    ranges = page.locator(".plot").evaluate_all("all => all.map((each) => each.layout.xaxis.range)")
    assert ranges == [["2001-01-01", "2001-03-31"]] * 2


@pytest.mark.parametrize(
    ("is_due", "typed", "count"),
    [
        (lambda own: own.today == own.day + 3, 12.4, 1),
        (lambda own: own.today % own.day == 0, 12.4, 5),
        (lambda own: own.today == own.later, 12.4, 1),
        (lambda own: own.today == np.floor(10 * own.day), 1.2, 1),
    ],
)
def test_a_slider_on_an_events_day_cannot_miss_the_event(show, is_due, typed, count):
    @lp.process
    class Delayed(Spill):
        @lp.diagnostic("1")
        def later(self):
            return self.day + 3

        def amount(self):
            return np.where(is_due(self), self.size, 0 * self.size)

    page = show(one_box(62, spill=Delayed.between(lp.CATCHMENT, "doc")), {"spill__day": (1, 50)})
    page.type("spill__day", typed)
    assert page.now("values")["spill__day"] == (12 if typed > 12 else typed)
    assert page.now("outputs.get('doc')[0].at(-1)") == pytest.approx(4 + count * 6 / 5)  # 6 g/m2 in 5 m


def test_sliders_on_the_lakes_size_and_start_reach_laws_with_every_kind_of_arithmetic(show):
    @lp.process
    class Odd(lp.Flux):
        period = lp.parameter("1", default=7)
        power = lp.parameter("1", default=2)
        reference = lp.parameter("degC", default=20)
        today = lp.needs("day_of_year", "1")
        temperature = lp.needs("temperature", "degC")
        thermocline = lp.needs("thermocline_depth", "m")

        def flux(self):
            unit = lp.quantity(1, "g/m3")
            season = (20 - self.today) % self.period + self.today // self.period
            warmth = 1.08 ** ((self.temperature - self.reference) / lp.quantity(1, "K"))
            amount = np.minimum(self.source, 3 * unit) * np.maximum(self.source / unit, 0.5) ** self.power
            return np.where(np.isnan(self.thermocline), 2e-4, 1e-4) * season * warmth * amount / DAY

    sim = own_lake().swap(loss=Odd)
    sim = sim.set(loss__reference=by_layer(68, 50, "degF"), doc__initial=by_layer(2000, 6000, "ug/L"))
    values = {"loss__period": 3.3, "loss__power": -0.5, "lake__area": 5e3, "lake__mean_depth": 2.7}
    typed = values | {"loss__reference": 7, "doc__initial": 1}
    page = show(sim, {name: (value - 1, 9 * abs(value)) for name, value in typed.items()})
    for name, value in typed.items():
        page.type(name, value)
    sim = sim.set(**values, loss__reference=by_layer(12, 2, "degC"), doc__initial=by_layer(0.5, 1.5))
    page.assert_shows(sim.run())


def numbers_in(svg):
    return re.findall(r'data-shows="(amount|stock|change)"[^>]*>([^<]*)<', svg)


def test_every_part_of_a_users_page_follows_the_controls(show):
    sim = own_lake()
    page = show(sim, OWN, {"loss": [Saturating]})
    for name, value in (("loss__rate", 0.05), ("spill__day", 40.4), ("lake__mean_depth", 7)):
        page.type(name, value)
    changed = sim.set(spill__day=40, lake__mean_depth=7)
    page.assert_shows(result := changed.set(loss__rate=by_layer(0.08, 0.02, "1/day")).run())

    traces = {each["name"]: each for each in page.page.evaluate(PLOTTED)}
    np.testing.assert_allclose(traces["hypolimnion, now"]["y"], result["doc"][:, 1], rtol=1e-9)
    np.testing.assert_allclose(traces["epilimnion, baseline"]["y"], sim.run()["doc"][:, 0], rtol=1e-9)
    assert (traces["hypolimnion, observed"]["x"], traces["hypolimnion, observed"]["y"]) == (
        ["2001-02-20"],
        [6],
    )
    row = page.page.get_by_role("row").filter(has_text="mineralization").get_by_role("cell")
    both = [float(lp.budget(each)["mineralization"]) for each in (sim.run(), result)]
    assert list(map(float, row.all_inner_texts())) == pytest.approx([*both, both[1] - both[0]], rel=1e-3)
    drawn = numbers_in(sim.model.diagram(result).svg)
    assert numbers_in(page.page.locator("#diagram").inner_html()) == drawn != []
    assert sorted(page.page.locator("[data-slider]").all_text_contents()) == ["0.05", "40", "7"]

    page.choose("loss", "Saturating")
    page.type("loss__half", 5)
    page.assert_shows(changed.swap(loss=Saturating).set(loss__half=5).run())
    assert "Saturating" in page.page.locator("#equations > div").first.text_content()
    page.page.get_by_role("button", name="Reset").click()
    page.settle()
    page.assert_shows(sim.run())


def test_a_small_change_moves_the_lines_and_leaves_the_axes(show):
    shown = show(own_lake(), OWN, {"loss": [Saturating]})
    look = """() => [...document.querySelectorAll('.js-line, .ytick text')].map(
        (each) => each.getAttribute('d') ?? each.textContent + each.getAttribute('transform'))"""
    before = shown.page.evaluate(look)
    for _ in range(4):  # without waiting for the page
        shown.page.locator("input[type=range]").first.press("ArrowRight")
    shown.settle()
    after = shown.page.evaluate(look)
    assert {old[0] for old, new in zip(before, after, strict=True) if old != new} == {"M"}  # as a path begins
    shown.page.evaluate("async () => { await Plotly.redraw(document.querySelector('.plot')) }")
    assert shown.page.evaluate(look) == after
    last = shown.page.evaluate("document.querySelector('.plot').calcdata[0].at(-1).x")
    assert pd.Timestamp(last, unit="ms") == pd.Timestamp("2001-03-31")


def test_a_keyboard_reaches_every_control_and_a_phone_shows_plot_and_slider_together(show):
    shown = show(own_lake(), OWN, {"loss": [Saturating]}, screen=(360, 700))
    page, reached = shown.page, []
    for _ in range(8):
        page.keyboard.press("Tab")
        reached.append(page.evaluate("document.activeElement.type"))
    assert reached == [*["range", "number"] * 3, "select-one", "button"]
    page.keyboard.press("Shift+Tab")
    page.keyboard.press("ArrowDown")
    shown.settle()
    assert "loss__half" in shown.now("values")
    slider = page.get_by_role("slider", name="lake: mean depth")
    slider.tap(position={"x": 1, "y": 10})
    shown.settle()
    assert shown.now("values")["lake__mean_depth"] == 4
    plot, panel = page.locator(".plot").bounding_box(), page.locator("aside").bounding_box()
    assert 0 < plot["y"] < plot["y"] + plot["height"] < panel["y"] < slider.bounding_box()["y"] < 700
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_labels_stay_text(show):
    text = '</script><img src=x onerror="console.log(1)"><b id=own>$x</b> &lt; {when}'

    @lp.process
    class Loss(lp.Flux):
        rate = lp.parameter("1/day", default=0.1, description=text, symbol=rf"\text{{{text}}}")

        def flux(self):
            return self.rate * self.source

    model = lp.Model(
        {"lake": p.MixedLake, "doc": lp.Pool.of(text), "loss": Loss.between("doc", lp.Boundary(text))}
    )
    values = {"lake__area": 1e4, "lake__mean_depth": 5, "doc__initial": 4}
    sim = lp.Simulation(model, days(5), values, attrs={"stand_ins": text})
    shown = show(sim, "loss__rate", {"loss": {text: SecondOrder}}, title=text)
    page = shown.page
    assert page.title() == text
    for part in ("h1", "#sliders", "#menus", "#notes", "#budgets", "#diagram", "#equations"):
        assert text in page.locator(part).text_content(), part
    shown.choose("loss", text)
    assert page.locator("img, #own").count() == 0
    assert page.locator("script").count() == 3
    # Plotly would read tags, so it is given no name of the user's.
    assert "script" not in json.dumps(page.evaluate(PLOTTED))


def test_a_key_is_a_name_so_it_cannot_hold_a_tag():
    with pytest.raises(lp.ModelError):
        one_box(**{"<b>": LOSS})


def test_steps_that_are_too_long_go_adaptive_where_python_would(show):
    sim = one_box(30, method=None, load=LOAD, loss=LOSS).set(loss__rate=0.02)
    page, methods = show(sim, {"loss__rate": (0.01, 100)}), []
    for rate in (0.02, 0.09, 0.11, 0.7, 60):
        page.type("loss__rate", rate)
        page.assert_shows(sim.set(loss__rate=rate).run())
        methods.append(page.now("method"))
    assert methods == ["euler"] * 2 + ["adaptive"] * 3


def test_a_chosen_method_is_kept_and_its_error_is_told(show):
    sim = one_box(30, load=LOAD, loss=LOSS)
    page = show(sim, {"loss__rate": (0.01, 100)})
    assert page.messages == ""
    for rate, start in ((0.8, "The steps are too long"), (3, "To keep pools from going negative")):
        page.type("loss__rate", rate)
        with pytest.warns(lp.LakeprocWarning, match=start) as caught:
            page.assert_shows(sim.set(loss__rate=rate).run())
        assert page.messages.startswith(start)
        assert re.search(r"by (about )?\d+%", str(caught[0].message))[0] in page.messages

    page = show(one_box(30, method="ssprk3", load=LOAD, loss=LOSS), {"loss__rate": (0.01, 100)})
    assert page.messages == ""
    page.type("loss__rate", 50)  # The lake should be at rest after a day, but a third of its mass is left.
    assert "may be off by" in page.messages


def test_a_failed_run_shows_its_reason_and_no_numbers(show):
    @lp.process
    class Root(lp.Flux):
        least = lp.parameter("g/m3", default=1)

        def flux(self):
            return (
                lp.quantity(1, "g/m3/day") + 1e-9 * np.sqrt(self.source / self.least - 1) * self.source / DAY
            )

    sim = one_box(3, loss=Root.between("doc", lp.INORGANIC))
    page = show(sim, {"loss__least": (1, 5)})
    page.type("loss__least", 3.5)
    with pytest.raises(lp.SolverError, match="on 2001-01-02"):
        sim.set(loss__least=3.5).run()
    assert "NaN or infinite on 2001-01-02" in page.messages
    assert [each["name"] for each in page.page.evaluate(PLOTTED)] == ["baseline"]
    assert {text for _, text in numbers_in(page.page.locator("#diagram").inner_html())} == {"–"}
    page.type("loss__least", 1.5)
    page.assert_shows(sim.set(loss__least=1.5).run())
    assert page.messages == ""


def test_the_water_is_judged_after_each_change(show):
    flows = {"discharge": 1000, "outflow_discharge": 1000, "load__concentration": 5}
    wiring = {
        "load": p.StreamLoad.between(lp.CATCHMENT, "doc"),
        "outflow": p.Outflow.between("doc", lp.OUTFLOW),
    }
    sim = one_box(60, **wiring).set(**flows)
    page = show(sim, {"outflow_discharge": (0, 5000)})
    page.type("outflow_discharge", 1050)
    page.assert_shows(sim.set(outflow_discharge=1050).run())
    assert page.messages == ""
    page.type("outflow_discharge", 2000)
    assert "gains 1,000 m³ of water a day and loses 2,000" in page.messages

    walls = xr.DataArray([2e4, 2e4], {"depth": [0, 5]}, attrs={"units": "m2"})
    sim = sim.swap(lake=p.Reservoir).set(lake__hypsography=walls)
    page = show(sim, {"outflow_discharge": (0, 5000)})
    page.type("outflow_discharge", 1500)
    page.assert_shows(sim.set(outflow_discharge=1500).run())
    page.type("outflow_discharge", 4000)
    with pytest.raises(lp.SolverError, match="dries out on 2001-02-03"):  # 100,000 m3, less 3,000 a day
        sim.set(outflow_discharge=4000).run()
    assert "dries out on 2001-02-03" in page.messages


def test_a_layers_value_cannot_leave_its_bounds(show):
    @lp.process
    class Share(lp.Flux):
        share = lp.parameter("1", bounds=(0, 1))

        def flux(self):
            return 0.01 * self.share * self.source / DAY

    sim = two_layers([2, 2], loss=Share.between("doc", lp.INORGANIC)).set(loss__share=by_layer(0.6, 0.2, "1"))
    page = show(sim, "loss__share")
    page.type("loss__share", 0.8)
    assert "loss__share would be 1.20 in one layer" in page.messages


def test_a_spin_up_that_waits_for_rest_and_a_duration(show):
    sim = one_box(load=LOAD, loss=LOSS)
    sim.spin_up = "auto"
    page = show(sim, {"loss__rate": (0, 0.2)})
    page.type("loss__rate", 0.03)
    page.assert_shows(sim.set(loss__rate=0.03).run())
    page.type("loss__rate", 0)
    assert "still change after 2000 cycles" in page.messages

    sim = lp.Simulation(sim.model, None, sim.parameters, duration="200 day")
    page = show(sim, {"loss__rate": (0, 0.2)})
    page.type("loss__rate", 0.05)
    page.assert_shows(sim.set(loss__rate=0.05).run())
    page.type("loss__rate", 0.001)
    assert "doc is still filling" in page.messages


def test_a_run_that_goes_on_from_another_and_one_that_traces_origins(show):
    first = one_box(load=LOAD, loss=LOSS).with_origins()
    sim = first.continued_from(first.run())
    page = show(sim, "load__rate")
    page.type("load__rate", 0.4)
    plain = one_box(load=LOAD, loss=LOSS)
    page.assert_shows(plain.continued_from(plain.run()).set(load__rate=0.4).run())


@lp.process
class Logistic(lp.Flux):
    capacity = lp.parameter("g/m3", default=1)

    def flux(self):
        return 0.5 * self.target * (1 - self.target / self.capacity) / DAY


@lp.process
class Grazing(lp.Flux):
    def flux(self):
        return 0.4 * self.target * self.source / (self.source + lp.quantity(0.6, "g/m3")) / DAY


@lp.process
class Lagging(lp.Flux):
    rate = lp.parameter("1/day", default=0.5)
    before = lp.needs("doc", "g/m3", previous=True)

    def flux(self):
        return self.rate * self.before


def test_a_steady_state_is_stable_where_theory_says(show):
    pool, death = lp.Pool.of("carbon"), Decay.between("grazers", lp.INORGANIC)
    growth, grazing = Logistic.between(lp.INORGANIC, "doc"), Grazing.between("doc", "grazers")
    grazed = one_box(initial=0.5, grazers=pool, growth=growth, grazing=grazing, death=death)
    closed = one_box(poc=pool, there=Decay.between("doc", "poc"), back=Decay.between("poc", "doc"))
    layers = two_layers([2], Exchange, load=Areal.between(lp.CATCHMENT, "doc"), loss=LOSS)
    cases = [
        # The grazers begin to cycle at a capacity of 0.6 + 2 * 0.36, and a lagging loss overshoots from 1 a day.
        (grazed.set(death__rate=0.15, grazers__initial=0.5), "growth__capacity", [0.8, 1.319], [1.321, 8]),
        (one_box(load=LOAD, loss=Lagging.between("doc", lp.INORGANIC)), "loss__rate", [0.5, 0.99], [1.01]),
        (closed, "there__rate", [1e-6, 1, 1000], []),
        (layers, "loss__rate", [1e-4, 5], []),
    ]
    for sim, name, stable, unstable in cases:
        page = show(sim, {name: (1e-6, 1000)}, steady=True)
        for value in stable + unstable:
            page.type(name, value)
            page.assert_shows(result := sim.set(**{name: value}).steady_state())
            assert page.now("stable") == bool(result["stable"]) == (value in stable), (name, value)
            assert ("is unstable" in page.messages) == (value in unstable)


def test_a_lake_without_a_steady_state_says_so(show):
    page = show(one_box(load=LOAD, loss=LOSS), {"loss__rate": (0, 1)}, steady=True)
    page.type("loss__rate", 0)
    assert page.messages.startswith("The pool 'doc' has no steady state.")


def test_a_slow_run_says_so_and_gives_way_to_the_next(show):
    sim = one_box(3000, load=LOAD, loss=LOSS)
    sim.spin_up, sim.step = "auto", 1 / 200
    shown = show(sim, {"loss__rate": (0, 0.2)})
    shown.page.locator("input[type=range]").press("Home")  # Without a loss, it takes all 2,000 cycles.
    shown.page.get_by_text("The model is still running").wait_for()
    shown.type("loss__rate", 0.2)
    assert shown.messages == ""
    assert shown.now("outputs.get('doc')[0][0]") == pytest.approx(0.5)


def test_the_command_writes_a_page_that_runs(browser, tmp_path):
    command = [sys.executable, "-c", "from lakeproc.cli import main; main()", "report", "hanson2014"]
    options = [
        "--interactive",
        "--lake",
        "trout",
        "--set",
        "lake__mean_depth=9 m",
        "--out",
        out := tmp_path / "lesson.html",
    ]
    subprocess.run([*command, *options], check=True)
    page = Saved(browser.new_page(offline=True), out)
    page.assert_shows(lp.presets.hanson2014.example().set(lake__mean_depth="9 m").steady_state())
