"""What several commands print in the same way."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def print_heading(sim: Any, changes: Mapping[str, str]) -> None:
    from lakeproc.engine.execution.accuracy import KNOWN_ERRORS

    labels = [str(value) for name, value in sim.attrs.items() if name not in ("stand_ins", KNOWN_ERRORS)]
    print(", ".join([*labels, *(f"{name} = {value}" for name, value in changes.items())]))
    if stand_ins := sim.attrs.get("stand_ins"):
        print(
            "\nStand-ins, which are neither measured nor the authors' values for this case",
            *stand_ins.split("; "),
            sep="\n  ",
        )


def print_report(tables: Mapping[str, Any], out: Path | None) -> None:
    for title, table in tables.items():
        print(f"\n{title}\n{table.to_string(float_format=_rounded, na_rep='')}")
    if out:
        print(f"\nSaved {out}")


def _rounded(number: float) -> str:
    return f"{number:z.3f}" if abs(number) < 1 else f"{number:.2f}"
