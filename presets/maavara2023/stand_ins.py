"""What stands in for the authors' supplementary coefficients and drivers. None of it is theirs."""

import numpy as np
import xarray as xr

# Flow over mean flow: medians of the Connecticut reaches above 0.1 m3/s in Brinkerhoff et al. (2021)
FLOW_RATIOS = {
    "Q98": 0.130,
    "Q90": 0.208,
    "Q75": 0.355,
    "Q50": 0.626,
    "Q25": 1.206,
    "Q10": 2.198,
    "Q2": 4.322,
}
WETLAND_SHARE = 0.04
PHOTO_UNITS = {"p1": "m/day", "p2": "m2/day", "h1": "m", "h2": "m2"}
PHOTO_FIT = tuple(f"photomineralization__{name}" for name in PHOTO_UNITS)

_UNITS = {
    "temperature": "degC",
    "river_production__gross_production": "g O2/m2/day",
    **dict(zip(PHOTO_FIT, PHOTO_UNITS.values(), strict=True)),
    "photomineralization__scale": "1",
}
# A row for each month. Production and the main stem's temperature follow Bernhardt et al. (2022).
_ROWS = np.array(
    [
        (0.2, 0.1, 0.001814, 0.0006645, 0.4331, 0.06773, 11.32),
        (0.2, 0.43, 0.002935, 0.001051, 0.4229, 0.06443, 7.078),
        (2.1, 0.89, 0.004484, 0.001564, 0.411, 0.06105, 4.337),
        (6.8, 1.46, 0.006259, 0.002135, 0.4008, 0.05831, 2.713),
        (13.3, 1.92, 0.007524, 0.002535, 0.3954, 0.05691, 1.867),
        (18.3, 2.18, 0.00807, 0.002708, 0.3935, 0.05644, 1.398),
        (21.6, 2.14, 0.007784, 0.002616, 0.3943, 0.05663, 1.196),
        (21.6, 1.83, 0.006719, 0.002279, 0.3982, 0.05765, 1.289),
        (18.3, 1.32, 0.005097, 0.001761, 0.4066, 0.05987, 1.879),
        (12.8, 0.77, 0.003406, 0.001208, 0.4185, 0.06316, 3.508),
        (6.6, 0.3, 0.002081, 0.0007575, 0.4303, 0.06677, 7.333),
        (2.1, 0.06, 0.001539, 0.0005676, 0.4357, 0.06867, 12.02),
    ]
)
MONTHLY = {
    name: xr.DataArray(column, {"month": np.arange(1, 13)}, attrs={"units": unit})
    for (name, unit), column in zip(_UNITS.items(), _ROWS.T, strict=True)
}

# Each is in use until all the inputs that it stands for are given.
DESCRIPTIONS = {
    ("flow_ratio",): "flows: one ratio to the mean flow for all reaches, the Connecticut's median",
    ("velocity",): "velocity: the mean velocity times a power of the flow ratio",
    ("wetland_share",): f"wetland share: {WETLAND_SHARE}, the Connecticut's mean",
    ("load__slope", "load__intercept", "load__exponent"): "load: our line through Table 1, without seasons",
    ("temperature",): "temperature: one New England series, which never freezes",
    ("river_production__gross_production",): "river production: a sinusoid for the Merrimack",
    PHOTO_FIT: "photomineralization: our fit of Eq. 12, for a clear sky and assumed absorption",
    ("photomineralization__scale",): "photomineralization scale: tuned to Table 2",
}
