"""Every public name describes its parameters and has an example, and each example gives what it shows."""

import doctest
import functools
import importlib
import inspect
import re
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from numpydoc.docscrape import NumpyDocString
from public_names import exported, public

import lakeproc as lp
from lakeproc.core.variables import Parameter
from lakeproc.io.physics.glm import find_glm

ROOT = Path(__file__).parents[1]
EXPORTED = exported()
PUBLIC = public(EXPORTED)


def parameters_of(value):
    """The names to describe. Users make neither errors nor what functions return, so those have None."""
    if inspect.isclass(value) and issubclass(value, lp.Process):
        declared = getattr(value, "_declarations", {})  # a base such as Flux has none
        return {name for name, each in declared.items() if isinstance(each, Parameter)}
    if inspect.isclass(value) and (value not in EXPORTED or issubclass(value, BaseException)):
        return None
    names = list(inspect.signature(value).parameters)
    return set(names[1:] if names[:1] in (["self"], ["cls"]) and "." in value.__qualname__ else names)


def faults(value):
    """What the docstring of a function, class, method or property lacks."""
    doc = NumpyDocString(inspect.cleandoc(value.__doc__ or ""))
    found = [] if any(doc["Summary"]) else ["has no summary"]
    if isinstance(value, property | functools.cached_property):
        return found
    if (real := parameters_of(value)) is not None:
        entries = {
            name.strip(" *\\"): entry
            for entry in doc["Parameters"] + doc["Other Parameters"]
            for name in entry.name.split(",")
        }
        described = {name for name, entry in entries.items() if any(entry.desc)}
        found += [f"does not describe {name}" for name in sorted(real - described)]
        found += [f"describes {name}, which it does not take" for name in sorted(entries.keys() - real)]
    examples = doctest.DocTestParser().get_examples("\n".join(doc["Examples"]))
    executed = [each.source for each in examples if not each.options.get(doctest.SKIP)]
    if all(re.match(r"(from \S+ )?import ", source) for source in executed):
        found.append("has no example that runs")
    return found


@pytest.mark.filterwarnings("ignore:Unknown section (Needs|Supplies)")
def test_each_public_name_describes_its_parameters_and_has_an_example():
    lacking = [f"{name} {fault}" for name, value in PUBLIC.items() for fault in faults(value)]
    assert not lacking, "\n".join(lacking)


def test_the_search_reaches_methods_and_the_objects_that_are_returned():
    for value in (
        lp.calibrate,
        lp.processes.Settling,
        lp.plot.series,
        lp.Simulation.run,
        lp.Simulation.forcing,
    ):
        assert value in PUBLIC.values()
    for end in (
        "falling_creek.simulation",
        "Fit",
        "Posterior",
        "Explorer",
        "Diagram.save",
        "Wired.consuming",
        "Simulation.set",
        "Process.using",
    ):
        assert any(name.endswith(f".{end}") for name in PUBLIC), end


GOOD = """Give the volume of a lake.

Parameters
----------
area, depth : float
    In square metres and metres.
**options
    Not used.

Examples
--------
>>> import math
>>> volume(2, 3)
6
"""


@pytest.mark.parametrize(
    ("docstring", "expected"),
    [
        (GOOD, []),
        (GOOD.replace("Give the volume of a lake.", ""), ["has no summary"]),
        (GOOD.replace("area, depth", "area"), ["does not describe depth"]),
        (GOOD.replace("    Not used.\n", ""), ["does not describe options"]),
        (GOOD.replace("area, depth", "area, depth, width"), ["describes width, which it does not take"]),
        (GOOD.partition("Examples")[0], ["has no example that runs"]),
        (GOOD.replace("(2, 3)", "(2, 3)  # doctest: +SKIP"), ["has no example that runs"]),
    ],
    ids=["good", "summary", "left out", "only named", "invented", "no example", "skipped"],
)
def test_a_bad_docstring_is_found(docstring, expected):
    def volume(area, depth, **options):
        return area * depth

    volume.__doc__ = docstring
    assert faults(volume) == expected


def all_examples():
    """The docstrings with examples: each public one, and those of internal names."""
    docstrings = {}
    for folder in ("lakeproc", "processes", "presets"):
        for file in sorted((ROOT / folder).rglob("*.py")):
            if ">>> " in file.read_text(encoding="utf-8"):
                parts = file.relative_to(ROOT / folder).with_suffix("").parts
                name = ".".join(dict.fromkeys(["lakeproc", folder])) + "".join(f".{part}" for part in parts)
                module = importlib.import_module(name.removesuffix(".__init__"))
                docstrings |= {test.name: test.docstring for test in doctest.DocTestFinder().find(module)}
    docstrings |= {name: value.__doc__ or "" for name, value in PUBLIC.items()}
    return [pytest.param(name, text, id=name) for name, text in docstrings.items() if ">>> " in text]


@pytest.mark.pages
@pytest.mark.parametrize(("name", "docstring"), all_examples())
def test_an_example_gives_what_it_shows(name, docstring, request, tmp_path, monkeypatch):
    """Each starts in an empty folder and with no names, as it would for a user who copies it."""
    if "# needs the authors' data" in docstring:
        monkeypatch.setenv("LAKEPROC_DATA", str(request.getfixturevalue("data")))
    else:
        monkeypatch.delenv("LAKEPROC_DATA", raising=False)
    if "temperature_from_weather(" in docstring:
        try:
            find_glm()
        except lp.LakeprocError:
            pytest.skip("needs GLM, from the extra `physics` or on the path")
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    request.addfinalizer(lambda: plt.close("all"))
    test = doctest.DocTestParser().get_doctest(docstring, {"__name__": "__main__"}, name, None, None)
    report = []
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.NORMALIZE_WHITESPACE)
    assert not runner.run(test, out=report.append).failed, "".join(report)
