"""Stand-ins for what a network's source does not say. Each function yields a note on those it used."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from lakeproc.core.errors import InputError, warn
from lakeproc.io.networks.sources import some

RUNOFF = 0.0126  # m3/s per km2: New Hope Creek, North Carolina, in NHDPlus V2
_SPEED, _SPEED_EXPONENT = 0.30, 0.08  # m/s from m3/s: a fit to the Oswego River in NHDPlus V2, R2 0.41
# m3 from m2, credited to Cael et al., whose paper we have not seen. Other code cites it with 0.235, which is
# 10^-0.629 where ours is e^-0.629. We keep 0.533, which fits eight surveyed lakes better.
_VOLUME, _VOLUME_EXPONENT = 0.533, 1.204


def _note(name: str, how: str, where: pd.Series) -> Iterator[str]:
    if where.any():
        yield f"{name}: {how}, in {where.sum()} of {len(where)} reaches"


def refuse(where: pd.Series, owner: str, problem: str) -> None:
    if where.any():
        raise InputError(f"{owner}: reach {some(where.index[where])} {problem}")


def fill_flow(reaches: pd.DataFrame, runoff: float | None, owner: str) -> Iterator[str]:
    gaps = reaches["mean_discharge"].isna()
    if runoff is not None:
        reaches["mean_discharge"] = reaches["mean_discharge"].fillna(runoff * reaches["drainage_area"])
        yield from _note("mean_discharge", f"{runoff:.4g} m3/s per km2 of drainage area", gaps)
    remedy = "Give it a mean flow (0 if dry), or a drainage area and `runoff=`."
    refuse(reaches["mean_discharge"].isna(), owner, f"has no flow. {remedy}")


def fill_lakes(
    reaches: pd.DataFrame, wet: pd.Series, depth: float | None, owner: str, lenient: bool
) -> Iterator[str]:
    """A law of size holds for a whole lake, so it is applied to the sum of the segments, and shared out."""
    area, volume = (
        reaches[name].where(reaches["is_lake"] & (reaches[name] > 0)) for name in ("lake_area", "lake_volume")
    )
    unsized = reaches["is_lake"] & wet & area.isna() & volume.isna()
    remedy = "Give it a lake_area or a lake_volume."
    if not lenient:
        refuse(unsized, owner, f"is a lake of unknown size. {remedy}")
    elif unsized.any():
        warn(f"{owner}: reach {some(wet.index[unsized])} is a lake of unknown size, read as river. {remedy}")
        reaches["is_lake"] &= ~unsized
        yield from _note("is_lake", "lake segments of unknown size read as rivers", unsized)
    named = reaches["lake"].mask(reaches["lake"] == "", reaches.index.astype(str).to_numpy())
    reaches["lake"] = lake = named.where(reaches["is_lake"], "")
    if depth is None:
        law = f"volume = {_VOLUME} area^{_VOLUME_EXPONENT} for the whole lake (after Cael et al., also cited as 0.235)"
        by_area = _VOLUME * area.groupby(lake).transform("sum") ** (_VOLUME_EXPONENT - 1)
        whole = volume.groupby(lake).transform("sum")
        by_volume = whole / (whole / _VOLUME) ** (1 / _VOLUME_EXPONENT)
    else:
        law, by_area, by_volume = f"a mean depth of {depth:g} m", depth, depth
    yield from _note("lake_volume", f"from the area, with {law}", volume.isna() & area.notna())
    yield from _note("lake_area", f"from the volume, with {law}", area.isna() & volume.notna())
    reaches["lake_volume"] = volume.fillna(area * by_area).fillna(0)
    reaches["lake_area"] = area.fillna(volume / by_volume).fillna(0)


def fill_velocity(reaches: pd.DataFrame, flow: pd.Series, velocity: float | None) -> Iterator[str]:
    gaps = (flow > 0) & ~reaches["is_lake"] & ~(reaches["mean_velocity"] > 0)
    stand_in = _SPEED * flow**_SPEED_EXPONENT if velocity is None else velocity
    reaches["mean_velocity"] = reaches["mean_velocity"].mask(gaps, stand_in).fillna(0)
    law = f"{_SPEED} flow^{_SPEED_EXPONENT} m/s, a fit to the Oswego River"
    yield from _note("mean_velocity", law if velocity is None else f"{velocity:g} m/s", gaps)


def fill_from_upstream(reaches: pd.DataFrame, following: np.ndarray) -> None:
    """Strahler's order and the drainage area, where unknown. The reaches are sorted, headwaters first."""
    links = following.tolist()
    if not (reaches["stream_order"] > 0).all():
        orders = reaches["stream_order"].fillna(0).tolist()
        # The extra entry takes what leaves by the outlets.
        highest, tied = [0] * (len(links) + 1), [True] * (len(links) + 1)
        for reach, below in enumerate(links):
            order = orders[reach] = orders[reach] or highest[reach] + tied[reach]
            if order >= highest[below]:
                highest[below], tied[below] = order, order == highest[below]
        reaches["stream_order"] = orders
    if reaches["drainage_area"].isna().all() and reaches["catchment_area"].notna().all():
        areas = [*reaches["catchment_area"], 0.0]
        for reach, below in enumerate(links):
            areas[below] += areas[reach]
        reaches["drainage_area"] = areas[:-1]
