"""Twelve numbers that compiled code treats as one.

Numba keeps short fixed loops scalar. A value of this type is an LLVM vector, so arithmetic on
it stays in the widest registers that the processor has. It exists only inside compiled code.
"""

import operator
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 12
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INDEX = ir.IntType(32)

Lanes = Any


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("Lanes")


_LANES = _LanesType()
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _vector(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    """Lanes as they are, and a number in every lane."""
    if kind == _LANES:
        return value
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(_VECTOR(None), number, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, WIDTH)(None))


def _define(operation: Callable[..., Any], instruction: str) -> None:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        left, right = (_vector(context, builder, value, kind) for value, kind in pairs)
        return getattr(builder, instruction)(left, right, flags=["contract"])

    def result(left: Any, right: Any) -> Any:
        return _LANES if _LANES in (left, right) else None

    type_callable(operation)(lambda _: result)
    for kinds in (_LANES, _LANES), (_LANES, types.Number), (types.Number, _LANES):
        lower_builtin(operation, *kinds)(lower)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, values[0])
    if context.enable_boundscheck:
        cgutils.do_boundscheck(context, builder, array.nitems.type(WIDTH - 1), array.nitems)
    return builder.bitcast(array.data, _VECTOR.as_pointer())


def _load(_: Any, array: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=8)

    return (_LANES(array), lower) if array.layout == "C" and array.dtype == types.float64 else None


def _store(_: Any, array: Any, lanes: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[1], _address(context, builder, signature, values), align=8)

    contiguous = array.layout == "C" and array.dtype == types.float64
    return (types.void(array, lanes), lower) if contiguous else None


def _total(_: Any, lanes: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def part(first: int) -> Any:
            chosen = ir.VectorType(_INDEX, 4)(list(range(first, first + 4)))
            return builder.shuffle_vector(values[0], values[0], chosen)

        four = builder.fadd(builder.fadd(part(0), part(4)), part(8))
        a, b, c, d = (builder.extract_element(four, _INDEX(lane)) for lane in range(4))
        return builder.fadd(builder.fadd(a, c), builder.fadd(b, d))

    return types.float64(lanes), lower


if TYPE_CHECKING:

    def load(array: Any) -> Lanes: ...
    def store(array: Any, lanes: Lanes) -> None: ...
    def total(lanes: Lanes) -> float: ...

else:
    load, store, total = intrinsic(_load), intrinsic(_store), intrinsic(_total)
