"""One warm run of Trout Lake against the same model under xarray-simlab's own driver. Needs LAKEPROC_DATA."""

import numpy as np
from timing import paired, show

from lakeproc.presets import mccullough2018


def main():
    sim = mccullough2018.simulation("trout")
    setup = sim.to_xsimlab()
    stepwise = []

    def driver():
        stepwise[:] = [setup.xsimlab.run(model=sim.model)]

    show("Trout, auto, against ds.xsimlab.run", *paired(sim.run, driver, 1))
    show("Trout, compiled, against ds.xsimlab.run", *paired(lambda: sim.run(engine="compiled"), driver, 3))
    np.testing.assert_allclose(stepwise[0]["doc__total"][:-1], sim.run()["doc"], rtol=1e-10)


if __name__ == "__main__":
    main()
