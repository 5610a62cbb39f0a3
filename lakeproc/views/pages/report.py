"""One HTML page on a model and its result. It holds no script and loads nothing."""

from __future__ import annotations

import base64
import io
import json
import warnings
from collections.abc import Callable, Collection, Mapping
from html import escape
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lakeproc._version import __version__
from lakeproc.analysis.budget import budget
from lakeproc.analysis.experiments.responses import result_bytes
from lakeproc.analysis.origins import untraced
from lakeproc.analysis.samples import labelled
from lakeproc.core.errors import InputError, LakeprocError, LakeprocWarning, warn
from lakeproc.engine.execution.accuracy import KNOWN_ERRORS
from lakeproc.engine.setup.values import Value
from lakeproc.engine.solvers import STEADY
from lakeproc.simulation import Simulation, inputs_of
from lakeproc.views import plot
from lakeproc.views.equations import typeset
from lakeproc.views.equations.listing import equations, shown_value
from lakeproc.views.plot import panels, selection

OPEN_ROWS, MOST_ROWS = 25, 500
MOST_TRACED_BYTES = 1e9
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 16px/1.45 system-ui, sans-serif; max-width: 72em; margin: 2em auto; padding: 0 1em; color: #222 }
h2 { border-bottom: 1px solid #ccc; margin-top: 2em }
nav a { margin-right: 1em }
img { max-width: 100% }
section { overflow-x: auto }
table { border-collapse: collapse; margin: 1em 0; font-size: 0.9em; font-variant-numeric: tabular-nums }
th, td { padding: 0.2em 0.7em; text-align: left; border-bottom: 1px solid #e4e4e4 }
.numbers td, .numbers thead th { text-align: right }
math { font-size: 1.15em; padding: 0.2em 0 }
"""


def page(
    model: Any,
    result: xr.Dataset,
    title: str,
    observations: Any = None,
    tables: Mapping[str, pd.DataFrame] | None = None,
    unknown: Collection[str] = (),
    sim: Simulation | None = None,
) -> str:
    """`tables` follow the budget. `unknown` are the keys whose processes only hold another's place.

    `sim` made the result. It is run again with its origins, if they were not traced.
    """
    values = _values(result)
    parts: dict[str, Callable[[], str]] = {
        "Stand-ins": lambda: _stand_ins(result),
        "Diagram": lambda: _diagram(model, result),
        "Plots": lambda: _plots(result, observations),
        "Budget": lambda: _budgets(model, result),
        "Origins": lambda: _origins(result, sim),
        "Summary": lambda: "".join(_table(*each) for each in (tables or {}).items()),
        "Equations": lambda: _equations(model, values, unknown, result.attrs.get("lakeproc_version")),
        "Parameters": lambda: _parameters(model, values),
        "Citations": lambda: model.citations()._repr_html_() if model.citations().works else "",
    }
    sections = {heading: text for heading, make in parts.items() if (text := _or_reason(heading, make))}
    facts = [
        f"{name.replace('_', ' ')}: {value}"
        for name, value in result.attrs.items()
        if name not in ("model", "parameters", "stand_ins", "final_state", KNOWN_ERRORS)
        and not name.startswith(("parameter_", "budget_of_", "layers_of_"))
    ]
    return "\n".join(
        [
            '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">',
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f'<link rel="icon" href="data:,">\n<title>{escape(title)}</title>\n<style>{_STYLE}</style>',
            f"<h1>{escape(title)}</h1>\n<p>{escape(' · '.join(facts))}</p>",
            "<nav>" + " ".join(f'<a href="#{name.lower()}">{name}</a>' for name in sections) + "</nav>",
            *(
                f'<section id="{name.lower()}"><h2>{name}</h2>\n{text}\n</section>'
                for name, text in sections.items()
            ),
            "</html>\n",
        ]
    )


def _or_reason(heading: str, make: Callable[[], str]) -> str:
    """A result with few outputs has no budget, say, but the rest of its page is still of use."""
    try:
        return make()
    except LakeprocError as error:
        warn(f"The report has no {heading.lower()}. {error}")
        return f"<p>Not shown. {escape(str(error))}</p>"


def _values(result: xr.Dataset) -> dict[str, Value]:
    values = {}
    try:
        for name, entry in json.loads(result.attrs["parameters"]).items():
            data = result.attrs[f"parameter_{name}"] if entry["value"] is None else entry["value"]
            values[name] = Value(
                np.array(data), tuple(map(str, entry.get("dims", ()))), unit=str(entry["units"])
            )
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise InputError(
            f"The result's record of its parameters is damaged ({error!r}). Run and save it again."
        ) from None
    return values


def _stand_ins(result: xr.Dataset) -> str:
    if not (text := str(result.attrs.get("stand_ins", ""))):
        return ""
    items = "".join(f"<li>{escape(each)}</li>" for each in text.split("; "))
    return (
        "<p>These were assumed when the simulation was built, and were not measured. A value that was set or "
        f"calibrated since has taken the place of its stand-in.</p><ul>{items}</ul>"
    )


def _image(content: bytes, kind: str, description: str) -> str:
    return f'<img alt="{description}" src="data:image/{kind};base64,{base64.b64encode(content).decode()}">'


def _diagram(model: Any, result: xr.Dataset) -> str:
    try:
        svg, note = model.diagram(result).svg, ""
    except LakeprocError as error:
        svg, note = model.diagram().svg, f"<p>The arrows are not weighted. {escape(str(error))}</p>"
    return _image(svg.encode(), "svg+xml", "The model's pools and fluxes") + note


def _plots(result: xr.Dataset, observations: Any) -> str:
    """Observations that cannot be drawn are left out with a warning, and cost none of the plots."""
    notes = []
    try:
        if unknown := _unknown_columns(result, observations):
            notes.append(
                f"The plots leave out the observed {', '.join(map(repr, unknown))}, which the result lacks. "
                "To draw a column, give it the name of one of the result's variables."
            )
            is_table = isinstance(observations, pd.DataFrame)
            observations = observations.drop(columns=unknown) if is_table else observations.drop_vars(unknown)
            if not any(name in result.data_vars for name in observations):
                observations = None
        figure = panels.arranged(result, observations, has_sankey=False)
    except LakeprocError as error:
        if observations is None:
            raise
        figure = panels.arranged(result, None, has_sankey=False)
        notes.append(f"The plots show no observations. {error}")
    for note in notes:
        warn(note)
    figure.savefig(picture := io.BytesIO(), format="png", dpi=130)
    image = _image(picture.getvalue(), "png", "Plots of the result")
    return image + "".join(f"<p>{escape(note)}</p>" for note in notes)


def _unknown_columns(result: xr.Dataset, observations: Any) -> list[str]:
    """The observed columns that are neither variables of the result nor labels, such as `time` or `depth`."""
    if observations is None:
        return []
    columns = labelled(observations, list(map(str, result.coords)), result.data_vars).data_vars
    return [str(name) for name in columns if name not in result and name in observations]


def _origins(result: xr.Dataset, sim: Simulation | None) -> str:
    """No reason for leaving it out is worth a warning, since the user did not ask for origins."""
    from matplotlib.figure import Figure

    if sim is None and "origins" not in result.attrs:
        return ""
    figure = Figure(figsize=(8, 4.8), layout="constrained")
    try:
        member, name = selection.middle(
            _traced(sim, result) if sim and "origins" not in result.attrs else result
        )
        plot.sankey(member, figure.add_subplot())
    except LakeprocError as error:
        return f"<p>Not shown. {escape(str(error))}</p>"
    figure.savefig(picture := io.BytesIO(), format="png", dpi=130)
    note = f"<p>This is the middle member: {escape(name)}.</p>" * bool(name)
    return note + _image(picture.getvalue(), "png", "What each origin brings, and what becomes of it")


def _traced(sim: Simulation, result: xr.Dataset) -> xr.Dataset:
    held = [sim.model.structure.substances[pool] for pool in sim.model.structure.pools]
    substance = None if inputs_of(sim).traced or "carbon" in held or not held else held[0]
    sim = sim.with_origins(substance=substance).with_age()
    method = STEADY if result.attrs.get("method") == STEADY else None
    if (size := result_bytes(sim, {"method": method})) > MOST_TRACED_BYTES:
        raise InputError(f"The origins would take {size / 1e9:.1f} GB. Call with_origins() on a smaller run.")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LakeprocWarning)  # the first run has said it
        return sim.run(method, engine="xsimlab" if result.attrs.get("engine") == "xsimlab" else "auto")


def _table(title: str, table: pd.DataFrame) -> str:
    text = table.head(MOST_ROWS).to_html(
        float_format=lambda x: f"{x:z,.0f}" if abs(x) >= 1e4 else f"{x:z.4g}",
        na_rep="",
        border=0,
        classes="numbers",
    )
    cut = f"<p>The first {MOST_ROWS} of {len(table)} rows.</p>" * (len(table) > MOST_ROWS)
    if len(table) > OPEN_ROWS:
        text = f"<details><summary>{len(table)} rows</summary>{text}</details>"
    return f"<h3>{escape(title)}</h3>{text}{cut}"


def _budgets(model: Any, result: xr.Dataset) -> str:
    parts = []
    for substance in dict.fromkeys(model.structure.substances[pool] for pool in model.structure.pools):
        terms = (
            budget(untraced(result), substance=substance)
            .drop_dims("process", errors="ignore")
            .reset_coords(drop=True)
        )
        table = terms.to_dataframe() if terms.dims else terms.to_pandas().to_frame("").T
        parts.append(_table(f"{substance}, over the whole result ({terms['storage'].attrs['units']})", table))
    note = "<p>These are means over all the rows, including any part years.</p>" * ("time" in result.dims)
    return note + "".join(parts)


def _equations(model: Any, values: Mapping[str, Value], unknown: Collection[str], version: Any) -> str:
    notes = [
        f"{key} is a {model.structure.processes[key].cls.__name__}, which is not one of lakeproc's processes, "
        "so its equation is not in the file."
        for key in unknown
    ]
    if unknown:
        notes.append(
            "Whatever such a process supplies is listed as a driver, and an event is shown as a flux."
        )
    if str(version) != __version__:
        notes.append(f"These are the equations of lakeproc {__version__}. The result is from {version}.")
    keys = [key for key in model if key not in unknown or key in model.structure.pools]
    written = equations(model, keys, values)
    return "".join(f"<p><i>{escape(note)}</i></p>" for note in notes) + typeset.as_html(
        written.blocks, written.symbols
    )


def _parameters(model: Any, values: Mapping[str, Value]) -> str:
    specs = model.structure.inputs
    rows = [
        (
            name,
            text,
            "" if value.unit == "1" else value.unit,
            specs[name].description if name in specs else "",
        )
        for name, value in sorted(values.items())
        if (text := shown_value(value))
    ]
    return pd.DataFrame(rows, columns=["Name", "Value", "Unit", "Meaning"]).to_html(index=False, border=0)
