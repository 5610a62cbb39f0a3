"""The command line. It imports the scientific stack only once a command needs it."""

import sys
import warnings

from lakeproc.cli.app import app
from lakeproc.core.errors import LakeprocError, LakeprocWarning


def main() -> None:
    show = warnings.formatwarning
    warnings.formatwarning = lambda message, category, *args, **options: (
        f"Warning: {message}\n" if category is LakeprocWarning else show(message, category, *args, **options)
    )
    try:
        app(prog_name="lakeproc")
    except LakeprocError as error:
        sys.exit(f"Error: {error}")
