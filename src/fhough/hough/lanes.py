"""Vectors of 16-bit integers for numba kernels.

LLVM maps a vector whose length is a power of two onto the registers that the processor has: 128
lanes are eight AVX2 registers or four of AVX-512. Sums wrap. Nothing checks bounds: callers leave
room.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

LINE = 32
"""Lanes in one line of the processor's cache."""

_I16, _I32 = ir.IntType(16), ir.IntType(32)


class Lanes(types.Type):  # type: ignore[misc]
    """numba's type for a vector of `count` int16."""

    def __init__(self, count: int) -> None:
        self.count = count
        self.vector = ir.VectorType(_I16, count)
        super().__init__(f"Lanes({count})")

    def __reduce__(self) -> tuple[type, tuple[int]]:
        return Lanes, (self.count,)


@register_model(Lanes)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        super().__init__(manager, lanes, lanes.vector)


def _address(context: Any, builder: Any, array_type: Any, array: Any, index: Any, to: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), to.as_pointer())


def _load(context: Any, builder: Any, array_type: Any, array: Any, index: Any, lanes: Lanes) -> Any:
    address = _address(context, builder, array_type, array, index, lanes.vector)
    return builder.load(address, align=2, typ=lanes.vector)


def _broadcast(builder: Any, value: Any, count: int) -> Any:
    vector = ir.VectorType(value.type, count)
    first = builder.insert_element(vector(None), value, _I32(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_I32, count)(None))


@intrinsic(prefer_literal=True)
def splat(_: Any, value: Any, count: Any) -> Any:
    """`count` copies of an integer."""
    if not isinstance(count, types.IntegerLiteral):
        return None

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _broadcast(builder, builder.trunc(args[0], _I16), count.literal_value)

    return Lanes(count.literal_value)(types.int64, count), generate


@intrinsic
def add_from(_: Any, lanes: Any, array: Any, index: Any) -> Any:
    """lanes + array[index : index + count]."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.add(args[0], _load(context, builder, array, args[1], args[2], lanes))

    return lanes(lanes, array, types.int64), generate


@intrinsic
def subtract_from(_: Any, lanes: Any, array: Any, index: Any) -> Any:
    """lanes - array[index : index + count]."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.sub(args[0], _load(context, builder, array, args[1], args[2], lanes))

    return lanes(lanes, array, types.int64), generate


@intrinsic(prefer_literal=True)
def interleaved(_: Any, array: Any, index: Any, count: Any) -> Any:
    """The four rows of `count` from array[index], column by column."""
    if not isinstance(count, types.IntegerLiteral):
        return None
    lanes = Lanes(4 * count.literal_value)
    order = [k // 2 + k % 2 * lanes.count // 2 for k in range(lanes.count)]

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        value = _load(context, builder, array, args[0], args[1], lanes)
        for _ in range(2):  # two perfect shuffles
            value = builder.shuffle_vector(value, value, ir.VectorType(_I32, lanes.count)(order))
        return value

    return lanes(array, types.int64, count), generate


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start to fetch array[index] into the second-level cache. It may lie beyond the array."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = _address(context, builder, array, args[0], args[1], ir.IntType(8))
        kind = ir.FunctionType(ir.VoidType(), [address.type, _I32, _I32, _I32])
        function = builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=kind)
        builder.call(function, [address, _I32(0), _I32(2), _I32(1)])

    return types.void(array, types.int64), generate


@intrinsic
def store(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    """array[index : index + count] = lanes."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, array, args[0], args[1], lanes.vector), 2)

    return types.void(array, types.int64, lanes), generate


@intrinsic
def maximum(_: Any, first: Any, second: Any) -> Any:
    """The larger value in each lane."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(builder.icmp_signed(">", *args), *args)

    return first(first, second), generate


@intrinsic
def where_greater(_: Any, first: Any, second: Any, chosen: Any, other: Any) -> Any:
    """`chosen` in the lanes where first > second, and `other` elsewhere."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(builder.icmp_signed(">", *args[:2]), *args[2:])

    return chosen(first, second, chosen, other), generate


@intrinsic
def largest(_: Any, lanes: Any) -> Any:
    """The largest value of all lanes."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        name = f"llvm.vector.reduce.smax.v{lanes.count}i16"
        kind = ir.FunctionType(_I16, [lanes.vector])
        return builder.call(builder.module.declare_intrinsic(name, fnty=kind), args)

    return types.int16(lanes), generate


@intrinsic
def shifted(_: Any, lanes: Any, bits: Any) -> Any:
    """lanes >> bits."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.ashr(args[0], _broadcast(builder, builder.trunc(args[1], _I16), lanes.count))

    return lanes(lanes, types.int64), generate
