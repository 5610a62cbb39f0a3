"""The solvers. Each takes a system through one row, and knows nothing of members, files or compilers."""

from lakeproc.core.errors import InputError, nearest
from lakeproc.core.topology import Topology
from lakeproc.engine.solvers.adaptive import Adaptive
from lakeproc.engine.solvers.base import Solver
from lakeproc.engine.solvers.checked import CheckedEuler, CheckedImplicit
from lakeproc.engine.solvers.explicit import Euler, Ssprk3
from lakeproc.engine.solvers.implicit import Implicit
from lakeproc.engine.solvers.scipy_ivp import SolveIvp
from lakeproc.engine.solvers.steady import NEAREST, STEADY, Nearest, Steady

SOLVERS = {
    solver.name: solver
    for solver in (Euler(), Ssprk3(), SolveIvp(), Implicit(), Adaptive(), Steady(), Nearest())
}
# The same as the solvers of their names, but that they also estimate their error
CHECKED = {solver.name: solver for solver in (CheckedEuler(), CheckedImplicit())}


def solver_for(topology: Topology, method: str | None) -> Solver:
    """The solver that `method` names, or the first that suits the topology."""
    methods = [name for name, solver in SOLVERS.items() if solver.suits(topology) and solver.has_rows]
    if method not in (None, STEADY, NEAREST, *methods):
        raise InputError(f"This model has no method {method!r}. {nearest(method, methods)}")
    return SOLVERS[method or methods[0]]
