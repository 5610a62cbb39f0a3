"""Expected values are the paper's, or those of an independent program with the same reading of it."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from pytest import approx  # noqa: PT013
from typer.testing import CliRunner

import lakeproc as lp
from lakeproc.cli.app import app
from lakeproc.presets import hanson2004

# Ensembles that vary the same inputs share a compiled loop, so most here run over ra, as reproduce()'s do.
RA = xr.DataArray([0.72, 0.8, 0.88], {"ra": [0.72, 0.8, 0.88]})
LAKES = {
    "default": (15, 4, 200),
    "oligotrophic": (5, 2, 20),
    "mesotrophic": (35, 4, 700),
    "eutrophic": (100, 4, 1000),
    "dystrophic": (17, 16, 11),
    "darkest": (17, 20, 11),
}


def run_short_of_dic(sim, **options):
    with pytest.warns(lp.LakeprocWarning, match="algal_growth by"):
        return sim.run(**options)


@pytest.fixture(scope="module")
def table():
    return hanson2004.reproduce()


@pytest.fixture(scope="module")
def result():
    drivers = (xr.DataArray(list(x), {"case": list(LAKES)}) for x in zip(*LAKES.values(), strict=True))
    sim = hanson2004.simulation(*drivers).set(production__respired_fraction=RA)
    return run_short_of_dic(sim, engine="compiled").sel(ra=0.8, drop=True)


@pytest.fixture(scope="module")
def lakes(result):
    return hanson2004.annual(result).to_dataframe()


@pytest.fixture(scope="module")
def grid_result():
    return run_short_of_dic(hanson2004.grid().set(production__respired_fraction=RA))


@pytest.fixture(scope="module")
def grid(grid_result):
    return hanson2004.annual(grid_result)


@pytest.mark.parametrize(
    ("lake", "expected", "tolerance"),
    [
        ("default", {"evasion": 23.14, "burial": 13.94}, {"rel": 0.01}),
        ("default", {"evasion": 22.7, "burial": 13.7}, {"rel": 0.05}),
        (
            "default",
            {"load": 54.62, "export": 17.54, "gross_production": 147, "thermocline_depth": 5},
            {"rel": 0.01},
        ),
        ("oligotrophic", {"doc": 2.035, "dic": 0.797, "poc": 0.245}, {"rel": 0.02}),
        ("mesotrophic", {"doc": 5.41, "dic": 8.58, "poc": 0.795}, {"rel": 0.02}),
        ("eutrophic", {"doc": 6.96, "poc": 1.58}, {"rel": 0.05}),
        ("eutrophic", {"dic": 3.12}, {"rel": 0.15}),
        ("dystrophic", {"doc": 19.54, "dic": 1.55, "poc": 0.302}, {"rel": 0.02}),
        ("oligotrophic", {"load": 39.9, "evasion": 24.4, "burial": 8.94}, {"rel": 0.02}),
        ("dystrophic", {"load": 155, "evasion": 95.3, "burial": 10.8}, {"rel": 0.02}),
        ("mesotrophic", {"evasion": -2.9, "burial": 25.7}, {"abs": 1}),
        ("eutrophic", {"evasion": -22, "burial": 50.3}, {"abs": 1}),
        ("darkest", {"doc": 24.7}, {"rel": 0.02}),
    ],
)
def test_lake_types(lakes, lake, expected, tolerance):
    assert lakes.loc[lake, list(expected)].to_dict() == approx(expected, **tolerance)


@pytest.mark.parametrize(
    ("case", "quantity", "published", "expected"),
    [
        ("default", "evasion", 22.7, approx(23.14, rel=0.01)),
        ("dystrophic", "evasion", 141, approx(95.3, rel=0.02)),
        ("darkest", "summer fall in doc", 11, approx(9.3, rel=0.02)),
        ("grid", "load per watershed at doc_load 2", 4, approx(5.19, rel=0.01)),
        ("grid", "load per watershed at doc_load 20", 26, approx(25.02, rel=0.01)),
        ("grid", "OC:IC of the load at doc_load 2", 0.75, approx(0.70, abs=0.02)),
        ("grid", "OC:IC of the load at doc_load 8", 2.85, approx(2.58, abs=0.02)),
        ("grid", "OC:IC of the load at doc_load 10", 3.17, approx(3.20, abs=0.02)),
        ("grid", "OC:IC of the load at doc_load 20", 3.17, approx(3.42, abs=0.02)),
        ("ra + 10 %", "change in burial (%)", -41.6, approx(-42.7, abs=1)),
        ("ed × 2", "change in burial (%)", -10, approx(-9.7, abs=1)),
        ("ed × 18", "change in evasion (%)", 10, approx(16, abs=1)),
        ("least load", "phosphorus for autotrophy at ra 0.72", 5, approx(4.4, rel=0.05)),
        ("least load", "phosphorus for autotrophy at ra 0.88", 22, approx(14.4, rel=0.05)),
    ],
)
@pytest.mark.slow
def test_reproduce(table, case, quantity, published, expected):
    assert tuple(table.loc[(case, quantity), ["published", "computed"]]) == (published, expected)


@pytest.mark.slow
def test_reproduce_owns_up(table):
    assert np.isfinite(table["computed"]).all()
    assert table.loc["tuned"]["computed"].item() == 7.5
    far = table[abs(table["computed"] / table["published"] - 1) > 0.3]
    assert len(far) >= 6
    assert far["note"].str.contains("not reproduced").all(), far


@pytest.mark.slow
def test_sensitivities():
    changes = hanson2004.sensitivity().to_dataframe()
    evasion = {"lw": -16.0, "p": -15.1, "t": -14.3, "v": 11.8, "ra": 27.0}
    burial = {"ra": -42.7, "c": 9.3, "d": 8.8}
    assert len(changes) == 19
    for name, expected in (("evasion", evasion), ("burial", burial)):
        assert changes[name][list(expected)].to_dict() == approx(expected, abs=1)
        assert changes[name].drop(list(expected)).abs().max() < 10
        assert changes[name]["w"] == approx(0, abs=1e-9)
    assert changes["evasion"].drop("w").abs().min() > 1e-6


@pytest.mark.slow
def test_the_grid_is_mostly_heterotrophic_and_a_source(grid):
    assert grid.sizes == {"total_phosphorus": 6, "doc_load": 10, "ra": 3}
    heterotrophic = (grid["net_ecosystem_production"] < 0).sum(["total_phosphorus", "doc_load"])
    assert_allclose(heterotrophic, [45, 49, 53], atol=1, rtol=0)
    assert int((grid["evasion"] > grid["burial"]).sel(ra=0.8).sum()) == approx(47, abs=2)


@pytest.mark.slow
def test_the_budget_closes(grid_result):
    terms = lp.budget(grid_result)
    left = terms["load"] - terms["evasion"] - terms["burial"] - terms["export"] - terms["storage"]
    assert_allclose(left, 0, atol=1e-8)


@pytest.mark.slow
def test_thresholds_divide_the_grid(grid):
    found = hanson2004.thresholds(hanson2004.simulation().set(production__respired_fraction=RA), [2, 8, 20])
    lakes = grid.sel(doc_load=found["doc_load"])
    above = lakes["total_phosphorus"] > found
    assert (above["autotrophic"] == (lakes["net_ecosystem_production"] > 0)).all()
    assert (above["sink"] == (lakes["burial"] > lakes["evasion"])).all()
    assert found["sink"].sel(doc_load=20, ra=0.88).isnull()


def test_production_is_reported_after_scaling(result, lakes):
    fixed = (result["exudation"] + result["algal_growth"]).sum(["time", "layer"])
    assert_allclose(lakes["gross_production"], fixed / (1 - 0.8))
    assert lakes.loc["eutrophic", "production_withheld"] > 0.02
    assert lakes.loc["default", "production_withheld"] == approx(0, abs=1e-12)
    decay = sum(result[f"{pool}_respiration"].sum(["time", "layer"]) for pool in ("doc", "poc", "sediment"))
    assert_allclose(lakes["respiration"], 0.8 * lakes["gross_production"] + decay.values)


@pytest.mark.slow
def test_only_fertile_clear_lakes_exhaust_their_dic(grid):
    short = grid["production_withheld"].sel(ra=0.8).to_series().loc[lambda share: share > 1e-9]
    assert set(short.reset_index()[["total_phosphorus", "doc_load"]].itertuples(index=False, name=None)) == {
        (100, 2),
        (100, 4),
    }


def test_the_calendar(result):
    lake = result.sel(case="default")
    temperature = lake["calendar"].sel(layer="epilimnion")
    assert_allclose(temperature, np.repeat([4, 12, 20, 12], [141, 52, 120, 52]))
    assert_allclose(
        lake["calendar"].sel(layer="hypolimnion"), np.repeat([np.nan, 12, np.nan], [193, 120, 52])
    )
    assert not lake["co2_exchange"][:141].fillna(0).any()


@pytest.mark.slow
def test_a_daily_step_is_adequate(grid):
    coarse = grid.sel(ra=0.8, drop=True)
    # The corners of the grid, and lakes between them
    some = {"total_phosphorus": [0, 3, 5], "doc_load": [0, 2, 9]}
    given = hanson2004.grid().parameters
    sim = hanson2004.simulation(
        *(
            given[name].isel(some, missing_dims="ignore")
            for name in ("total_phosphorus", "doc_load", "alkalinity")
        )
    )
    fine = hanson2004.annual(run_short_of_dic(sim, step="0.05 day"))
    error = abs(coarse.isel(some) - fine)
    assert max(error["evasion"].max(), error["burial"].max()) <= 0.06
    relative = error / fine
    assert max(relative["doc"].max(), relative["poc"].max()) <= 0.002
    assert relative["dic"].where(fine["production_withheld"] < 1e-9).max() <= 0.011
    assert relative["dic"].max() <= 0.12


def test_the_usual_q10():
    lake = hanson2004.annual(hanson2004.simulation(temperature_response="q10").run())
    assert (float(lake["evasion"]), float(lake["burial"])) == approx((29.3, 11.6), rel=0.01)


@pytest.mark.slow
def test_engines_agree():
    sim = hanson2004.example()
    year = lp.Simulation(sim.model, sim.forcing, attrs=sim.attrs, method="euler").set(**sim.parameters)
    compiled, stepwise = (year.run(engine=engine) for engine in ("compiled", "xsimlab"))
    assert (compiled.attrs["engine"], stepwise.attrs["engine"]) == ("compiled", "xsimlab")
    assert set(compiled) == set(stepwise)
    assert compiled.sizes["time"] == 365
    xr.testing.assert_allclose(compiled, stepwise, rtol=1e-9, atol=1e-14)


def test_the_command_runs_the_default_lake_without_a_warning():
    outcome = CliRunner().invoke(app, ["run", "hanson2004"], catch_exceptions=False)
    assert "23.14" in outcome.output
    assert "13.94" in outcome.output


def test_drivers_take_any_unit_and_lists():
    given = hanson2004.simulation(["0.01 mg/L", "0.02 mg/L"], "40 kg/ha/year", "0.2 meq/L").parameters
    assert_allclose(given["total_phosphorus"], [10, 20])
    assert (given["doc_load"], given["dic__initial"]) == approx((4, 2.7022))


def test_bad_input(result):
    with pytest.raises(lp.InputError, match="Did you mean 'q10'"):
        hanson2004.simulation(temperature_response="q_10")
    with pytest.raises(lp.InputError, match="total_phosphorus is negative"):
        hanson2004.simulation(total_phosphorus=-5)
    with pytest.raises(lp.InputError, match="lacks production"):
        hanson2004.annual(result.drop_vars("production"))
