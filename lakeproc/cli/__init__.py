"""The command line. It imports the scientific stack only once a command needs it."""

import atexit
import gc
import io
import os
import sys
import warnings
from typing import Any

from lakeproc.core.errors import LakeprocError, LakeprocWarning

INTERRUPTED = 130  # what shells, and typer, make of Ctrl-C


def main() -> None:
    show = warnings.showwarning

    def show_plainly(message: Any, category: type[Warning], *args: Any, **options: Any) -> None:
        if issubclass(category, LakeprocWarning):
            print(f"Warning: {message}", file=sys.stderr)
        else:
            show(message, category, *args, **options)

    # Searching the imported modules for garbage, again and again and at exit, is much of a short command's time.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # not every console has µ
    with warnings.catch_warnings():
        warnings.showwarning = show_plainly
        try:
            _run()
        except LakeprocError as error:
            sys.exit(f"Error: {error}")
        except BrokenPipeError:
            sys.exit(1)
        except OSError as error:
            sys.exit(f"Error: {error.filename or 'Input or output failed'}: {error.strerror or error}.")
        except MemoryError:
            sys.exit("Error: Out of memory. Run fewer members, or a shorter time.")
        except (KeyboardInterrupt, SystemExit) as stop:
            if getattr(stop, "code", INTERRUPTED) != INTERRUPTED:
                raise
            print("Interrupted.", file=sys.stderr)
            sys.exit(INTERRUPTED)


def _run() -> None:
    from lakeproc.cli.app import app

    try:
        app(prog_name="lakeproc")
    finally:
        try:
            print(end="", flush=True)
        except OSError:
            # Or else Python would flush again as it exits, and print its own complaint.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            raise
