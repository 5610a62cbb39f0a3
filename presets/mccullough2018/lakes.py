"""The five lakes' numbers, from the paper's tables and the authors' program."""

from collections.abc import Mapping

from lakeproc.presets._common import one_of

# By the names, and in the units, of the authors' configuration files
_COLUMNS = (
    "LakeArea",
    "LakeVolume",
    "LakeDepth",
    "LakePerimeter",
    "PropCanopy",
    "PropWetlands",
    "PropGW",
    "DOC_init",
)
_LAKES = {
    "trout": (16_079_000, 234_753_400, 14.6, 25_900, 0.78, 0.011, 0.19, 2.9),
    "monona": (13_260_000, 1.1e8, 8.3, 35_200, 0.167, 0.0256, 0, 7),
    "vanern": (5.65e9, 1.53e11, 27, 2_007_000, 0.6147, 0.037, 0, 4.4),
    "toolik": (1_490_000, 10_566_000, 7, 8104, 0, 0.133, 0, 5),
    "harp": (713_800, 8_320_000, 12, 4000, 1, 0, 0, 3.7),
}
_ALL_LAKES = {"AerialLoad": 1, "WetlandLoad": 1, "DOC_gw": 10, "DOC_precip": 2}
NAMES = tuple(_LAKES)
FLOW_SEASONS = {"toolik": ((5, 11), (10, 9))}

FITTED = (
    "respiration_allochthonous__rate",
    "respiration_autochthonous__rate",
    "buried_allochthonous",
    "buried_autochthonous",
)
FITS: dict[str, dict[str, tuple[float, ...]]] = {
    # The fits behind the authors' saved runs
    "best": {
        "trout": (0.001418458375, 0.01460215706, 1, 0),
        "monona": (0.001273701306, 0.003, 0.9999996286, 1),
        "vanern": (0.0008506793199, 0.04582611175, 1, 1),
        "toolik": (0.002171158051, 0.1958970728, 1, 0),
        "harp": (0.001511983686, 0.09227820752, 1, 0),
    },
    # Bootstrap means, which do not give the paper's budgets
    "table4": {
        "trout": (0.0014, 0.032, 0.93, 0.87),
        "monona": (0.0009, 0.16, 0.41, 0.68),
        "vanern": (0.0011, 0.45, 0.95, 0.59),
        "toolik": (0.0025, 0.035, 1, 0.031),
        "harp": (0.0025, 0.0034, 1, 0.84),
    },
}
# The fits behind the paper's results: Vänern's is older than its saved run.
FITS["paper"] = FITS["best"] | {"vanern": (0.001265082951, 0.06858916763, 1, 1)}
ALLOCHTHONOUS_START = 0.8


def parameters(lake: str = "trout", fit: str = "best") -> dict[str, float]:
    """Give the parameters of one of the paper's lakes, for `lp.Simulation`.

    Parameters
    ----------
    lake : {"trout", "monona", "vanern", "toolik", "harp"}, default "trout"
        The lake.
    fit : {"best", "paper", "table4"}, default "best"
        "best" is the fit behind the authors' saved runs, and "paper" is the one behind the paper's results.
        They differ only for Vänern. "table4" has the bootstrap means of Table 4, which do not give the
        paper's budgets.

    Returns
    -------
    dict
        Values by name, in the units that the processes declare.

    Examples
    --------
    >>> from lakeproc.presets import mccullough2018
    >>> mccullough2018.parameters("monona")["lake__mean_depth"]
    8.3
    """
    lake = one_of("lake", lake, NAMES)
    fitted = dict(zip(FITTED, FITS[one_of("fit", fit, FITS)][lake], strict=True))
    return from_configuration(dict(zip(_COLUMNS, _LAKES[lake], strict=True)) | _ALL_LAKES) | fitted


def from_configuration(settings: Mapping[str, float]) -> dict[str, float]:
    return {
        "lake__area": settings["LakeArea"],
        "lake__volume": settings["LakeVolume"],
        "lake__mean_depth": settings["LakeDepth"],
        "lake__shoreline": settings["LakePerimeter"],
        "doc_allochthonous__initial": ALLOCHTHONOUS_START * settings["DOC_init"],
        "doc_autochthonous__initial": (1 - ALLOCHTHONOUS_START) * settings["DOC_init"],
        "groundwater__share": settings["PropGW"],
        "groundwater_load__concentration": settings["DOC_gw"],
        "rain_load__concentration": settings["DOC_precip"],
        "wetland_load__rate": settings["WetlandLoad"],
        "wetland_load__share": settings["PropWetlands"],
        "litter_load__rate": settings["AerialLoad"],
        "litter_load__canopy": settings["PropCanopy"],
        "stream_poc__ratio": 0.1,
        "wetland_poc__ratio": 0.1,
    }
