import functools
import re
import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.mathtext import MathTextParser
from scipy import integrate
from small_models import Decay, one_box

import lakeproc as lp
from lakeproc import presets
from lakeproc import processes as p
from lakeproc.core import units
from lakeproc.views.equations import typeset
from lakeproc.views.equations.expressions import DELTA, STEP, Quantity
from lakeproc.views.equations.latex import for_mathtext


@functools.cache
def equations_of(model):
    return model.equations()


class Reader:
    """Evaluates the printed expressions from a run's pools and inputs alone, in base units, for one row."""

    def __init__(self, sim, result, row):
        self.sim, self.result, self.row = sim, result, row
        printed = [line.law for block in equations_of(sim.model).blocks for line in block.lines if line.law]
        self.laws = {(law.ref, law.layer): law.expression for law in printed}
        self.cache = {}

    def pick(self, array, layer, row):
        array = array.sel(layer=layer) if "layer" in getattr(array, "dims", ()) else array
        if {"time", "depth"} <= set(getattr(array, "dims", ())):  # a column is read in its top cell
            array = array.interp(depth=0.5)
        return array.isel(time=row) if "time" in getattr(array, "dims", ()) else array

    def quantity(self, quantity, layer):
        (key, name), structure = quantity.ref, self.sim.model.structure
        layer = next((each for each in quantity.where if each in structure.layers), layer)
        if quantity.ref in (DELTA, STEP):
            return 1.0  # in the top cell, and in rows of a day
        if "upstream" in quantity.where:
            return 0.0  # the reach under test is a headwater
        if "previous" in quantity.where:
            return Reader(self.sim, self.result, self.row - 1).remembered(quantity.ref, layer)
        if name == "concentration" and key in structure.pools:
            return float(self.pick(self.result[key], layer, self.row))
        own = name if key == "forcing" else f"{key}__{name}"
        if own in structure.inputs:
            unit = units.parse(structure.inputs[own].unit)
            clock = {
                "day_of_year": self.row + 1,
                "year_length": 365,
                "time_step": 1,
                "cell_top": 0,
                "cell_base": 1,
            }
            given = clock.get(own, self.sim.parameters.get(own))
            if given is None:
                series = self.sim.forcing[own]
                given = units.convert(
                    float(self.pick(series, layer, self.row)),
                    series.attrs["units"],
                    structure.inputs[own].unit,
                )
            given = self.pick(given, layer, self.row)
            given = given.isel(reach=-1) if "reach" in getattr(given, "dims", ()) else given
            return (
                given if structure.inputs[own].over else float(np.squeeze(given)) * unit.scale + unit.offset
            )
        layer = layer if getattr(structure.declared[key].get(name), "per_layer", True) else "epilimnion"
        return self.evaluate(self.laws.get((quantity.ref, layer), self.laws.get((quantity.ref, None))), layer)

    def remembered(self, ref, layer):
        name = next(name for name, output in self.sim.model.outputs.items() if output.ref == ref)
        return float(self.pick(self.result[name], layer, self.row))

    def evaluate(self, expression, layer, x=None):
        if isinstance(expression, Quantity):
            return self.quantity(expression, layer)
        if not isinstance(expression, tuple):
            return expression
        op, *parts = expression
        if op == "iterand":
            return x
        if op == "iterate":
            x = self.evaluate(parts[0], layer)
            for _ in range(parts[2]):
                x = self.evaluate(parts[1], layer, x)
            return x
        cache = self.cache
        if (place := (id(expression), layer, x)) not in cache:
            cache[place] = self.apply(op, parts, [self.evaluate(part, layer, x) for part in parts])
        return cache[place]

    def apply(self, op, parts, args):
        if op in ("magnitude", "quantity"):
            unit = units.parse(args[1])
            return (
                (args[0] - unit.offset) / unit.scale
                if op == "magnitude"
                else args[0] * unit.scale + unit.offset
            )
        if op == "scaled":
            return args[0] * args[1]
        if op == "polynomial":
            return np.polyval(args[1:], args[0])
        if op in ("point", "at", "integral"):
            depths, areas = args[0]["depth"].values, args[0].values
            if op == "integral":
                return integrate.quad(np.interp, *args[1:], (depths, areas), points=depths)[0]
            return depths[args[1]] if op == "point" else np.interp(args[1], depths, areas)
        with np.errstate(all="ignore"):
            return float(getattr(np, op)(*args))


def first_year(name):
    if name == "maavara2023":
        sim = presets.maavara2023.simulation(
            presets.maavara2023.synthetic_network(5).assign(is_lake=0), flows="Q50", months=8
        )
        return sim, sim.steady_state(sim.model.outputs).isel(reach=-1).squeeze()
    sim = getattr(presets, name).example()
    sim = sim.with_forcing(sim.forcing.isel(time=slice(220)))
    sim.spin_up = 0
    if name == "column":  # in more wind, a part of the gas exchange is taken from the end of the step
        sim = sim.set(wind_speed="1 m/s")
    return sim, sim.run(outputs=sim.model.outputs)


@pytest.mark.parametrize("name", presets.__all__)
def test_the_printed_expressions_give_the_models_own_fluxes(name):
    sim, result = first_year(name)
    structure, compared = sim.model.structure, set()
    for row in (200, 215):
        reader = Reader(sim, result, row)
        for key in structure.transfers:
            for layer in structure.layers or [None]:
                printed = reader.quantity(Quantity((key, "flux")), layer)
                own = float(reader.pick(result[key], layer, row))
                source = structure.processes[key].source
                granted = (
                    float(reader.pick(result[f"{source}__scaling"], layer, row))
                    if source in structure.pools
                    else 1
                )
                if own or not printed:  # otherwise the flux does not act in this layer
                    assert printed * granted == pytest.approx(own, rel=1e-9), (key, layer)
                    compared.add(key)
    assert compared == set(structure.transfers)
    table = equations_of(sim.model).symbols
    names = {"__".join(output.ref): name for name, output in sim.model.outputs.items()}
    shown = {
        names.get(name, name): unit or "1" for name, unit in zip(table["name"], table["unit"], strict=True)
    }
    shown = {name: unit for name, unit in shown.items() if name in result}
    assert set(shown) >= {*structure.pools, *structure.transfers}
    assert shown == {name: result[name].attrs["units"] for name in shown}


@pytest.mark.slow
def test_a_flux_that_reads_others_in_a_sloping_lake_prints_as_the_result_has_it():
    @lp.process
    class Follows(lp.Flux):
        other = lp.needs("other", "g/m2/day")

        def flux(self):
            return 0.5 * self.other

    sim = first_year("delany2023")[0].add(
        both=lp.Total.of("exudation", "settling_poc_labile"),
        one=Follows.between(lp.INORGANIC, "doc_labile").using(other="settling_poc_labile"),
        two=Follows.between(lp.INORGANIC, "doc_labile").using(other="both"),
    )
    result = sim.run(outputs=sim.model.outputs)
    reader = Reader(sim, result, 200)
    for layer in sim.model.structure.layers:
        for ref in [("one", "flux"), ("two", "flux"), ("both", "total")]:
            own = float(reader.pick(result[ref[0]], layer, 200))
            assert own > 0
            assert reader.quantity(Quantity(ref), layer) == pytest.approx(own, rel=1e-9), (ref, layer)


def every_process_model():
    return presets.maavara2023.model.update_processes(
        {
            "spectral": p.SpectralPhotomineralization.between("doc", lp.INORGANIC),
            "load": p.TabulatedTerrestrialLoad,
            "lakes": p.LakeProduction.between(lp.INORGANIC, "doc"),
        }
    )


@pytest.fixture(scope="module")
def printed():
    return [
        model.equations()
        for model in [*(getattr(presets, name).model for name in presets.__all__), every_process_model()]
    ]


@pytest.mark.slow
def test_all_latex_renders(printed):
    formulas = {line.text() for each in printed for block in each.blocks for line in block.lines}
    formulas |= {
        cell for each in printed for row in typeset._rows(each.symbols) for cell in (row[0], row[-1]) if cell
    }
    parser = MathTextParser("path")
    for formula in formulas:
        assert parser.parse(f"${for_mathtext(formula)}$").width > 0
        assert "\\" not in "".join(ElementTree.fromstring(typeset.mathml(formula)).itertext()), formula
    assert not any(
        "cannot be printed" in remark for each in printed for block in each.blocks for remark in block.remarks
    )


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_itself_accepts_the_documents(printed, tmp_path):
    for each in [*printed, hostile().equations()]:
        each.save(tmp_path / "a.tex")
        done = subprocess.run(
            ["pdflatex", "-halt-on-error", "-draftmode", "a.tex"],
            cwd=tmp_path,
            capture_output=True,
            stdin=subprocess.DEVNULL,
        )
        assert done.returncode == 0, done.stdout.decode(errors="replace")[-800:]


def test_no_two_quantities_share_a_symbol(printed):
    for each in printed:
        assert each.symbols["symbol"].str.replace(r"[{}]", "", regex=True).is_unique


@pytest.mark.parametrize(
    ("law", "latex"),
    [
        (
            lambda k, c: k * c / (1 + c / c),
            r"\frac{k \cdot \mathrm{DOC}}{1 + \frac{\mathrm{DOC}}{\mathrm{DOC}}}",
        ),
        (
            lambda k, c: k * (c - (c - 2e-7 * c)),
            r"k \cdot \left(\mathrm{DOC} - \left(\mathrm{DOC} - 2 \times 10^{-7} \cdot \mathrm{DOC}\right)\right)",
        ),
        (lambda k, c: -(k * c) * -3, r"k \cdot \mathrm{DOC} \cdot 3"),
        (
            lambda k, c: k * c * (-(c / c)) ** 2,
            r"k \cdot \mathrm{DOC} \cdot \left(-\frac{\mathrm{DOC}}{\mathrm{DOC}}\right)^{2}",
        ),
    ],
)
def test_brackets_and_signs(law, latex):
    @lp.process
    class Mine(lp.Flux):
        rate = lp.parameter("1/day", symbol="k")

        def flux(self):
            return law(self.rate, self.source)

    assert (
        one_box(loss=Mine.between("doc", lp.SEDIMENT)).model.equations("loss").blocks[0].lines[0].right
        == rf"\frac{{V}}{{A}} \cdot {latex}"
    )


def test_a_balance_and_its_table():
    sim = one_box(settling=p.Settling.between("doc", lp.SEDIMENT)).set(settling__velocity="50 cm/day")
    shown = sim.model.equations("doc", "settling", values=sim)
    assert (
        r"\frac{1}{A} \cdot \frac{d\left(V \cdot \mathrm{DOC}\right)}{dt} &= - F_{\mathrm{settling}}"
        in shown.latex
    )
    assert shown.symbols.set_index("symbol").loc["w", ["value", "unit"]].tolist() == ["0.5", "m/day"]
    with pytest.raises(lp.InputError, match="Did you mean 'settling'"):
        sim.model.equations("setling")


def test_a_law_that_cannot_be_traced_says_so():
    @lp.process
    class Branching(Decay):
        def flux(self):
            return super().flux() if self.source > 0 else 0

    assert (
        "cannot be printed, because it branches"
        in one_box(loss=Branching.between("doc", lp.SEDIMENT)).model.equations().latex
    )


def hostile():
    @lp.process
    class Mine(lp.Flux):
        rate = lp.parameter("1/day", description=r"<script>x</script> 50% \input{x} $a_b$ & #")

        def flux(self):
            return self.rate * self.source

    return one_box(my_loss=Mine.between("doc", lp.Boundary(r"<img src=x> \end{document} $"))).model


@pytest.mark.parametrize("suffix", ["tex", "md", "html", "svg", "png", "pdf"])
def test_users_text_stays_text(suffix, tmp_path):
    hostile().equations().save(path := tmp_path / f"a.{suffix}")
    content = path.read_bytes().decode(errors="replace")
    assert len(content) > 500
    assert not re.search(r"(?i)<script|<img" + (r"|\\input" if suffix == "tex" else ""), content)
