"""Two things that `import lakeproc` arranges without importing the scientific stack."""

import importlib
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType

_BRIDGE = "lakeproc.engine.xsimlab.bridge"


class _Checkout:
    """Finds `processes/` and `presets/`, which in a checkout stand beside `lakeproc/`, not in it."""

    @staticmethod
    def find_spec(
        name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name not in ("lakeproc.processes", "lakeproc.presets"):
            return None
        return PathFinder.find_spec(name, [str(Path(__file__).parents[1])])


class _MendOnImport:
    """Applies the bridge as soon as anyone has imported xarray-simlab."""

    @classmethod
    def find_spec(
        cls, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name != "xsimlab":
            return None
        spec = PathFinder.find_spec(name)
        if spec is None or spec.loader is None:
            return None
        execute = spec.loader.exec_module

        def execute_and_mend(module: ModuleType) -> None:
            execute(module)
            importlib.import_module(_BRIDGE)

        spec.loader.exec_module = execute_and_mend  # type: ignore[method-assign]
        return spec


def install() -> None:
    if not (Path(__file__).parent / "presets").is_dir():
        sys.meta_path.insert(0, _Checkout)
    if "xsimlab" in sys.modules:
        importlib.import_module(_BRIDGE)
    else:
        sys.meta_path.insert(0, _MendOnImport)
