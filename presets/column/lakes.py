"""The model's numbers. We chose or fitted all of them, on the years before 2010, and none is from a paper."""

TRAINING, TESTING = slice("1995", "2009"), slice("2010", "2014")
NAMES = ("mendota", "monona", "allequash", "trout", "sparkling")

# The same in every lake. Production is stated for 100 µg/L of phosphorus, and is proportional to it.
FIXED = {
    "production__most_phosphorus": 100,
    "production__theta": 1.05,
    "production__exuded": 0,
    "oxygen_limitation__half_saturation": 1.5,
    "light__albedo": 0.1,
    "ice_cover__gas": 0,
    "poc__initial": 0.2,
}
# Where every fit starts, and its lower and upper bound, in the units that the processes declare
SEARCH = {
    "production__maximum": (1, 0.2, 5),
    "production__slope": (0.05, 0.01, 0.15),
    "ice_cover__light": (0.05, 0.005, 0.5),
    "respiration__rate": (0.1, 0.01, 0.3),
    "settling__velocity": (0.3, 0.03, 2),
    "sediment_respiration__rate": (0.5, 0.05, 2),
    "sediment_respiration__focusing": (2, 0, 4),
    "diffusivity__factor": (0.3, 0.02, 3),
    "diffusivity__stirred": (100, 3, 1000),
    "diffusivity__richardson": (40, 3, 1000),
    "diffusivity__under_ice": (0.01, 0.0001, 0.3),
}
# What `calibrate` gives, in the order of NAMES
_FITTED = {
    "production__maximum": (0.7125, 1.636, 0.9935, 1.74, 1.114),
    "production__slope": (0.02297, 0.03329, 0.1082, 0.15, 0.15),
    "ice_cover__light": (0.5, 0.1405, 0.005, 0.0192, 0.022),
    "respiration__rate": (0.3, 0.3, 0.3, 0.07797, 0.03743),
    "settling__velocity": (0.4852, 0.3063, 1.809, 0.6653, 0.1439),
    "sediment_respiration__rate": (0.6741, 2, 0.9644, 0.9707, 1.609),
    "sediment_respiration__focusing": (0, 2.723, 1.199, 2.095, 4),
    "diffusivity__factor": (0.04554, 0.09259, 0.1082, 0.06701, 0.07608),
    "diffusivity__stirred": (105.8, 23.96, 3.894, 1000, 118.4),
    "diffusivity__richardson": (73.79, 126.3, 78.86, 6.414, 12.84),
    "diffusivity__under_ice": (0.09214, 0.03705, 0.07865, 0.000887, 0.004831),
}
# One set for all five lakes, from the same search. It stands in for the rates of any other lake.
SHARED = {
    "production__maximum": 0.692,
    "production__slope": 0.06927,
    "ice_cover__light": 0.02761,
    "respiration__rate": 0.3,
    "settling__velocity": 0.3651,
    "sediment_respiration__rate": 1.014,
    "sediment_respiration__focusing": 2.163,
    "diffusivity__factor": 0.08604,
    "diffusivity__stirred": 816.5,
    "diffusivity__richardson": 3,
    "diffusivity__under_ice": 0.000409,
}
# GLM's factors, from `lp.temperature_from_weather` with the profiles of April 2007 to 2009, in the order of NAMES
_GLM_FACTORS = {
    "wind": (1.024, 1.117, 0.813, 1, 0.938),
    "shortwave": (1.013, 1, 1.006, 1, 1.041),
    "longwave": (1.008, 1, 1.039, 1.024, 1.009),
    "light_extinction": (0.99, 1, 1.143, 1, 0.96),
    "deep_mixing": (1.652, 1, 1.125, 1, 0.807),
}


def fitted(lake: str) -> dict[str, float]:
    return {name: row[NAMES.index(lake)] for name, row in _FITTED.items()}


def glm_factors(lake: str) -> dict[str, float]:
    return {name: row[NAMES.index(lake)] for name, row in _GLM_FACTORS.items()} if lake in NAMES else {}
