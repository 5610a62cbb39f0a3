"""The model that users build."""

import pandas as pd
import xarray as xr

from lakeproc.engine.model import RunnableModel
from lakeproc.engine.setup import listing
from lakeproc.simulation import Simulation, inputs_of
from lakeproc.views.budget_table import show_budgets_as_tables
from lakeproc.views.citations import Citations, citations
from lakeproc.views.diagram.drawing import Diagram, diagram
from lakeproc.views.equations.listing import Equations, equations
from lakeproc.views.stoichiometry import stoichiometry

show_budgets_as_tables()


class Model(RunnableModel):
    """Processes by key: one geometry, pools, the fluxes that join them, and diagnostics.

    Building it checks the wiring and the units of every rate law. It is an `xsimlab.Model`.

    Parameters
    ----------
    processes : dict
        Each process under a key of your choice. Results are named by these keys, and parameters `<key>__<name>`.

    Examples
    --------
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

    def diagram(
        self, result: xr.Dataset | None = None, *, substance: str | None = None, controls: bool = False
    ) -> Diagram:
        """Draw the pools as boxes and the fluxes as arrows.

        Parameters
        ----------
        result : xarray.Dataset, optional
            A result of this model. Each arrow is then weighted and labelled by its annual mean, and each box shows
            its mean stock and the change in it.
        substance : str, optional
            Draw only this substance, such as "carbon". By default all are drawn.
        controls : bool, default False
            Also show the pools and drivers that control each flux, so that feedbacks can be seen.

        Returns
        -------
        Diagram
            It displays in a notebook, and `.save` writes it to a file.

        Examples
        --------
        >>> from lakeproc.presets import hanson2014
        >>> sim = hanson2014.example()
        >>> sim.model.diagram(sim.steady_state()).save("lake.svg")
        """
        return diagram(self, result, substance, controls)

    def equations(self, *keys: str, values: Simulation | None = None) -> Equations:
        """Write each pool's balance and each rate law in LaTeX, with a table of symbols.

        Parameters
        ----------
        *keys : str
            The processes to show. By default all are shown.
        values : Simulation, optional
            The table shows the values of this simulation, in place of the defaults.

        Returns
        -------
        Equations
            It displays in a notebook. `.latex` is its text, `.symbols` its table, and `.save` writes a file.

        Examples
        --------
        >>> from lakeproc.presets import hanson2014
        >>> hanson2014.model.equations("mineralization").save("mineralization.tex")
        """
        return equations(self, keys, inputs_of(values).with_defaults() if values else None)

    def stoichiometry(self) -> pd.DataFrame:
        """Tabulate what each flux takes and gives: the Petersen matrix.

        Returns
        -------
        pandas.DataFrame
            A row for each flux, and a column for each pool and boundary, in grams per gram.

        Examples
        --------
        >>> from lakeproc.presets import hanson2014
        >>> print(hanson2014.model.stoichiometry().loc["mineralization", ("carbon", "doc")])
        -1.0
        """
        return stoichiometry(self)

    def citations(self) -> Citations:
        """List the works that the processes cite.

        Returns
        -------
        Citations
            `.text` and `.bibtex` are ready to paste. `.works` gives the keys that cite each work.

        Examples
        --------
        >>> from lakeproc.presets import hanson2014
        >>> "Hanson et al. (2014)" in hanson2014.model.citations().works
        True
        """
        return citations(self)

    def __repr__(self) -> str:
        return listing.model_text(self)

    def _repr_html_(self) -> str:
        return listing.model_html(self)
