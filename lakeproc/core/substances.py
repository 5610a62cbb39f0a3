"""What a pool can hold, and how each substance is written inside a unit."""

# g per mole, from the IUPAC conventional atomic weights
MOLAR_MASS = {
    "carbon": 12.011,
    "oxygen": 31.998,
    "nitrogen": 14.007,
    "phosphorus": 30.974,
    "carbon dioxide": 44.009,
    "methane": 16.043,
    "calcium carbonate": 100.086,
}

_SPELLINGS = {
    "carbon": "C OC DOC POC TOC DIC",
    "oxygen": "O2 DO",
    "nitrogen": "N",
    "phosphorus": "P TP",
    "carbon dioxide": "CO2",
    "methane": "CH4",
    "calcium carbonate": "CaCO3",
    "chlorophyll": "Chl Chla chl chla",
    "photons": "photons photon quanta",
}
BY_SPELLING = {word: substance for substance, words in _SPELLINGS.items() for word in words.split()}


def grams_of(substance: str) -> str:
    """The unit of mass that names the substance, where it has a symbol: `g C`, `g O2`."""
    return f"g {_SPELLINGS[substance].split()[0]}" if substance in _SPELLINGS else "g"
