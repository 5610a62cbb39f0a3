"""What tracing k origins costs, beside a run without them."""

import functools

from timing import paired, show

from lakeproc.presets import column, delany2023, maavara2023, mccullough2018


def against_plain_runs():
    cases = {
        "Trout": (mccullough2018.simulation("trout"), None),
        "Mendota in two layers": (delany2023.simulation("mendota"), None),
        "Mendota as a column": (column.simulation("mendota"), None),
        "9,825 steady reaches": (maavara2023.simulation(maavara2023.synthetic_network(9825)), "steady state"),
    }
    for name, (sim, method) in cases.items():
        plain, traced = (
            functools.partial(each.run, method, engine="compiled") for each in (sim, sim.with_origins())
        )
        show(f"{name} with {traced().sizes['origin']} origins, against a plain run", *paired(traced, plain))
