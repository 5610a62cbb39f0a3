"""`swap(lake=...)` between a mixed lake and two layers."""

import numpy as np
import pytest
import xarray as xr
from small_models import Areal, Decay, Exchange, by_layer, one_box, two_layers

import lakeproc as lp
from lakeproc import processes as p

LOAD = Areal.between(lp.CATCHMENT, "doc")


def test_layers_bring_entrainment_and_keep_the_size():
    sim = one_box(2, load=LOAD).swap(lake=p.TwoLayerCylinder)
    assert list(sim.model) == ["lake", "doc", "load", "entrainment"]
    result = sim.set(thermocline_depth=2).run()
    np.testing.assert_allclose(result["lake__volume"][0], [4e4, 6e4])
    np.testing.assert_allclose(result["doc"][1], [4.5, 4])


@pytest.mark.parametrize(
    "change",
    [
        lambda sim: sim.swap(lake=p.TwoLayerCylinder, exchange=Exchange),
        lambda sim: sim.swap(lake=p.TwoLayerCylinder).add(exchange=Exchange),
    ],
)
def test_another_mixing_process_takes_the_place_of_the_usual_one(change):
    assert set(change(one_box(2)).model) == {"lake", "doc", "exchange"}


def test_a_mixed_lake_drops_the_mixing_and_keeps_the_mass():
    sim = two_layers([2, 2], Exchange, loss=Decay.between("doc", lp.INORGANIC))
    mixed = sim.set(doc__initial=by_layer(10, 5), loss__rate=by_layer(0.5, 0.1, "1/day")).swap(
        lake=p.MixedLake
    )
    assert list(mixed.model) == ["lake", "doc", "loss"]
    # It starts at (2 × 10 + 3 × 5) / 5, and takes the rate of the epilimnion.
    np.testing.assert_allclose(mixed.run()["doc"], [7, 3.5])


def test_a_mixed_lake_takes_its_size_from_a_hypsography():
    cone = xr.DataArray([1e4, 4e3, 0], {"depth": [0, 4, 10]}, attrs={"units": "m2"})
    basin = two_layers([2, 2]).swap(lake=p.TwoLayerLake).set(lake__hypsography=cone)
    values = basin.swap(lake=p.MixedLake).parameters
    assert (values["lake__area"], values["lake__mean_depth"]) == pytest.approx((1e4, 4))  # 28,000 + 12,000 m3


def test_there_and_back_is_the_same_lake():
    sim = one_box(2, load=LOAD)
    back = sim.swap(lake=p.TwoLayerCylinder).set(thermocline_depth=2).swap(lake=p.MixedLake)
    assert back.model == sim.model
    np.testing.assert_allclose(back.run()["doc"], [4, 4.2])
