"""The processes of the random lakes that the library does not ship."""

import numpy as np

import lakeproc as lp
from lakeproc import processes as p


@lp.process
class FirstOrder(lp.Flux):
    rate = lp.parameter("1/day")

    def flux(self):
        return self.rate * self.source


@lp.process
class SecondOrder(lp.Flux):
    rate = lp.parameter("m3/g/day")

    def flux(self):
        return self.rate * self.source**2


@lp.process
class ZeroOrder(lp.Flux):
    rate = lp.parameter("g/m3/day")

    def flux(self):
        return self.rate


@lp.process
class Production(lp.Flux):
    supply = lp.needs("supply", "g/m3/day")

    def flux(self):
        return self.supply


@lp.process
class ShadedByCellAbove(Production):
    shade = lp.needs("poc", "g/m3", above="cell")

    def flux(self):
        return self.supply / (1 + lp.magnitude(self.shade, "g/m3"))


@lp.process
class ShadedByAllAbove(ShadedByCellAbove):
    shade = lp.needs("poc", "g/m3", above="mean")


@lp.process
class ShadedByTopCell(ShadedByCellAbove):
    shade = lp.needs("poc", "g/m3", layer="epilimnion")


@lp.process
class ShadedByTurbidity(ShadedByCellAbove):
    shade = lp.needs("turbidity", "g/m3")


@lp.process
class Turbidity(lp.Process):
    """One value for the lake, which follows a pool and a driver that both differ with depth."""

    poc = lp.needs("poc", "g/m3")
    temperature = lp.needs("temperature", "degC")

    @lp.diagnostic("g/m3", per_layer=False)
    def turbidity(self):
        return self.poc * lp.magnitude(self.temperature, "degC") / 20


@lp.process
class Stability(lp.Process):
    """Mixing is weaker across a step in `doc`."""

    greatest = lp.parameter("m2/day")
    doc = lp.needs("doc", "g/m3")
    doc_above = lp.needs("doc", "g/m3", above="cell")

    @lp.diagnostic("m2/day")
    def diffusivity(self):
        return self.greatest / (1 + lp.magnitude(self.doc - self.doc_above, "g/m3") ** 2)


@lp.process
class Respiration(lp.Flux):
    rate = lp.parameter("1/day")
    temperature = lp.needs("temperature", "degC")

    def flux(self):
        return self.rate * 1.05 ** (lp.magnitude(self.temperature, "degC") - 20) * self.source


@lp.process
class AcclimatedRespiration(Respiration):
    """Respiration is faster where carbon has been plentiful."""

    remembered = lp.needs("mean_doc", "g/m3", previous=True)

    def flux(self):
        return super().flux() * (1 + self.remembered / (self.remembered + lp.quantity(4, "g/m3")))


@lp.process
class Aeration(lp.Flux):
    velocity = lp.parameter("m/day")
    saturation = lp.parameter("g/m3")

    def flux(self):
        return self.velocity * (self.saturation - self.target)


@lp.process
class MeanOverRows(lp.Process):
    doc = lp.needs("doc", "g/m3")
    before = lp.needs("mean_doc", "g/m3", previous=True)

    @lp.diagnostic("g/m3")
    def mean_doc(self):
        return self.before + self.weight() * (self.doc - self.before)

    def weight(self):
        return 0.3


@lp.process
class MeanOverTime(MeanOverRows):
    time_step = lp.needs("time_step", "day")

    def weight(self):
        return 1 - np.exp(-self.time_step / lp.quantity(3, "day"))


@lp.process
class Stirring(p.Entrainment):
    """Entrainment, and an exchange that takes the layers some way to one concentration: all of it at 1."""

    strength = lp.parameter("1")
    upper_volume = lp.needs("volume", "m3", layer="epilimnion")
    previous_upper_volume = lp.needs("volume", "m3", layer="epilimnion", previous=True)

    @lp.diagnostic("m3", per_layer=False)
    def upward(self):
        return self.blend(-self.growth(), self.previous_lower_volume, self.upper_volume)

    @lp.diagnostic("m3", per_layer=False)
    def downward(self):
        return self.blend(self.growth(), self.previous_upper_volume, self.lower_volume)

    def blend(self, entrained, giver, taker):
        stirred = giver * taker / (self.upper_volume + self.lower_volume)
        return (1 - self.strength) * np.maximum(entrained, 0) + self.strength * stirred


@lp.process
class Harvest(lp.Event):
    """Takes a share of its source on each even day of the year."""

    size = lp.parameter("1")
    day = lp.needs("day_of_year", "1")

    def amount(self):
        return np.where(np.floor(self.day) % 2 == 0, self.moved(), 0)

    def moved(self):
        return self.size * self.source


@lp.process
class Spill(Harvest):
    """Brings a mass per area on the same days."""

    size = lp.parameter("g/m2")

    def moved(self):
        return self.size


@lp.process
class Dredging(lp.Event):
    """Takes a share of its source on one date."""

    size = lp.parameter("1")
    date = lp.needs("calendar_date", "1")

    def amount(self):
        return np.where(self.date == lp.date("2001-01-05"), self.size * self.source, 0)


@lp.process
class Fragile(lp.Flux):
    """A loss that turns NaN once its source is below the floor."""

    floor = lp.parameter("g/m3")

    def flux(self):
        return lp.quantity(0.01, "1/day") * self.source * np.sqrt(1 - self.floor / self.source)


@lp.process
class SecondOrderInOtherUnits(SecondOrder):
    rate = lp.parameter("L/ug/hour")


@lp.process
class ProductionInOtherUnits(Production):
    supply = lp.needs("supply", "ug/L/hour")
