import numpy as np
import pytest
import xarray as xr
from small_models import Areal, Decay, assert_same, days, one_box

import lakeproc as lp
from lakeproc import processes as p


@pytest.fixture(scope="module")
def sim():
    rng = np.random.default_rng(0)
    forcing = days(
        20, temperature=(rng.uniform(0, 25, 20), "degC"), precipitation=(rng.uniform(0, 9, 20), "mm/day")
    )
    return one_box(
        forcing=forcing,
        warmth=p.ThetaResponse,
        rain=p.RainLoad.between(lp.CATCHMENT, "doc"),
        loss=p.Mineralization.between("doc", lp.INORGANIC),
    )


@pytest.mark.parametrize("options", [{"engine": "compiled"}, {}, {"engine": "compiled", "method": "ssprk3"}])
def test_each_member_equals_its_own_run(sim, options):
    theta = xr.DataArray(np.linspace(1, 1.2, 91), dims="a")
    depth = xr.DataArray([2, 3, 4], {"b": ["x", "y", "z"]}, attrs={"units": "ft"})
    warming = sim.forcing["temperature"] + xr.DataArray([0, 2], dims="scenario")
    together = (
        sim.set(warmth__theta=theta, lake__mean_depth=depth).with_forcing(temperature=warming).run(**options)
    )
    assert dict(together["doc"].sizes) == {"time": 20, "scenario": 2, "a": 91, "b": 3}
    for a, b, scenario in [(0, 0, 0), (45, 2, 1), (90, 2, 1), (86, 1, 0)]:
        alone = sim.set(warmth__theta=theta[a].item(), lake__mean_depth=depth[b])
        alone = alone.with_forcing(temperature=warming[:, scenario]).run(
            options.get("method", "euler"), engine="xsimlab"
        )
        assert_same(alone, together.isel(a=a, b=b, scenario=scenario), 1e-12)


def test_outputs_and_times_restrict_what_is_kept(sim):
    ensemble = sim.set(loss__rate=np.linspace(0, 0.1, 20))
    kept = ensemble.run(outputs=["doc", "rain"], times=["2001-01-09 10:00", "2001-01-03"], engine="compiled")
    assert_same(ensemble.run()[["doc", "rain"]].isel(time=[2, 8]), kept, 1e-14)
    with pytest.raises(lp.InputError, match="2002-01-01 is outside the run"):
        sim.run(times=["2002-01-01"])
    with pytest.raises(lp.InputError, match="Did you mean 'doc'"):
        sim.run(outputs="dok")


@lp.process
class Fragile(Decay):
    offset = lp.parameter("1")

    def flux(self):
        return np.sqrt(self.offset) * super().flux()


@pytest.mark.parametrize("engine", ["auto", "xsimlab"])
def test_a_member_that_fails_leaves_the_others(engine):
    sim = one_box(3, loss=Fragile.between("doc", lp.SEDIMENT)).set(loss__offset=[1, -1, 4])
    with pytest.warns(lp.LakeprocWarning, match="1 of 3 members failed.*'loss'.*loss__offset=-1"):
        result = sim.run(engine=engine)
    assert list(result["failed"].values) == [False, True, False]
    np.testing.assert_allclose(result["doc"][1], [3.6, np.nan, 3.2])


def test_a_member_that_cannot_spin_up_leaves_the_others():
    sim = one_box(3, load=Areal.between(lp.CATCHMENT, "doc"), loss=Decay.between("doc", lp.INORGANIC))
    sim.spin_up = "auto"
    with pytest.warns(lp.LakeprocWarning, match="1 of 3 members failed"):
        result = sim.set(loss__rate=[0, 0.1, 0.2]).run()
    assert list(result["failed"].values) == [True, False, False]
    np.testing.assert_allclose(result["doc"][0], [np.nan, 2, 1], rtol=1e-3)  # 0.2 g/m3/day over the rate
