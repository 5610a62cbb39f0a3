"""Each layer's own budget, with what crosses between the layers and to the bed."""

import numpy as np
import pytest
from small_models import Areal, Decay, Exchange, by_layer, one_box, two_layers

import lakeproc as lp
from lakeproc import processes as p

NAN = np.nan


def assert_daily(budget, **terms):
    for term, expected in {"residual": 0, **terms}.items():
        np.testing.assert_allclose(budget[term] / 365, expected, atol=1e-10, err_msg=term)


def test_mixing_is_a_transfer():
    sim = two_layers([2, 2], Exchange, load=Areal.between(lp.CATCHMENT, "doc"))
    budget = lp.budget(sim.run(), slice("2001-01-02", None), by="layer")
    # The first day's load leaves the upper 2 m richer by 0.5 g/m3, and the layers trade 0.05 m of water.
    assert_daily(budget, load=[1, 0], transfer=[-0.025, 0.025], storage=[0.975, 0.025])


def test_a_layer_that_comes_and_goes_takes_its_mass_along():
    result = two_layers([NAN, 2, 3, NAN]).run()
    for day, metres in {"2001-01-02": 3, "2001-01-03": -1, "2001-01-04": -2}.items():
        moved = [-4 * metres, 4 * metres]
        assert_daily(lp.budget(result, slice(day, day), by="layer"), transfer=moved, storage=moved)


@pytest.mark.parametrize(
    ("target", "terms"),
    [
        (lp.SEDIMENT, {"transfer": [-2, 2], "burial": [0, 1], "storage": [-2, 1]}),
        ("mud", {"transfer": [-2, 1, 1], "burial": 0, "storage": [-2, 1, 1]}),
    ],
)
def test_settling_passes_from_layer_to_layer(target, terms):
    bed = {"mud": lp.SedimentPool.of("carbon")} if target == "mud" else {}
    sim = two_layers([2], settling=p.Settling.between("doc", target), **bed)
    budget = lp.budget(sim.set(doc__initial=by_layer(4, 2), settling__velocity=0.5).run(), by="layer")
    assert list(budget["layer"].values) == ["epilimnion", "hypolimnion", *["bed"] * len(bed)]
    assert_daily(budget, **terms)


@pytest.fixture(scope="module")
def busy():
    return two_layers(
        [NAN, 1, 2, 4, 3, NAN, NAN, 2, 2.5],
        mud=lp.SedimentPool.of("carbon"),
        deep=lp.Pool.of("carbon", layer="hypolimnion"),
        load=Areal.between(lp.CATCHMENT, "doc"),
        respiration=Decay.between("doc", lp.INORGANIC),
        trapping=Decay.between("doc", "deep"),
        settling=p.Settling.between("doc", "mud"),
        release=Decay.between("mud", "doc"),
        burial=Decay.between("mud", lp.SEDIMENT),
    ).set(settling__velocity=0.1)


@pytest.mark.parametrize("options", [{}, {"method": "ssprk3", "step": "8 h"}, {"step": "3 day"}])
def test_each_layer_closes_and_together_they_are_the_lake(busy, options):
    result = busy.run(**options)
    for period in (None, slice("2001-01-04", "2001-01-06"), slice("2001-01-07", None)):
        layers, whole = lp.budget(result, period, by="layer"), lp.budget(result, period)
        assert_daily(layers)
        assert_daily(layers.sum("layer"), transfer=0, **{term: whole[term] / 365 for term in whole})


def test_a_mixed_lake_has_no_layers_to_split_by():
    with pytest.raises(lp.InputError, match="cannot be split by 'layer'"):
        lp.budget(one_box(2).run(), by="layer")


def test_a_result_that_cannot_be_split_is_refused(busy):
    result = busy.run()
    with pytest.raises(lp.InputError, match="Did you mean 'layer'"):
        lp.budget(result, by="layers")
    with pytest.raises(lp.InputError, match="both layers"):
        lp.budget(result.isel(layer=[0]), by="layer")
    for name in (*result.filter_by_attrs(role="mixing"), "doc__end__hypolimnion"):
        with pytest.raises(lp.InputError, match=f"needs {name}, which the result lacks"):
            lp.budget(result.drop_vars(name), by="layer")
    del result.attrs["final_state"]
    with pytest.raises(lp.InputError, match="earlier version"):
        lp.budget(result, by="layer")
