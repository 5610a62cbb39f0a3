import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data():
    """The folder of real data, with one subfolder per preset."""
    folder = os.environ.get("LAKEPROC_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs real data: set LAKEPROC_DATA to the folder that holds it")
    return Path(folder).resolve()


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Keep compiled kernels out of the user's cache, unless they chose a folder."""
    os.environ.setdefault("LAKEPROC_CACHE", str(tmp_path_factory.mktemp("kernels")))


def pytest_collection_modifyitems(items):
    """Tests of the machinery take long steps on purpose. The presets and the manual must run without this warning."""
    machinery = [
        Path(__file__).parent / name for name in ("analysis", "core", "engine", "io", "processes", "views")
    ]
    for item in items:
        if item.path.parent in machinery:
            item.add_marker(pytest.mark.filterwarnings("ignore:The steps are too long"), append=False)
