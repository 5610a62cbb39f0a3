"""The operations that generated loops call, as Numba compiles them: without branches, so lanes vectorise."""

import math
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed
from numba.core.typing import signature as typing_signature
from numba.extending import intrinsic

from lakeproc.engine.codegen import lane_math
from lakeproc.engine.codegen.source import CALLS

_FLOAT = types.float64


@intrinsic
def where(typing: Any, condition: Any, a: Any, b: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(*args)

    return _FLOAT(types.boolean, _FLOAT, _FLOAT), emit


@intrinsic
def view(typing: Any, array: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return impl_ret_borrowed(context, builder, array, args[0])

    return typing_signature(array, array), emit


@intrinsic
def copy_lanes(typing: Any, array: Any, target: Any, source: Any, count: Any) -> Any:
    """Copies a run of numbers within an array. As a loop, it would take far longer to compile."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(array)(context, builder, args[0]).data
        cgutils.raw_memcpy(builder, builder.gep(data, [args[1]]), builder.gep(data, [args[2]]), args[3], 8)

    return types.void(array, types.int64, types.int64, types.int64), emit


def _extreme(comparison: str) -> Any:
    """Like NumPy's, and unlike Python's, these pass NaN on."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        a, b = args
        first = builder.or_(builder.fcmp_ordered(comparison, a, b), builder.fcmp_unordered("uno", a, a))
        return builder.select(first, a, b)

    return intrinsic(lambda typing, a, b: (_FLOAT(_FLOAT, _FLOAT), emit))


OPERATIONS = {
    **{name: getattr(np, name) for name in CALLS},
    **lane_math.OPERATIONS,
    "inf": math.inf,
    "nan": math.nan,
    "view": view,
    "copy_lanes": copy_lanes,
    "where": where,
    "minimum": _extreme("<"),
    "maximum": _extreme(">"),
}
