"""Tells a sonde that hangs in one place from one that is lowered through the water."""

import pandas as pd

_WAVES = 0.05  # m; the usual change from one row to the next is less than this
_STILL = 0.3  # m


def is_moored(time: pd.Series, metres: pd.Series) -> bool:
    """Whether each row has a time of its own, at a logger's pace, and the depth only wavers."""
    rows = pd.DataFrame({"time": time, "depth": metres}).dropna().sort_values("time")
    if len(rows) < 3 or rows["time"].duplicated().mean() > 0.1 or rows["depth"].nunique() < 3:
        return False
    pace, moves = rows["time"].diff().median(), rows["depth"].diff().abs().dropna()
    # Depths that people type repeat exactly, and those that a sensor measures do not.
    if pace > pd.Timedelta(days=1) or moves.median() >= _WAVES or (moves > 0).mean() < 0.25:
        return False
    if rows["time"].max() - rows["time"].min() <= pd.Timedelta(hours=2):  # as short as a slow cast
        return bool(rows["depth"].max() - rows["depth"].min() < _STILL)
    # The water level may move far over weeks, and the sonde is lifted out now and then.
    if pace >= pd.Timedelta(minutes=5):
        return bool((moves > _STILL).mean() < 0.1)
    middle = rows["depth"].groupby(rows["time"].dt.date).quantile([0.1, 0.9]).unstack()
    return bool((middle[0.9] - middle[0.1]).median() < _STILL)
