"""The diagram: that it is complete, legible and true to the run."""

import functools
import itertools
from xml.etree import ElementTree

import numpy as np
import pytest
import xarray as xr
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.path import Path
from matplotlib.transforms import Bbox
from small_models import LAKE, Constant, Decay, days, one_box, two_layers

import lakeproc as lp
from lakeproc import presets
from lakeproc import processes as p
from lakeproc.views.diagram.amounts import Amounts
from lakeproc.views.diagram.arrows import DOWNSTREAM, UPSTREAM, arrows
from lakeproc.views.diagram.controls import Controls, controls_of
from lakeproc.views.diagram.figure import as_figure

PRESETS = ["mccullough2018", "hanson2014", "hanson2004", "delany2023", "maavara2023", "column"]
ODD = lp.Boundary("<b>$x^$ & co")


@lp.process
class Areal(lp.Flux):
    rate = lp.parameter("g/m2/day", default=0.2)

    def flux(self):
        return self.rate


@lp.process
class Dredging(lp.Event):
    def amount(self):
        return 0.01 * self.source


@functools.cache
def tangle():
    """Every kind of wiring, in a lake of 5 m that is stratified at 2 m throughout."""
    model = lp.Model(
        {
            "lake": p.TwoLayerCylinder,
            "entrainment": p.Entrainment,
            **{pool: lp.Pool.of("carbon") for pool in ("a", "b", "c")},
            "deep": lp.Pool.of("carbon", layer="hypolimnion"),
            "oxygen": lp.Pool.of("oxygen"),
            "mud": lp.SedimentPool.of("carbon", instead_of=lp.SEDIMENT),
            "peat": lp.SedimentPool.of("carbon"),
            "both": lp.Total.of("a", "b"),
            "litter": Areal.between(lp.CATCHMENT, "a"),
            "pollen": Areal.between(lp.CATCHMENT, "a"),
            "seepage": Constant.between(lp.CATCHMENT, "b"),
            "spring": Areal.between(ODD, "c", layer="bottom"),
            "first": Decay.between("a", "b"),
            "second": Decay.between("b", "c"),
            "third": Decay.between("c", "a"),
            "trapping": Decay.between("c", "deep"),
            "respiration": Decay.between("both", lp.INORGANIC).consuming("oxygen", 2),
            "settling": p.Settling.between("c", lp.SEDIMENT),
            "sinking": p.Settling.between("a", "peat"),
            "release": Decay.between("mud", "b"),
            "compaction": Decay.between("mud", "peat"),
            "dredging": Dredging.between("peat", lp.Boundary("landfill")),
            "bypass": Areal.between(lp.CATCHMENT, lp.OUTFLOW),
        }
    )
    sim = lp.Simulation(model, days(6, thermocline_depth=(2, "m")), LAKE, method="euler").set(
        oxygen__initial=10
    )
    return model, sim.run(engine="xsimlab")


@functools.cache
def drawn(name):
    if name == "tangle":
        return tangle()[0].diagram(tangle()[1])
    if name.endswith(" with controls"):
        name = name.split()[0]
        return (tangle()[0] if name == "tangle" else getattr(presets, name).model).diagram(controls=True)
    if name == "river":
        extra = {"poc": lp.Pool.of("carbon"), "drift": p.Outflow.between("poc", lp.OUTFLOW)}
        return presets.maavara2023.model.update_processes(extra).diagram()
    return getattr(presets, name).model.diagram()


def texts(diagram):
    return ["".join(each.itertext()) for each in ElementTree.fromstring(diagram.svg).findall(".//{*}text")]


@pytest.mark.parametrize(
    "name",
    [
        *PRESETS,
        "tangle",
        "river",
        *(f"{name} with controls" for name in ("delany2023", "hanson2004", "tangle")),
    ],
)
def test_nothing_overlaps_as_rendered(name):
    canvas = drawn(name)._canvas
    figure = as_figure(canvas)
    renderer = FigureCanvasAgg(figure).get_renderer()
    to_pixels = figure.texts[0].get_transform()
    words = [(each.get_text(), each.get_window_extent(renderer).padded(-1)) for each in figure.texts]
    boxes = [
        (
            box.text,
            Bbox(
                np.sort(to_pixels.transform([(box.x, box.y), (box.x + box.width, box.y + box.height)]), 0)
            ).padded(-1),
        )
        for box in canvas.boxes
    ]
    for group in (words, boxes):
        assert not [
            (a, b) for (a, one), (b, other) in itertools.combinations(group, 2) if one.overlaps(other)
        ]
    assert all(figure.bbox.contains(*corner) for _, extent in words for corner in extent.get_points())
    for line in canvas.lines:
        path = Path(to_pixels.transform(line.points))
        assert not [text for text, extent in words + boxes if path.intersects_bbox(extent, filled=False)]


@pytest.mark.parametrize("name", PRESETS)
def test_every_flux_appears_and_reads_on_a_slide(name):
    model, diagram = getattr(presets, name).model, drawn(name)
    assert {key for arrow in arrows(model) for key in arrow.keys} >= set(model.structure.transfers)
    assert len(diagram._canvas.lines) == len(arrows(model))
    printed = " ".join(texts(diagram)).lower().replace("co₂", "co2").replace("o₂", "oxygen")
    printed = set(printed.replace(",", "").split())
    for key in [*model.structure.transfers, *model.structure.pools]:
        assert set(key.split("_")) <= printed, key
    width, height = as_figure(diagram._canvas).get_size_inches()
    assert 12 * min(13.33 / width, 7.5 / height) >= 11  # points, on a 16:9 slide


def test_a_flux_is_drawn_in_the_layers_in_which_the_run_moved_mass():
    model, result = tangle()
    for key in set(model.structure.transfers) - {"dredging"}:
        acted = set(np.flatnonzero(result[key].sum("time") != 0))
        acted |= {0} if key in ("spring", "release") else set()  # where the bed is while the lake is mixed
        assert {arrow.box for arrow in arrows(model) if key in arrow.keys} == acted, key


def test_amounts_by_hand_and_against_the_budget():
    model, result = tangle()
    amounts = {(a.keys, a.box, a.kind): a.amount for a in Amounts(model, arrows(model), [], result).arrows}
    assert amounts[("litter", "pollen"), 0, "flux"] == pytest.approx(2 * 0.2 * 365)
    assert amounts[("seepage",), 0, "flux"] == pytest.approx(0.1 * 2 * 365)
    assert amounts[("seepage",), 1, "flux"] == pytest.approx(0.1 * 3 * 365)
    respired = float(lp.budget(result)["mineralization"])
    assert sum(amounts[("respiration",), box, "coupled"] for box in (0, 1)) == pytest.approx(2 * respired)
    assert amounts[("dredging",), 1, "event"] == pytest.approx(float(lp.budget(result)["landfill"]))
    kept = (
        amounts[("settling",), 1, "flux"]
        - amounts[("release",), 1, "flux"]
        - amounts[("compaction",), 1, "flux"]
    )
    assert kept == pytest.approx(float(result["mud__final"]) * 365 / 6)
    assert {"146", "73", "Arrows and changes: g m⁻² yr⁻¹.", "(as sediment)"} <= set(texts(drawn("tangle")))


@pytest.mark.parametrize(("thermocline", "label", "sinks"), [([3, 2], "730", True), ([2, 4], "1460", False)])
def test_mixing_shows_its_net_amount_and_direction(thermocline, label, sinks):
    sim = two_layers(thermocline)  # each metre that changes sides in the two days carries 4 g/m2
    result = sim.run()
    assert {label, "Grey: mixing, net."} <= set(texts(sim.model.diagram(result)))
    (line,) = sim.model.diagram(result)._canvas.lines
    assert [line.along(end)[1] > 0 for end in line.heads] == [sinks]
    older = result.drop_vars(result.filter_by_attrs(role="mixing"))
    assert "Grey: mixing." in texts(sim.model.diagram(older))


def test_a_backward_flux_turns_round_and_an_ensemble_is_averaged():
    model = lp.Model(
        {
            "lake": p.MixedLake,
            "doc": lp.Pool.of("carbon"),
            "gas": Areal.between("doc", lp.ATMOSPHERE).using(rate="exchange"),
        }
    )
    result = (
        lp.Simulation(model, days(2), LAKE).set(doc__initial=9, exchange=0.1).run("euler", engine="xsimlab")
    )
    members = xr.concat(
        [result.assign(gas=result["gas"].copy(data=[rate] * 2)) for rate in (-1.0, -3.0)], "member"
    )
    (out,), (back,) = (model.diagram(each)._canvas.lines for each in (result, members))
    (unknown,) = model.diagram()._canvas.lines
    downwards = [sorted(line.along(end)[1] for end in line.heads) for line in (out, back, unknown)]
    assert downwards == [[-1], [1], [-1, 1]]
    assert {"730", "Mean over member."} <= set(texts(model.diagram(members)))


def test_a_reach_lies_between_upstream_and_downstream():
    ends = {(arrow.source, arrow.target) for arrow in arrows(presets.maavara2023.model)}
    assert {(UPSTREAM, "doc"), ("doc", DOWNSTREAM)} <= ends


def test_one_substance():
    shown = texts(presets.delany2023.model.diagram(substance="oxygen"))
    assert "oxygen" in shown
    assert not [text for text in shown if "DOC" in text or "settling" in text]


def test_labels_are_formulas_and_the_inorganic_boundary_is_named_once():
    shown = texts(drawn("delany2023"))
    assert {"DOC labile", "POC recalcitrant", "O₂", "−O₂"} <= set(shown)
    assert " ".join(shown).count("inorganic") == 1
    assert {"DIC", "CO₂"} <= set(texts(drawn("hanson2004")))
    assert "CH₄" in texts(lp.Model({"lake": p.MixedLake, "methane": lp.Pool.of("carbon")}).diagram())


def test_a_substance_keeps_its_colour_in_any_company():
    def colours(*substances, **options):
        model = lp.Model({"lake": p.MixedLake} | {f"my_{each}": lp.Pool.of(each) for each in substances})
        rows = [row for box in model.diagram(**options)._canvas.boxes for row in box.text.rows]
        return {row.words: row.colour for row in rows if row.words in substances}

    everything = colours("carbon", "oxygen", "nitrogen", "phosphorus", "silica")
    assert len(set(everything.values())) == 5
    for some in (["oxygen"], ["silica", "phosphorus"], ["nitrogen", "oxygen", "carbon"]):
        assert colours(*some) == {each: everything[each] for each in some}
    assert colours("carbon", "oxygen", substance="oxygen") == {"oxygen": everything["oxygen"]}


def test_the_overview_gives_a_pool_the_colour_of_its_box():
    sim = one_box(oxygen=lp.Pool.of("oxygen"))
    boxes = [box.edge for box in sim.model.diagram()._canvas.boxes if box.fill == "white"]
    panels = {ax.get_ylabel().split()[0]: ax for ax in lp.plot.overview(sim.run()).axes}
    assert [panels[name].lines[0].get_color() for name in ("DOC", "oxygen")] == boxes


def test_only_the_waters_exchange_with_the_air_points_both_ways():
    model = one_box(
        gas=Areal.between("doc", lp.ATMOSPHERE),
        bubbles=Areal.between(lp.SEDIMENT, lp.ATMOSPHERE),
        load=Areal.between(lp.CATCHMENT, "doc"),
    ).model
    assert sorted(len(line.heads) for line in model.diagram()._canvas.lines) == [1, 1, 2]


def test_the_controls_are_what_the_papers_laws_read():
    model = presets.delany2023.model
    found = {arrow.keys[0]: controls_of(model, arrow) for arrow in arrows(model) if arrow.kind == "flux"}
    assert found["respiration_poc_labile"] == Controls(
        ("poc_labile", "oxygen"), ("oxygen",), ("temperature",)
    )
    assert found["settling_poc_labile"] == Controls(("poc_labile",), (), ())
    assert found["algal_growth"].drivers == ("ice", "shortwave", "temperature", "total_phosphorus")
    assert set(found["algal_growth"].feedbacks) == set(model.structure.pools) - {"oxygen"}  # they shade it
    assert "temperature" in texts(drawn("delany2023 with controls"))
    assert "temperature" not in " ".join(texts(drawn("delany2023")))


def test_a_wire_leads_from_oxygen_to_the_flux_that_it_limits_and_to_no_other():
    model = one_box(
        oxygen=lp.Pool.of("oxygen"),
        temperature_response=p.ThetaResponse,
        limit=p.OxygenLimitation,
        respiration=p.OxicMineralization.between("doc", lp.INORGANIC),
        burial=Decay.between("doc", lp.SEDIMENT),
    ).model
    canvas = model.diagram(controls=True)._canvas
    boxes = {box.text.rows[0].words: box for box in canvas.boxes}
    (dot,), (lane, feed) = canvas.marks, [line.points for line in canvas.lines if not line.heads]
    (respiration,) = [line for line in canvas.lines if line.points[-1][1] == boxes["inorganic"].y]
    assert (dot.x + dot.width / 2, dot.y + dot.height / 2) == pytest.approx(lane[0])
    assert (lane[0][0], lane[1]) == (respiration.points[0][0], feed[0])
    assert 0 < feed[1][0] - boxes["O₂"].x < boxes["O₂"].width
    assert feed[1][1] == boxes["O₂"].y + boxes["O₂"].height


def test_names_stay_text():
    assert ODD.name in texts(drawn("tangle"))


def test_files(tmp_path):
    for suffix, start in {"svg": b"<?xml", "png": b"\x89PNG", "pdf": b"%PDF"}.items():
        drawn("hanson2014").save(tmp_path / f"model.{suffix}")
        assert (tmp_path / f"model.{suffix}").read_bytes().startswith(start)
    with pytest.raises(lp.InputError, match=r"\.svg, \.png, \.pdf"):
        drawn("hanson2014").save(tmp_path / "model.dot")
    with pytest.raises(lp.InputError, match="Cannot write"):
        drawn("hanson2014").save(tmp_path / "absent" / "model.svg")
    assert len(list(tmp_path.iterdir())) == 3


def test_bad_input():
    model, result = tangle()
    with pytest.raises(lp.InputError, match=r"holds no 'carbn'.*carbon"):
        model.diagram(substance="carbn")
    with pytest.raises(lp.InputError, match=r"another model.*litter"):
        model.drop_processes("litter").diagram(result)
    with pytest.raises(lp.InputError, match="lacks"):
        model.diagram(result.drop_vars("litter"))
    with pytest.raises(lp.InputError, match="not a str"):
        model.diagram("carbon")
