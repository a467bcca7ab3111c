"""A numba type that holds one pixel, up to four float32 channels, in one SIMD register.

Kernels that hop between scattered pixels cannot be vectorised along a row, but with this type they handle all
channels in one instruction and need no channel loop. Quads add, subtract, multiply and divide, with each other and
with a number on the right. Arrays must be contiguous float32, and nothing is checked against their bounds.

Cached kernels do not notice a change to this file: delete `__pycache__` after editing it.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 4
_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_INDEX = ir.IntType(32)


class _QuadType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Quad")


_QUAD = _QuadType()


@register_model(_QuadType)
class _QuadModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _from_lanes(builder: Any, lanes: list[Any]) -> Any:
    vector = ir.Constant(_VECTOR, None)
    for lane, value in enumerate(lanes):
        vector = builder.insert_element(vector, value, _INDEX(lane))
    return vector


def _as_quad(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    return value if kind == _QUAD else _from_lanes(builder, [context.cast(builder, value, kind, types.float32)] * LANES)


def _is_buffer(kind: Any) -> bool:
    return isinstance(kind, types.Array) and kind.dtype == types.float32 and kind.layout == "C"


def _row_address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    return builder.bitcast(builder.gep(data, [builder.mul(args[1], args[1].type(LANES))]), _VECTOR.as_pointer())


def _channel_addresses(context: Any, builder: Any, signature: Any, args: Any) -> list[Any]:
    array = context.make_array(signature.args[0])(context, builder, args[0])
    channels = builder.extract_value(array.shape, signature.args[0].ndim - 1)
    first, last = builder.mul(args[1], channels), builder.sub(channels, channels.type(1))
    lanes = [channels.type(lane) for lane in range(LANES)]
    clamped = [builder.select(builder.icmp_signed("<", lane, last), lane, last) for lane in lanes]
    return [builder.gep(array.data, [builder.add(first, lane)]) for lane in clamped]


@intrinsic
def splat(_: Any, number: Any) -> Any:
    """A quad with `number` in every lane."""
    return _QUAD(number), lambda context, builder, _, args: _as_quad(context, builder, args[0], number)


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """Pixel `index`, in raster order, of an array whose last axis is four long."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_row_address(context, builder, signature, args), align=4)

    return (_QUAD(array, types.intp), generate) if _is_buffer(array) else None


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _row_address(context, builder, signature, args), align=4)

    return (types.void(array, types.intp, _QUAD), generate) if _is_buffer(array) else None


@intrinsic
def load_pixel(_: Any, array: Any, index: Any) -> Any:
    """As `load`, for a last axis of one to four. Spare lanes repeat the last channel."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _from_lanes(builder, [builder.load(at) for at in _channel_addresses(context, builder, signature, args)])

    return (_QUAD(array, types.intp), generate) if _is_buffer(array) else None


@intrinsic
def store_pixel(_: Any, array: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        addresses = _channel_addresses(context, builder, signature, args)
        for lane in reversed(range(LANES)):  # spare lanes land on the last channel, which then overwrites them
            builder.store(builder.extract_element(args[2], _INDEX(lane)), addresses[lane])

    return (types.void(array, types.intp, _QUAD), generate) if _is_buffer(array) else None


@intrinsic
def total(_: Any, value: Any) -> Any:
    """The sum of the four lanes."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        a, b, c, d = (builder.extract_element(args[0], _INDEX(lane)) for lane in range(LANES))
        return builder.fadd(builder.fadd(a, c), builder.fadd(b, d))

    return types.float32(_QUAD), generate


def _define(functions: tuple[Any, ...], emit: Any) -> None:
    def typer(_: Any) -> Any:
        return lambda a, b: _QUAD if a == _QUAD and (b == _QUAD or isinstance(b, types.Number)) else None

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return emit(builder, args[0], _as_quad(context, builder, args[1], signature.args[1]))

    for function in functions:
        type_callable(function)(typer)
        lower_builtin(function, _QuadType, _QuadType)(generate)
        lower_builtin(function, _QuadType, types.Number)(generate)


def lower(a: Any, b: Any) -> Any:
    """The smaller of two quads, lane by lane."""
    raise TypeError("Quads exist only inside kernels.")


def upper(a: Any, b: Any) -> Any:
    """The larger of two quads, lane by lane."""
    raise TypeError("Quads exist only inside kernels.")


_define((operator.add, operator.iadd), lambda builder, a, b: builder.fadd(a, b))
_define((operator.sub, operator.isub), lambda builder, a, b: builder.fsub(a, b))
_define((operator.mul, operator.imul), lambda builder, a, b: builder.fmul(a, b))
_define((operator.truediv, operator.itruediv), lambda builder, a, b: builder.fdiv(a, b))
_define((lower,), lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
_define((upper,), lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
