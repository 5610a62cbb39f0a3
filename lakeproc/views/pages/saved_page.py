"""One HTML file in which a lake runs. It holds the plotting library and every variant, and loads nothing."""

from __future__ import annotations

import base64
import gzip
import hashlib
import itertools
import json
import math
import string
import warnings
from collections.abc import Hashable
from html import escape
from importlib import resources
from typing import Any

import pandas as pd

from lakeproc._version import __version__
from lakeproc.core.errors import InputError, LakeprocError, warn
from lakeproc.engine.execution.portable import Shelf
from lakeproc.engine.execution.results import STILL_FILLING
from lakeproc.engine.setup.clock import label
from lakeproc.views.pages import controls, refusals, variant_views
from lakeproc.views.pages.offer import Offer
from lakeproc.views.pages.variant import Variant
from lakeproc.views.plot import observed
from lakeproc.views.plot.style import COLORS, spelled, unit_text

MOST_VARIANTS = 36
_IN_WORKER = ("stability.js", "water.js", "driver.js", "worker.js")
_IN_PAGE = ("ledger.js", "controls.js", "plots.js", "views.js", "page.js")


def page(offer: Offer, title: str) -> str:
    """The page's text. All that a user has named is packed as data, apart from the title."""
    from plotly.offline import get_plotlyjs

    packed = gzip.compress(json.dumps(_model(offer), allow_nan=False).encode(), 6, mtime=0)
    scripts = {"library": get_plotlyjs(), "script": _read(*_IN_PAGE)}
    hashes = (base64.b64encode(hashlib.sha256(each.encode()).digest()).decode() for each in scripts.values())
    return string.Template(_read("page.html")).substitute(
        scripts,
        allowed=" ".join(f"'sha256-{each}'" for each in hashes),
        style=_read("page.css"),
        title=escape(title),
        model=base64.b64encode(packed).decode(),
        version=__version__,
    )


def _read(*names: str) -> str:
    return "\n".join((resources.files(__package__) / "browser" / name).read_text("utf-8") for name in names)


def _menus(offer: Offer) -> dict[str, list[str]]:
    """Each combination is traced and stored. Of menus that the user did not ask for, those that fit are kept."""
    menus: dict[str, list[str]] = {}
    for key, menu in offer.menus.items():
        if not offer.has_default_menus or math.prod(map(len, menus.values())) * len(menu) <= MOST_VARIANTS:
            menus[key] = list(menu)
    if (count := math.prod(map(len, menus.values()))) > MOST_VARIANTS:
        raise InputError(
            f"A page holds at most {MOST_VARIANTS} combinations of processes, but the menus of {', '.join(menus)} "
            f"make {count}. Offer fewer in `processes`, or save several pages."
        )
    return menus


def _variant(offer: Offer, labels: dict[str, str]) -> Variant:
    try:
        return Variant(offer, labels)
    except LakeprocError as error:
        if chosen := [f"{key} = {own}" for key, own in labels.items() if offer.menus[key][own] is not None]:
            raise type(error)(f"The page cannot offer {' with '.join(chosen)}. {error}") from None
        raise


def _model(offer: Offer) -> dict[str, Any]:
    refusals.check_model(offer.sim.model)
    menus, shelf, equations = _menus(offer), Shelf(), variant_views.Equations()
    variants = [
        _variant(offer, dict(zip(menus, each, strict=True))) for each in itertools.product(*menus.values())
    ]
    diagrams: dict[Hashable, str] = {}
    described = [
        {
            "runs": each.runs(shelf),
            "sliders": each.sliders(shelf),
            "notes": each.notes,
            "layers": each.plan.model.structure.layers,
            "plots": [_plot(each, name) for name in offer.outputs],
            "ledger": variant_views.ledger(each.plan),
            "diagram": shelf.text(variant_views.blank_diagram(each.plan, diagrams)),
            "equations": [[shelf.text(text), is_new] for text, is_new in equations.parts(each)],
        }
        for each in variants
    ]
    plan = variants[0].plan
    times = plan.problem.clock.times if plan.solver.has_rows else None
    return {
        "menus": [{"key": key, "title": spelled(key), "labels": own} for key, own in menus.items()],
        "variants": described,
        "positions": controls.POSITIONS,
        "colors": COLORS,
        "rowLabels": None if times is None else list(map(label, times)),
        "times": None if times is None else _times(times[plan.rows]),
        "observations": _observations(variants[0]),
        "stillFilling": STILL_FILLING if offer.sim.duration and times is not None else None,
        "standIns": str(offer.sim.attrs.get("stand_ins", "")),
        "worker": f"{_read(*_IN_WORKER)}\nconst functions = {shelf.javascript};",
        "shelf": list(shelf.texts),
    }


def _plot(variant: Variant, name: str) -> dict[str, Any]:
    """`pools` are those from which the output is worked out, so that their errors show in it."""
    output, model = variant.plan.outputs[name], variant.plan.model
    behind = {key for key, _ in model.check.behind(output.ref, carried=False)}
    pools = [pool for pool in model.structure.pools if pool in behind]
    unit = unit_text(output.attrs.get("units", ""))
    return {"name": name, "title": spelled(name), "unit": unit, "pools": pools}


def _times(times: Any) -> list[Any]:
    """Dates as text, or else days as numbers."""
    times = pd.Index(times)
    return list(map(label, times)) if isinstance(times, pd.DatetimeIndex) else times.tolist()


def _observations(variant: Variant) -> list[dict[str, Any]]:
    """The baseline decides in which layer a sample lies."""
    offer, sim, found = variant.offer, variant.sim, []
    if sim.observations is None:
        return []
    with warnings.catch_warnings(action="ignore"):  # the page itself judges the run
        result = sim.run(variant.plan.method, offer.step, offer.engine, variant.plan.names)
    try:
        for name in offer.outputs:
            for match in observed.matches(result, name, sim.observations, []):
                layer = int(match.where["layer"][0]) if len(match.where.get("layer", ())) else 0
                times = _times(match.time) if "time" in result.dims else None
                found.append(
                    {"name": name, "layer": layer, "times": times, "values": match.observed.tolist()}
                )
    except LakeprocError as error:
        warn(f"The page shows no observations. {error}")
    return found
