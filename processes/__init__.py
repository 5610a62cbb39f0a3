"""The process library. Each class gives its equation, units and source in its docstring."""

from lakeproc.processes._examples import EXAMPLES as _EXAMPLES
from lakeproc.processes.burial import AnnualBurial, Burial
from lakeproc.processes.carbonate import CarbonateSystem, CO2Saturation
from lakeproc.processes.catchment import Catchment, CatchmentLoad, GroundwaterDICLoad, StreamDICLoad
from lakeproc.processes.column import EddyDiffusion, WaterColumn
from lakeproc.processes.death import AlgalDeath
from lakeproc.processes.diffusivity import ConstantDiffusivity, StabilityDiffusivity, SurfaceMixing
from lakeproc.processes.doc_production import LakeProduction, RiverProduction
from lakeproc.processes.entrainment import Entrainment, OnsetAndTurnover
from lakeproc.processes.freezing import Freezing
from lakeproc.processes.gas_exchange import CO2Exchange, MixedLayerOxygenExchange, OxygenExchange
from lakeproc.processes.geometry import MixedLake, SurveyedLake
from lakeproc.processes.hydraulics import ChannelWidth, FlowVelocity, GivenFlow, ScaledFlow
from lakeproc.processes.hydrology import GroundwaterShare, ResidenceTimeFlows
from lakeproc.processes.ice import Ice
from lakeproc.processes.layers import TwoLayerCylinder, TwoLayerLake
from lakeproc.processes.leaching import Leaching
from lakeproc.processes.light import (
    LightExtinction,
    MeanLight,
    PhoticDepth,
    SecchiDepth,
    SecchiExtinction,
    TwiceShadedLight,
)
from lakeproc.processes.loads import GroundwaterLoad, LitterLoad, RainLoad, StreamLoad, WetlandLoad
from lakeproc.processes.methane import Ebullition, MethaneExchange, MethaneOxidation, Methanogenesis
from lakeproc.processes.mineralization import (
    FocusedSedimentRespiration,
    Mineralization,
    OxicMineralization,
    OxygenLimitation,
    SedimentRespiration,
)
from lakeproc.processes.network import ChannelNetwork, RiverNetwork
from lakeproc.processes.outflow import Flushing, Outflow
from lakeproc.processes.oxygen import OxygenSaturation, PhoticOxygenRatio
from lakeproc.processes.oxygenation import Oxygenation
from lakeproc.processes.phosphorus import LightPhosphorusProduction, PhosphorusProduction
from lakeproc.processes.photomineralization import Photomineralization, SpectralPhotomineralization
from lakeproc.processes.production import AlgalGrowth, ChlorophyllProduction, Exudation
from lakeproc.processes.proportional import Proportional
from lakeproc.processes.reservoir import Reservoir
from lakeproc.processes.routing import SameDayBurial, SameDayExport, SameDayLeaching
from lakeproc.processes.seasons import Calendar, ColourThermocline
from lakeproc.processes.settling import Settling, StokesSettling
from lakeproc.processes.temperature import ExponentialResponse, Q10Response, ThetaResponse
from lakeproc.processes.terrestrial import TabulatedTerrestrialLoad, TerrestrialLoad
from lakeproc.processes.transfer_velocity import ColeCaraco, ConstantTransferVelocity
from lakeproc.processes.uptake import UptakeMetrics
from lakeproc.processes.water_age import AgeingMineralization, WaterAge

__all__ = [
    "AgeingMineralization",
    "AlgalDeath",
    "AlgalGrowth",
    "AnnualBurial",
    "Burial",
    "CO2Exchange",
    "CO2Saturation",
    "Calendar",
    "CarbonateSystem",
    "Catchment",
    "CatchmentLoad",
    "ChannelNetwork",
    "ChannelWidth",
    "ChlorophyllProduction",
    "ColeCaraco",
    "ColourThermocline",
    "ConstantDiffusivity",
    "ConstantTransferVelocity",
    "Ebullition",
    "EddyDiffusion",
    "Entrainment",
    "ExponentialResponse",
    "Exudation",
    "FlowVelocity",
    "Flushing",
    "FocusedSedimentRespiration",
    "Freezing",
    "GivenFlow",
    "GroundwaterDICLoad",
    "GroundwaterLoad",
    "GroundwaterShare",
    "Ice",
    "LakeProduction",
    "Leaching",
    "LightExtinction",
    "LightPhosphorusProduction",
    "LitterLoad",
    "MeanLight",
    "MethaneExchange",
    "MethaneOxidation",
    "Methanogenesis",
    "Mineralization",
    "MixedLake",
    "MixedLayerOxygenExchange",
    "OnsetAndTurnover",
    "Outflow",
    "OxicMineralization",
    "OxygenExchange",
    "OxygenLimitation",
    "OxygenSaturation",
    "Oxygenation",
    "PhosphorusProduction",
    "PhoticDepth",
    "PhoticOxygenRatio",
    "Photomineralization",
    "Proportional",
    "Q10Response",
    "RainLoad",
    "Reservoir",
    "ResidenceTimeFlows",
    "RiverNetwork",
    "RiverProduction",
    "SameDayBurial",
    "SameDayExport",
    "SameDayLeaching",
    "ScaledFlow",
    "SecchiDepth",
    "SecchiExtinction",
    "SedimentRespiration",
    "Settling",
    "SpectralPhotomineralization",
    "StabilityDiffusivity",
    "StokesSettling",
    "StreamDICLoad",
    "StreamLoad",
    "SurfaceMixing",
    "SurveyedLake",
    "TabulatedTerrestrialLoad",
    "TerrestrialLoad",
    "ThetaResponse",
    "TwiceShadedLight",
    "TwoLayerCylinder",
    "TwoLayerLake",
    "UptakeMetrics",
    "WaterAge",
    "WaterColumn",
    "WetlandLoad",
]

for _name, _example in _EXAMPLES.items():
    globals()[_name].__example__ = _example
