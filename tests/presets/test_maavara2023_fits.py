import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import lakeproc as lp
from lakeproc import processes as p
from lakeproc.core.process import declarations
from lakeproc.presets.maavara2023.coefficients import load_tables
from lakeproc.presets.maavara2023.fits import fit_loads, fit_photomineralization

DAYS = xr.Dataset(coords={"time": pd.date_range("2001-08-01", periods=2)})
PHOTONS = {"units": "mol photons/m2/day/nm"}
RAMP = xr.DataArray([0.01, 0.1, 0.2], {"wavelength": [300, 400, 500]}, attrs=PHOTONS)
# A single Euler step gives the flux at the initial values, whatever its error.
pytestmark = pytest.mark.filterwarnings("ignore:The steps are too long")


@pytest.fixture(scope="module")
def clear_sky(data):
    table = pd.read_csv(data / "maavara2023/standin_clear_sky_photons.csv", index_col=0)
    return xr.DataArray(
        table.values, {"wavelength": table.index.values, "month": range(1, 13)}, attrs=PHOTONS
    )


def flux(law, depths, **values):
    """In mg C/m2/day, at 3.3 mg/L."""
    parts = {"lake": p.MixedLake, "doc": lp.Pool.of("carbon"), "photo": law.between("doc", lp.INORGANIC)}
    sim = lp.Simulation(lp.Model(parts), DAYS, values)
    sim = sim.set(lake__area=1, lake__mean_depth=xr.DataArray(depths, dims="z"), doc__initial=3.3)
    return 1000 * sim.run("euler", outputs="photo")["photo"].isel(time=0)


def test_august_at_one_metre(clear_sky):
    august = clear_sky.sel(month=8, drop=True)
    assert_allclose(flux(p.SpectralPhotomineralization, [1], photo__photons=august), 20.37, rtol=0.005)


@pytest.mark.slow
def test_the_fit_follows_the_spectral_integral_in_every_month(clear_sky, data):
    fit = fit_photomineralization(clear_sky, key="photo")
    depths = np.geomspace(0.01, 30, 17)
    exact = flux(p.SpectralPhotomineralization, depths, photo__photons=clear_sky)
    assert abs(flux(p.Photomineralization, depths, **fit) / exact - 1).max() < 0.005
    assert 0.001 < fit["photo__p1"].attrs["largest_error"] < 0.005
    reference = pd.read_csv(data / "maavara2023/standin_monthly.csv")
    for name in ("p1", "p2", "h1", "h2"):
        assert_allclose(fit[f"photo__{name}"], reference[name], rtol=0.005)


@pytest.mark.slow
def test_five_nanometres_apart_is_enough(clear_sky):
    fine, coarse = (
        flux(p.SpectralPhotomineralization, [0.01, 1, 30], photo__photons=clear_sky[::n]) for n in (1, 5)
    )
    assert_allclose(coarse, fine, rtol=0.004)


def test_the_defaults_are_the_fit_to_the_mean_sky(clear_sky):
    fit = fit_photomineralization(clear_sky.mean("month", keep_attrs=True))
    for value in fit.values():
        assert_allclose(declarations(p.Photomineralization)[value.name].default, value, rtol=0.001)


def test_a_deep_lake_uses_every_photon_and_a_dark_month_none():
    spectrum = (RAMP * xr.DataArray([1, 0], {"month": [6, 12]})).assign_attrs(PHOTONS)
    fit = fit_photomineralization(
        spectrum, doc="10 mg/L", quantum_yield="0.001 mol/mol", yield_slope=0, spectral_slope=0.005
    )
    # 20.5 mol of photons in all; p1 is the flux of a deep lake over its concentration.
    assert_allclose(fit["photomineralization__p1"], [20.5 * 0.001 * 12.011 / 10, 0], rtol=0.02)


def test_a_poor_fit_is_reported():
    two_bands = xr.DataArray([1, 0, 1], {"wavelength": [300, 450, 600]}, attrs=PHOTONS)
    with pytest.warns(lp.LakeprocWarning, match="misses the spectral integral"):
        fit_photomineralization(two_bands, yield_slope=0, quantum_yield=1e-4)


@pytest.mark.parametrize(
    ("spectrum", "options", "message"),
    [
        (RAMP.drop_attrs(), {}, "`units` attribute"),
        (RAMP.assign_attrs(units="W/m2/nm"), {}, "cannot be converted"),
        (RAMP.rename(wavelength="nm"), {}, "wavelength"),
        (RAMP, {"depths": [1, 2]}, "depths must give 5"),
        (RAMP, {"absorbtion": 1}, "absorption"),
    ],
)
def test_a_bad_spectrum_is_refused(spectrum, options, message):
    with pytest.raises(lp.LakeprocError, match=message):
        fit_photomineralization(spectrum, **options)


def known(wetland, month, q):
    """Eq. 5 and 6 both hold exactly, with q in m3/s/km2."""
    return (3 + 20 * wetland) * (1 + month / 12) * q ** (0.02 * month)


def synthetic(shares=(0, 0.05, 0.2)):
    time = pd.date_range("2001-01-01", "2001-12-31")
    random = np.random.default_rng(1)
    sites = []
    for name, share in zip("ABC", shares, strict=True):
        q = random.lognormal(-4, 1, time.size)
        columns = {"site": name, "time": time, "specific_discharge": 86.4 * q, "wetland_share": share}
        sites.append(pd.DataFrame(columns | {"doc": known(share, time.month, q)}))
    return pd.concat(sites, ignore_index=True)


def test_known_coefficients_are_recovered():
    fit = fit_loads(synthetic(), discharge_unit="mm/day")
    month, q = fit["month"], fit["specific_discharge"]
    assert fit["slope"].sizes == {"month": 12, "specific_discharge": 10}
    assert_allclose(fit["intercept"], known(0, month, q))
    assert_allclose(fit["slope"], known(1, month, q) - known(0, month, q))
    assert_allclose(fit["b"].sel(site="B"), 0.02 * month)
    assert_allclose(fit["a"].sel(site="B"), known(0.05, month, 1))
    assert_allclose(fit["r_squared"], 1)


def test_units_and_bins_are_the_users():
    samples = synthetic().eval("doc = doc / 12.011")
    fit = fit_loads(samples, discharge_unit="mm/day", doc_unit="mmol/L", bins=[8.64, 0.864])
    assert_allclose(fit["specific_discharge"], [0.01, 0.1])
    assert_allclose(fit["intercept"].sel(month=6), known(0, 6, np.array([0.01, 0.1])))


def test_a_site_is_left_out_of_a_month_that_it_hardly_sampled():
    samples = synthetic().query("not (site == 'C' and '2001-02-03' < time < '2001-03-01')")
    with pytest.warns(lp.LakeprocWarning, match=r"site C in month 2\."):
        fit = fit_loads(samples, discharge_unit="mm/day")
    assert fit["samples"].sel(site="C", month=2) == 3
    assert_allclose(fit["slope"], 20 / 3 * known(0, fit["month"], fit["specific_discharge"]))


def test_one_wetland_share_gives_no_slope():
    with pytest.warns(lp.LakeprocWarning, match="one wetland share"):
        fit = fit_loads(synthetic([0.1] * 3), discharge_unit="mm/day")
    assert not fit["slope_identified"].any()
    assert (fit["slope"] == 0).all()
    assert_allclose(fit["intercept"], known(0.1, fit["month"], fit["specific_discharge"]))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda s: s.rename(columns={"doc": "DOC"}), "no column 'doc'"),
        (lambda s: s.assign(doc=s["doc"].mask(s.index == 7, -9999)), "row 7, column 'doc'"),
        (lambda s: s.assign(doc="<0.5"), "not a number"),
        (lambda s: s.assign(doc=np.nan), "no row"),
        (lambda s: s.assign(site=s["site"].mask(s.index == 3)), "row 3, column 'site'"),
        (lambda s: s.assign(wetland_share=4), "not a percentage"),
        (lambda s: s.assign(site="A"), "one share"),
        (lambda s: s.assign(time="01/02/2001"), "to_datetime"),
        (lambda s: s[s["time"].dt.month != 4], "month 4. .*by_month=False"),
    ],
)
def test_bad_samples_are_refused(spoil, message):
    with pytest.raises(lp.InputError, match=message):
        fit_loads(spoil(synthetic()), discharge_unit="mm/day")


def test_hubbard_brook(data):
    samples = pd.read_csv(data / "maavara2023/hubbard_brook_doc_discharge.csv")
    samples = samples.rename(columns={"WS": "site", "Streamflow": "specific_discharge", "DOC": "doc"})
    with pytest.warns(lp.LakeprocWarning, match="one wetland share"):
        fit = fit_loads(samples.assign(wetland_share=0), discharge_unit="mm/day", by_month=False)
    assert fit.sizes == {"site": 7, "specific_discharge": 10}
    assert fit["b"].median() == pytest.approx(0.07, abs=0.005)


def test_the_ageing_law_is_the_fit_to_the_bioassays(data):
    assays = pd.read_csv(data / "maavara2023/catalan2016_decay.csv").query("method == 'Bioassay'")
    exponent, log_coefficient = np.polyfit(np.log(assays["wrt_yr"]), np.log(assays["k_per_day"]), 1)
    assert len(assays) == 221
    assert_allclose([exponent, np.exp(log_coefficient)], [-0.6109, 7.17e-4], rtol=0.001)
    # The defaults keep the digits that the paper prints: three of the exponent, one of the coefficient.
    declared = declarations(p.AgeingMineralization)
    assert declared["exponent"].default == round(exponent, 3)
    assert declared["coefficient"].default == round(np.exp(log_coefficient), 4)
    assert declared["time_unit"].default == 365


def test_the_table_drives_the_load_of_a_network():
    fit = fit_loads(synthetic(), discharge_unit="mm/day", bins=[0.0864, 0.864, 8.64])
    # Three headwaters of 10 km2, whose flows fall in the bins of 0.001, 0.01 and 0.1 m3/s/km2.
    network = xr.Dataset(
        {
            "downstream": ("reach", [0, 0, 0]),
            "length": ("reach", [1, 1, 1], {"units": "km"}),
            "outflow_discharge": ("reach", [0.02, 0.08, 3], {"units": "m3/s"}),
            "drainage_area": ("reach", [10, 10, 10], {"units": "km2"}),
            "wetland_share": ("reach", [0.3, 0, 0.1]),
        },
        {"reach": [1, 2, 3]},
    )
    model = lp.Model(
        {
            "river": p.RiverNetwork,
            "doc": lp.Pool.of("carbon"),
            "load": p.TabulatedTerrestrialLoad.between(lp.CATCHMENT, "doc"),
            "outflow": p.Outflow.between("doc", lp.OUTFLOW),
        }
    )
    sim = lp.Simulation(model, network, load_tables(fit)).set(velocity=0.3, width=3)
    expected = known(network["wetland_share"], fit["month"], xr.DataArray([0.001, 0.01, 0.1], dims="reach"))
    assert_allclose(sim.steady_state()["doc"].transpose(*expected.dims), expected)
