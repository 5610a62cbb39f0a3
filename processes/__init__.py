"""The process library. Each class gives its equation, units and source in its docstring."""

from lakeproc.processes.burial import Burial
from lakeproc.processes.gas_exchange import MixedLayerOxygenExchange, OxygenExchange
from lakeproc.processes.geometry import MixedLake, SurveyedLake
from lakeproc.processes.hydrology import GroundwaterShare, ResidenceTimeFlows
from lakeproc.processes.leaching import Leaching
from lakeproc.processes.light import PhoticDepth
from lakeproc.processes.loads import GroundwaterLoad, LitterLoad, RainLoad, StreamLoad, WetlandLoad
from lakeproc.processes.mineralization import Mineralization
from lakeproc.processes.outflow import Outflow
from lakeproc.processes.oxygen import OxygenSaturation, PhoticOxygenRatio
from lakeproc.processes.production import AlgalGrowth, ChlorophyllProduction, Exudation
from lakeproc.processes.proportional import Proportional
from lakeproc.processes.routing import SameDayBurial, SameDayExport, SameDayLeaching
from lakeproc.processes.settling import Settling
from lakeproc.processes.temperature import Q10Response, ThetaResponse
from lakeproc.processes.transfer_velocity import ColeCaraco, ConstantTransferVelocity

__all__ = [
    "AlgalGrowth",
    "Burial",
    "ChlorophyllProduction",
    "ColeCaraco",
    "ConstantTransferVelocity",
    "Exudation",
    "GroundwaterLoad",
    "GroundwaterShare",
    "Leaching",
    "LitterLoad",
    "Mineralization",
    "MixedLake",
    "MixedLayerOxygenExchange",
    "Outflow",
    "OxygenExchange",
    "OxygenSaturation",
    "PhoticDepth",
    "PhoticOxygenRatio",
    "Proportional",
    "Q10Response",
    "RainLoad",
    "ResidenceTimeFlows",
    "SameDayBurial",
    "SameDayExport",
    "SameDayLeaching",
    "Settling",
    "StreamLoad",
    "SurveyedLake",
    "ThetaResponse",
    "WetlandLoad",
]
