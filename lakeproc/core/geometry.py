"""The roles that give a model its shape."""

from typing import Any, ClassVar

from lakeproc.core.process import Process, process
from lakeproc.core.variables import LAYERS, diagnostic, needs


class Geometry(Process):
    """Base of the one process that says how much water there is.

    It supplies all its parameters and diagnostics by name, among them `area`, `volume` and `layer_area`.
    What it needs is worked out once a row, from the state before the layers move. In a geometry with
    `layers`, a law reads `self.layer` to know which one it describes; a volume of 0 makes a layer absent.
    There are two layers or none. `usual_mixing` is the process that `swap` brings along with the layers.
    `usual_diffusivity` is the one that it brings along with a column, if nothing else supplies a diffusivity.

    One that `is_network` describes a single reach, which a volume of 0 makes dry. It also declares `is_lake`,
    and `retained`, the share of the water from upstream that stays in the channel.

    One that `is_column` describes a single cell. To change a column's shape, subclass `WaterColumn`.

    Examples
    --------
    >>> import lakeproc as lp
    >>> from lakeproc import processes as p
    >>> @lp.process
    ... class Cone(p.MixedLake):
    ...     max_depth = lp.parameter("m")
    ...
    ...     @lp.diagnostic("m")
    ...     def mean_depth(self):
    ...         return self.max_depth / 3
    >>> model = lp.Model({"lake": Cone, "doc": lp.Pool.of("carbon")})
    >>> sim = lp.Simulation(model, duration="1 day").set(lake__area="1 ha", lake__max_depth="6 m")
    >>> round(sim.run()["lake__volume"].item())
    20000
    """

    role = "geometry"
    layers: ClassVar[tuple[str, ...]] = ()
    is_network: ClassVar[bool] = False
    is_column: ClassVar[bool] = False
    usual_mixing: ClassVar[type[Process] | None] = None
    usual_diffusivity: ClassVar[type[Process] | None] = None
    layer: str


@process
class Box(Geometry):
    """A geometry of one layer with upright walls, given its `area` and `mean_depth`."""

    area: Any
    mean_depth: Any

    @diagnostic("m2", symbol="A")
    def layer_area(self) -> Any:
        """Area at the top of the layer"""
        return self.area

    @diagnostic("m2", symbol="A_b")
    def base_area(self) -> Any:
        """Area at the base of the layer"""
        return self.area

    @diagnostic("m", symbol="z_0")
    def top_depth(self) -> Any:
        """Depth of the top of the layer"""
        return 0

    @diagnostic("m", symbol="H")
    def thickness(self) -> Any:
        """Thickness of the layer"""
        return self.mean_depth


@process
class Storage(Box):
    """A geometry of one layer whose volume is part of the state, and follows the flows of water.

    Its law for `volume` gives the volume at the start. It also declares `capacity`, above which water spills.
    """

    in_water: ClassVar[bool] = True  # its water has a slot in the state, as a pool has


@process
class Mixing(Process):
    """Base of the one process that moves water, with all that it holds, between two layers.

    It acts once a row, before the fluxes. Whatever it says, a layer that vanishes joins the other.

    Examples
    --------
    >>> import lakeproc as lp
    >>> from lakeproc import processes as p
    >>> @lp.process
    ... class Upwelling(lp.Mixing):
    ...     share = lp.parameter("1", default=0.01, bounds=(0, 1))
    ...
    ...     @lp.diagnostic("m3", per_layer=False)
    ...     def upward(self):
    ...         return self.share * self.lower_volume
    >>> list(lp.Model({"lake": p.TwoLayerCylinder, "mixing": Upwelling, "doc": lp.Pool.of("carbon")}))
    ['lake', 'mixing', 'doc']
    """

    role = "mixing"

    lower_volume = needs("volume", "m3", layer=LAYERS[1], symbol="V_h")
    previous_lower_volume = needs("volume", "m3", layer=LAYERS[1], previous=True, symbol="V_h^{-}")

    @diagnostic("m3", per_layer=False)
    def upward(self) -> Any:
        """Water that moves from the hypolimnion into the epilimnion"""
        return 0

    @diagnostic("m3", per_layer=False)
    def downward(self) -> Any:
        """Water that moves from the epilimnion into the hypolimnion"""
        return 0
