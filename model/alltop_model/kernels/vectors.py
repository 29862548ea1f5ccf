"""A SIMD vector type for kernels. LLVM maps it onto whatever vector registers the CPU has.

It serves inner loops that are too short for the automatic vectoriser.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import codegen, config
from numba.extending import models, overload, register_model

from .jit import Array

WIDTH = 16

_FEATURES = vars(config)["CPU_FEATURES"] or codegen.get_host_cpu_features()

REGISTER = 16 if "+avx512f" in _FEATURES else 8
"""The width of `fetch`: one register of 32-bit elements, for kernels that keep many in use."""

# Callers leave out an intrinsic's first parameter, which its declared type does not know.
intrinsic: Callable[..., Any] = extending.intrinsic


def aligned_zeros(shape: tuple[int, ...], dtype: Any) -> Array:
    """On a cache line's boundary, so that no vector straddles two."""
    length = math.prod(shape) * np.dtype(dtype).itemsize
    space = np.zeros(length + 64, np.uint8)
    start = -space.ctypes.data % 64
    return space[start : start + length].view(dtype).reshape(shape)


class _Vector(types.Type):
    def __init__(self, element: Any, width: int = WIDTH) -> None:
        self.element, self.width = element, width
        super().__init__(f"Vector({element}, {width})")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Vector) -> None:
        element = manager.lookup(kind.element).get_value_type()
        super().__init__(manager, kind, ir.VectorType(element, kind.width))


def _pointer(context: Any, builder: Any, kind: Any, array: Any, start: Any, width: int) -> Any:
    first = builder.gep(context.make_array(kind)(context, builder, array).data, [start])
    return builder.bitcast(first, context.get_value_type(_Vector(kind.dtype, width)).as_pointer())


def _accessors(width: int, step: int) -> tuple[Any, Any]:
    """Read and write `width` elements of a contiguous array, from an index times `step`."""

    def pointer(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
        return _pointer(context, builder, kind, array, builder.mul(index, index.type(step)), width)

    @intrinsic
    def read(typing: Any, array: Any, index: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return builder.load(pointer(context, builder, array, *values), align=1)

        return _Vector(array.dtype, width)(array, types.intp), generate

    @intrinsic
    def write(typing: Any, array: Any, index: Any, vector: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
            builder.store(values[2], pointer(context, builder, array, *values[:2]), align=1)

        return types.none(array, types.intp, _Vector(array.dtype, width)), generate

    return read, write


load, store = _accessors(WIDTH, step=WIDTH)
fetch, put = _accessors(REGISTER, step=1)


def _shuffled(builder: Any, a: Any, b: Any, indices: list[int]) -> Any:
    return builder.shuffle_vector(a, b, ir.VectorType(ir.IntType(32), len(indices))(indices))


def _repeated(builder: Any, value: Any, width: int) -> Any:
    empty = ir.Constant(ir.VectorType(value.type, width), ir.Undefined)
    first = builder.insert_element(empty, value, ir.IntType(32)(0))
    return _shuffled(builder, first, empty, [0] * width)


@intrinsic
def spread(typing: Any, value: Any) -> Any:
    """A vector with `value` in every element."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _repeated(builder, values[0], WIDTH)

    return _Vector(value)(value), generate


@intrinsic
def zeros(typing: Any, like: Any) -> Any:
    """What `fetch` would give if the array `like` were all zeros."""
    kind = _Vector(like.dtype, REGISTER)
    return kind(like), lambda context, builder, signature, values: context.get_constant_null(kind)


@intrinsic
def transpose(typing: Any, source: Any, start: Any, target: Any, at: Any, stride: Any) -> Any:
    """Write the columns of the REGISTER × REGISTER square at `start` as rows, `stride` apart."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        def pointer(kind: Any, array: Any, first: Any, step: Any, row: int) -> Any:
            offset = builder.add(first, builder.mul(step, step.type(row)))
            return _pointer(context, builder, kind, array, offset, REGISTER)

        _, start, _, at, stride = values
        indices, width = range(REGISTER), start.type(REGISTER)
        rows = [builder.load(pointer(source, values[0], start, width, i), align=1) for i in indices]
        # Each round swaps one bit of the row's number with that bit of the column's.
        for bit in (1 << place for place in range(REGISTER.bit_length() - 1)):
            picks = [i & ~bit | REGISTER * bool(i & bit) for i in indices]
            rows = [
                _shuffled(builder, rows[i & ~bit], rows[i | bit], [j | i & bit for j in picks])
                for i in indices
            ]
        for i, row in enumerate(rows):
            builder.store(row, pointer(target, values[2], at, stride, i), align=1)

    return types.none(source, types.intp, target, types.intp, types.intp), generate


@intrinsic
def resized(typing: Any, vector: Any, like: Any) -> Any:
    """A vector with the element type of the array `like`. Only integers can change theirs."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        wider = like.dtype.bitwidth > vector.element.bitwidth
        convert = builder.sext if wider else builder.trunc
        return convert(values[0], context.get_value_type(signature.return_type))

    return _Vector(like.dtype, vector.width)(vector, like), generate


@intrinsic
def total(typing: Any, vector: Any) -> Any:
    """The sum of the elements, by halves. That of integers has 64 bits."""
    floats = isinstance(vector.element, types.Float)
    wide = _Vector(vector.element if floats else types.int64, vector.width)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        sums = builder.sext(values[0], context.get_value_type(wide))
        add = builder.fadd if floats else builder.add
        for bit in reversed(range(vector.width.bit_length() - 1)):
            partners = [index ^ 1 << bit for index in range(vector.width)]
            sums = add(sums, _shuffled(builder, sums, sums, partners))
        return builder.extract_element(sums, ir.IntType(32)(0))

    return wide.element(vector), generate


def _elementwise(on_integers: Callable[..., Any], on_floats: Callable[..., Any] | None) -> Any:
    """An operation on two vectors, or a vector and a number, from functions of (builder, a, b)."""

    @intrinsic
    def operation(typing: Any, a: Any, b: Any) -> Any:
        if not isinstance(a, _Vector) or not (a == b or isinstance(b, types.Number)):
            return None
        emit = on_floats if isinstance(a.element, types.Float) else on_integers
        assert emit is not None

        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            first, second = values
            if a != b:
                second = _repeated(builder, context.cast(builder, second, b, a.element), a.width)
            return emit(builder, first, second)

        return a(a, b), generate

    return operation


def _compare(builder: Any, comparison: str, a: Any, b: Any) -> Any:
    integers = isinstance(a.type.element, ir.IntType)
    return (builder.icmp_signed if integers else builder.fcmp_ordered)(comparison, a, b)


@intrinsic
def below(typing: Any, a: Any, b: Any) -> Any:
    """An integer whose bit i says that a[i] < b[i]."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = builder.bitcast(_compare(builder, "<", *values), ir.IntType(WIDTH))
        return builder.zext(bits, ir.IntType(64))

    return types.int64(a, b), generate


@intrinsic
def ones(typing: Any, bits: Any) -> Any:
    """How many bits of an integer are set."""
    return bits(bits), lambda context, builder, signature, values: builder.ctpop(values[0])


def _choose(comparison: str) -> Any:
    def emit(builder: Any, a: Any, b: Any) -> Any:
        return builder.select(_compare(builder, comparison, a, b), a, b)

    return _elementwise(emit, emit)


def _fused(emit: Callable[..., Any]) -> Callable[..., Any]:
    return lambda builder, a, b: emit(builder, a, b, flags=["contract"])


least = _choose("<")
most = _choose(">")
differs = _elementwise(lambda ops, a, b: ops.zext(ops.icmp_signed("!=", a, b), a.type), None)
"""1 where the elements differ, else 0."""


def _define(symbol: Any, operation: Any) -> None:
    # Numba wants the two functions' parameters alike, so neither may be annotated.
    overload(symbol)(
        lambda a, b: (lambda a, b: operation(a, b)) if isinstance(a, _Vector) else None
    )


_define(operator.add, _elementwise(ir.IRBuilder.add, _fused(ir.IRBuilder.fadd)))
_define(operator.sub, _elementwise(ir.IRBuilder.sub, _fused(ir.IRBuilder.fsub)))
_define(operator.mul, _elementwise(ir.IRBuilder.mul, _fused(ir.IRBuilder.fmul)))
_define(operator.lshift, _elementwise(ir.IRBuilder.shl, None))
_define(operator.rshift, _elementwise(ir.IRBuilder.ashr, None))
_define(operator.and_, _elementwise(ir.IRBuilder.and_, None))
_define(operator.or_, _elementwise(ir.IRBuilder.or_, None))
