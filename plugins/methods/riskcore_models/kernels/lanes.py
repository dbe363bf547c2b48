"""Eight floats as one value inside a kernel, with +, −, · and /.

numba vectorises sums by itself, but not recursions. LLVM maps these values to whatever vector
registers the processor has. ``read`` and ``write`` take a C-ordered table, and check no bounds.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import config, extending, types
from numba.core import cgutils

from riskcore_models.kernels import lanes_plain
from riskcore_models.kernels.layout import LANES

Lanes = Any

_FLOATS, _BITS = ir.VectorType(ir.DoubleType(), LANES), ir.VectorType(ir.IntType(64), LANES)
_FRACTION_BITS, _BIAS = 52, 1023


def _intrinsic(define: Callable[..., Any]) -> Callable[..., Any]:
    """Make an operation on lanes. Without the compiler, it is its twin in ``lanes_plain``."""
    twin = getattr(lanes_plain, define.__name__)
    operation: Callable[..., Any] = twin if config.DISABLE_JIT else extending.intrinsic(define)
    return operation


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("riskcore_lanes")


_LANES = _LanesType()


@extending.register_model(_LanesType)
class _Model(extending.models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _FLOATS)


def _as_lanes(builder: Any, value: Any) -> Any:
    first = builder.insert_element(_FLOATS(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


def _define(instruction: str, *operations: Callable[..., Any]) -> None:
    """Teach numba an operator between lanes, or between lanes and a number."""

    def infer(left: Any, right: Any) -> Any:
        fits = all(
            isinstance(side, _LanesType | types.Integer | types.Float) for side in (left, right)
        )
        return _LANES if fits and _LANES in (left, right) else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = (
            value
            if kind == _LANES
            else _as_lanes(builder, context.cast(builder, value, kind, types.float64))
            for value, kind in zip(values, signature.args, strict=True)
        )
        return getattr(builder, instruction)(*operands, flags=("contract",))

    for operation in operations:
        extending.type_callable(operation)(lambda _: infer)
        for pair in ((_LANES, _LANES), (_LANES, types.Number), (types.Number, _LANES)):
            extending.lower_builtin(operation, *pair)(lower)


_define("fadd", operator.add, operator.iadd)
_define("fsub", operator.sub, operator.isub)
_define("fmul", operator.mul)
_define("fdiv", operator.truediv)


@_intrinsic
def compact(typing: Any) -> Any:
    """Keep LLVM from unrolling, vectorising or inlining the kernel that calls this.

    Its loops are either a few turns long or in lanes already, so that would only cost time.
    """

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.function.attributes.add("optsize")
        builder.function.attributes.add("noinline")

    return types.none(), lower


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    table = context.make_array(signature.args[0])(context, builder, values[0])
    first = cgutils.get_item_pointer(context, builder, signature.args[0], table, values[1:3])
    # llvmlite is giving up pointers that know their type. Only those need a cast.
    return first if first.type.is_opaque else builder.bitcast(first, _FLOATS.as_pointer())


@_intrinsic
def read(typing: Any, table: Any, row: Any, column: Any) -> Any:
    """Return ``table[row, column : column + LANES]``."""
    return _LANES(table, types.intp, types.intp), lambda context, builder, *call: builder.load(
        _address(context, builder, *call), align=8, typ=_FLOATS
    )


@_intrinsic
def write(typing: Any, table: Any, row: Any, column: Any, value: Any) -> Any:
    """Set ``table[row, column : column + LANES]``."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[3], _address(context, builder, signature, values), align=8)

    return types.none(table, types.intp, types.intp, _LANES), lower


def _unary(result: Any, argument: Any, build: Callable[[Any, Any], Any]) -> Any:
    return result(argument), lambda context, builder, signature, values: build(builder, values[0])


@_intrinsic
def repeat(typing: Any, value: Any) -> Any:
    """Put one float in every lane."""
    return _unary(_LANES, types.float64, _as_lanes)


def _reduction(instruction: str) -> Any:
    def build(builder: Any, lanes: Any) -> Any:
        terms = [builder.extract_element(lanes, ir.IntType(32)(i)) for i in range(LANES)]
        while len(terms) > 1:
            terms = list(map(getattr(builder, instruction), terms[::2], terms[1::2]))
        return terms[0]

    return _unary(types.float64, _LANES, build)


@_intrinsic
def total(typing: Any, value: Any) -> Any:
    """Return the sum of the lanes."""
    return _reduction("fadd")


@_intrinsic
def multiplied(typing: Any, value: Any) -> Any:
    """Return the product of the lanes."""
    return _reduction("fmul")


@_intrinsic
def sqrt(typing: Any, value: Any) -> Any:
    """Return the square root of each lane."""

    def build(builder: Any, lanes: Any) -> Any:
        signature, name = ir.FunctionType(_FLOATS, [_FLOATS]), f"llvm.sqrt.v{LANES}f64"
        return builder.call(
            cgutils.get_or_insert_function(builder.module, signature, name), [lanes]
        )

    return _unary(_LANES, _LANES, build)


@_intrinsic
def is_negative(typing: Any, value: Any) -> Any:
    """Return 1 in each lane that is below zero, and 0 in the others."""

    def build(builder: Any, lanes: Any) -> Any:
        below = builder.fcmp_ordered("<", lanes, _FLOATS(None))
        return builder.select(below, _FLOATS([1.0] * LANES), _FLOATS(None))

    return _unary(_LANES, _LANES, build)


@_intrinsic
def exponent(typing: Any, value: Any) -> Any:
    """Return ⌊log₂ x⌋ for each positive x."""

    def build(builder: Any, lanes: Any) -> Any:
        biased = builder.lshr(builder.bitcast(lanes, _BITS), _BITS([_FRACTION_BITS] * LANES))
        return builder.sitofp(builder.sub(biased, _BITS([_BIAS] * LANES)), _FLOATS)

    return _unary(_LANES, _LANES, build)


@_intrinsic
def mantissa(typing: Any, value: Any) -> Any:
    """Return x / 2^⌊log₂ x⌋ for each positive x."""

    def build(builder: Any, lanes: Any) -> Any:
        bits = builder.and_(builder.bitcast(lanes, _BITS), _BITS([2**_FRACTION_BITS - 1] * LANES))
        one = _BITS([_BIAS << _FRACTION_BITS] * LANES)
        return builder.bitcast(builder.or_(bits, one), _FLOATS)

    return _unary(_LANES, _LANES, build)
