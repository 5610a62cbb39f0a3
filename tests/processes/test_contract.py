"""Every class in the library is found, put in a model that suits its role, and held to one contract."""

import inspect
import pickle
import re

import numpy as np
import pytest
import xarray as xr
from library import LIBRARY, every_process, simulation_of

import lakeproc as lp
from lakeproc import processes as p
from lakeproc.core import units
from lakeproc.core.process import declarations
from lakeproc.core.variables import LAYERS, Parameter

# Invented inputs may drain a pool, which does not matter here.
pytestmark = pytest.mark.filterwarnings("ignore:To keep pools from going negative")


@lp.process
class TwoLayers(p.MixedLake):
    layers = LAYERS
    upper_share = lp.needs("upper_share", "1")

    @lp.diagnostic("m")
    def thickness(self):
        return self.mean_depth * (self.upper_share if self.layer == LAYERS[0] else 1 - self.upper_share)

    @lp.diagnostic("m")
    def top_depth(self):
        return self.mean_depth * self.upper_share * (0 if self.layer == LAYERS[0] else 1)

    @lp.diagnostic("m3")
    def volume(self):
        return self.area * self.thickness


def models(cls):
    """The class, under the key `subject`, in a mixed lake and in a stratified one, as far as it fits them."""
    substance = getattr(cls, "substance", None) or "carbon"
    pools = {"donor": lp.Pool.of(substance), "receiver": lp.Pool.of(substance)}
    mixed, stratified = {"lake": p.MixedLake}, {"lake": TwoLayers, "mixing": lp.Mixing}
    if cls.role == "geometry":
        # A geometry acts through the fluxes that use its shore and its areas.
        uses = {
            "litter": p.LitterLoad.between(lp.CATCHMENT, "donor"),
            "settling": p.Settling.between("donor", lp.SEDIMENT),
        }
        hosts = [{"subject": cls} | uses | ({"mixing": lp.Mixing} if cls.layers else {})]
        if cls.is_column:
            hosts[0]["mixing"] = p.EddyDiffusion
        if cls.is_network:
            hosts[0]["outflow"] = p.Outflow.between("donor", lp.OUTFLOW)
    elif cls.role == "mixing":
        hosts = [{"lake": lake, "subject": cls} for lake in (TwoLayers, p.WaterColumn)]
    else:
        wire = {
            "flux": lambda: cls.between("donor", "receiver"),
            "event": lambda: cls.between("donor", "receiver"),
            "pool": lambda: cls.of(substance),
            "total": lambda: cls.of(*pools),
            "diagnostic": lambda: cls,
        }
        hosts = [lake | {"subject": wire[cls.role]()} for lake in (mixed, stratified)]
        if "diffusivity" in declarations(cls):
            hosts = [{"lake": p.WaterColumn, "mixing": p.EddyDiffusion, "subject": cls}]
    built, refusals = [], []
    for host in hosts:
        try:
            built.append(lp.Model(host | pools))
        except lp.ModelError as error:  # a law may be for layers only; a UnitError always fails
            refusals.append(error)
    if not built:
        raise refusals[-1]
    return built


def simulations(cls):
    return map(simulation_of, models(cls))


def computed(sim):
    """All outputs but those that only repeat a parameter."""
    echoes = {spec.ref for spec in sim.model.structure.inputs.values()}
    return sim.run(outputs=[name for name, output in sim.model.outputs.items() if output.ref not in echoes])


def idle_parameters(cls):
    idle = {name for name, each in declarations(cls).items() if isinstance(each, Parameter)}
    for sim in simulations(cls):
        before = computed(sim)
        for name in sorted(idle):
            key = f"subject__{name}"
            value, bounds = sim.parameters[key], sim.model.structure.inputs[key].bounds
            changes = (sim.set(**{key: np.clip(value * factor, *bounds)}) for factor in (0.8, 1.25))
            if any(differ(before, computed(changed)) for changed in changes):
                idle.remove(name)
    return idle


def differ(one, other):
    if one.sizes != other.sizes:
        return True
    return any((abs(one[name] - other[name]) > 1e-9 * abs(one[name])).any() for name in one.data_vars)


def test_the_package_exports_exactly_its_processes():
    assert sorted(cls.__name__ for cls in LIBRARY) == sorted(p.__all__)
    assert LIBRARY


@every_process
def test_laws_pass_the_unit_check_and_give_numbers(cls):
    for sim in simulations(cls):
        assert not sim.model.check.untraceable
        result = computed(sim)
        own = [name for name in result if name.split("__")[0] == "subject"]
        assert own
        assert all(np.isfinite(result[name]).any() for name in own)


@every_process
def test_the_docstring_has_an_equation_with_units_and_a_reference(cls):
    text = inspect.cleandoc(vars(cls)["__doc__"] or "")
    equations = re.findall(r"^ {4}\S.*=.*\s\[(.+)\]$", text, re.MULTILINE)
    assert equations, "Give an indented equation that ends in its [unit]."
    for unit in equations:
        units.parse(unit)
    assert re.search(r"^Reference: .*\b(19|20)\d\d\b", text, re.MULTILINE | re.DOTALL)


@pytest.mark.slow
@every_process
def test_each_parameter_moves_an_output(cls):
    assert idle_parameters(cls) == set()


@pytest.mark.slow
@every_process
def test_the_class_and_a_simulation_with_it_pickle(cls):
    assert pickle.loads(pickle.dumps(cls)) is cls
    sim = next(simulations(cls))
    # On a busy machine, an adaptive run may get compiled between the two, which changes none of its numbers.
    both = (each.run().assign_attrs(engine="") for each in (pickle.loads(pickle.dumps(sim)), sim))
    xr.testing.assert_identical(*both)


@lp.process
class Harvest(lp.Event):
    day = lp.parameter("1", default=200)
    share = lp.parameter("1", bounds=(0, 1))
    idle = lp.parameter("m", default=1)
    today = lp.needs("day_of_year", "1")

    def amount(self):
        return np.where(self.today == self.day, self.share, 0) * self.source + 0 * self.source


@lp.process
class Exchange(lp.Mixing):
    share = lp.parameter("1", bounds=(0, 0.1))
    idle = lp.parameter("m", default=1)

    @lp.diagnostic("m3", per_layer=False)
    def upward(self):
        return self.share * self.lower_volume


@lp.process
class Tabulated(lp.Process):
    areas = lp.parameter("m2", over=("depth", "m"))
    idle = lp.parameter("m", default=1)

    @lp.diagnostic("m2")
    def top(self):
        return self.areas.values[0]


@lp.process
class Stratified(TwoLayers):
    idle = lp.parameter("m", default=1)


@pytest.mark.parametrize("cls", [Harvest, Exchange, Tabulated, Stratified])
def test_the_contract_finds_the_idle_parameter_in_each_kind_of_process(cls):
    assert idle_parameters(cls) == {"idle"}


def test_the_contract_finds_wrong_units():
    @lp.process
    class Timeless(lp.Flux):
        def flux(self):
            return self.source

    with pytest.raises(lp.UnitError):
        models(Timeless)
