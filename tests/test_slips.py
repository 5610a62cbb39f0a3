"""Common slips are refused or warned of, and what only resembles them is not."""

import copy
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from small_models import Constant, Decay, days, one_box

import lakeproc as lp
from lakeproc import processes as p


def with_law(law, default=0.1):
    @lp.process
    class Law(lp.Flux):
        rate = lp.parameter("1/day", default=default)
        level = lp.parameter("g/m3", default=100)
        net = lp.parameter("g/m3/day", default=-0.1)
        share = lp.parameter("1", default=0.2)
        ice = lp.needs("ice", "1", default=0)
        flux = law

    return one_box(3, loss=Law.between("doc", lp.ATMOSPHERE))


def test_assignment_shows_set():
    sim = one_box(loss=Decay.between("doc", lp.INORGANIC))
    with pytest.raises(lp.InputError, match=r"sim = sim\.set\(loss__rate="):
        sim.loss__rate = 1
    with pytest.raises(lp.InputError, match=r"sim = sim\.set\(loss__rate="):
        sim.parameters["loss__rate"] = 1
    with pytest.raises(lp.InputError, match=r"sim\.set"):
        sim.parameters.update(loss__rate=1)
    with pytest.raises(lp.InputError, match=r"sim\.set"):
        sim.parameters = {}
    for own in (dict(sim.parameters), sim.parameters.copy(), copy.deepcopy(sim.parameters)):
        own["loss__rate"] = 1
        assert sim.set(**own).parameters["loss__rate"] == 1
    sim.spin_up = 2
    assert pickle.loads(pickle.dumps(sim)).spin_up == 2


@pytest.mark.parametrize(
    ("law", "default"),
    [
        (lambda s: -s.rate * s.source, 0.1),
        (lambda s: s.rate * s.source, -0.1),
        (lambda s: -s.rate * (1 - s.ice) * (1 - s.share) * s.source, 0.1),
        (lambda s: -s.rate * s.level * s.source / (s.level + s.source), 0.1),
        (lambda s: -s.rate * s.level, 0.1),
    ],
)
def test_a_loss_that_runs_backwards_warns(law, default):
    with pytest.warns(lp.LakeprocWarning, match="'loss'.*backwards.*minus"):
        with_law(law, default).run()


@pytest.mark.parametrize("law", [lambda s: s.rate * (s.source - s.level), lambda s: s.net])
def test_a_flux_that_can_run_both_ways_is_quiet(law):
    assert (with_law(law).run()["loss"] < 0).all()


def test_gases_that_only_invade_are_quiet():
    sim = one_box(
        3,
        o2=lp.Pool.of("oxygen"),
        air=p.OxygenExchange.between("o2", lp.ATMOSPHERE),
        evasion=p.CO2Exchange.between("doc", lp.ATMOSPHERE),
        velocity=p.ConstantTransferVelocity,
    )
    result = sim.set(oxygen_saturation=10, co2=0.1, co2_saturation=0.2, velocity__velocity=0.05).run()
    assert (result["air"] < 0).all()
    assert (result["evasion"] < 0).all()


@pytest.mark.parametrize(
    ("name", "wrong", "right"),
    [
        ("doc__initial", "10 Mg/L", "300 mg/L"),
        ("doc__initial", "10 g/L", "10 mg/L"),
        ("salt__initial", "10 Mg/L", "300 g/L"),
        ("load__rate", "10 Mg/m3/day", "1 kg/m3/day"),
        ("temperature", 68, "68 degF"),
        ("lake__mean_depth", "5 km", "740 m"),
    ],
)
def test_a_value_far_outside_nature_warns(name, wrong, right):
    sim = one_box(salt=lp.Pool.of("salt"), load=Constant.between(lp.CATCHMENT, "doc"), warm=p.ThetaResponse)
    with pytest.warns(lp.LakeprocWarning, match=f"{name} is .* far outside"):
        sim.set(**{name: wrong})
    sim.set(**{name: right})


def test_forcing_far_outside_nature_warns():
    with pytest.warns(lp.LakeprocWarning, match="Is it in degF"):
        one_box(forcing=days(3, temperature=(68, "degC")), warm=p.ThetaResponse)


def test_a_swap_warns_of_a_value_that_overrules_another_default():
    sim = one_box(loss=Decay.between("doc", lp.INORGANIC))
    assert sim.swap(loss=p.Mineralization).parameters["loss__rate"] == 0.001
    with pytest.warns(lp.LakeprocWarning, match=r"0.2 1/day.*Mineralization.*\.set\(loss__rate=0.001\)"):
        swapped = sim.set(loss__rate=0.2).swap(loss=p.Mineralization)
    assert_allclose(swapped.swap(loss=p.OxicMineralization).parameters["loss__rate"], 0.2)


def test_calling_a_process_says_what_to_write():
    with pytest.raises(lp.ModelError, match=r"Mineralization\.between.*set\(<key>__rate=0.1\)"):
        p.Mineralization(rate=0.1)
    with pytest.raises(lp.ModelError, match=r"set\(<key>__velocity=2\)"):
        p.Settling(velocity=2).between("doc", lp.SEDIMENT)


@pytest.mark.parametrize(
    "law",
    [
        lambda s: s.rate * s.source ^ 2,
        lambda s: s.net * (2 ^ s.share),
        lambda s: s.net * (1.08 ^ 2),
        lambda s: s.net * (np.exp(s.share) ^ 0.5),
    ],
)
def test_a_caret_says_what_to_write(law):
    with pytest.raises(lp.ModelError, match=r"Write `\*\*`"):
        with_law(law)


def test_a_missing_driver_is_not_taken_for_the_process_that_needs_it():
    model = lp.Model(
        {"lake": p.MixedLake, "temperature_response": p.Q10Response, "doc": lp.Pool.of("carbon")}
    )
    model = model.update_processes({"decay": p.Mineralization.between("doc", lp.INORGANIC)})
    sim = lp.Simulation(model).set(lake__area="1 ha", lake__mean_depth="2 m")
    with pytest.raises(lp.InputError, match="the driver 'temperature'") as caught:
        sim.steady_state()
    assert "there is one named" not in str(caught.value)


def test_a_note_on_a_changed_simulation_leaves_the_old_one_alone():
    old = one_box()
    new = old.set(lake__area="2 ha")
    new.attrs["note"] = "larger"
    assert "note" not in old.attrs
