"""The lakes of the National Lakes Assessment 2007, each with a DOC load, first-order decay and an outflow."""

import pandas as pd
import xarray as xr

import lakeproc as lp
from lakeproc import processes as p

DECAY = 0.001  # per day


@lp.process
class Load(lp.Flux):
    rate = lp.parameter("g/m2/day", default=0.1)

    def flux(self):
        return self.rate


@lp.process
class Loss(lp.Flux):
    rate = lp.parameter("1/day", default=DECAY)

    def flux(self):
        return self.rate * self.source


MODEL = lp.Model(
    {
        "lake": p.MixedLake,
        "doc": lp.Pool.of("carbon"),
        "load": Load.between(lp.CATCHMENT, "doc"),
        "decay": Loss.between("doc", lp.INORGANIC),
        "flushing": Loss.between("doc", lp.OUTFLOW),
    }
)


def complete_lakes(data):
    """`load` is the analytic one, in g/m2/day: the observed DOC times the depth and the rates of loss."""
    survey = pd.read_csv(data / "nla" / "nla2007.csv.gz", index_col="SITE_ID").rename_axis("lake")
    survey = survey.drop(columns="SECMEAN").dropna()  # complete but for the Secchi depth
    area = survey["AREA_HA"] * 1e4
    lakes = pd.DataFrame(
        {
            "area": area,
            "mean_depth": survey["Lake_Vol"] / area,
            "flushing": 1
            / (365 * survey["RT"].clip(lower=0.005)),  # the survey rounds the shortest times to 0
            "doc": survey["DOC"],
        }
    )
    return lakes.assign(load=lakes["doc"] * lakes["mean_depth"] * (DECAY + lakes["flushing"]))


def fit_loads(lakes, **options):
    sim = lp.Simulation(MODEL).set(
        lake__area=xr.DataArray(lakes["area"]),
        lake__mean_depth=xr.DataArray(lakes["mean_depth"]),
        flushing__rate=xr.DataArray(lakes["flushing"]),
        doc__initial=1,
    )
    return lp.calibrate(sim, {"load__rate": (1e-5, 1e4)}, lakes[["doc"]], per_lake="load__rate", **options)
