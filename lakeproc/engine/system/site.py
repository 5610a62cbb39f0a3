"""The loops and the storage with which a solver is written.

A solver is written once. The code generator hands it a `Run` that holds symbols, and notes down what it does.
The xsimlab engine hands it one that holds numbers, on which it does the work there and then.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

from lakeproc.core.aliases import Number
from lakeproc.core.calculus import Range
from lakeproc.core.scene import Reader
from lakeproc.core.structure import Ref
from lakeproc.core.transfers import Cell

Found = TypeVar("Found")
Key = tuple[str, Hashable]  # a kind of state, and which one

MASS = "mass"  # of a pool in a box, at the start of the row
STAGE = "stage"  # the same mass as the row's steps change it
MEMORY = "memory"  # what a quantity was in the row before
MEMBER = "member"  # a number that all the sites of an ensemble's member share
FAULT = (MEMBER, "fault")  # 0 until the member fails


@dataclass(frozen=True)
class OfInputs:
    """A key for what a column's cell sends that follows from the inputs alone, and so is the same in every pass."""

    key: Hashable


class Site(Reader, Protocol):
    """A lake, a network's reach or a column's cell. Its state is read and set by key, and starts as 0."""

    openings: dict[Hashable, Any]  # of this row, so that no law is evaluated twice

    @property
    def when(self) -> str | None:
        """The place and time for an error message, or None while tracing."""

    def __getitem__(self, key: Key) -> Number: ...

    def __setitem__(self, key: Key, value: Number) -> None: ...

    def given(self, name: str) -> Number | None:
        """The part of an earlier run's final state that has this name, if the run goes on from it."""

    def may_lack(self, ref: Ref) -> bool:
        """Whether an input may be missing in a box that can vanish."""

    def range(self, value: Number) -> Range:
        """The least and the greatest that a value can be."""

    def upstream(self, key: Hashable) -> Number:
        """The sum of what the sites directly upstream have sent, in this pass. In a column it is the last cell."""

    def send(self, key: Hashable, value: Number) -> None: ...

    def report(self, cell: Cell, value: Number, weight: Number = 1.0) -> None:
        """Add to a result of this row. Over the row, a result's weights must add up to 1."""

    def fail(self, condition: Number, pool: int | None = None) -> None:
        """Mark the member as failed if the condition holds, and blame the slot with that number."""

    def iterate(
        self, start: Sequence[Number], masses: int, improve: Callable[[list], tuple[Number, list, Found]]
    ) -> Found:
        """Repeat `improve`, which gives (done, next values, findings), and return the last findings.

        The first so many values are `masses`, which are never negative.
        """

    def integrate(
        self, start: Sequence[Number], slopes: Callable[[list], list], *arguments: Number
    ) -> list[Number]:
        """Hand the slopes of the masses, and of further sums, to the solver's `routine` in Python."""


class Run(Protocol):
    """One row of a run, which lasts `length` days and is cut into so many `steps`."""

    length: Number
    steps: Number
    tolerance: Number  # for a solver that controls its error

    def __getitem__(self, key: Key) -> Number:
        """One of the MEMBER's numbers, between two passes over the sites."""

    def sites(self, upward: bool = False) -> Iterable[Site]:
        """One pass over the sites: from the headwaters to the outlets, or down a column, or up it."""

    def repeat(self, count: Number) -> Iterable[Number]:
        """Like `range`, for a loop around passes over the sites."""

    def repeat_while(self, key: Key) -> Iterable[None]:
        """Such a loop, which goes on while one of the MEMBER's numbers is above zero."""
