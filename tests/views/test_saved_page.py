"""What saving a page does in Python: the file, and the refusals."""

import sys

import numpy as np
import pytest
import xarray as xr
from small_models import Constant, Decay, SecondOrder, days, one_box

import lakeproc as lp
from lakeproc import processes as p
from lakeproc.views.pages import saved_page


@lp.process
class Branching(lp.Flux):
    def flux(self):
        if self.source > lp.quantity(1, "g/m3"):
            return self.source / lp.quantity(9, "day")
        return self.source / lp.quantity(90, "day")


def lake(**options):
    wiring = {"load": Constant.between(lp.CATCHMENT, "doc"), "loss": Decay.between("doc", lp.INORGANIC)}
    return one_box(**wiring, **options)


def test_saving_needs_no_ipywidgets_but_the_widgets_say_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "ipywidgets", None)
    explorer = lp.explore(lake(), "loss__rate", [])
    explorer.save(tmp_path / "lesson.html")
    assert "<h1>lesson</h1>" in (tmp_path / "lesson.html").read_text(encoding="utf-8")
    for use in (lambda: explorer.sliders, explorer._repr_mimebundle_):
        with pytest.raises(lp.LakeprocError, match=r"lakeproc\[notebook\]"):
            use()


@pytest.fixture
def refused(tmp_path, monkeypatch):
    """Checks the reason, and that the file that was there is left as it was."""
    monkeypatch.setitem(sys.modules, "ipywidgets", None)  # which spares drawing the notebook's figure

    def check(reason, sim, parameters=(), processes=(), **options):
        (path := tmp_path / "lesson.html").write_text("old")
        explorer = lp.explore(sim, parameters, processes, **options)
        with pytest.raises(lp.LakeprocError, match=reason):
            explorer.save(path)
        assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]

    return check


def test_a_column_and_a_network_are_refused(refused):
    refused("water column.*swap", lake().swap(lake=p.WaterColumn).set(diffusivity=1))
    maavara = lp.presets.maavara2023
    refused("river network", maavara.simulation(maavara.synthetic_network(30)), steady=True)


def test_what_only_python_can_run_is_refused(refused):
    refused("ensemble over loss__rate", lake().set(loss__rate=[0.1, 0.2]))
    refused("solve_ivp.*adaptive", lake(method="solve_ivp"))
    refused("'loss' cannot be traced because it branches", lake().swap(loss=Branching))
    refused("cannot offer loss = Branching.*traced", lake(), processes={"loss": [Branching]})
    refused("cannot draw 'doc__age'", lake().with_age(), outputs="doc__age")
    refused("cannot draw 'recovery_time'", lake(), outputs="recovery_time", steady=True)


def test_too_many_combinations_are_refused(refused, monkeypatch):
    monkeypatch.setattr(saved_page, "MOST_VARIANTS", 3)
    refused("loss, load make 4", lake(), processes={"loss": [SecondOrder], "load": [p.StreamLoad]})


def test_a_slider_that_would_drop_an_earlier_runs_state_is_refused(refused):
    refused("slider for doc__initial", lake().continued_from(lake().run()), {"doc__initial": (1, 9)})


def test_a_slider_that_weighs_joined_rows_is_refused_or_left_out(refused, tmp_path):
    @lp.process
    class Spring(lp.Flux):
        base = lp.parameter("m3/day", default=50)
        discharge = lp.needs("discharge", "m3/day")
        richness = lp.needs("richness", "g/m3")

        def flux(self):
            return (self.base + self.discharge) * self.richness

    forcing = days(6, discharge=(np.arange(6) * 40, "m3/day"), richness=(np.arange(6) + 1, "g/m3"))
    sim = one_box(forcing=forcing, spring=Spring.between(lp.CATCHMENT, "doc"))
    refused("slider for spring__base, since Python works out richness", sim, "spring__base", step="3 day")
    with pytest.warns(lp.LakeprocWarning, match="slider for spring__base.*left out"):
        lp.explore(sim, step="3 day").save(tmp_path / "lesson.html")


def test_the_name_must_be_a_web_pages_in_a_folder_that_exists(tmp_path):
    explorer = lp.explore(lake(), [], [])
    for name, reason in (("lesson.pdf", r"\.html"), ("absent/lesson.html", "Cannot write")):
        with pytest.raises(lp.InputError, match=reason):
            explorer.save(tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_observations_of_other_years_give_a_warning(tmp_path):
    sim = lake()
    sim.observations = xr.Dataset({"doc": ("time", [3.0])}, {"time": [np.datetime64("1990-01-01")]})
    with pytest.warns(lp.LakeprocWarning, match="The page shows no observations"):
        lp.explore(sim, [], []).save(tmp_path / "lesson.html")
