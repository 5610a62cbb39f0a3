"""What a pool can hold, and how each substance is written inside a unit."""

import difflib

from lakeproc.core.errors import ModelError, nearest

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

# Each has one atom of carbon, so a mole of one is a mole of any other.
_OF_CARBON = ("carbon", "carbon dioxide", "methane", "calcium carbonate")

_SPELLINGS = {
    "carbon": "C OC DOC POC TOC DIC",
    "oxygen": "O2 DO",
    "nitrogen": "N TN DIN",
    "phosphorus": "P TP SRP",
    "carbon dioxide": "CO2",
    "methane": "CH4",
    "calcium carbonate": "CaCO3",
    "chlorophyll": "Chl Chla chl chla",
    "photons": "photons photon quanta",
}
BY_SPELLING = {word: substance for substance, words in _SPELLINGS.items() for word in words.split()}


def substance_named(name: str) -> str:
    """The full name of a substance, given its name or symbol.

    A near miss of a known name is refused as a typing error.
    """
    if not isinstance(name, str) or not name:
        raise ModelError(f"A substance has a name, such as 'carbon', not {name!r}.")
    name = BY_SPELLING.get(name, BY_SPELLING.get(name.upper(), name))
    if name not in MOLAR_MASS and difflib.get_close_matches(name.lower(), MOLAR_MASS, cutoff=0.8):
        raise ModelError(f"Unknown substance {name!r}. {nearest(name, MOLAR_MASS)}")
    return name


def share_an_element(one: str | None, other: str | None) -> bool:
    """Whether a mole of one substance makes a mole of the other."""
    return one in _OF_CARBON and other in _OF_CARBON


def grams_of(substance: str) -> str:
    """The unit of mass that names the substance, where it has a symbol: `g C`, `g O2`."""
    return f"g {_SPELLINGS[substance].split()[0]}" if substance in _SPELLINGS else "g"
