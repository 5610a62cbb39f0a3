import platformdirs
import pytest

from lakeproc import InputError
from lakeproc.io.folders import lake_folder


@pytest.fixture(autouse=True)
def places(tmp_path, monkeypatch):
    for folder in ("own/paper/Vanern", "cache/data/paper/Vanern", "cache/data/paper/Trout"):
        (tmp_path / folder).mkdir(parents=True)
    monkeypatch.setenv("LAKEPROC_DATA", str(tmp_path / "own"))
    monkeypatch.setattr(platformdirs, "user_cache_path", lambda name: tmp_path / "cache")


def test_environment_comes_before_the_cache(tmp_path, monkeypatch):
    assert lake_folder("paper", "vänern") == tmp_path / "own/paper/Vanern"
    assert lake_folder("paper", "TROUT") == tmp_path / "cache/data/paper/Trout"
    monkeypatch.delenv("LAKEPROC_DATA")
    assert lake_folder("paper", "vanern") == tmp_path / "cache/data/paper/Vanern"


def test_a_given_folder_is_the_only_place_searched(tmp_path):
    assert lake_folder("paper", "vanern", str(tmp_path / "own/paper")) == tmp_path / "own/paper/Vanern"
    with pytest.raises(InputError, match="Choose from: Vanern"):
        lake_folder("paper", "trout", tmp_path / "own/paper")


def test_the_error_lists_every_place(tmp_path):
    with pytest.raises(InputError, match="(?s)Did you mean 'Trout'.*data=.*LAKEPROC_DATA") as caught:
        lake_folder("paper", "truot")
    assert str(tmp_path / "own/paper") in str(caught.value)
    assert str(tmp_path / "cache/data/paper") in str(caught.value)


@pytest.mark.parametrize(
    ("given", "message"),
    [("own/paper/Vanern", "lake's own folder"), ("own", "Did you mean data="), ("gone", "no such folder")],
)
def test_a_wrong_level_gets_a_hint(tmp_path, given, message):
    with pytest.raises(InputError, match=message):
        lake_folder("paper", "vanern", tmp_path / given)
