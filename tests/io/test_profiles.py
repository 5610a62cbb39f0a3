import f90nml
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy.integrate import quad

import lakeproc as lp
from lakeproc import processes as p
from lakeproc.core.density import water_density
from lakeproc.io.prepare.profiles import smooth_thermocline

NAN = np.nan
DEPTHS = [0, 2, 6, 8]
SUMMER, MIXED = [22, 22, 8, 8], [10, 10, 10, 10]


def days(count, start="2020-06-01"):
    return pd.date_range(start, periods=count)


def profiles(rows, depths=DEPTHS, time=None, units="degC"):
    coords = {"time": days(len(rows)) if time is None else time, "depth": depths}
    return xr.DataArray(np.array(rows, float), coords, ("time", "depth"), attrs={"units": units})


def series(values, time=None, units="m"):
    time = days(len(values)) if time is None else time
    return xr.DataArray(np.array(values, float), {"time": time}, "time", attrs={"units": units})


def basin(areas=(100, 0), depths=(0, 10), units="m2"):
    return xr.DataArray(list(areas), {"depth": list(depths)}, "depth", attrs={"units": units})


def in_feet(array):
    return array.assign_coords(depth=("depth", array["depth"].values / 0.3048, {"units": "ft"}))


def test_means_are_weighted_by_area():
    # For c = z and A = 10 − z: ∫cA = 5z² − z³/3 and ∫A = 10z − z²/2.
    means = lp.layer_means(profiles([[0, 10]] * 2, [0, 10], units="mg/L"), basin(), series([4, NAN]))
    assert_allclose(means, [[11 / 6, 6], [10 / 3, NAN]], rtol=1e-14)
    assert means.attrs["units"] == "mg/L"
    assert list(means["layer"].values) == ["epilimnion", "hypolimnion"]


def test_means_are_exact_in_an_uneven_basin():
    levels, areas, depths, values = [0, 3, 4, 12], [60, 35, 30, 4], [1, 3.5, 7, 11, 14], [9, 12, 2, 0.1, 5]

    def integral(profile, top, base):
        def weighted(z):
            return np.interp(z, depths, profile) * np.interp(z, levels, areas)

        return quad(weighted, top, base, points=levels + depths)[0]

    expected = [integral(values, *span) / integral([1] * 5, *span) for span in [(0, 5.3), (5.3, 12)]]
    means = lp.layer_means(profiles([values], depths), basin(areas, levels), series([5.3]))
    assert_allclose(means, [expected], rtol=1e-13)


def test_a_profile_is_held_beyond_its_ends_and_a_layer_needs_a_sample():
    rows = [[8, NAN, 4], [8, NAN, NAN], [NAN, NAN, 4], [NAN, 5, NAN], [NAN, NAN, NAN]]
    means = lp.layer_means(profiles(rows, [2, 4, 6]), basin([50, 50]), series([4] * 5))
    assert_allclose(means, [[(16 + 14) / 4, (10 + 16) / 6], [8, NAN], [NAN, 4], [5, NAN], [NAN, NAN]])


@pytest.mark.parametrize("thermocline", [NAN, 0, 10, 12])
@pytest.mark.parametrize("hypsography", [basin(), basin([100, 0, 0], [0, 10, 15])])
def test_means_of_a_mixed_lake(thermocline, hypsography):
    means = lp.layer_means(profiles([[0, 10]], [0, 10]), hypsography, series([thermocline]))
    assert_allclose(means, [[10 / 3, NAN]])


def test_a_profile_takes_the_row_that_contains_it():
    time = pd.to_datetime(["2020-05-31 23:00", "2020-06-01 23:00", "2020-06-02 23:00", "2020-06-03 00:00"])
    means = lp.layer_means(profiles([[0, 10]] * 4, [0, 10], time), basin([1, 1]), series([2, 6]))
    assert list(means.indexes["time"]) == list(time[1:3])
    assert_allclose(means, [[1, 6], [3, 8]])


def test_means_honour_units_and_any_order():
    given = in_feet(profiles([[10, 0]], [10, 0])).T
    assert_allclose(lp.layer_means(given, basin([0, 1], [10, 0]), series([400], units="cm")), [[11 / 6, 6]])


def test_a_dataset_is_ready_to_score():
    observed = xr.Dataset(
        {"oxygen": profiles([[0, 10]] * 3, [0, 10], units="mg/L"), "secchi": series([3, 4, 5])}
    )
    means = lp.layer_means(observed, basin([1, 1]), series([2, 6]))
    oxygen = (("time", "layer"), [[2.0, 6], [4, 8]], {"units": "g m-3"})
    result = xr.Dataset({"oxygen": oxygen, "secchi": series([1, 2])}, means.coords)
    assert lp.score(result, means)["bias"].to_dict() == pytest.approx(
        {("oxygen", "epilimnion"): 1, ("oxygen", "hypolimnion"): 0, ("secchi", "epilimnion"): -2}
    )


def test_smoothing_runs_from_seven_days_before_to_six_after():
    smoothed = smooth_thermocline(series(np.arange(1, 31)))
    assert_allclose(smoothed[[0, 14, 29]], [(1 + 7) / 2, (8 + 21) / 2, (23 + 30) / 2])


def test_smoothing_skips_mixed_days_and_goes_by_time():
    smoothed = smooth_thermocline(series([2, NAN, 0, 4, 9], [0, 1, 2, 3, 20], units="ft"))
    assert_allclose(smoothed, [3, NAN, NAN, 3, 9])
    assert smoothed.attrs["units"] == "ft"
    hourly = series(np.arange(1, 101), pd.date_range("2020", periods=100, freq="h"))
    assert_allclose(smooth_thermocline(hourly, days=1)[12:88], hourly[12:88] - 0.5)


def test_layers_by_hand():
    layers = lp.layers_from_profiles(profiles([SUMMER, MIXED]), basin())
    assert_allclose(layers["thermocline_depth"], [4, NAN])
    assert_allclose(layers["temperature"], [[22, 8], [10, NAN]])
    assert_allclose(layers["layer_volume"], [[320, 180], [500, 0]])
    assert [each.attrs["units"] for each in layers.values()] == ["m", "degC", "m3"]


@pytest.mark.parametrize(
    ("row", "options"),
    [
        (MIXED, {"min_density_difference": 0}),
        ([10.3, 10.2, 10.1, 10], {}),
        ([0, 2, 4, 4], {}),
        ([8, 8, 22, 22], {}),
        (SUMMER, {"min_density_difference": "0.003 g/cm3"}),
    ],
    ids=["isothermal", "weak", "under ice", "unstable", "high threshold"],
)
def test_mixed_profiles(row, options):
    layers = lp.layers_from_profiles(profiles([row]), basin(), **options)
    assert layers["thermocline_depth"].isnull().all()
    assert_allclose(layers["temperature"], [[np.mean(row), NAN]])


def test_a_cold_hypolimnion_is_not_called_mixed_in_silence():
    cold = profiles([[20, 20, 4, 4]])
    with pytest.warns(lp.LakeprocWarning, match="2020-06-01.*Lower min_temperature"):
        assert lp.layers_from_profiles(cold, basin())["thermocline_depth"].isnull().all()
    assert_allclose(lp.layers_from_profiles(cold, basin(), min_temperature="38 degF")["thermocline_depth"], 4)


def test_a_thermocline_below_the_bottom_is_mixed():
    with pytest.warns(lp.LakeprocWarning, match="bottom of the hypsography, 3 m"):
        layers = lp.layers_from_profiles(profiles([SUMMER]), basin(depths=[0, 3]))
    assert_allclose(layers["temperature"], [[15, NAN]])


def test_layers_honour_units_and_any_order():
    celsius = profiles([[22, 19, 9, 7], MIXED])
    fahrenheit = in_feet(celsius * 1.8 + 32).assign_attrs(units="°F").isel(depth=[2, 0, 3, 1]).T
    hectares = in_feet(basin([0, 0.01], [10, 0], "ha"))
    expected = lp.layers_from_profiles(celsius, basin())
    xr.testing.assert_allclose(lp.layers_from_profiles(fahrenheit, hectares), expected, rtol=1e-10)


def test_missing_sensors_are_skipped():
    rows = [[22, NAN, 8, 8], [NAN, 22, NAN, 8], [22, 8, NAN, NAN]]
    layers = lp.layers_from_profiles(profiles(rows), basin(), smooth=False)
    assert_allclose(layers["thermocline_depth"], [3, 5, 1])
    assert_allclose(layers["temperature"], [[22, 8]] * 3)


def test_smoothing_moves_volumes_but_not_temperatures():
    layers = lp.layers_from_profiles(profiles([[22, 8, 8, 8], [22, 22, 22, 8]]), basin())
    assert_allclose(layers["thermocline_depth"], [4, 4])
    assert_allclose(layers["layer_volume"], [[320, 180]] * 2)
    assert_allclose(layers["temperature"], [[22, 8]] * 2)


def test_one_season_fills_gaps_within_a_year_only():
    rows = [MIXED, [22, 8, 8, 8], [10, 10, NAN, NAN], [22, 22, 22, 8], MIXED, MIXED, SUMMER]
    given = profiles(rows, time=days(7, "2020-12-27"))
    filled = lp.layers_from_profiles(given, basin(), smooth=False, one_season=True)
    assert_allclose(filled["thermocline_depth"], [NAN, 1, 4, 7, NAN, NAN, 4])
    assert_allclose(filled["temperature"][2], [10, 10])
    assert np.isnan(lp.layers_from_profiles(given, basin())["thermocline_depth"][2])


def test_layers_drive_a_lake_with_the_same_volumes():
    hypsography = basin([60, 35, 30, 4], [0, 3, 4, 12], "ha")
    rows = [MIXED, [22, 8, 8, 8], SUMMER, [22, 21, 15, 8], MIXED]
    layers = lp.layers_from_profiles(profiles(rows), hypsography, smooth=False)
    model = lp.Model({"lake": p.TwoLayerLake, "mixing": p.Entrainment, "doc": lp.Pool.of("carbon")})
    sim = lp.Simulation(model, layers).set(lake__hypsography=hypsography, doc__initial=3)
    volume = sim.run(engine="xsimlab")["lake__volume"]
    assert_allclose(volume.fillna(0).transpose("time", "layer"), layers["layer_volume"], rtol=1e-12)


@pytest.mark.parametrize(
    "call",
    [lp.layers_from_profiles, lambda *given: lp.layer_means(*given, series([4, 4]))],
    ids=["layers", "means"],
)
@pytest.mark.parametrize(
    ("given", "hypsography", "message"),
    [
        (profiles([SUMMER], [0, 2.5, 6, 2.5]), basin(), "depth 2.5 m is repeated"),
        (profiles([SUMMER], [0, -2, -6, -8]), basin(), "negative depth, -8 m"),
        (profiles([SUMMER], [0, 2, NAN, 8]), basin(), "none missing"),
        (profiles([SUMMER]).drop_vars("depth"), basin(), "`depth` of .* has no values"),
        (profiles([SUMMER]).rename(depth="z"), basin(), "over `time` and `depth`"),
        (profiles([SUMMER]).to_pandas(), basin(), "not a DataFrame"),
        (profiles([[np.inf, 1, 1, 1]]), basin(), "infinite"),
        (profiles([SUMMER] * 2, time=days(2)[::-1]), basin(), "unsorted: 2020-06-01"),
        (profiles([SUMMER] * 2, time=days(1).repeat(2)), basin(), "2020-06-01 is repeated"),
        (profiles([SUMMER]), basin([0, 100]), "widens with depth, at 10 m"),
        (profiles([SUMMER]), basin([9, 5, 4], [0, 3, 3]), "depth 3 m is repeated in hypsography"),
        (profiles([SUMMER]), basin(depths=[1, 10]), "depth 0"),
        (profiles([SUMMER]), basin([100, NAN]), "missing or negative area at 10 m"),
        (profiles([SUMMER]), basin([0, 0]), "no area at the surface"),
    ],
)
def test_bad_profiles_and_basins(call, given, hypsography, message):
    with pytest.raises(lp.InputError, match=message):
        call(given, hypsography)


@pytest.mark.parametrize(
    ("row", "options", "message"),
    [
        ([22, -99, 8, 8], {}, "-99 degC at 2020-06-01, 2 m"),
        ([72, 72, 46, 46], {}, "Check its `units`"),
        ([22, NAN, NAN, NAN], {}, "fewer than two depths at 2020-06-01"),
        (SUMMER, {"smooth": -1}, "smooth must be a number of days"),
        (SUMMER, {"min_density_difference": -1}, "0 or more"),
        (SUMMER, {"min_temperature": None}, "min_temperature must be one number"),
    ],
)
def test_bad_temperatures_and_options(row, options, message):
    with pytest.raises(lp.InputError, match=message):
        lp.layers_from_profiles(profiles([row]), basin(), **options)


@pytest.mark.parametrize(
    ("thermocline", "message"),
    [
        (series([4, -4]), "negative at 2020-06-02"),
        (series([4, 4], days(2, "1999")), "No time of profiles"),
        (series([4, 4], [0, 1]), "both be dates"),
        (series([4, 4], days(2)[::-1]), "unsorted"),
        (series([4, 4], units="degC"), "thermocline_depth: 'degC'"),
    ],
)
def test_bad_thermoclines(thermocline, message):
    with pytest.raises(lp.LakeprocError, match=message):
        lp.layer_means(profiles([SUMMER]), basin(), thermocline)


def test_density_matches_rlakeanalyzer(data):
    expected = pd.read_csv(data / "delany2023/physics/expected_by_temperature.csv")
    assert_allclose(water_density(expected["temp_C"]), expected["density_kg_m3"], rtol=0, atol=1e-6)


def test_sparkling_lake_matches_rlakeanalyzer(data):
    folder = data / "delany2023/physics"
    table = pd.read_csv(folder / "Sparkling.daily.wtr", sep="\t", index_col=0, parse_dates=True)
    given = profiles(table, [float(name[4:]) for name in table], table.index.values)
    depths, areas = pd.read_csv(folder / "Sparkling.bth").to_numpy().T
    expected = pd.read_csv(folder / "expected_sparkling_daily.csv")
    stratified = (expected["min_temp_C"] > 4) & (expected["density_bottom_minus_top"] > 0.05)
    assert 0 < stratified.sum() < len(expected)
    layers = lp.layers_from_profiles(given, basin(areas, depths), smooth=False)
    assert_allclose(layers["thermocline_depth"], expected["center_buoyancy_m"].where(stratified), rtol=1e-6)
    assert_allclose(layers["temperature"].values[~stratified, 0], expected["mean_temp_C"][~stratified], 1e-6)


@pytest.mark.parametrize("lake", ["mendota", "monona", "allequash", "sparkling", "trout"])
def test_smoothed_thermocline_and_observed_means_match_the_reference(data, lake):
    folder = data / "delany2023"
    daily = pd.read_csv(folder / f"expected/daily_{lake}.csv.gz", parse_dates=["date"])
    raw = pd.read_csv(folder / lake / "layers.txt.gz", header=None)[1]
    thermocline = smooth_thermocline(series(raw, daily["date"].values))
    assert_allclose(thermocline, daily["z_t"], rtol=1e-5)  # the reference has six digits

    shape = f90nml.read(folder / lake / "glm.nml")["morphometry"]
    hypsography = basin(shape["a"], max(shape["h"]) - np.array(shape["h"]))
    reference = pd.read_csv(folder / "expected/layer_observations.csv.gz", parse_dates=["date"])
    for variable, samples in observations(folder / lake).items():
        samples = samples.dropna().drop_duplicates(["time", "depth"]).query("value >= 0")
        limit = min(samples["value"].quantile(0.975), 10 if variable == "DOC" else np.inf)
        given = samples[samples["value"] < limit].set_index(["time", "depth"])["value"].to_xarray()
        means = lp.layer_means(given.sortby("time"), hypsography, thermocline)
        found = means.assign_coords(layer=["epi", "hypo"]).to_series().dropna()
        expected = reference[(reference["lake"] == lake) & (reference["variable"] == variable)]
        expected = expected.set_index(["date", "layer"])["value"].sort_index()
        assert list(found.index) == list(expected.index)
        # The reference is a trapezoid sum over 401 points in each layer. This allows for that rule's error.
        assert_allclose(found, expected, rtol=3e-4, atol=3e-4)


def observations(folder):
    if folder.name == "trout":
        table = pd.read_csv(folder / "ntl1_chemistry.csv.gz", parse_dates=["sampledate"])
        columns = {"DOC": "doc", "TP": "totpuf"}
        return {
            variable: table[["sampledate", "depth", column]].set_axis(["time", "depth", "value"], axis=1)
            for variable, column in columns.items()
        }
    names = ["time", "depth", "name", "value"]
    table = pd.read_csv(folder / "wq_data.csv.gz", header=0, names=names, parse_dates=["time"])
    southern = folder.name in ("mendota", "monona")
    phosphorus = table[table["name"] == "Total Phosphorous, unfiltered" + " lab" * southern]
    return {
        "DO": table[table["name"] == "Dissolved oxygen (DO)"],
        "DOC": table[table["name"] == "Dissolved organic carbon"],
        "TP": phosphorus.assign(value=phosphorus["value"] * (1000 if southern else 1)),
    }
