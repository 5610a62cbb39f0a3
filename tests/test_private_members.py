"""Only the two modules that define Simulation touch its private members."""

import ast
from pathlib import Path

from small_models import one_box

ROOT = Path(__file__).parents[1]


def names_used(path):
    """The attributes of objects other than `self`, and the strings that `getattr` might be given."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Attribute) and getattr(node.value, "id", None) != "self":
            yield node.attr
        elif isinstance(node, ast.Constant):
            yield node.value


def test_no_other_module_reaches_into_a_simulation():
    private = {name for name in dir(one_box()) if name.startswith("_") and not name.endswith("_")}
    paths = [
        path for folder in ("lakeproc", "presets", "processes") for path in (ROOT / folder).rglob("*.py")
    ]
    users = {path.relative_to(ROOT).as_posix() for path in paths if private.intersection(names_used(path))}
    assert users == {"lakeproc/simulation.py", "lakeproc/engine/simulation.py"}
