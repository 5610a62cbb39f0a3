"""A simulation as it prints: its rows, its processes, and the values that they read."""

from lakeproc.engine.setup import clock
from lakeproc.engine.setup.inputs import Inputs


def listing(inputs: Inputs) -> str:
    model, times = inputs.model, inputs.times
    span = (
        "no times"
        if times is None
        else f"{len(times)} rows, {clock.label(times[0])} to {clock.label(times[-1])}"
    )
    span += f", {len(inputs.network.ids)} reaches" if inputs.network else ""
    lines = [
        f"<lakeproc.Simulation: {span}>",
        *repr(model).partition("\ndrivers")[0].splitlines()[1:],
    ]
    if traced := inputs.traced:
        what = " and ".join(["origins"] * traced.has_origins + ["age"] * traced.has_age)
        lines.append(f"traces the {what} of {traced.substance}")
        groups = {"by": [traced.groups]} if isinstance(traced.groups, str) else traced.groups
        lines += [f"    {name}: {', '.join(keys)}" for name, keys in groups.items()]
    values, specs = inputs.with_defaults(), model.structure.inputs
    shown = {
        name: spec
        for name, spec in specs.items()
        if (spec.ref in model.check.used or spec.is_optional and name in values)
        and name not in clock.SUPPLIED
    }
    width = max(map(len, shown), default=0)
    for heading, is_driver in (("parameters", False), ("drivers", True)):
        rows = [
            (name, values.get(name), spec.unit) for name, spec in shown.items() if spec.is_driver == is_driver
        ]
        lines += [heading] * bool(rows)
        for name, value, unit in rows:
            text = (
                "not given"
                if value is None
                else f"over {', '.join(value.dims)}"
                if value.dims
                else f"{value.data:g}"
            )
            lines.append(f"    {name:{width}}  {text}" + ("" if unit == "1" else f" [{unit}]"))
    return "\n".join(lines)
