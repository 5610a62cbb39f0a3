"""The shared names: quantities that forcing, a constant or a process may supply to whatever needs them."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Shared:
    """Values beyond `bounds` are refused. Those beyond `usual` may really be in one of the `mistaken` units."""

    unit: str
    meaning: str
    bounds: tuple[float, float] = (0.0, math.inf)
    may_be_missing: bool = False
    usual: tuple[float, float] | None = None
    mistaken: tuple[str, ...] = ()
    is_flow: bool = False  # resampling must keep its total
    is_at_top: bool = False  # in a column it holds at the top of a cell, and not at its centre


_FRACTION = (0.0, 1.0)

SHARED = {
    # The clock supplies these.
    "day_of_year": Shared("1", "Day of the year; 1 at the start of 1 January"),
    "calendar_date": Shared(
        "1", "Days since 1970 began; `lp.date` gives them for a date", (-math.inf, math.inf)
    ),
    "year_length": Shared("day", "Length of the present year"),
    "time_step": Shared("day", "Time from this row to the next"),
    # The geometry supplies these.
    "area": Shared("m2", "Surface area of the lake or reach"),
    "mean_depth": Shared("m", "Mean depth of the whole lake or reach", usual=(0, 800), mistaken=("cm", "mm")),
    "shoreline": Shared("m", "Length of the shore"),
    "volume": Shared("m3", "Volume of the layer"),
    "layer_area": Shared("m2", "Area at the top of the layer; rates per area apply to it"),
    "base_area": Shared("m2", "Area at the base of the layer"),
    "top_depth": Shared("m", "Depth of the top of the layer"),
    "thickness": Shared("m", "Distance from the top of the layer to its base"),
    # Each cell of a column also has these.
    "centre_depth": Shared("m", "Depth of the centre of the cell"),
    "bed_area": Shared("m2", "Area of the bed that lies in the cell"),
    "diffusivity": Shared("m2/day", "Vertical eddy diffusivity at the top of the cell", is_at_top=True),
    # Each reach of a network has these.
    "length": Shared("m", "Length of the reach"),
    "is_lake": Shared("1", "1 for a segment of a lake, 0 for a river", _FRACTION),
    "lake_volume": Shared("m3", "The segment's share of its lake's volume; 0 for a river"),
    "lake_area": Shared("m2", "The segment's share of its lake's mapped area; 0 for a river"),
    "mean_discharge": Shared("m3/s", "Long-term mean flow"),
    "mean_velocity": Shared("m/s", "Speed of the water at the mean flow"),
    "flow_ratio": Shared("1", "Flow over the mean flow"),
    "velocity": Shared("m/s", "Speed of the water"),
    "width": Shared("m", "Width of the channel"),
    "residence_time": Shared("day", "Volume over outflow"),
    "water_age": Shared("day", "Time that the water has spent in the network"),
    "drainage_area": Shared("m2", "Area of all the land that drains through the reach"),
    "wetland_share": Shared("1", "Share of the reach's own catchment that is wetland", _FRACTION),
    # Weather and water
    "temperature": Shared(
        "degC", "Water temperature", (-50.0, 100.0), usual=(-5, 45), mistaken=("degF", "K")
    ),
    "thermocline_depth": Shared(
        "m",
        "Depth of the thermocline; missing or 0 in a mixed lake",
        may_be_missing=True,
        usual=(0, 200),
        mistaken=("cm", "mm"),
    ),
    "stratified": Shared("1", "1 while the lake is stratified", _FRACTION),
    "mixing_depth": Shared("m", "Depth of the latest summer's thermocline"),
    "ice": Shared("1", "Ice cover, from 0 to 1", _FRACTION, usual=(0, 1), mistaken=("percent",)),
    "shortwave": Shared("W/m2", "Incoming shortwave radiation", usual=(0, 1500), mistaken=("J/m2/day",)),
    "wind_speed": Shared("m/s", "Wind speed at 10 m", usual=(0, 60), mistaken=("cm/s",)),
    "precipitation": Shared(
        "m/day", "Rain and snow, as water", usual=(0, 1), mistaken=("mm/day", "mm/year"), is_flow=True
    ),
    "evaporation": Shared(
        "m/day", "Evaporation from the lake", usual=(0, 0.05), mistaken=("mm/day", "mm/year"), is_flow=True
    ),
    "discharge": Shared("m3/day", "Surface inflow", is_flow=True),
    "groundwater_discharge": Shared("m3/day", "Groundwater inflow", is_flow=True),
    "outflow_discharge": Shared("m3/day", "Outflow", is_flow=True),
    "inflow_doc": Shared(
        "g C/m3",
        "Dissolved organic carbon in the surface inflow",
        usual=(0.05, 300),
        mistaken=("ug/L", "g/L"),
    ),
    "doc_load": Shared("g C/m2/year", "Dissolved organic carbon that the land yields, per area of land"),
    "land_per_lake": Shared("1", "Area of land in the watershed over area of lake"),
    # Chemistry. A pool or total supplies its own key.
    "doc": Shared("g C/m3", "Dissolved organic carbon", usual=(0.05, 300), mistaken=("ug/L", "g/L")),
    "poc": Shared("g C/m3", "Particulate organic carbon", usual=(0, 100), mistaken=("ug/L",)),
    "dic": Shared("g C/m3", "Dissolved inorganic carbon", usual=(0, 500), mistaken=("ug/L",)),
    "co2": Shared("g C/m3", "Dissolved carbon dioxide", usual=(0, 100), mistaken=("ug/L",)),
    "oxygen": Shared("g O2/m3", "Dissolved oxygen", usual=(0, 30), mistaken=("ug/L",)),
    "total_phosphorus": Shared("mg P/m3", "Total phosphorus", usual=(0.5, 5000), mistaken=("mg/L", "ng/L")),
    "alkalinity": Shared(
        "ueq/L",
        "Acid neutralizing capacity",
        (-math.inf, math.inf),
        usual=(-1000, 50000),
        mistaken=("neq/L",),
    ),
    # Light and production
    "light": Shared("W/m2", "Mean light in the layer"),
    "light_extinction": Shared("1/m", "Light extinction coefficient", usual=(0, 50)),
    "light_transmission": Shared("1", "Light now over that of a lake without ice", _FRACTION),
    "secchi_depth": Shared("m", "Secchi depth", usual=(0, 50), mistaken=("cm", "mm")),
    "photic_depth": Shared("m", "Depth that 1 % of the light reaches"),
    "chlorophyll": Shared("mg Chl/m3", "Chlorophyll a", usual=(0.05, 2000), mistaken=("mg/L", "ng/L")),
    "net_production": Shared("g C/m3/day", "Net primary production in the layer"),
    "dissolved_fraction": Shared("1", "Share of net production that is released dissolved", _FRACTION),
    # Rates and gases
    "temperature_factor": Shared("1", "Rate at this temperature over the rate at the reference temperature"),
    "oxygen_factor": Shared("1", "Respiration now over that with ample oxygen"),
    "oxygen_transfer_velocity": Shared("m/day", "Transfer velocity of oxygen"),
    "co2_transfer_velocity": Shared("m/day", "Transfer velocity of carbon dioxide"),
    "open_water": Shared("1", "Gas exchange now over that of a lake without ice", _FRACTION),
    "oxygen_saturation": Shared("g O2/m3", "Oxygen in equilibrium with the air"),
    "co2_saturation": Shared("g C/m3", "Carbon dioxide in equilibrium with the air"),
}
