"""`help` on a process shows what it declares, and the example in it works."""

import abc
import pickle
import pydoc
import re
import runpy
from pathlib import Path

import cloudpickle
import numpy as np
import pytest
from library import every_process, simulation_of

import lakeproc as lp
from lakeproc import processes as p
from lakeproc.core.process import declarations
from lakeproc.core.variables import Parameter

pytestmark = pytest.mark.filterwarnings("ignore:To keep pools from going negative")

example_of = runpy.run_path(Path(__file__).parents[2] / "docs/extensions/example_models.py")["example_of"]
BOILERPLATE = re.compile(r"by attrs|__attrs|xsimlab|__init__|__eq__|__dict__|Ellipsis|\b[A-Z]\w+\(\*, ")


def help_on(cls):
    return pydoc.plain(pydoc.render_doc(cls)).replace("\n |  ", "\n")


def own_process():
    @lp.process
    class Grazing(p.Settling):
        """Zooplankton filter the water.

        Reference: Nobody (2020).
        """

        share = lp.parameter("1", bounds=(0, 1), description="Share that is eaten", symbol=r"\lambda_{z}")
        warmth = lp.needs("temperature", "degC", layer="epilimnion", default=10)

        @lp.diagnostic("m/day")
        def clearance(self):
            """Water cleared"""
            return self.share * self.velocity

    return Grazing


def test_help_gives_the_equation_and_each_parameter():
    text = help_on(p.Settling)
    assert "F = w P    [g/m2/day]" in text
    assert "Parameters\n----------\nvelocity : m/day, default 1, at least 0\n    Sinking speed (w)\n" in text
    assert 'p.Settling.between("poc", lp.SEDIMENT)' in text


def test_help_on_a_process_of_ones_own():
    text = help_on(own_process())
    for expected in (
        "Zooplankton filter the water.",
        "velocity : m/day, default 1",
        "share : no unit, no default, 0 to 1\n    Share that is eaten (λ_z)",
        "Needs\n-----\ntemperature : degC, default 10\n    Water temperature, in the epilimnion",
        "Supplies\n--------\nclearance : m/day\n    Water cleared",
    ):
        assert text.count(expected) == 1
    assert "entry =" not in text  # the example of its base would name the wrong class
    assert not BOILERPLATE.search(text)


@pytest.mark.slow
def test_the_question_mark_in_ipython():
    inspector = pytest.importorskip("IPython.core.oinspect").Inspector(theme_name="nocolor")
    text = inspector._get_info(p.Settling, "p.Settling")["text/plain"]
    assert "velocity : m/day, default 1" in text
    assert not BOILERPLATE.search(text)


@every_process
def test_help_lists_every_parameter_and_no_boilerplate(cls):
    text = help_on(cls)
    assert not BOILERPLATE.search(text)
    assert "\\" not in cls.__doc__
    for name, each in declarations(cls).items():
        if isinstance(each, Parameter):
            assert re.search(rf"^{name} : .*\n    {re.escape(each.description)}", text, re.MULTILINE)
            assert each.description


@every_process
def test_the_example_goes_into_a_model(cls):
    key, model = example_of(cls)
    assert model.structure.entries[key].cls is cls


@pytest.mark.slow
@every_process
def test_the_example_runs(cls):
    key, model = example_of(cls)
    result = simulation_of(model).run()
    own = [name for name in result if name.split("__")[0] == key]
    assert own
    assert all(np.isfinite(result[name]).any() for name in own)


def test_a_copied_docstring_does_not_repeat_its_sections():
    copy = lp.process(type("Copy", (p.Settling,), {"__doc__": p.Settling.__doc__}))
    assert copy.__doc__ == p.Settling.__doc__
    assert copy.__module__ == __name__


def test_a_process_can_be_abstract_and_can_travel_by_value():
    class Base(lp.Flux, abc.ABC):
        @abc.abstractmethod
        def flux(self): ...

    @lp.process
    class Decay(Base):
        """First-order loss."""

        rate = lp.parameter("1/day", default=1)

        def flux(self):
            return self.rate * self.source

    expected = "First-order loss.\n\nParameters\n----------\nrate : 1/day, default 1, at least 0"
    assert pickle.loads(cloudpickle.dumps(Decay)).__doc__ == expected
