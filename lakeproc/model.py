"""The model that users build."""

import pandas as pd
import xarray as xr

from lakeproc.core.process import Wired
from lakeproc.core.topology.column import EDGES
from lakeproc.engine.model import RunnableModel
from lakeproc.simulation import Simulation, inputs_of
from lakeproc.views.citations import Citations, citations
from lakeproc.views.diagram.drawing import Diagram, diagram
from lakeproc.views.equations.listing import Equations, equations
from lakeproc.views.stoichiometry import stoichiometry

_HEADINGS = {
    "geometry": ("geometry", "mixing"),
    "pools": ("pool",),
    "fluxes": ("flux", "event"),
    "diagnostics": ("diagnostic", "total"),
    "plain xarray-simlab processes": (None,),
}


class Model(RunnableModel):
    """Processes by key: one geometry, pools, the fluxes that join them, and diagnostics.

    Building it checks the wiring and the units of every rate law. It is an `xsimlab.Model`.

    >>> import lakeproc as lp
    >>> from lakeproc import processes as p
    >>> lp.Model({
    ...     "lake": p.MixedLake,
    ...     "poc": lp.Pool.of("carbon"),
    ...     "settling": p.Settling.between("poc", lp.SEDIMENT),
    ... })
    <lakeproc.Model>
    geometry
        lake      MixedLake
    pools
        poc       Pool of carbon
    fluxes
        settling  Settling poc -> SEDIMENT
    """

    def diagram(self, result: xr.Dataset | None = None, *, substance: str | None = None) -> Diagram:
        """Pools as boxes and fluxes as arrows, of every substance or of one.

        Given a `result` of this model, each arrow is weighted and labelled by its annual mean.
        """
        return diagram(self, result, substance)

    def equations(self, *keys: str, values: Simulation | None = None) -> Equations:
        """Each pool's balance and each rate law in LaTeX, with a table of symbols: all, or those of some keys.

        The table shows the defaults, or the `values` of a simulation.
        """
        return equations(self, keys, inputs_of(values).with_defaults() if values else None)

    def stoichiometry(self) -> pd.DataFrame:
        """The Petersen matrix: a row for each flux, a column for each pool and boundary, in grams per gram."""
        return stoichiometry(self)

    def citations(self) -> Citations:
        """The works that the processes cite, as `.text` and `.bibtex`."""
        return citations(self)

    def __repr__(self) -> str:
        structure, lines = self.structure, ["<lakeproc.Model>"]
        width = max(map(len, self))
        for heading, roles in _HEADINGS.items():
            entries = {
                key: entry for key, entry in structure.entries.items() if structure.roles.get(key) in roles
            }
            lines += [heading] * bool(entries)
            lines += [
                f"    {key:{width}}  {each if isinstance(each, Wired) else each.__name__}"
                for key, each in entries.items()
            ]
        drivers = {
            name: spec
            for name, spec in structure.inputs.items()
            if spec.is_driver and not (spec.is_optional or name in EDGES)
        }
        lines += ["drivers"] * bool(drivers)
        lines += [f"    {name:{width}}  {spec.unit}" for name, spec in drivers.items()]
        return "\n".join(lines)
