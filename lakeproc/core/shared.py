"""The shared names: quantities that forcing, a constant or a process may supply to whatever needs them."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Shared:
    unit: str
    meaning: str
    bounds: tuple[float, float] = (0.0, math.inf)
    may_be_missing: bool = False


_FRACTION = (0.0, 1.0)

SHARED = {
    # The clock supplies these.
    "day_of_year": Shared("1", "Day of the year; 1 at the start of 1 January"),
    "time_step": Shared("day", "Time from this row to the next"),
    # The geometry supplies these.
    "area": Shared("m2", "Surface area of the lake or reach"),
    "mean_depth": Shared("m", "Mean depth of the whole lake or reach"),
    "shoreline": Shared("m", "Length of the shore"),
    "volume": Shared("m3", "Volume of the layer"),
    "layer_area": Shared("m2", "Area at the top of the layer; rates per area apply to it"),
    "base_area": Shared("m2", "Area at the base of the layer"),
    "top_depth": Shared("m", "Depth of the top of the layer"),
    "thickness": Shared("m", "Distance from the top of the layer to its base"),
    # Weather and water
    "temperature": Shared("degC", "Water temperature", (-50.0, 100.0)),
    "wind_speed": Shared("m/s", "Wind speed at 10 m"),
    "precipitation": Shared("m/day", "Rain and snow, as water"),
    "evaporation": Shared("m/day", "Evaporation from the lake"),
    "discharge": Shared("m3/day", "Surface inflow"),
    "groundwater_discharge": Shared("m3/day", "Groundwater inflow"),
    "outflow_discharge": Shared("m3/day", "Outflow"),
    "inflow_doc": Shared("g C/m3", "Dissolved organic carbon in the surface inflow"),
    # Light and production
    "secchi_depth": Shared("m", "Secchi depth"),
    "photic_depth": Shared("m", "Depth that 1 % of the light reaches"),
    "chlorophyll": Shared("mg Chl/m3", "Chlorophyll a"),
    "net_production": Shared("g C/m3/day", "Net primary production in the layer"),
    "dissolved_fraction": Shared("1", "Share of net production that is released dissolved", _FRACTION),
    # Rates and gases
    "temperature_factor": Shared("1", "Rate at this temperature over the rate at the reference temperature"),
    "oxygen_transfer_velocity": Shared("m/day", "Transfer velocity of oxygen"),
    "co2_transfer_velocity": Shared("m/day", "Transfer velocity of carbon dioxide"),
    "open_water": Shared("1", "Gas exchange now over that of a lake without ice", _FRACTION),
    "oxygen_saturation": Shared("g O2/m3", "Oxygen in equilibrium with the air"),
}
