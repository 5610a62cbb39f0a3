"""Models and simulations as they display: as text when printed, and as tables in a notebook."""

from collections.abc import Iterator
from html import escape

from lakeproc.core.help_text import as_written
from lakeproc.core.html_tables import panel, table
from lakeproc.core.process import Wired
from lakeproc.core.structure import Input
from lakeproc.core.topology.column import EDGES
from lakeproc.engine.model import RunnableModel
from lakeproc.engine.setup import clock
from lakeproc.engine.setup.inputs import Inputs
from lakeproc.engine.setup.values import Value

_HEADINGS = {
    "geometry": ("geometry", "mixing"),
    "pools": ("pool",),
    "fluxes": ("flux", "event"),
    "diagnostics": ("diagnostic", "total"),
    "plain xarray-simlab processes": (None,),
}


def _processes(model: RunnableModel) -> Iterator[tuple[str, dict[str, Wired]]]:
    structure = model.structure
    for heading, roles in _HEADINGS.items():
        if keys := [key for key in model if structure.roles.get(key) in roles]:
            entries = {key: structure.entries[key] for key in keys}
            yield (
                heading,
                {key: each if isinstance(each, Wired) else Wired(each) for key, each in entries.items()},
            )


def _process_lines(model: RunnableModel) -> Iterator[str]:
    width = max(map(len, model))
    for heading, entries in _processes(model):
        yield heading
        yield from (f"    {key:{width}}  {wired}" for key, wired in entries.items())


def _process_table(model: RunnableModel) -> str:
    rows = []
    for _, entries in _processes(model):
        for key, wired in entries.items():
            name, _, wiring = repr(wired).partition(" ")
            summary = as_written(wired.cls).partition("\n")[0].partition(". ")[0].removesuffix(".")
            role = model.structure.roles.get(key, "xarray-simlab")
            rows.append([key, role, name, wiring.replace(" -> ", " → "), summary.replace("`", "")])
    return table("Processes", ["Key", "Role", "Process", "Wiring", "Meaning"], rows)


def _drivers(model: RunnableModel) -> dict[str, Input]:
    specs = model.structure.inputs
    return {
        name: spec
        for name, spec in specs.items()
        if spec.is_driver and not (spec.is_optional or name in EDGES)
    }


def _unit(spec: Input) -> str:
    return "" if spec.unit == "1" else spec.unit


def model_text(model: RunnableModel) -> str:
    drivers, width = _drivers(model), max(map(len, model))
    lines = ["<lakeproc.Model>", *_process_lines(model), *["drivers"] * bool(drivers)]
    return "\n".join(lines + [f"    {name:{width}}  {spec.unit}" for name, spec in drivers.items()])


def model_html(model: RunnableModel) -> str:
    rows = [[name, _unit(spec), spec.description] for name, spec in _drivers(model).items()]
    return panel("Model", _process_table(model), table("Drivers", ["Name", "Unit", "Meaning"], rows))


def _span(inputs: Inputs) -> str:
    times = inputs.times
    span = (
        "no times"
        if times is None
        else f"{len(times)} rows, {clock.label(times[0])} to {clock.label(times[-1])}"
    )
    return span + (f", {len(inputs.network.ids)} reaches" if inputs.network else "")


def _traces(inputs: Inputs) -> Iterator[str]:
    if traced := inputs.traced:
        what = " and ".join(["origins"] * traced.has_origins + ["age"] * traced.has_age)
        yield f"traces the {what} of {traced.substance}"
        groups = {"by": [traced.groups]} if isinstance(traced.groups, str) else traced.groups
        yield from (f"    {name}: {', '.join(keys)}" for name, keys in groups.items())


def _shown(value: Value | None) -> str:
    if value is None:
        return "not given"
    return f"over {', '.join(value.dims)}" if value.dims else f"{value.data:g}"


def _values(inputs: Inputs) -> dict[str, list[list[str]]]:
    """The name, value, unit and meaning of each parameter and driver that the model reads."""
    model, values = inputs.model, inputs.with_defaults()
    rows: dict[str, list[list[str]]] = {"parameters": [], "drivers": []}
    for name, spec in model.structure.inputs.items():
        if (
            spec.ref in model.check.used or spec.is_optional and name in values
        ) and name not in clock.SUPPLIED:
            row = [name, _shown(values.get(name)), _unit(spec), spec.description]
            rows["drivers" if spec.is_driver else "parameters"].append(row)
    return rows


def simulation_text(inputs: Inputs) -> str:
    lines = [f"<lakeproc.Simulation: {_span(inputs)}>", *_process_lines(inputs.model), *_traces(inputs)]
    values = _values(inputs)
    width = max((len(row[0]) for rows in values.values() for row in rows), default=0)
    for heading, rows in values.items():
        lines += [heading] * bool(rows)
        lines += [f"    {name:{width}}  {value}" + f" [{unit}]" * bool(unit) for name, value, unit, _ in rows]
    return "\n".join(lines)


def simulation_html(inputs: Inputs) -> str:
    traces = "; ".join(map(str.strip, _traces(inputs)))
    return panel(
        f"Simulation: {_span(inputs)}",
        f"<p>It {escape(traces)}.</p>" * bool(traces),
        f"<details><summary>The model's processes</summary>{_process_table(inputs.model)}</details>",
        *(
            table(heading.capitalize(), ["Name", "Value", "Unit", "Meaning"], rows, numbers=[1])
            for heading, rows in _values(inputs).items()
        ),
    )
