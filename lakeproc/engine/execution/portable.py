"""A plan for one lake as JavaScript and plain data, which `views/pages/browser/driver.js` carries out."""

from __future__ import annotations

import base64
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from lakeproc.core import graph, water
from lakeproc.core.aliases import Number
from lakeproc.core.graph import Node
from lakeproc.core.transfers import Cell
from lakeproc.engine.codegen.javascript import translated
from lakeproc.engine.codegen.source import function_source
from lakeproc.engine.codegen.statements import state_symbol
from lakeproc.engine.execution import accuracy, driver
from lakeproc.engine.execution.generated import Generated
from lakeproc.engine.execution.plan import Plan
from lakeproc.engine.execution.results import MATERIAL_SHARE
from lakeproc.engine.setup import water_balance
from lakeproc.engine.setup.inputs import Inputs
from lakeproc.engine.solvers import checked, stability
from lakeproc.engine.system.site import FAULT, MASS, MEMBER, Key

WHEN = "{when}"  # in a message, where the browser puts the time


class Shelf:
    """Holds each function, text or array once, however many runs use it. They refer to it by its number."""

    def __init__(self) -> None:
        self.texts: dict[str, int] = {}
        self._sources: dict[str, int] = {}

    def code(self, source: str) -> int:
        """Generated functions are numbered apart from the texts."""
        return self._sources.setdefault(source, len(self._sources))

    def function(self, roots: Sequence[Number]) -> dict[str, Any]:
        """The code that evaluates some expressions, and the keys of the symbols that it takes."""
        symbols, source = function_source(roots)
        return {"code": self.code(source), "takes": [node.key for node in symbols]}

    @property
    def javascript(self) -> str:
        """All the code, as a JavaScript array."""
        return "[" + ",\n".join(map(translated, self._sources)) + "]"

    def text(self, text: str) -> int:
        return self.texts.setdefault(text, len(self.texts))

    def array(self, data: np.ndarray) -> int:
        return self.text(base64.b64encode(np.ascontiguousarray(data, "<f8").data).decode())


class Portable:
    """The kernel of a plan, with all that a driver must know of it.

    `given` takes a constant input and its value. It returns that, or an expression in the sliders' symbols.
    """

    def __init__(self, plan: Plan, shelf: Shelf, given: Callable[[Node, float], Number]) -> None:
        self.plan, self.shelf, self.given, self.job = plan, shelf, given, driver.Job(plan, "compiled")
        assert isinstance(self.job.engine, Generated)
        self.kernel = self.job.engine.kernel
        self.program = self.kernel.program

    def described(self, inputs: Inputs, attrs: Mapping[str, Any]) -> dict[str, Any]:
        """`inputs` and `attrs` are those of the simulation."""
        plan, program, job = self.plan, self.program, self.job
        kept = np.full(len(plan.problem.clock.times), -1)
        kept[plan.rows] = np.arange(len(plan.rows))
        return {
            "method": plan.method,
            "shared": self._of_each_row(program.shared.roots),
            "kernel": self.shelf.code(self.kernel.source),
            "counts": {
                "constants": len(program.constants),
                "series": len(program.series),
                "direct": len(program.shared_cells),
                "recorded": len(program.recorded),
                "slots": len(self.kernel.slots),
            },
            "keep": self.shelf.array(kept),
            "lengths": self.shelf.array(plan.problem.clock.lengths),
            "water": self._water(inputs),
            "spinUp": self._spin_up(),
            "masses": self._slots(job.masses),
            "faults": self._faults(),
            "outputs": self._outputs(),
            "finals": {name: self._slots(keys) for name, keys in job.finals.items()},
            "errors": self._errors(attrs),
            "tallies": self._tallies(),
            "mostWithheld": MATERIAL_SHARE,
            "slopes": None if plan.solver.has_rows else self._slopes(),
        }

    def _of_each_row(self, roots: Sequence[Number]) -> dict[str, Any]:
        """The code for some expressions in the inputs. Its arguments are `constants`, but for the `series`."""
        symbols, source = function_source(roots)
        values = [self.plan.problem.leaf(node) for node in symbols]
        constants = [
            0.0 if value.dims else self.given(node, float(value.data))
            for node, value in zip(symbols, values, strict=True)
        ]
        return {
            "code": self.shelf.code(source),
            "constants": self.shelf.function(constants),
            "series": [[i, self.shelf.array(value.data)] for i, value in enumerate(values) if value.dims],
        }

    def _water(self, inputs: Inputs) -> dict[str, Any] | None:
        """What `water_balance.check` judges, if there is anything."""
        plan, problem, structure = self.plan, self.plan.problem, self.plan.model.structure
        if structure.water is None or structure.stores_water:
            return None
        if (terms := water_balance.terms_of(plan.model, problem)) is None:
            return None
        is_given, paper = problem.shapes.get(water.OUTLET) != "absent", inputs.published
        return {
            "terms": self._of_each_row(terms),
            "isGiven": is_given,
            "volumeVaries": water_balance.volume_varies(problem),
            "mostTilt": water_balance.MOST_TILT,
            "published": water_balance.published_tilt(paper, inputs.times) if paper and is_given else 0.0,
            "leastGap": water_balance.OF_VOLUME / (1 + plan.spin_up)
            if plan.solver.has_rows and isinstance(plan.spin_up, int)
            else 0.0,
            "message": water_balance.UNBALANCED,
        }

    def _slots(self, keys: Sequence[Key]) -> list[int]:
        """Where the kernel keeps some parts of the state. It leaves out tallies of what can never happen."""
        return [self.kernel.slots[node] for node in map(state_symbol, keys) if node in self.kernel.slots]

    def _column(self, cell: Cell) -> int:
        return [*self.program.shared_cells, *self.program.recorded].index(cell)

    def _outputs(self) -> dict[str, list[int]]:
        boxes = self.plan.model.structure.boxes
        return {
            name: [self._column((each.ref, box)) for box in (boxes if each.layered else [0])]
            for name, each in self.plan.outputs.items()
            if name not in self.job.finals and each.kind != "stability"
        }

    def _spin_up(self) -> dict[str, Any]:
        is_open = self.plan.spin_up == "auto"
        return {
            "cycles": driver.MOST_CYCLES if is_open else self.plan.spin_up,
            "tolerance": driver.SPIN_UP_TOLERANCE if is_open else None,
            "cleared": self._slots(self.job.watched) + [i for each in self._tallies().values() for i in each],
        }

    def _tallies(self) -> dict[str, list[int]]:
        found = {
            key: self._slots([(MEMBER, (kind, key)) for kind in ("asked", "withheld")])
            for key in self.job.tallied
        }
        return {key: slots for key, slots in found.items() if len(slots) == 2}

    def _faults(self) -> dict[str, Any]:
        """The messages come in the order of the codes that the kernel leaves in its slot, from 1."""
        system, structure = self.plan.model.system, self.plan.model.structure
        blamed = [*(pool for pool, _ in system.slots), None]
        return {
            "slot": self._slots([FAULT])[0],
            "messages": [str(self.plan.solver.failure(pool, WHEN)) for pool in blamed],
            "water": self._slots([(MASS, (structure.geometry, 0))] * structure.stores_water),
        }

    def _errors(self, attrs: Mapping[str, Any]) -> dict[str, Any] | None:
        """A function of the state that gives the error of each pool in each box, and the most that is allowed."""
        if not self.plan.solver.is_checked:
            return None
        system, roots, limits = self.plan.model.system, [], []
        for slot in system.slots:
            if slot[0] in system.structure.pools:
                kinds = (checked.GAP, checked.EMPTIED, checked.LOW, checked.HIGH)
                watched = map(graph.symbol, self._slots([(kind, slot) for kind in kinds]))
                which, most = accuracy.allowed_error(self.plan, slot[0], attrs)
                roots.append(checked.error_shares(*watched)[which])
                limits.append({"pool": slot[0], "most": most, "isKnown": most > accuracy.INACCURATE})
        return self.shelf.function(roots) | {"limits": limits, "unmarked": checked.MARKED}

    def _slopes(self) -> dict[str, Any]:
        """The entries of a steady state's matrices, each as its row, its column and its place among the results."""
        cells = [*self.program.shared_cells, *self.program.recorded]
        names = {"fluxes": stability.FLUXES, "jumps": stability.JUMPS, "within": stability.WITHIN}
        return {
            name: [[*map(int, ref[1].split()), i] for i, (ref, _) in enumerate(cells) if ref[0] == matrix]
            for name, matrix in names.items()
        } | {"length": float(self.plan.problem.clock.lengths[0])}
