import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import lakeproc as lp
from lakeproc import processes as p
from lakeproc.presets import mccullough2018

DAYS = xr.Dataset(coords={"time": pd.date_range("2001-08-01", periods=2)})
WAVELENGTHS = np.arange(300.0, 601, 20)
PHOTONS = xr.DataArray(
    (WAVELENGTHS - 295) / 1000, {"wavelength": WAVELENGTHS}, attrs={"units": "mol photons/m2/day/nm"}
)
both_laws = pytest.mark.parametrize("law", [p.Photomineralization, p.SpectralPhotomineralization])


def lake(law, geometry=p.MixedLake, **values):
    parts = {"lake": geometry, "doc": lp.Pool.of("carbon"), "photo": law.between("doc", lp.INORGANIC)}
    if geometry.layers:
        parts["mixing"] = p.Entrainment
    given = {"doc__initial": 3.3}
    if geometry is not p.TwoLayerLake:
        given |= {"lake__area": 1e4, "lake__mean_depth": 2}
    if law is p.SpectralPhotomineralization:
        given["photo__photons"] = PHOTONS
    return lp.Simulation(lp.Model(parts), DAYS).set(**given | values)


def first(sim, name="photo"):
    return sim.run()[name].isel(time=0)


def by_quadrature(doc_at, top, bottom, background=0):
    """Eq. 10 as printed, summed over thin slices of depth, in g/m2/day."""
    step = bottom / 20_000
    z = np.arange(step / 2, bottom, step)[:, None]
    absorption = 2.0 * np.broadcast_to(doc_at(z), z.shape) * np.exp(-0.018 * (WAVELENGTHS - 350))
    attenuation = absorption + background
    light = PHOTONS.values * np.exp(-(attenuation.cumsum(axis=0) - attenuation / 2) * step)
    rate = light * absorption * 7.52 * 10 ** (-0.0122 * WAVELENGTHS) * 12.011
    return np.trapezoid((rate * (z > top)).sum(axis=0) * step, WAVELENGTHS)


def test_the_depth_fit_by_hand():
    sim = lake(
        p.Photomineralization, photo__p1=0.01, photo__p2=0.002, photo__h1=0.5, photo__h2=0.5, photo__scale=3
    )
    assert_allclose(first(sim, "photo__rate_constant"), 3 * 0.022 / 5.5)
    assert_allclose(first(sim), 0.012 * 3.3 * 2)


@pytest.mark.parametrize("background", [0, 0.7])
def test_the_spectral_law_equals_the_double_integral(background):
    sim = lake(p.SpectralPhotomineralization, photo__background=background)
    assert_allclose(first(sim), by_quadrature(lambda z: 3.3, 0, 2, background), rtol=1e-5)


def test_fixed_absorption_makes_the_spectral_law_first_order():
    sim = lake(p.SpectralPhotomineralization, doc__initial=[0, 3.3, 9.9])
    own = [0, by_quadrature(lambda z: 3.3, 0, 2), by_quadrature(lambda z: 9.9, 0, 2)]
    assert_allclose(first(sim), own, rtol=1e-5)
    assert_allclose(first(sim.set(photo__fixed_doc="3.3 mg/L")), np.array([0, 1, 3]) * own[1], rtol=1e-5)


@both_laws
def test_ice_shuts_out_the_light(law):
    open_water = float(first(lake(law)))
    assert open_water > 0
    assert_allclose(first(lake(law, ice=xr.DataArray([0.25, 1], dims="cover"))), [0.75 * open_water, 0])


@both_laws
def test_two_layers_share_the_light_of_one(law):
    layered = first(lake(law, p.TwoLayerCylinder, thermocline_depth=0.5))
    assert_allclose(layered.sum("layer"), first(lake(law)))
    assert_allclose(layered.sel(layer="epilimnion"), first(lake(law, lake__mean_depth=0.5)))


@both_laws
def test_a_sloping_basin_catches_light_with_its_whole_surface(law):
    cone = xr.DataArray([1e4, 0], {"depth": [0, 20]}, attrs={"units": "m2"})
    sloping = first(lake(law, p.TwoLayerLake, lake__hypsography=cone, thermocline_depth=0))
    assert_allclose(sloping.sum("layer"), first(lake(law, lake__mean_depth=20)))


def test_the_surface_layers_own_colour_shades_the_one_below():
    doc = xr.DataArray([1.0, 6.0], {"layer": ["epilimnion", "hypolimnion"]})
    sim = lake(p.SpectralPhotomineralization, p.TwoLayerCylinder, thermocline_depth=0.5, doc__initial=doc)
    expected = by_quadrature(lambda z: np.where(z < 0.5, 1, 6), 0.5, 2)
    assert_allclose(first(sim).sel(layer="hypolimnion"), expected, rtol=1e-5)


def test_a_fit_that_turns_down_makes_no_carbon_at_depth():
    sim = lake(p.Photomineralization, p.TwoLayerCylinder, thermocline_depth=1, photo__p1=0)
    assert first(sim).sel(layer="hypolimnion") == 0


@both_laws
def test_only_carbon_is_photomineralized(law):
    with pytest.raises(lp.ModelError, match="carbon"):
        lp.Model({"lake": p.MixedLake, "o2": lp.Pool.of("oxygen"), "photo": law.between("o2", lp.INORGANIC)})


@pytest.mark.parametrize("source", ["example", "trout"])
def test_one_line_adds_it_to_trout_lake(source, request):
    if source == "example":
        sim = mccullough2018.example()
    else:
        sim = mccullough2018.simulation("trout", request.getfixturevalue("data") / "mccullough2018")
    before = sim.run()
    after = sim.add(photo=p.Photomineralization.between("doc", lp.INORGANIC)).run()

    budget = lp.budget(after)
    assert abs(budget["residual"]) < 1e-10 * budget["load"]
    assert budget["mineralization"] > lp.budget(before)["mineralization"]
    # A deep lake absorbs all the light, so the rate per area is close to p1 times the concentration.
    assert_allclose(after["photo"], 0.0048 * after["doc"], rtol=0.01)
    # On the first day both runs are alike, so each pool's extra loss is its share of the flux.
    for pool in ("doc_allochthonous", "doc_autochthonous"):
        expected = after["photo__rate_constant"][0] * after[pool][0]
        assert_allclose(before[pool][1] - after[pool][1], expected, rtol=1e-6)
        assert after[pool][-1] < before[pool][-1]
