"""How each process usually enters a model. `help` and the catalogue show these lines, and a test runs them."""

_USES_OXYGEN = '.consuming("oxygen", "1 mol/mol")'
_MAKES_OXYGEN = '.producing("oxygen", "1 mol/mol")'

# The usual key, and the processes that go under it as they are.
_UNWIRED = {
    "calendar": "Calendar",
    "carbonate": "CarbonateSystem",
    "catchment": "Catchment",
    "diffusivity": "ConstantDiffusivity StabilityDiffusivity SurfaceMixing",
    "groundwater": "GroundwaterShare",
    "hydrology": "GivenFlow ResidenceTimeFlows ScaledFlow",
    "ice": "Freezing",
    "ice_cover": "Ice",
    "lake": "MixedLake Reservoir SurveyedLake TwoLayerCylinder TwoLayerLake WaterColumn",
    "light": "MeanLight TwiceShadedLight",
    "light_extinction": "LightExtinction SecchiExtinction",
    "mixing": "EddyDiffusion Entrainment OnsetAndTurnover",
    "oxygen_limitation": "OxygenLimitation",
    "oxygen_per_carbon": "PhoticOxygenRatio",
    "oxygen_saturation": "OxygenSaturation",
    "photic_depth": "PhoticDepth",
    "production": "ChlorophyllProduction LightPhosphorusProduction PhosphorusProduction",
    "river": "ChannelNetwork RiverNetwork",
    "saturation": "CO2Saturation",
    "secchi": "SecchiDepth",
    "temperature_response": "ExponentialResponse Q10Response ThetaResponse",
    "thermocline": "ColourThermocline",
    "transfer_velocity": "ColeCaraco ConstantTransferVelocity",
    "uptake": "UptakeMetrics",
    "velocity": "FlowVelocity",
    "water_age": "WaterAge",
    "width": "ChannelWidth",
}

# The usual key of each flux or event, and what follows its `.between`.
_WIRED = {
    "AgeingMineralization": ("mineralization", '("doc", lp.INORGANIC)'),
    "AlgalDeath": ("death", '("living_poc", "dead_poc")'),
    "AlgalGrowth": ("algal_growth", '(lp.INORGANIC, "poc")' + _MAKES_OXYGEN),
    "AnnualBurial": ("burial", '("sediment", lp.SEDIMENT)'),
    "Burial": ("burial", '("poc", lp.SEDIMENT)'),
    "CO2Exchange": ("co2_exchange", '("dic", lp.ATMOSPHERE)'),
    "CatchmentLoad": ("catchment_load", '(lp.CATCHMENT, "doc")'),
    "Ebullition": ("bubbles", "(lp.SEDIMENT, lp.ATMOSPHERE)"),
    "Exudation": ("exudation", '(lp.INORGANIC, "doc")' + _MAKES_OXYGEN),
    "Flushing": ("outflow", '("doc", lp.OUTFLOW)'),
    "FocusedSedimentRespiration": ("bed_respiration", "(lp.SEDIMENT, lp.INORGANIC)" + _USES_OXYGEN),
    "GroundwaterDICLoad": ("groundwater_load", '(lp.CATCHMENT, "dic")'),
    "GroundwaterLoad": ("groundwater_load", '(lp.CATCHMENT, "doc")'),
    "LakeProduction": ("lake_production", '(lp.INORGANIC, "doc", only="lakes")'),
    "Leaching": ("leaching", '("poc", "doc")'),
    "LitterLoad": ("litter_load", '(lp.CATCHMENT, "poc")'),
    "MethaneExchange": ("methane_exchange", '("methane", lp.ATMOSPHERE)'),
    "MethaneOxidation": ("oxidation", '("methane", lp.INORGANIC).consuming("oxygen", "2 mol/mol")'),
    "Methanogenesis": ("methanogenesis", '(lp.SEDIMENT, "methane")'),
    "Mineralization": ("mineralization", '("doc", lp.INORGANIC)'),
    "MixedLayerOxygenExchange": ("gas_exchange", '("oxygen", lp.ATMOSPHERE)'),
    "Outflow": ("outflow", '("doc", lp.OUTFLOW)'),
    "OxicMineralization": ("respiration", '("doc", lp.INORGANIC)' + _USES_OXYGEN),
    "OxygenExchange": ("gas_exchange", '("oxygen", lp.ATMOSPHERE)'),
    "Oxygenation": ("oxygenation", '(lp.Boundary("pump", gain="oxygenation"), "oxygen")'),
    "Photomineralization": ("photomineralization", '("doc", lp.INORGANIC)'),
    "Proportional": ("poc_load", '(lp.CATCHMENT, "poc").using(other="stream_load")'),
    "RainLoad": ("rain_load", '(lp.CATCHMENT, "doc")'),
    "RiverProduction": ("river_production", '(lp.INORGANIC, "doc", only="rivers")'),
    "SameDayBurial": ("burial", '(lp.Boundary("particles"), lp.SEDIMENT).using(supply="litter_load")'),
    "SameDayExport": ("export", '(lp.Boundary("particles"), lp.OUTFLOW).using(supply="litter_load")'),
    "SameDayLeaching": ("leaching", '(lp.Boundary("particles"), "doc").using(supply="litter_load")'),
    "SedimentRespiration": ("bed_respiration", "(lp.SEDIMENT, lp.INORGANIC)" + _USES_OXYGEN),
    "Settling": ("settling", '("poc", lp.SEDIMENT)'),
    "SpectralPhotomineralization": ("photomineralization", '("doc", lp.INORGANIC)'),
    "StokesSettling": ("settling", '("poc", lp.SEDIMENT)'),
    "StreamDICLoad": ("stream_load", '(lp.CATCHMENT, "dic")'),
    "StreamLoad": ("stream_load", '(lp.CATCHMENT, "doc")'),
    "TabulatedTerrestrialLoad": ("load", '(lp.CATCHMENT, "doc")'),
    "TerrestrialLoad": ("load", '(lp.CATCHMENT, "doc")'),
    "WetlandLoad": ("wetland_load", '(lp.CATCHMENT, "doc")'),
}

EXAMPLES = {name: (key, f"p.{name}") for key, names in _UNWIRED.items() for name in names.split()} | {
    name: (key, f"p.{name}.between{rest}") for name, (key, rest) in _WIRED.items()
}
