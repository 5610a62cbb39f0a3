"""Names for the two kinds of value that pass through the whole library."""

from typing import Any, TypeAlias

# A float or, while a model is being traced, a symbol. The same code serves both, through NumPy's functions,
# whose type hints do not know of symbols.
Number: TypeAlias = Any

# What a user may type for a quantity: a number, text such as "2 m/day", a pint quantity, a list or a DataArray.
Given: TypeAlias = Any
