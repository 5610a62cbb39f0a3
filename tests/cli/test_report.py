import base64
import json
import re
import sys
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import pytest
import small_models
import xarray as xr
from small_models import Decay, one_box, two_sources

import lakeproc as lp
from lakeproc import presets
from lakeproc import processes as p
from lakeproc.cli.rebuild import rebuilt
from lakeproc.core.provenance import described
from lakeproc.views.pages import report
from lakeproc.views.plot import panels

HOSTILE = r"<script>alert(1)</script> $\x{$"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text, source = set(), "", path.read_text(encoding="utf-8")
        self.feed(source)
        self.diagram = base64.b64decode(re.search(r'svg\+xml;base64,([^"]*)', source)[1])

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)

    def handle_data(self, data):
        self.text += " " + data.strip() if data.strip() else ""


def record(model):
    """A result that holds nothing but the record of its model."""
    return xr.Dataset(attrs={"model": json.dumps(described(model.structure))})


@pytest.mark.parametrize("name", presets.__all__)
def test_a_preset_is_rebuilt_as_it_was(name):
    model = getattr(presets, name).model
    again, unknown = rebuilt(record(model), "file")
    assert not unknown
    assert repr(again) == repr(model)
    assert again.structure.inputs == model.structure.inputs


@pytest.mark.filterwarnings("ignore:The steps are too long")  # for a sediment that has three days to fill
def test_own_classes_of_each_role_keep_their_place():
    sim = presets.hanson2004.example()
    sim = sim.with_forcing(sim.forcing.isel(time=slice(3)))
    sim.spin_up = 0
    result = sim.run()
    entries = json.loads(result.attrs["model"])
    own = ["lake", "entrainment", "sediment", "doc", "poc", "settling", "saturation", "catchment_load"]
    for key in own:
        entries[key]["cls"] = "mine.Own"
    model, unknown = rebuilt(result.assign_attrs(model=json.dumps(entries)), "file")
    assert set(unknown) == set(own)
    assert model.structure.roles == sim.model.structure.roles
    assert model.stoichiometry().equals(sim.model.stoichiometry())


def test_a_saved_result_runs_no_code_and_its_names_stay_text(lakeproc, tmp_path, monkeypatch):
    (tmp_path / "planted.py").write_text("raise SystemExit('imported')")
    monkeypatch.syspath_prepend(tmp_path)
    sim = one_box(
        loss=Decay.between("doc", lp.Boundary(HOSTILE)), sinking=p.Settling.between("doc", lp.SEDIMENT)
    )
    result = sim.set(sinking__velocity=0.125).run().assign_attrs(lake=HOSTILE, stand_ins=f"wind: {HOSTILE}")
    result.attrs["model"] = result.attrs["model"].replace("small_models.Decay", "planted.<script>Decay")
    lp.save(result, tmp_path / "result.nc")
    status, _ = lakeproc("report", tmp_path / "result.nc", "--out", tmp_path / "page.html")
    page = Page(tmp_path / "page.html")
    assert not status
    assert "planted" not in sys.modules
    assert "script" not in page.tags
    assert "math" in page.tags
    assert f"wind: {HOSTILE}" in page.text
    assert re.search("loss is a <script>Decay, .* its equation is not in the file", page.text)
    assert "sinking__velocity 0.125 m/day" in page.text
    # Each day takes 0.1 + 0.125 / 5 of the 20 g/m2, and a fifth of that is buried.
    assert f" {20 * (1 - 0.875**10) / 5 * 36.5:.4g} " in page.text
    diagram = ElementTree.fromstring(page.diagram)
    assert not [each for each in diagram.iter() if "script" in each.tag]
    assert "loss" in " ".join(diagram.itertext())


def test_a_preset_with_options_and_no_overwriting_unasked(lakeproc, tmp_path):
    (out := tmp_path / "page.html").write_text("mine")
    command = (
        "report",
        "hanson2014",
        "--lake",
        "trout",
        "--set",
        "mineralization__rate=0.00234",
        "--out",
        out,
    )
    assert "--overwrite" in lakeproc(*command)[0]
    assert out.read_text() == "mine"
    assert not lakeproc(*command, "--overwrite")[0]
    text = Page(out).text
    assert "mineralization__rate 0.00234 1/day" in text
    assert "Quantifying lake allochthonous organic carbon budgets" in text
    assert "Not shown" not in text


RESULT = Path(__file__).parents[1] / "fixtures" / "format1.nc"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("hanson2041", "--out", "page.html"), "Did you mean"),
        (("hanson2014", "--out", "page.nc"), "with .html"),
        (("hanson2014", "--out", "absent/page.html"), "Cannot write"),
        ((RESULT, "--out", "page.html", "--set", "a=1"), "--set cannot change it"),
        (("result.nc", "--out", "page.html"), "not a NetCDF or Zarr result"),
    ],
)
def test_refusals_write_nothing(lakeproc, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "result.nc").write_text("words")
    assert message in lakeproc("report", *arguments)[0]
    assert [each.name for each in tmp_path.iterdir()] == ["result.nc"]


@pytest.mark.parametrize("text", ["{", "[1]", "{}", '{"a": {"cls": 1}}', '{"a b": {"cls": "os.system"}}'])
def test_a_damaged_record_names_the_file(text):
    with pytest.raises(lp.InputError, match="Cannot rebuild the model of result.nc"):
        rebuilt(record(one_box().model).assign_attrs(model=text), "result.nc")


@pytest.mark.slow
def test_a_simulation_is_traced_for_its_report_and_a_result_is_shown_as_it_is(lakeproc, tmp_path):
    sim, pictures = two_sources(), {}
    studies = {"plain": sim.run(), "traced": sim.with_origins().with_age().run(), "simulation": sim}
    for name, study in studies.items():
        lp.save(study, path := tmp_path / f"{name}.nc")
        extra = ["--processes", small_models.__file__] * (study is sim)
        assert not lakeproc("report", path, "--out", out := tmp_path / f"{name}.html", *extra)[0]
        pictures[name] = re.findall(r'alt="What each origin brings[^>]*', out.read_text(encoding="utf-8"))
        assert "burial_age" not in Page(out).text  # The tables are in grams.
    assert not pictures["plain"]
    assert len(pictures["traced"]) == 1
    assert pictures["simulation"] == pictures["traced"]


def test_an_interactive_report_refuses_what_it_cannot_run(lakeproc, tmp_path):
    lp.save(one_box(decay=Decay.between("doc", lp.INORGANIC)).run(), result := tmp_path / "result.nc")
    reasons = {
        ("column",): "water column",
        ("hanson2014",): "--lake ",
        (result,): "finished result",
        ("hanson2014", "--engine=auto"): "--engine",
    }
    for given, reason in reasons.items():
        status, _ = lakeproc("report", *given, "--interactive", "--out", tmp_path / "page.html")
        assert reason in status
    assert not (tmp_path / "page.html").exists()


@pytest.mark.parametrize(
    ("columns", "message", "points"),
    [
        ({"doc": "mg/L", "doc_brook": "mg/L"}, "leave out the observed 'doc_brook'", 2),
        ({"brook": "mg/L"}, "leave out the observed 'brook'", 0),
        ({"doc": "m"}, "show no observations", 0),
    ],
)
def test_observations_that_cannot_be_drawn_cost_no_plot(columns, message, points, monkeypatch):
    sim = one_box(decay=Decay.between("doc", lp.INORGANIC))
    result, figures, arranged = sim.run(), [], panels.arranged

    def recorded(*arguments, **options):
        figures.append(arranged(*arguments, **options))
        return figures[-1]

    monkeypatch.setattr(panels, "arranged", recorded)
    samples = xr.Dataset(
        {name: ("time", [3.0, 2.0], {"units": unit}) for name, unit in columns.items()},
        {"time": result["time"].values[[1, 4]]},
    )
    with pytest.warns(lp.LakeprocWarning, match=message):
        text = report.page(sim.model, result, "A lake", samples)
    assert 'alt="Plots of the result"' in text
    assert sum(len(each.get_offsets()) for each in figures[-1].axes[0].collections) == points
