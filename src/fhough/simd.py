"""Vectors of 8-bit or 16-bit integers for numba kernels.

LLVM maps a vector whose length is a power of two onto the registers that the processor has: 256
bytes are eight AVX2 registers or four of AVX-512. Nothing checks bounds: callers leave room.

A vector takes + - * & << >> with another or with an integer, lane by lane. Results may wrap.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LINE = 64
"""Bytes in one line of the processor's cache."""

_I32 = ir.IntType(32)


class Lanes(types.Type):  # type: ignore[misc]
    """numba's type for a vector of `count` signed integers of so many `bits`."""

    def __init__(self, count: int, bits: int) -> None:
        self.count, self.bits = count, bits
        self.vector = ir.VectorType(ir.IntType(bits), count)
        super().__init__(f"Lanes({count}, {bits})")

    def __reduce__(self) -> tuple[type, tuple[int, int]]:
        return Lanes, (self.count, self.bits)


@register_model(Lanes)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        super().__init__(manager, lanes, lanes.vector)


def _address(context: Any, builder: Any, array_type: Any, array: Any, index: Any, to: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), to.as_pointer())


def _load(context: Any, builder: Any, array_type: Any, array: Any, index: Any, lanes: Lanes) -> Any:
    """Bytes are widened for 16-bit lanes."""
    stored = Lanes(lanes.count, array_type.dtype.bitwidth)
    address = _address(context, builder, array_type, array, index, stored.vector)
    value = builder.load(address, align=1, typ=stored.vector)
    widen = builder.sext if array_type.dtype.signed else builder.zext
    return value if stored == lanes else widen(value, lanes.vector)


def _broadcast(builder: Any, value: Any, lanes: Lanes) -> Any:
    first = builder.trunc(value, lanes.vector.element)
    first = builder.insert_element(lanes.vector(None), first, _I32(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_I32, lanes.count)(None))


def _call(builder: Any, name: str, lanes: Lanes, result: Any, *args: Any) -> Any:
    """One of LLVM's own functions of vectors."""
    kind = ir.FunctionType(result, [lanes.vector] * len(args))
    name = f"llvm.{name}.v{lanes.count}i{lanes.bits}"
    return builder.call(builder.module.declare_intrinsic(name, fnty=kind), args)


def _high_product(builder: Any, lanes: Lanes, first: Any, second: Any) -> Any:
    """The upper half of 32-bit products, which LLVM knows as one instruction."""
    double = Lanes(lanes.count, 32).vector
    product = builder.mul(builder.sext(first, double), builder.sext(second, double))
    return builder.trunc(builder.ashr(product, double([16] * lanes.count)), lanes.vector)


def _define(python: Callable[[Any, Any], Any], instruction: str) -> None:
    def result(first: Any, second: Any) -> Any:
        return first if isinstance(first, Lanes) else None

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first, second = signature.args
        other = args[1] if second == first else _broadcast(builder, args[1], first)
        return getattr(builder, instruction)(args[0], other)

    type_callable(python)(lambda _: result)
    for second in (Lanes, types.Integer):
        lower_builtin(python, Lanes, second)(generate)


_define(operator.add, "add")
_define(operator.sub, "sub")
_define(operator.mul, "mul")
_define(operator.and_, "and_")
_define(operator.lshift, "shl")
_define(operator.rshift, "ashr")


@intrinsic(prefer_literal=True)
def splat(_: Any, value: Any, count: Any) -> Any:
    """`count` copies of an integer, in 16 bits."""
    if not isinstance(count, types.IntegerLiteral):
        return None
    lanes = Lanes(count.literal_value, 16)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _broadcast(builder, args[0], lanes)

    return lanes(types.int64, count), generate


@intrinsic(prefer_literal=True)
def splat_as(_: Any, array: Any, value: Any, size: Any) -> Any:
    """`size` bytes of copies of an integer, in the type of an array."""
    if not isinstance(size, types.IntegerLiteral):
        return None
    lanes = Lanes(8 * size.literal_value // array.dtype.bitwidth, array.dtype.bitwidth)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _broadcast(builder, args[1], lanes)

    return lanes(array, types.int64, size), generate


@intrinsic
def add_from(_: Any, lanes: Any, array: Any, index: Any) -> Any:
    """lanes + array[index : index + count], which may wrap."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.add(args[0], _load(context, builder, array, args[1], args[2], lanes))

    return lanes(lanes, array, types.int64), generate


@intrinsic
def add_saturating(_: Any, lanes: Any, array: Any, index: Any) -> Any:
    """The same, but a sum stops at the end of the lanes' range."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        more = _load(context, builder, array, args[1], args[2], lanes)
        return _call(builder, "sadd.sat", lanes, lanes.vector, args[0], more)

    return lanes(lanes, array, types.int64), generate


@intrinsic
def subtract_from(_: Any, lanes: Any, array: Any, index: Any) -> Any:
    """lanes - array[index : index + count]."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.sub(args[0], _load(context, builder, array, args[1], args[2], lanes))

    return lanes(lanes, array, types.int64), generate


@intrinsic
def add_twos(_: Any, lanes: Any, array: Any, index: Any) -> Any:
    """16-bit lanes + the bytes from array[index] on, two to a lane with the earlier one low."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = _address(context, builder, array, args[1], args[2], lanes.vector)
        return builder.add(args[0], builder.load(address, align=1, typ=lanes.vector))

    return lanes(lanes, array, types.int64), generate


@intrinsic
def interleaved(_: Any, first: Any, second: Any) -> Any:
    """first[0], second[0], first[1], second[1], and so on."""
    order = [k // 2 + k % 2 * first.count for k in range(2 * first.count)]

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.shuffle_vector(*args, ir.VectorType(_I32, len(order))(order))

    return Lanes(len(order), first.bits)(first, second), generate


@intrinsic
def prefetch(_: Any, array: Any, index: Any, size: Any) -> Any:
    """Start to fetch `size` bytes from array[index] into the second-level cache.

    They may lie beyond the array.
    """

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = _address(context, builder, array, args[0], args[1], ir.IntType(8))
        kind = ir.FunctionType(ir.VoidType(), [address.type, _I32, _I32, _I32])
        function = builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=kind)
        before, loop, after = builder.block, *map(builder.append_basic_block, ("line", "fetched"))
        builder.branch(loop)
        builder.position_at_end(loop)
        done = builder.phi(args[2].type)
        builder.call(function, [builder.gep(address, [done]), _I32(0), _I32(2), _I32(1)])
        more = builder.add(done, done.type(LINE))
        done.add_incoming(done.type(0), before)
        done.add_incoming(more, loop)
        builder.cbranch(builder.icmp_signed("<", more, args[2]), loop, after)
        builder.position_at_end(after)

    return types.void(array, types.int64, types.int64), generate


@intrinsic
def store(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    """array[index : index + count] = lanes. What does not fit in a byte is clipped."""
    stored = Lanes(lanes.count, array.dtype.bitwidth)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        value = args[2]
        if stored != lanes:
            for name, end in (("smax", array.dtype.minval), ("smin", array.dtype.maxval)):
                bound = lanes.vector([end] * lanes.count)
                value = _call(builder, name, lanes, lanes.vector, value, bound)
            value = builder.trunc(value, stored.vector)
        builder.store(value, _address(context, builder, array, args[0], args[1], stored.vector), 1)

    return types.void(array, types.int64, lanes), generate


@intrinsic
def maximum(_: Any, first: Any, second: Any) -> Any:
    """The larger value in each lane."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _call(builder, "smax", first, first.vector, *args)

    return first(first, second), generate


@intrinsic
def where_greater(_: Any, first: Any, second: Any, value: Any, other: Any) -> Any:
    """The integer `value` in the lanes where first > second, and `other` elsewhere."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        greater = builder.icmp_signed(">", *args[:2])
        return builder.select(greater, _broadcast(builder, args[2], other), args[3])

    return other(first, second, types.int64, other), generate


@intrinsic
def largest(_: Any, lanes: Any) -> Any:
    """The largest value of all lanes."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        top = _call(builder, "vector.reduce.smax", lanes, lanes.vector.element, *args)
        return builder.sext(top, _I32)

    return types.int32(lanes), generate


@intrinsic
def scaled_down(_: Any, lanes: Any, factor: Any) -> Any:
    """16-bit lanes times factor / 2^16, rounded down. The factor has 16 bits too."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _high_product(builder, lanes, args[0], _broadcast(builder, args[1], lanes))

    return lanes(lanes, types.int64), generate


@intrinsic
def scaled(_: Any, lanes: Any, factor: Any) -> Any:
    """The same, rounded to the nearest, at four times the cost."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        factors = _broadcast(builder, args[1], lanes)
        carry = builder.lshr(builder.mul(args[0], factors), lanes.vector([15] * lanes.count))
        return builder.add(_high_product(builder, lanes, args[0], factors), carry)

    return lanes(lanes, types.int64), generate
