"""The command line. It imports the scientific stack only once a command needs it."""

import sys
import warnings
from typing import Any

from lakeproc.cli.app import app
from lakeproc.core.errors import LakeprocError, LakeprocWarning


def main() -> None:
    show = warnings.showwarning

    def show_plainly(message: Any, category: type[Warning], *args: Any, **options: Any) -> None:
        if issubclass(category, LakeprocWarning):
            print(f"Warning: {message}", file=sys.stderr)
        else:
            show(message, category, *args, **options)

    with warnings.catch_warnings():
        warnings.showwarning = show_plainly
        try:
            app(prog_name="lakeproc")
        except LakeprocError as error:
            sys.exit(f"Error: {error}")
