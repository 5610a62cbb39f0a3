"""What a user says about a file, where the file itself does not."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from lakeproc.core.errors import InputError

# The share of its limit that stands for a value such as "<0.5"
CENSORED = {"missing": float("nan"), "zero": 0.0, "half": 0.5, "limit": 1.0}


@dataclass(frozen=True)
class Options:
    """The arguments of `read`, which describes them."""

    units: Mapping[str, str] = field(default_factory=dict)
    columns: Mapping[str, str] = field(default_factory=dict)  # our name: the file's header
    only: tuple[str, ...] = ()  # `columns` given as a list
    where: Mapping[str, object] = field(default_factory=dict)
    dayfirst: bool | None = None
    yearfirst: bool | None = None
    time_units: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | int | None = None
    timezone: str | None = None
    missing: tuple[str | float, ...] = ()
    censored: str | None = None

    def __post_init__(self) -> None:
        for name, choices in (
            ("dayfirst", (True, False)),
            ("yearfirst", (True, False)),
            ("decimal", (".", ",")),
            ("censored", tuple(CENSORED)),
        ):
            if (given := getattr(self, name)) not in (None, *choices):
                raise InputError(f"`{name}` is {' or '.join(map(repr, choices))}, not {given!r}.")
        if self.yearfirst and self.dayfirst:
            raise InputError("The year and the day cannot both come first. Leave out `dayfirst`.")
        for name, example in (
            ("units", {"DOC": "mg/L"}),
            ("columns", {"doc": "NPOC"}),
            ("where", {"Lake": "Trout"}),
        ):
            given = getattr(self, name)
            if not isinstance(given, Mapping) or not all(
                isinstance(key, str) and (isinstance(value, str) or name == "where")
                for key, value in given.items()
            ):
                raise InputError(f"`{name}` is a dictionary such as {example}, not {given!r}.")


NO_OPTIONS = Options()
