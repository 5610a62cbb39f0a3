"""How a model's water is divided into boxes, and how those are joined. A topology knows no process."""

from lakeproc.core.errors import ModelError
from lakeproc.core.geometry import Geometry
from lakeproc.core.topology.column import Column
from lakeproc.core.topology.mixed import Topology
from lakeproc.core.topology.network import Network
from lakeproc.core.topology.two_layers import TwoLayers


def topology_of(geometry: type[Geometry], label: str) -> Topology:
    """The topology that a geometry declares. `label` names the geometry in errors."""
    if geometry.is_column:
        return Column()
    if not geometry.layers:
        return Network() if geometry.is_network else Topology()
    if geometry.is_network:
        raise ModelError(f"{label} is a network, whose reaches cannot have layers.")
    if len(geometry.layers) != 2:
        raise ModelError(
            f"{label} declares the layers {geometry.layers}, but a lake has two layers or none. "
            "Declare layers = ('epilimnion', 'hypolimnion'), or leave them out."
        )
    return TwoLayers(geometry.layers)
