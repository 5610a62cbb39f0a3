"""The solvers. Each takes a system through one row, and knows nothing of members, files or compilers."""

from lakeproc.core.errors import InputError, nearest
from lakeproc.core.topology import Topology
from lakeproc.engine.solvers.adaptive import Adaptive
from lakeproc.engine.solvers.base import Solver
from lakeproc.engine.solvers.checked import CheckedColumn, CheckedEuler, CheckedImplicit, CheckedSsprk3
from lakeproc.engine.solvers.column import ColumnAdaptive, ColumnEuler
from lakeproc.engine.solvers.column_steady import ColumnNearest, ColumnSteady
from lakeproc.engine.solvers.explicit import Euler, Ssprk3
from lakeproc.engine.solvers.implicit import Implicit
from lakeproc.engine.solvers.scipy_ivp import SolveIvp
from lakeproc.engine.solvers.steady import NEAREST, STEADY, Nearest, Steady

__all__ = ["CHECKED", "NEAREST", "SOLVERS", "STEADY", "Solver", "solver_for"]

# Solvers that suit different topologies may share a name.
SOLVERS = (
    *(Euler(), Ssprk3(), SolveIvp(), Implicit(), Adaptive(), Steady(), Nearest()),
    *(ColumnEuler(), ColumnAdaptive(), ColumnSteady(), ColumnNearest()),
)
# The same as the solvers that they derive from, but that they also estimate their error
CHECKED = {
    Euler: CheckedEuler(),
    Ssprk3: CheckedSsprk3(),
    Implicit: CheckedImplicit(),
    ColumnEuler: CheckedColumn(),
}


def solver_for(topology: Topology, method: str | None) -> Solver:
    """The solver that `method` names, or the first that suits the topology."""
    suited = {solver.name: solver for solver in SOLVERS if solver.suits(topology)}
    methods = [name for name, solver in suited.items() if solver.has_rows]
    if method not in (None, *suited):
        raise InputError(f"This model has no method {method!r}. {nearest(method, methods)}")
    return suited[method or methods[0]]
