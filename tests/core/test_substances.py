"""A law knows what each mass is of, and a difference of temperatures from a temperature."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from small_models import Areal, one_box

import lakeproc as lp
from lakeproc import processes as p

METHANE = 16.043e-3  # g in a millimole
ENGINES = ["auto", "xsimlab"]


def with_law(law, substance="carbon"):
    @lp.process
    class Law(lp.Flux):
        water = lp.parameter("g C/m2/day", default=1)
        bed = lp.parameter("g O2/m2/day", default=1)
        moles = lp.parameter("mmol C/m2/day", default=5)
        level = lp.parameter("mmol C/m3", default=100)
        half = lp.parameter("mg/L", default=8)
        speed = lp.parameter("m/day", default=1)
        quotient = lp.parameter("1", default=0.8)
        oxygen = lp.needs("oxygen", "mg/L", default=8)
        flux = law

    sim = one_box(2, pool=lp.Pool.of(substance), it=Law.between(lp.SEDIMENT, "pool"))
    return sim.set(pool__initial=50 * METHANE)


@pytest.mark.parametrize(
    ("law", "substance", "words", "value"),
    [
        (lambda s: s.water + s.bed, "carbon", r"`\+` joins `water` \(carbon\) and `bed` \(oxygen\)", 2),
        (lambda s: s.water + s.bed * 32 / 8, "carbon", "joins `water`.*bed", 5),
        (lambda s: np.minimum(s.water, s.bed), "carbon", "joins `water`.*`bed`", 1),
        (lambda s: s.bed, "carbon", r"moves carbon, but gets `bed` \(oxygen\)", 1),
        (lambda s: s.speed * s.oxygen, "carbon", r"gets `speed \* oxygen` \(oxygen\)", 8),
        (lambda s: s.moles, "oxygen", "moves oxygen, but gets `moles`", 0.060055),
        (lambda s: s.water, "methane", "moves methane, but gets `water`", 1),
        (lambda s: s.moles * 0.5, "methane", "moves methane, but gets `moles", 0.0300275),
        (
            lambda s: s.water * lp.magnitude(s.oxygen, "mg C/L"),
            "carbon",
            "needs carbon, but gets `oxygen`",
            8,
        ),
    ],
)
def test_unlike_substances_warn_and_keep_their_numbers(law, substance, words, value):
    with pytest.warns(lp.LakeprocWarning, match=words):
        sim = with_law(law, substance)
    assert_allclose(sim.run()["it"][0], value)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("law", "substance", "value"),
    [
        (lambda s: s.water + s.bed * 12 / 32, "carbon", 1.375),
        (lambda s: s.quotient * s.bed / 32 * 12 + s.water, "carbon", 1.3),
        (lambda s: s.water + s.bed * lp.quantity(1, "mol C/mol O2"), "carbon", 1 + 12.011 / 31.998),
        (lambda s: s.water * s.oxygen / (s.half + s.oxygen), "carbon", 0.5),
        (lambda s: s.water / 41, "phosphorus", 1 / 41),
        (lambda s: s.moles, "methane", 5 * METHANE),
        (lambda s: s.moles * 16.043 / 12.011, "methane", 5 * METHANE),
        (lambda s: s.moles * s.oxygen / (s.half + s.oxygen), "methane", 2.5 * METHANE),
        (lambda s: s.speed * (s.level - s.target), "methane", 50 * METHANE),
        (
            lambda s: lp.quantity(lp.magnitude(s.target, "mmol C/m3"), "mmol C/m2/day"),
            "methane",
            50 * METHANE,
        ),
    ],
)
def test_right_laws_are_silent_and_moles_convert(law, substance, value, engine):
    assert_allclose(with_law(law, substance).run(engine=engine)["it"][0], value)


def test_a_value_in_moles_converts_within_an_element():
    sim = one_box(gas=lp.Pool.of("methane"))
    assert_allclose(sim.set(gas__initial="5 mmol C/m3").parameters["gas__initial"], 5 * METHANE)
    assert_allclose(sim.set(doc__initial="1 mol CO2/m3").parameters["doc__initial"], 12.011)
    for value in ("5 mmol O2/m3", "5 mg C/L", ["5 mmol C/m3", "1 mg/L"]):
        with pytest.raises(lp.UnitError, match="measures"):
            sim.set(gas__initial=value)


def test_a_total_of_unlike_fluxes_is_an_error():
    with pytest.raises(lp.ModelError, match=r"unlike things: a \(carbon\), b \(oxygen\)"):
        one_box(
            oxygen=lp.Pool.of("oxygen"),
            a=Areal.between(lp.CATCHMENT, "doc"),
            b=Areal.between(lp.CATCHMENT, "oxygen"),
            both=lp.Total.of("a", "b"),
        )


@lp.process
class Temperatures(lp.Process):
    t = lp.needs("temperature", "degC")
    kelvins = lp.needs("temperature", "K")
    reference = lp.parameter("degC", default=4)
    as_reading = lp.needs("excess", "degC")
    as_difference = lp.needs("excess", "delta_degC")
    earlier = lp.needs("summed", "degC", previous=True)

    nothing = lp.diagnostic("degC")(lambda s: 0)
    excess = lp.diagnostic("degC")(lambda s: s.t - s.reference)
    fahrenheit = lp.diagnostic("degF")(lambda s: s.t - s.reference)
    from_kelvins = lp.diagnostic("degC")(lambda s: s.kelvins - s.reference)
    cooled = lp.diagnostic("degC")(lambda s: s.t - lp.quantity(2, "K"))
    root = lp.diagnostic("degC")(lambda s: np.sqrt(s.kelvins * s.kelvins))
    read = lp.diagnostic("1")(lambda s: lp.magnitude(s.as_reading, "degC"))
    restored = lp.diagnostic("degC")(lambda s: s.reference + s.as_difference)
    summed = lp.diagnostic("degC")(lambda s: s.earlier + (s.t - s.reference))


@pytest.mark.parametrize("engine", ENGINES)
def test_a_difference_of_temperatures_is_reported_as_one(engine):
    result = one_box(2, it=Temperatures).set(temperature="20 degC").run(engine=engine)
    right = {"excess": 16, "fahrenheit": 28.8, "from_kelvins": 16, "cooled": 18, "root": 20, "read": 16}
    for name, value in (right | {"restored": 20, "summed": [16, 32]}).items():
        assert_allclose(result[f"it__{name}"], value, err_msg=name)
    assert_allclose(result["it"], 0, atol=1e-12)


def test_co2_saturation_follows_the_pressure_of_the_air():
    sim = one_box(2, it=p.CO2Saturation).set(temperature=10, it__altitude=[0, 1000, 4000])
    saturation = sim.run()["it"][0]
    assert_allclose(
        saturation / saturation[0], np.array([1013, 899, 616]) / 1013, rtol=0.03
    )  # US Standard Atmosphere
