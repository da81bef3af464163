"""Explicit vectors for kernels, as LLVM vector types.

LLVM does not vectorise register tiles or masked minima by itself, so kernels spell them out.
A vector may have any constant number of lanes: LLVM splits it over the registers that the CPU
has, which keeps one source correct on AVX-512, AVX2, NEON and plain SSE.

Vectors support the arithmetic, bitwise and comparison operators, and a scalar operand stands
for that value in every lane. A comparison gives a vector of booleans, called a mask.
Division is for floats only, and `>>` shifts zeros in.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from dendrocut.runtime.jit import cpu_features

Vector = Any
"""How kernels annotate a vector; it exists only in compiled code."""

REGISTER_WORDS = 16 if "avx512f" in cpu_features() else 8
"""The 32-bit lanes that kernels plan on for one register. Narrower CPUs take two for them."""

# Six rows of this many float32 columns fill three quarters of the registers with accumulators.
TILE_COLUMNS = 64 if REGISTER_WORDS == 16 else 16


class _VectorType(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any, lanes: int) -> None:
        self.dtype = dtype
        self.lanes = lanes
        super().__init__(f"Vector({dtype} x {lanes})")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, vector: _VectorType) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.lanes))


def _operation(typer: Callable[..., Any]) -> Any:
    """Make an intrinsic of a function from argument types to (signature, code generator)."""
    return intrinsic(prefer_literal=True)(typer)


def _shuffle(builder: Any, value: Any, lanes: Any) -> Any:
    picks = ir.Constant(ir.VectorType(ir.IntType(32), len(lanes)), list(lanes))
    return builder.shuffle_vector(value, value, picks)


def _widen(context: Any, builder: Any, value: Any, given: Any, vector: _VectorType) -> Any:
    if isinstance(given, _VectorType):
        return value
    scalar = context.cast(builder, value, given, vector.dtype)
    blank = ir.Constant(context.get_value_type(vector), ir.Undefined)
    first = builder.insert_element(blank, scalar, ir.IntType(32)(0))
    return _shuffle(builder, first, [0] * vector.lanes)


def _lanewise(emit: Callable[..., Any], *operands: Any, gives_mask: bool = False) -> Any:
    """Type an operation whose operands are vectors of one type, or scalars."""
    vector = next(operand for operand in operands if isinstance(operand, _VectorType))

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, vector, *(_widen(context, builder, *pair, vector) for pair in pairs))

    result = _VectorType(types.boolean, vector.lanes) if gives_mask else vector
    return result(*operands), generate


def _call_llvm(builder: Any, name: str, vector: _VectorType, *values: Any) -> Any:
    kind = "f" if isinstance(vector.dtype, types.Float) else "i"
    full_name = f"llvm.{name}.v{vector.lanes}{kind}{vector.dtype.bitwidth}"
    signature = ir.FunctionType(values[0].type, [value.type for value in values])
    return builder.call(
        cgutils.get_or_insert_function(builder.module, signature, full_name), values
    )


def _compare(builder: Any, vector: _VectorType, relation: str, left: Any, right: Any) -> Any:
    if isinstance(vector.dtype, types.Float):
        return builder.fcmp_ordered(relation, left, right)
    compare = builder.icmp_signed if vector.dtype.signed else builder.icmp_unsigned
    return compare(relation, left, right)


def _smaller(builder: Any, vector: _VectorType, left: Any, right: Any) -> Any:
    return builder.select(_compare(builder, vector, "<", left, right), left, right)


def _larger(builder: Any, vector: _VectorType, left: Any, right: Any) -> Any:
    return builder.select(_compare(builder, vector, ">", left, right), left, right)


def _instruction(on_integers: str, on_floats: str = "") -> Callable[..., Any]:
    def emit(builder: Any, vector: _VectorType, left: Any, right: Any) -> Any:
        name = on_floats if isinstance(vector.dtype, types.Float) else on_integers
        return getattr(builder, name)(left, right)

    return emit


def _relation(symbol: str) -> Callable[..., Any]:
    return lambda builder, vector, left, right: _compare(builder, vector, symbol, left, right)


def _define_operator(symbols: list[Any], emit: Callable[..., Any], *, mask: bool = False) -> None:
    apply = _operation(lambda _, left, right: _lanewise(emit, left, right, gives_mask=mask))

    def implement(left: Any, right: Any) -> Any:
        if isinstance(left, _VectorType) or isinstance(right, _VectorType):
            return lambda left, right: apply(left, right)
        return None

    for symbol in symbols:
        overload(symbol, jit_options={"forceinline": True, "fastmath": False}, strict=False)(
            implement
        )


_add = _instruction("add", "fadd")
_define_operator([operator.add, operator.iadd], _add)
_define_operator([operator.sub, operator.isub], _instruction("sub", "fsub"))
_define_operator([operator.mul, operator.imul], _instruction("mul", "fmul"))
_define_operator([operator.truediv, operator.itruediv], _instruction("", "fdiv"))
_define_operator([operator.and_, operator.iand], _instruction("and_"))
_define_operator([operator.or_, operator.ior], _instruction("or_"))
_define_operator([operator.xor, operator.ixor], _instruction("xor"))
_define_operator([operator.lshift], _instruction("shl"))
_define_operator([operator.rshift], _instruction("lshr"))
_define_operator([operator.lt], _relation("<"), mask=True)
_define_operator([operator.le], _relation("<="), mask=True)
_define_operator([operator.eq], _relation("=="), mask=True)
_define_operator([operator.ne], _relation("!="), mask=True)


def _address(context: Any, builder: Any, array: Any, values: Any, vector: _VectorType) -> Any:
    data = context.make_array(array)(context, builder, values[0]).data
    pointer = context.get_value_type(vector).as_pointer()
    return builder.bitcast(builder.gep(data, [values[1]]), pointer)


@_operation
def load(_: Any, array: Any, offset: Any, lanes: Any) -> Any:
    """`lanes` values from a flat `offset` into a contiguous array. Bounds are not checked."""
    if not isinstance(lanes, types.IntegerLiteral):
        return None
    vector = _VectorType(array.dtype, lanes.literal_value)

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, values, vector), align=1)

    return vector(array, types.intp, lanes), generate


@_operation
def store(_: Any, array: Any, offset: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, array, values, vector), align=1)

    return types.none(array, types.intp, vector), generate


@_operation
def filled(_: Any, value: Any, lanes: Any) -> Any:
    """A vector of the value's type that holds it in every lane."""
    if not isinstance(lanes, types.IntegerLiteral):
        return None
    vector = _VectorType(types.unliteral(value), lanes.literal_value)

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return _widen(context, builder, values[0], value, vector)

    return vector(value, lanes), generate


@_operation
def minimum(_: Any, left: Any, right: Any) -> Any:
    return _lanewise(_smaller, left, right)


@_operation
def maximum(_: Any, left: Any, right: Any) -> Any:
    return _lanewise(_larger, left, right)


@_operation
def absolute(_: Any, values: Any) -> Any:
    return _lanewise(lambda builder, *rest: _call_llvm(builder, "fabs", *rest), values)


@_operation
def sqrt(_: Any, values: Any) -> Any:
    return _lanewise(lambda builder, *rest: _call_llvm(builder, "sqrt", *rest), values)


@_operation
def popcount(_: Any, words: Any) -> Any:
    """The number of set bits in each lane, or in a single 64-bit word."""
    if isinstance(words, _VectorType):
        return _lanewise(lambda builder, *rest: _call_llvm(builder, "ctpop", *rest), words)
    return types.int64(types.uint64), lambda _, builder, __, values: builder.ctpop(values[0])


@_operation
def multiply_add(_: Any, left: Any, right: Any, addend: Any) -> Any:
    """left * right + addend. It is fused where the CPU can, so its last bit varies by CPU."""
    return _lanewise(
        lambda builder, *rest: _call_llvm(builder, "fmuladd", *rest), left, right, addend
    )


@_operation
def where(_: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    vector = chosen if isinstance(chosen, _VectorType) else otherwise

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.select(
            values[0],
            _widen(context, builder, values[1], chosen, vector),
            _widen(context, builder, values[2], otherwise, vector),
        )

    return vector(mask, chosen, otherwise), generate


def _reduction(combine: Callable[..., Any]) -> Any:
    """Fold a vector by halves. The order is fixed, so every CPU gives the same bits."""

    def typer(_: Any, vector: Any) -> Any:
        def generate(_: Any, builder: Any, __: Any, values: Any) -> Any:
            value, lanes = values[0], vector.lanes
            while lanes > 1:
                lanes //= 2
                low = _shuffle(builder, value, range(lanes))
                high = _shuffle(builder, value, range(lanes, 2 * lanes))
                value = combine(builder, vector, low, high)
            return builder.extract_element(value, ir.IntType(32)(0))

        return vector.dtype(vector), generate

    return _operation(typer)


lowest = _reduction(_smaller)
highest = _reduction(_larger)
total = _reduction(_add)


@_operation
def bits(_: Any, mask: Any) -> Any:
    """A mask of at most 64 lanes as an integer, with lane 0 in the lowest bit."""

    def generate(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return builder.zext(builder.bitcast(values[0], ir.IntType(mask.lanes)), ir.IntType(64))

    return types.int64(mask), generate


@_operation
def mask_of(_: Any, word: Any, lanes: Any) -> Any:
    """The inverse of `bits`."""
    if not isinstance(lanes, types.IntegerLiteral):
        return None
    mask = _VectorType(types.boolean, lanes.literal_value)

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        low_bits = builder.trunc(values[0], ir.IntType(mask.lanes))
        return builder.bitcast(low_bits, context.get_value_type(mask))

    return mask(types.int64, lanes), generate


@_operation
def lowest_bit(_: Any, word: Any) -> Any:
    """The position of the lowest set bit of an integer that is not zero."""

    def generate(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return builder.cttz(values[0], ir.IntType(1)(1))

    return types.int64(types.int64), generate


def _conversion(instruction: str, dtypes: dict[Any, Any]) -> Any:
    def typer(_: Any, vector: Any) -> Any:
        result = _VectorType(dtypes[vector.dtype], vector.lanes)

        def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
            return getattr(builder, instruction)(values[0], context.get_value_type(result))

        return result(vector), generate

    return _operation(typer)


as_words = _conversion("bitcast", {types.float64: types.uint64, types.float32: types.uint32})
as_floats = _conversion("bitcast", {types.uint64: types.float64, types.uint32: types.float32})
to_singles = _conversion("fptrunc", {types.float64: types.float32})
