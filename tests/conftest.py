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
