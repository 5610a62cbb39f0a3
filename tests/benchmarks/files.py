"""What reading ten times the rows costs."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from timing import allocated, paired

import lakeproc as lp


def logger_file(folder, rows):
    """Ten-minute data as a European spreadsheet saves them."""
    values = np.random.default_rng(0).uniform(0, 20, (rows, 3)).round(2)
    times = pd.date_range("2001-01-01", periods=rows, freq="10min", name="Date")
    frame = pd.DataFrame(values, times, ["Water temp °C", "DO (mg/L)", "Wind [m/s]"])
    path = Path(folder) / f"{rows}.csv"
    frame.mask(frame < 0.2).to_csv(path, sep=";", decimal=",", na_rep="NA", date_format="%d.%m.%Y %H:%M")
    return path


def long_file(folder, rows):
    """Two variables at two depths, one of them in two units."""
    frame = pd.DataFrame(
        {
            "date": pd.date_range("2001-01-01", periods=rows // 4, freq="h").repeat(4),
            "depth (m)": np.resize([1, 1, 5, 5], rows),
            "variable": np.resize(["DOC", "Temp"], rows),
            "value": np.random.default_rng(0).uniform(1, 20, rows).round(2),
            "unit": np.resize(["mg/L", "degC", "g/m3", "degC"], rows),
        }
    )
    frame.to_csv(path := Path(folder) / f"{rows}.csv", index=False)
    return path


def reading(rows=20_000):
    for shape, write in (("wide", logger_file), ("long", long_file)):
        ten_times(shape, write, rows)


def ten_times(shape, write, rows):
    with tempfile.TemporaryDirectory() as folder:
        small, large = (partial(lp.read, write(folder, count)) for count in (rows, 10 * rows))
        ratio, long, short = paired(large, small, pairs=5)
        more, less = allocated(large), allocated(small)
    print(
        f"Reading {10 * rows:,} {shape} rows against {rows:,}: {ratio:.1f} times the time ({long:.2f} s against "
        f"{short:.2f} s), {more / less:.1f} times the memory ({more / 1e6:.0f} MB against {less / 1e6:.0f} MB); "
        f"{'within' if max(ratio, more / less) <= 12 else 'OVER'} the limit of 12",
        flush=True,
    )
