"""One well-mixed box. Every other topology overrides only what it does differently."""

from collections.abc import Callable, Collection
from typing import ClassVar, NamedTuple

from lakeproc.core.aliases import Number

Sizes = Callable[[str, int], Number]  # gives a quantity of the geometry, such as "volume", in a box


class Crossing(NamedTuple):
    """At the start of a row, this share of the water in one box moves to another."""

    source: int
    target: int
    share: Number


class Topology:
    """The boxes of one site, numbered from the top. A network has a site for each reach, a column for each cell."""

    description: ClassVar[str] = "a mixed lake"
    dimension: ClassVar[str | None] = None  # along which values may differ from place to place
    required: ClassVar[tuple[str, ...]] = ("area", "volume", "layer_area")  # of its geometry
    is_routed: ClassVar[bool] = False  # whether the outflow of one site enters another
    is_column: ClassVar[bool] = False  # whether the sites lie one above the other
    mixing_gives: ClassVar[tuple[str, ...]] = ()  # what its mixing process declares, if it has one
    top: ClassVar[int] = 0  # the box that holds the surface water

    def __init__(self, layers: tuple[str, ...] = ()) -> None:
        self.layers = layers
        self.boxes = range(len(layers) or 1)

    @property
    def has_sites(self) -> bool:
        """Whether there are many sites, and not one."""
        return self.is_routed or self.is_column

    def takes_mixing(self, declared: Collection[str]) -> bool:
        """Whether a mixing process that declares these names can move its water."""
        return bool(self.mixing_gives) and all(name in declared for name in self.mixing_gives)

    def position(self, box: int, site: int) -> int:
        """Where along the `dimension` a box of a site lies."""
        return box + site

    def bed(self, sizes: Sizes) -> Number:
        """The area over which a site's sediment pools are spread."""
        return sizes("area", 0)

    def present(self, sizes: Sizes, box: int) -> Number:
        """Whether the box holds water."""
        return 1.0

    def can_vanish(self, box: int) -> bool:
        return False

    def on_bed(self, sizes: Sizes, box: int) -> Number:
        """1 if the box lies on the bed, and 0 if not."""
        return 1.0

    def passed_down(self, sizes: Sizes, box: int) -> Number:
        """The share of what settles out of a box that enters the next one. The rest reaches the bed."""
        return 0.0

    def crossings(self, sizes: Sizes, previous: Sizes, mixing: Callable[[str], Number]) -> list[Crossing]:
        """How water changes box, given the sizes in the last row and the volumes that the mixing process gives."""
        return []

    def retained(self, sizes: Sizes) -> Number:
        """The share of what arrives from upstream that enters the site."""
        return 0.0

    def is_lake(self, sizes: Sizes) -> Number:
        return 1.0

    def remembered(self, sizes: Sizes, box: int, value_in: Callable[[int], Number], old: Number) -> Number:
        """What a box remembers of a quantity for the next row. `old` is what it remembered until now."""
        return value_in(box)
