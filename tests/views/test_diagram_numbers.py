"""The numbers of a diagram, read from its SVG as a person or a script would read them."""

import functools
import json
import re
from collections import defaultdict
from xml.etree import ElementTree

import numpy as np
import pytest
import xarray as xr
from small_models import Areal, Constant, Decay, Exchange, days, one_box, two_layers

import lakeproc as lp
from lakeproc import presets
from lakeproc import processes as p

CONE = xr.DataArray([1e4, 0], {"depth": [0, 8.5]}, attrs={"units": "m2"})
DIGITS = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹−", "-0123456789-")
WIRING = {
    "poc": lp.Pool.of("carbon"),
    "oxygen": lp.Pool.of("oxygen"),
    "mud": lp.SedimentPool.of("carbon"),
    "both": lp.Total.of("doc", "poc"),
    "load": Areal.between(lp.CATCHMENT, "doc"),
    "growth": Constant.between(lp.INORGANIC, "poc").producing("oxygen", 3),
    "leaching": Decay.between("poc", "doc"),
    "respiration": Decay.between("both", lp.INORGANIC).consuming("oxygen", 2),
    "settling": p.Settling.between("poc", "mud"),
    "release": Decay.between("mud", "doc").consuming("oxygen", 1),
    "demand": Areal.between("oxygen", lp.INORGANIC, layer="bottom"),
}
VALUES = {"poc__initial": 3, "oxygen__initial": 40, "mud__initial": 5, "settling__velocity": 0.5}
THERMOCLINE = [2, 3, 5, 5, 1, 2]  # m, in a lake of 5 m, which is therefore mixed for two days


@lp.process
class Dredging(lp.Event):
    def amount(self):
        return 0.05 * self.source


def in_layers(**more):
    return two_layers(THERMOCLINE, **WIRING, **more).set(**VALUES)


def odd_layers():
    return in_layers(
        deep=lp.Pool.of("carbon", layer="hypolimnion"),
        trapping=Decay.between("poc", "deep"),
        upper=Decay.between("doc", lp.SEDIMENT, layer="epilimnion"),
        lower=Decay.between("poc", lp.SEDIMENT, layer="bottom"),
        flocs=Decay.between("both", "mud"),
        dredging=Dredging.between("mud", lp.Boundary("landfill")),
        netting=Dredging.between("both", lp.Boundary("landfill")),
    )


def in_column():
    model = lp.Model(
        {"lake": p.WaterColumn, "mixing": p.EddyDiffusion, "doc": lp.Pool.of("carbon"), **WIRING}
    )
    return lp.Simulation(
        model, days(6), VALUES | {"lake__hypsography": CONE, "diffusivity": 0.3}, method="euler"
    )


def in_network():
    network = presets.maavara2023.synthetic_network(12)
    return presets.maavara2023.simulation(network, flows="Q50", months=[2, 8])


def in_reservoir():
    model = lp.Model({"lake": p.Reservoir, "doc": lp.Pool.of("carbon"), **WIRING})
    flows = {"discharge": 100, "outflow_discharge": 3000}  # so that its area shrinks
    return lp.Simulation(model, days(6), VALUES | flows | {"lake__hypsography": CONE}, method="euler")


def at_rest():
    sim = two_layers([2], Exchange, load=WIRING["load"], settling=p.Settling.between("doc", lp.SEDIMENT))
    return sim.model, sim.set(settling__velocity=0.3).steady_state()


def by_steps(sim, **options):
    return sim.model, sim.run(**options)


CASES = {
    "box": lambda: by_steps(one_box(**WIRING).set(**VALUES), method="ssprk3"),
    "layers": lambda: by_steps(in_layers()),
    "odd layers": lambda: by_steps(odd_layers(), method="ssprk3"),
    "ensemble": lambda: by_steps(in_layers().set(load__rate=xr.DataArray([1.0, 4.0], dims="member"))),
    "steady layers": at_rest,
    "reservoir": lambda: by_steps(in_reservoir()),
    "column": lambda: by_steps(in_column()),
    "network": lambda: (in_network().model, in_network().steady_state()),
    **{
        name: lambda name=name: by_steps(getattr(presets, name).example())
        for name in ("delany2023", "hanson2004", "mccullough2018", "hanson2014")
    },
    "column preset": lambda: by_steps(presets.column.example()),
}
QUICK = ("box", "layers", "ensemble", "column", "network")
EVERY = [pytest.param(name, marks=[] if name in QUICK else pytest.mark.slow) for name in CASES]


@functools.cache
def case(name):
    model, result = CASES[name]()
    return result, ElementTree.fromstring(model.diagram(result).svg)


def printed(element):
    """A number in the picture, and half a unit of its last significant digit."""
    value = float(element.text.translate(DIGITS).replace("×10", "e"))
    return value, 0.5 * 10 ** (np.floor(np.log10(abs(value))) - (2 if abs(value) >= 1 else 1)) if value else 0


def showing(svg, what):
    return svg.findall(f".//*[@data-shows='{what}']")


def boxes_in(svg):
    """The corners of each white shape, with the texts that lie inside it."""
    for rect in svg.findall("{*}rect[@fill='white'][@stroke-width]")[1:]:
        x, y, width, height = (float(rect.get(side)) for side in ("x", "y", "width", "height"))
        inside = [
            text
            for text in svg.findall("{*}text")
            if 0 < float(text.get("x")) - x < width and 0 < float(text.get("y")) - y < height
        ]
        yield np.array([x, y]), np.array([x + width, y + height]), inside


def tail_and_tip(arrow):
    way = arrow.find("*[@display='inline']")
    points = [np.array(each.split(","), float) for each in way.find("{*}polyline").get("points").split()]
    tip = np.array(re.match(r"translate\((\S+) (\S+)\)", way.find("{*}g").get("transform")).groups(), float)
    return points[-1 if way.get("data-when") == "negative" else 0], tip


@pytest.mark.parametrize("name", EVERY)
def test_each_box_balances_by_the_arrows_that_touch_it(name):
    svg = case(name)[1]
    numbers = {each.get("data-terms"): printed(each) for each in showing(svg, "amount")}
    assert len(numbers) == len(showing(svg, "arrow")) > 2
    boxes = list(boxes_in(svg))
    changes = {i: span for i, box in enumerate(boxes) for text in box[2] for span in showing(text, "change")}
    assert len(changes) == len(showing(svg, "stock")) > 0
    on_bed = {boxes[i][2][0].text: i for i in changes}  # A tag with a pool's name stands for its box.
    terms = defaultdict(list)
    for arrow in showing(svg, "arrow"):
        amount, rounding = numbers[arrow.get("data-terms")]
        for sign, point in zip((-1, 1), tail_and_tip(arrow), strict=True):
            (i,) = [
                i for i, box in enumerate(boxes) if all(box[0] - 0.2 < point) and all(point < box[1] + 0.2)
            ]
            i = i if i in changes or not boxes[i][2] else on_bed.get(boxes[i][2][0].text)
            terms[i].append((sign * amount, rounding))
    for i, span in changes.items():
        (change, rounding), (net, roundings) = printed(span), np.sum(terms[i], axis=0)
        assert abs(net - change) <= 1.001 * (rounding + roundings), (span.get("data-box"), terms[i], change)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "points"), [("delany2023", 11), ("mccullough2018", 11), ("hanson2004", 10)])
def test_the_numbers_read_on_a_slide(name, points):
    width, height = map(float, case(name)[1].get("viewBox").split()[2:])
    assert 12 * min(960 / width, 540 / height) >= points  # A 16:9 slide is 960 by 540 points.


def recomputed(svg, element, result):
    """The recipe in the docstring of `lakeproc.views.diagram`."""
    days = result.coords.get("time_step", xr.DataArray(1.0))
    per = days * (result[svg.get("data-area")] if svg.get("data-area") else 1)
    total = 0
    for term in json.loads(element.get("data-terms")):
        grams = days * result[term["variable"]] * (result[term["size"]] if term["size"] else 1)
        if "share" in term:
            grams = grams * result[term["share"][0]] / result[term["share"][1]]
        grams = grams.isel(layer=term["layer"]) if term["layer"] is not None else grams
        grams = grams.where(result[term["only"]]) if "only" in term else grams
        over = [dim for dim in ("time", "layer", "depth", "reach") if dim in grams.dims]
        total += term["factor"] * float(
            (grams.sum(over) / per.sum([d for d in over if d in per.dims])).mean()
        )
    return total


@pytest.mark.parametrize(
    "name", ["layers", "column", "network", pytest.param("reservoir", marks=pytest.mark.slow)]
)
def test_the_attributes_give_every_number_width_and_direction(name):
    result, svg = case(name)
    for what in ("amount", "stock", "change"):
        for each in showing(svg, what):
            value, (shown, rounding) = recomputed(svg, each, result), printed(each)
            scale = max(abs(printed(amount)[0]) for amount in showing(svg, "amount"))
            assert abs((abs(value) if what == "amount" else value) - shown) <= 1.001 * rounding + 1e-9 * scale
    values = {arrow: recomputed(svg, arrow, result) for arrow in showing(svg, "arrow")}
    for arrow, value in values.items():
        alike = [
            abs(values[each]) for each in values if each.get("data-substance") == arrow.get("data-substance")
        ]
        width = max(0.8, 8 * np.sqrt(abs(value) / max(alike)))
        assert float(arrow.get("stroke-width")) == pytest.approx(width, abs=0.02)
        assert arrow.find("*[@display='inline']").get("data-when") == (
            "negative" if value < 0 else "positive"
        )


@pytest.mark.slow
def test_a_member_that_failed_counts_for_nothing():
    model, result = CASES["ensemble"]()
    varied = [name for name in result if "member" in result[name].dims and result[name].dtype.kind == "f"]
    failed = result.assign(result[varied].where(xr.DataArray([False, True], dims="member")))
    assert (
        model.diagram(failed).svg == model.diagram(result.isel(member=[1])).svg != model.diagram(result).svg
    )


def test_stocks_and_changes_by_hand():
    sim = two_layers([2, 4], gain=Constant.between(lp.CATCHMENT, "doc")).set(gain__rate=1)
    svg = ElementTree.fromstring(sim.model.diagram(sim.run()).svg)
    shown = {
        (what, each.get("data-box")): each.text for what in ("stock", "change") for each in showing(svg, what)
    }
    # The water holds 4, 5 and then 6 g/m3. The upper layer is 2 m and then 4 m of the lake's 5 m.
    assert shown == {
        ("stock", "doc:0"): f"{(4 * 2 + 5 * 4) / 2:g}",
        ("stock", "doc:1"): f"{(4 * 3 + 5 * 1) / 2:g}",
        ("change", "doc:0"): f"+{(6 * 4 - 4 * 2) / 2 * 365:g}",
        ("change", "doc:1"): "−1100",  # (6 * 1 - 4 * 3) / 2 * 365, rounded
    }


def test_a_pool_gives_its_own_share_of_a_flux_from_a_total():
    sim = one_box(1, poc=lp.Pool.of("carbon"), both=WIRING["both"], loss=Decay.between("both", lp.OUTFLOW))
    svg = ElementTree.fromstring(sim.model.diagram(sim.set(poc__initial=1).run()).svg)
    assert [printed(each)[0] for each in showing(svg, "amount")] == pytest.approx(
        [0.1 * 4 * 5 * 365, 0.1 * 1 * 5 * 365], abs=0.5
    )
