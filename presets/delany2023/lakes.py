"""The six lakes' numbers: the paper's Table 3, and where that gives a range, the authors' program."""

from lakeproc.presets._common import one_of

NAMES = ("mendota", "monona", "trout", "allequash", "sparkling", "big_muskellunge")
SOUTHERN, NORTHERN = NAMES[:2], NAMES[2:]
UPSTREAM = {"monona": "mendota"}
FLOW_FACTORS = dict(zip(NAMES, (0.55, 0.55, 0.92, 0.8, 0.88, 1.25), strict=True))

# In the order of NAMES. Monona's inflow is replaced by what leaves Mendota.
_BY_LAKE = {
    "production__maximum": (5, 5, 0.5, 1, 2, 0.5),
    "production__slope": (0.045, 0.045, 0.015, 0.015, 0.015, 0.015),
    "sediment_respiration__rate": (0.4, 0.4, 0.09, 0.05, 0.11, 0.08),
    "respiration_doc_labile__rate": (0.025, 0.025, 0.025, 0.015, 0.015, 0.015),
    "light_extinction__dissolved": (0.02, 0.02, 0.03, 0.06, 0.02, 0.02),
    "load_doc_recalcitrant__concentration": (10, 0, 5, 4, 8, 7),
    "load_poc_recalcitrant__concentration": (2, 0, 5, 2, 3, 2),
    "doc_labile__initial": (0, 0, 0.5, 0.5, 0.5, 0.5),
    "doc_recalcitrant__initial": (5, 5, 2.5, 3, 3.5, 3.5),
    "poc_recalcitrant__initial": (0.5, 0.5, 0.2, 0.2, 0.2, 0.2),
}
_ALL_LAKES = {
    "respiration_poc_labile__rate": 0.2,
    "respiration_poc_recalcitrant__rate": 0.005,
    "respiration_doc_recalcitrant__rate": 0.001,
    "settling_poc_labile__velocity": 1,
    "settling_poc_recalcitrant__velocity": 1.2,
    "load_doc_labile__concentration": 0,
    "load_poc_labile__concentration": 0,
    "temperature_response__theta": 1.04,
    "oxygen_saturation__altitude": 320,
}
# Values that the paper does not give for the lake: how each came about, and where it applies.
INFERRED = {
    "sediment_respiration__rate": ("tuned, within Table 3's range, to the paper's budget shares", NORTHERN),
    "respiration_doc_labile__rate": ("inferred: the end of Table 3's range nearer a fit to 1995-2009", NAMES),
    "load_poc_recalcitrant__concentration": ("inferred: the program's 6, capped by Table 3", ("trout",)),
    "load_doc_recalcitrant__concentration": ("the program's value, below Table 3's range", ("allequash",)),
}


def parameters(lake: str = "mendota") -> dict[str, float]:
    """Give the parameters of one of the paper's lakes, for `lp.Simulation`.

    Parameters
    ----------
    lake : str, default "mendota"
        "mendota", "monona", "trout", "allequash", "sparkling" or "big_muskellunge".

    Returns
    -------
    dict
        Values by name, in the units that the processes declare. The lake's hypsography and its range of
        phosphorus are not among them.

    Examples
    --------
    >>> from lakeproc.presets import delany2023
    >>> delany2023.parameters("mendota")["sediment_respiration__rate"]
    0.4
    """
    column = NAMES.index(one_of("lake", lake, NAMES))
    return _ALL_LAKES | {name: row[column] for name, row in _BY_LAKE.items()}
