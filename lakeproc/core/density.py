"""The density of water, which both the processes and the preparation of profiles need."""

from lakeproc.core.aliases import Number


def water_density(celsius: Number) -> Number:
    """The density of fresh water in kg/m3."""
    return 1000 * (1 - (celsius + 288.9414) * (celsius - 3.9863) ** 2 / (508929.2 * (celsius + 68.12963)))
