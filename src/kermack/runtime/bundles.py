"""Eight separate problems that compiled code solves at once, each in one lane of a vector.

It suits a long chain of small steps, each waiting for the last. Code on bundles reads like code
on numbers, but for branches: a comparison gives 1 or 0 in each lane, to be used by `where`.
"""

import math
import operator
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.extending import intrinsic, lower_cast, register_model

from kermack.runtime.arrays import Bundle, Bundles, Floats
from kermack.runtime.lanes import VectorType, as_vector, define_operator, vector_model

BUNDLE = 8
_BYTES = 8 * BUNDLE


def empty_bundles(*shape: int) -> Floats:
    """Each fills one cache line, which is twice as fast to use as parts of two."""
    count = math.prod(shape) * BUNDLE
    room = np.empty(count + BUNDLE)
    return room[-room.ctypes.data % _BYTES // 8 :][:count].reshape(*shape, BUNDLE)


def in_bundles(rows: Floats) -> Floats:
    """A table indexed [bundle, ..., lane]. Repeated rows fill up the last bundle."""
    whole = np.resize(rows, (math.ceil(len(rows) / BUNDLE), BUNDLE, *rows.shape[1:]))
    return np.moveaxis(whole, 1, -1).copy()


class _BundleType(VectorType):
    """A number serves wherever one is wanted."""

    def can_convert_from(self, _: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, types.Float) else None


register_model(_BundleType)(vector_model)
_BUNDLE = _BundleType(BUNDLE)
_ZEROS = _BUNDLE.llvm(None)
lower_cast(types.Float, _BundleType)(
    lambda context, builder, kind, wanted, value: as_vector(context, builder, value, kind, wanted)
)


def _compare(sign: str, builder: Any, left: Any, right: Any) -> Any:
    return builder.uitofp(builder.fcmp_ordered(sign, left, right), left.type)


define_operator(operator.lt, partial(_compare, "<"))
define_operator(operator.gt, partial(_compare, ">"))


def _bundled(_: Any, array: Any) -> Any:
    kind = types.Array(_BUNDLE, array.ndim - 1, "C", aligned=False)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        floats = context.make_array(array)(context, builder, values[0])
        view = context.make_array(kind)(context, builder)
        context.populate_array(
            view,
            data=builder.bitcast(floats.data, view.data.type),
            shape=cgutils.unpack_tuple(builder, floats.shape)[:-1],
            strides=cgutils.unpack_tuple(builder, floats.strides)[:-1],
            itemsize=_BYTES,
            meminfo=None,
        )
        return view._getvalue()  # noqa: SLF001

    return (kind(array), lower) if array.layout == "C" and array.dtype == types.float64 else None


def _filled(_: Any, number: Any) -> Any:
    return _BUNDLE(_BUNDLE), lambda context, builder, signature, values: values[0]


def _where(_: Any, condition: Any, chosen: Any, otherwise: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(builder.fcmp_unordered("!=", values[0], _ZEROS), *values[1:])

    return _BUNDLE(_BUNDLE, _BUNDLE, _BUNDLE), lower


def _anywhere(_: Any, bundle: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_unordered("!=", values[0], _ZEROS), ir.IntType(BUNDLE))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(_BUNDLE), lower


def _bound(sign: str) -> Any:
    """As with `min` and `max`, a NaN in the first place stays."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        value, limit = values
        return builder.select(builder.fcmp_ordered(sign, limit, value), limit, value)

    return intrinsic(lambda _, value, limit: (_BUNDLE(_BUNDLE, _BUNDLE), lower))


def _in_each_lane(function: Callable[[float], float]) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        call, found = context.get_function(function, types.float64(types.float64)), _ZEROS
        for lane in map(ir.IntType(32), range(BUNDLE)):
            number = builder.extract_element(values[0], lane)
            found = builder.insert_element(found, call(builder, [number]), lane)
        return found

    return intrinsic(lambda _, bundle: (_BUNDLE(_BUNDLE), lower))


minimum, maximum = _bound("<"), _bound(">")
exp, expm1, log, log1p, lgamma, sqrt = map(
    _in_each_lane, (math.exp, math.expm1, math.log, math.log1p, math.lgamma, math.sqrt)
)

if TYPE_CHECKING:

    def bundled(array: Floats) -> Bundles: ...
    def filled(number: float) -> Bundle: ...
    def where(condition: Bundle, chosen: Bundle, otherwise: Bundle) -> Bundle: ...
    def anywhere(bundle: Bundle) -> bool: ...

else:
    bundled, filled, where, anywhere = map(intrinsic, (_bundled, _filled, _where, _anywhere))
