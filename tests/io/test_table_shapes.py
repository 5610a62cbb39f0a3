"""One survey, written in many shapes, gives the same numbers or names the column that stands in the way."""

import random
import warnings

import numpy as np
import pandas as pd
import pytest

import lakeproc as lp

TIMES = pd.to_datetime(["2021-02-15 09:30", "2021-06-15 10:00", "2021-06-15 16:00"])  # UTC-6
DEPTHS = (0.0, 3.048)
# Each unit, and how a value in the first is written in it
UNITS = {
    "doc": {"mg/L": lambda x: x, "ug/l": lambda x: 1000 * x, "g/m3": lambda x: x},
    "temperature": {"deg C": lambda x: x, "deg F": lambda x: 1.8 * x + 32},
}
LABELS = {"doc": ["DOC", "Dissolved organic carbon"], "temperature": ["Temp", "Water temperature"]}


def stamp(time, style):
    summer = time.month == 6
    local = time + pd.Timedelta(hours=int(summer))
    return {
        "plain": {"Date": f"{time:%Y-%m-%d %H:%M}"},
        "utc": {"datetime": f"{time + pd.Timedelta(hours=6):%Y-%m-%dT%H:%M}Z"},
        "zones": {"Date": f"{local:%d.%m.%Y}", "Time": f"{local:%H:%M}", "tz": "CDT" if summer else "CST"},
        "clock": {"Sampled": f"{time:%m/%d/%Y}", "Time_collected": f"{time:%H:%M}"},
    }[style]


def survey(rng):
    """The rows, the first site's true values, the header of the sites if there are two, and options."""
    long, style = rng.random() < 0.5, rng.choice(["plain", "utc", "zones", "clock"])
    site = rng.choice([None, None, "Site", "sampling_station", "Basin", "Messstelle", "Buoy"])
    sites = rng.choice([("North", "South"), ("1", "2")])[: 2 if site else 1]
    depth, metres = rng.choice([("Depth (m)", 1), ("Rounded Depth (ft)", 0.3048), ("Tiefe [cm]", 0.01)])
    labels = {name: rng.choice(each) for name, each in LABELS.items()}
    units = {name: rng.choice(list(each)) for name, each in UNITS.items()}
    headers = rng.choice([("variable", "value", "unit"), ("Analyte", "Result", "Units")])
    truth, rows = {name: np.zeros((3, 2)) for name in UNITS}, []
    for place, i, j in np.ndindex(len(sites), 3, 2):
        row = {**stamp(TIMES[i], style), depth: round(DEPTHS[j] / metres, 6)}
        row |= {site: sites[place]} if site else {}
        for name in UNITS:
            value = round(rng.uniform(2, 20), 2)
            if place == 0:
                truth[name][i, j] = value
            unit = rng.choice(list(UNITS[name])) if long else units[name]
            written = round(UNITS[name][unit](value), 6)
            if long:
                rows.append(row | dict(zip(headers, (labels[name], written, unit), strict=True)))
            else:
                row[f"{labels[name]} ({unit})"] = written
        rows += [] if long else [row]
    rng.shuffle(rows)
    frame = pd.DataFrame(rows)
    options = {"timezone": "UTC-06:00"} if style == "utc" else {}
    return frame[rng.sample(list(frame), frame.shape[1])], truth, site and {site: sites[0]}, options


@pytest.mark.parametrize(
    "seed", [*range(12), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(12, 100))]
)
def test_every_shape_is_read_right_or_its_fault_is_named(tmp_path, seed):
    rng, path = random.Random(seed), tmp_path / "survey.csv"
    frame, truth, where, options = survey(rng)
    frame.to_csv(path, index=False, sep=rng.choice(",;\t"))
    with warnings.catch_warnings():
        warnings.simplefilter("error", lp.LakeprocWarning)
        if where:
            with pytest.raises((lp.LakeprocError, lp.LakeprocWarning), match=rf"where=\{{'{min(where)}'"):
                lp.read(path, **options)
        data = lp.read(path, where=where, **options)
    assert list(data.indexes["time"]) == list(TIMES)
    np.testing.assert_allclose(data["depth"], DEPTHS)
    for name, values in truth.items():
        unit = data[name].attrs["units"].lower().replace(" ", "")
        (written,) = (each for key, each in UNITS[name].items() if key.lower().replace(" ", "") == unit)
        np.testing.assert_allclose(data[name], written(values))
