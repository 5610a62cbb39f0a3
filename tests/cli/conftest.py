import sys

import pytest

from lakeproc.cli import main


@pytest.fixture
def lakeproc(monkeypatch, capsys):
    """Run the command, and return its exit status or error message, and what it printed."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["lakeproc", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, capsys.readouterr()

    return run
