"""The tables of docs/origins.md, against traced runs and against untraced ones."""

import re
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import lakeproc as lp
from lakeproc.presets import delany2023, hanson2004, hanson2014, mccullough2018

PAGE = (Path(__file__).parents[2] / "docs" / "origins.md").read_text(encoding="utf-8")
FATES = ["burial", "mineralization", "export"]
LAND = {"land": lp.CATCHMENT}
close = np.testing.assert_allclose


def row(*start):
    """The cells of the page's row that starts with these."""
    (line,) = re.findall("^" + re.escape(f"| {' | '.join(start)} | ") + r"(.*) \|$", PAGE, re.MULTILINE)
    return line.split(" | ")


def fates(result):
    return lp.budget(result, by="origin").squeeze(drop=True)[FATES].to_pandas().clip(lower=0)


def assert_on_page(preset, lake, terms):
    shares = 100 * terms / terms.sum()
    cells = [
        "None" if np.isnan(land) else f"{land:.0f}" + f" ({initial:.0f})" * (round(initial) > 0)
        for land, initial in zip(shares.loc["land"], shares.loc["initial"], strict=True)
    ]
    assert row(f"`{preset}`", lake)[1:] == cells


def moved(result, *groups):
    """What each group of fluxes moved."""
    each = lp.budget(result)["by_process"]
    return np.array([each.sel(process=keys).sum().item() for keys in groups])


@pytest.mark.slow
def test_hanson2004():
    sim = hanson2004.example()
    result = sim.with_origins({"land": ["catchment_load", "poc_load", "rain_doc_load"]}).run()
    each = lp.budget(result, by="origin")
    respired = each["by_process"].sel(process=["doc_respiration", "poc_respiration", "sediment_respiration"])
    assert_on_page("hanson2004", "Idealized", fates(result).assign(mineralization=respired.sum("process")))
    gone = each[["burial", "export", "evasion", "storage"]].sel(origin="land").to_array().sum()
    close(gone, hanson2004.annual(sim.run())["organic_load"])


def test_hanson2014():
    terms = fates(hanson2014.example().with_origins(LAND).steady_state())
    assert_on_page("hanson2014", "Trout", terms)
    close(terms.loc["land"].sum(), lp.budget(hanson2014.example().steady_state())["load"])


@pytest.mark.slow
@pytest.mark.parametrize("lake", ["Trout", "Monona", "Vänern"])
def test_mccullough2018(data, lake):
    sim = mccullough2018.simulation(lake, data / "mccullough2018")
    assert_on_page("mccullough2018", lake, terms := fates(sim.with_origins(LAND).run()))
    # The allochthonous pools are linear. Started empty, they hold only what came from the land since.
    empty = sim.set(doc_allochthonous__initial=0, poc_allochthonous__initial=0).run()
    outflows = ["doc_outflow_allochthonous", "poc_outflow_allochthonous"]
    close(terms.loc["land"], moved(empty, ["burial_allochthonous"], ["respiration_allochthonous"], outflows))


@pytest.mark.slow
@pytest.mark.parametrize("lake", ["Trout", "Mendota"])
def test_delany2023(data, lake):
    sim = delany2023.simulation(lake, data / "delany2023")
    assert_on_page("delany2023", lake, terms := fates(sim.with_origins(LAND).run()))
    # The recalcitrant pools are linear but for their small effect on light and oxygen.
    empty = sim.set(doc_recalcitrant__initial=0, poc_recalcitrant__initial=0).run()
    both = [[f"{flux}_doc_recalcitrant", f"{flux}_poc_recalcitrant"] for flux in ("respiration", "outflow")]
    close(terms.loc["land"].iloc[1:], moved(empty, *both), rtol=0.01)
    # Nothing else leaves the catchment's particles, so what is buried follows by difference.
    load, respired, exported = moved(
        empty, *([f"{k}_poc_recalcitrant"] for k in ("load", "respiration", "outflow"))
    )
    close(terms.loc["land", "burial"], load - respired - exported, rtol=0.01)


@pytest.mark.slow
def test_new_hope_creek(data):
    page = {"lp": lp}
    plt.switch_backend("agg")
    exec(re.search(r"(# needs the authors' data.*?)```", PAGE, re.DOTALL)[1], page)
    plt.close("all")
    network, basin = page["network"], page["basin"]
    assert_on_page("maavara2023", "New Hope Creek", land := fates(basin.with_origins(LAND).steady_state()))

    # Each reach passes on the same share of all that it gets. The product down to the outlet is what arrives.
    plain = basin.steady_state().squeeze(drop=True)
    load, made, out = (
        (365 * plain[key] * plain["river__area"]).to_series().fillna(0)
        for key in ("load", "river_production", "outflow")
    )
    inflow, withdrawn = (365 * plain[key].to_series() for key in ("doc__inflow", "doc__withdrawn"))
    entering = (1 - withdrawn / inflow).fillna(1).to_dict()  # A losing reach withdraws from its inflow alone.
    passed = (out / (load + made + inflow - withdrawn)).fillna(0).to_dict()

    def arriving(reach):
        following = page["below"][reach]
        return passed[reach] * (entering[following] * arriving(following) if following in passed else 1)

    arrives = pd.Series({reach: arriving(reach) for reach in passed})
    close(land.loc["land", "export"], (load * arrives).sum())
    labels = network["sub_basin"].to_series()
    exported, brought = (((load + made) * each).groupby(labels).sum() for each in (arrives, 1))
    terms = lp.budget(page["traced"], by="origin").squeeze(drop=True).sel(origin=list(exported.index))
    close(terms["export"], exported)
    areas = network["catchment_area"].to_series().groupby(labels).sum()
    for name, age in terms["export_age"].to_series().items():
        shares = [f"{100 * each[name] / each.sum():.1f}" for each in (areas, exported)]
        assert row(name) == [*shares, f"{100 * exported[name] / brought[name]:.0f}", f"{age:.0f}"]
