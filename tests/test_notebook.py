"""In IPython, names complete with Tab, and models, simulations and budgets display as tables."""

import inspect
import pickle
import sys
from xml.etree import ElementTree

import pytest
import xarray as xr

import lakeproc as lp
from lakeproc import processes as p
from lakeproc.views.budget_table import budget_html, show_budgets_as_tables

LABEL = "<img src=x> & $a$"


@lp.process
class Dust(lp.Flux):
    """<b>Dust</b> falls."""

    rate = lp.parameter("g/m2/day", default=0.01, description=LABEL)

    def flux(self):
        return self.rate


@pytest.fixture(scope="module")
def sim():
    """At its steady state, the 3.65 g/m2 that fall in a year all settle."""
    model = lp.Model(
        {
            "lake": p.MixedLake,
            "poc": lp.Pool.of("carbon"),
            "dust": Dust.between(lp.Boundary(LABEL, gain=LABEL), "poc"),
            "settling": p.Settling.between("poc", lp.SEDIMENT),
            "response": p.ThetaResponse,
        }
    )
    return lp.Simulation(model).set(lake__area="2 ha", lake__mean_depth=5, temperature=4)


@pytest.fixture(scope="module")
def shell(sim, tmp_path_factory):
    shells = pytest.importorskip("IPython.core.interactiveshell").InteractiveShell
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("IPYTHONDIR", str(tmp_path_factory.mktemp("ipython")))
        patch.setitem(sys.modules, "__main__", sys.modules["__main__"])  # the shell replaces it
        shell = shells.instance()
        shell.push({"sim": sim, "model": sim.model, "p": p, "wired": p.Burial.between("a", "b")})
        yield shell
        shells.clear_instance()


def rows_of(html):
    """The cells of each row, by the first. A label that was not escaped would not parse, or would lose its tags."""
    rows = [[cell.text or "" for cell in row] for row in ElementTree.fromstring(html).iter("tr")]
    return {first: rest for first, *rest in rows}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        ("sim.set(settl", "settling__velocity="),
        ("sim.set(lake__area=1, temp", "temperature="),
        ("sim.set(", "dust__rate="),
        ("sim.swap(resp", "response="),
        ('sim.parameters["lake__m', "lake__mean_depth"),
        ('model["sett', "settling"),
        ('sim.model["sett', "settling"),
        ("p.Settling.using(vel", "velocity="),
        ("wired.using(bur", "buried_fraction="),
    ],
)
def test_tab_completes_the_names_of_this_model(shell, typed, expected):
    from IPython.core.completer import provisionalcompleter

    assert shell.Completer.use_jedi
    with provisionalcompleter():
        assert expected in [each.text for each in shell.Completer.completions(typed, len(typed))]


def test_the_names_follow_a_change_and_the_methods_still_travel(sim):
    assert "settling__diameter" in inspect.signature(sim.swap(settling=p.StokesSettling).set).parameters
    assert "settling__diameter" not in inspect.signature(sim.set).parameters
    assert pickle.loads(pickle.dumps(sim.set))(temperature=9).parameters["temperature"] == 9


def test_a_model_displays_its_processes_and_drivers(sim):
    rows = rows_of(sim.model._repr_html_())
    assert rows["settling"] == ["flux", "Settling", "poc → SEDIMENT", "Particles sink at a fixed speed"]
    assert rows["dust"] == ["flux", "Dust", f"{LABEL.upper()} → poc", "<b>Dust</b> falls"]
    assert rows["temperature"] == ["degC", "Water temperature"]


def test_a_simulation_displays_its_values_with_units(sim):
    html = sim.set(settling__velocity=[1, 2]).with_origins({LABEL: ["dust"]})._repr_html_()
    rows = rows_of(html)
    assert rows["lake__area"][:2] == ["20000", "m2"]
    assert rows["dust__rate"] == ["0.01", "g/m2/day", LABEL]
    assert rows["settling__velocity"][0] == "over settling__velocity"
    assert "<img" not in html


def test_a_budget_has_a_column_for_each_member_in_order(sim):
    rates = xr.DataArray([0.01, 0.02], {"case": [LABEL, "twice"]}, attrs={"units": "g/m2/day"})
    budget = lp.budget(sim.set(dust__rate=rates, temperature=[4, 8]).steady_state())
    rows = rows_of(budget_html(budget))
    for term in (LABEL, "burial", "settling"):
        by_column = dict(zip(rows["Term"], rows[term], strict=True))
        assert by_column.pop("Unit") == "g/m2/year"
        assert len(by_column) == 4
        assert all(value == ("7.3" if "twice" in name else "3.65") for name, value in by_column.items())
    assert budget_html(budget.expand_dims(draw=100)) is None


@pytest.mark.slow
def test_ipython_shows_a_budget_as_a_table_and_other_datasets_as_before(sim, shell):
    show_budgets_as_tables()
    result = sim.steady_state()
    budget, as_html = lp.budget(result), shell.display_formatter.formatters["text/html"]
    as_html.enabled = True  # as in a notebook
    assert type(budget) is xr.Dataset
    assert rows_of(as_html(budget))["burial"] == ["3.65", "g/m2/year"]
    assert rows_of(as_html(2 * budget))["burial"][0] == "7.3"
    assert "xr-wrap" in as_html(result)
