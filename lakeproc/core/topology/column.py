"""Cells one above the other. Each is a site of one box, so the generated code does not grow with their number."""

from lakeproc.core.aliases import Number
from lakeproc.core.topology.mixed import Sizes, Topology

# A cell's laws can read these as if they were boxes: the top cell, the cell above, and the mean of all above.
TOP, ABOVE, MEAN_ABOVE = -2, -3, -4
EDGES = ("cell_top", "cell_base")  # the drivers that tell a geometry which cell it describes


class Column(Topology):
    description = "a water column"
    dimension = "depth"
    required = (
        *Topology.required,
        *("hypsography", "spacing", "mean_depth", "max_depth", "bed_area", "top_depth", "thickness"),
        *EDGES,
    )
    is_column = True
    mixing_gives = ("exchange",)
    top = TOP

    def bed(self, sizes: Sizes) -> Number:
        return sizes("bed_area", 0)

    def passed_down(self, sizes: Sizes, box: int) -> Number:
        return 1.0 - sizes("bed_area", box) / sizes("layer_area", box)

    def position(self, box: int, site: int) -> int:
        return {TOP: 0, ABOVE: max(site - 1, 0)}.get(box, site)
