"""Real and complex numbers that hold several k-points side by side, and the functions on them.

Kernels read like scalar code, but each value is a SIMD vector with one lane for each k-point. That
does not depend on the compiler's auto-vectoriser. Only `any_lane` and `first_lane` look across lanes.

Lanes mix with each other and with floats in +, - and *. Real ones also have /, < and >. A comparison gives
a mask, and `where` takes the place of `if`. A kernel calls each function below without its first parameter:
`sqrt(x)`, `load(like, array, index)`. `like` is any number, block or arena that has the wanted lanes.

Lanes are in double precision unless their arena was opened for single. Floats and arrays are converted.
"""

import math
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.typing import Context, Signature
from numba.extending import intrinsic, overload

from . import simd
from .jit import FEATURES
from .simd import COMPLEX, INT32, REAL, Intrinsic, LanesType, Parts, Values, WideType, call_llvm, lanes_of

REGISTER = 8 if "+avx512f" in FEATURES else 4  # doubles in one SIMD register
WIDTH = 2 * REGISTER  # lanes for small problems, which wait for square roots unless they have other work

Lanes = Any  # a real or complex number in each lane. It exists in compiled code only, and has no Python class

_Emit = Callable[..., Parts]


def _on_lanes(result_type: simd.ResultType) -> Callable[[_Emit], Callable[..., Lanes]]:
    """Make a function for kernels out of one that writes its instructions."""

    def decorate(emit: _Emit) -> Callable[..., Lanes]:
        def function(*arguments: Lanes) -> Lanes:
            raise TypeError(f"{emit.__name__} works in compiled code only")

        function.__name__ = function.__qualname__ = emit.__name__
        simd.define(function, emit, result_type)
        return function

    return decorate


@_on_lanes(lanes_of(COMPLEX))
def join(builder: ir.IRBuilder, x: Parts, y: Parts) -> Parts:
    """x + i y, of two real numbers."""
    return Parts(x.re, y.re)


@_on_lanes(lanes_of(COMPLEX))
def conj(builder: ir.IRBuilder, z: Parts) -> Parts:
    return Parts(z.re, builder.fneg(z.im))


@_on_lanes(lanes_of(REAL))
def real(builder: ir.IRBuilder, z: Parts) -> Parts:
    return Parts(z.re)


@_on_lanes(lanes_of(REAL))
def imag(builder: ir.IRBuilder, z: Parts) -> Parts:
    return Parts(z.im)


@_on_lanes(lanes_of(REAL))
def abs2(builder: ir.IRBuilder, z: Parts) -> Parts:
    """The squared modulus of a complex number."""
    squares = [builder.fmul(part, part, flags=simd.FUSE) for part in z]
    return Parts(builder.fadd(*squares, flags=simd.FUSE))


@_on_lanes(lanes_of(REAL))
def dot(builder: ir.IRBuilder, x: Parts, y: Parts) -> Parts:
    """Re x* y, of two complex numbers. A sum of these waits for one addition a term, and no product."""
    return Parts(call_llvm(builder, "fmuladd", x.re, y.re, builder.fmul(x.im, y.im)))


@_on_lanes(lanes_of(REAL))
def sqrt(builder: ir.IRBuilder, x: Parts) -> Parts:
    return Parts(call_llvm(builder, "sqrt", x.re))


@_on_lanes(lanes_of(REAL))
def rint(builder: ir.IRBuilder, x: Parts) -> Parts:
    return Parts(call_llvm(builder, "rint", x.re))


@_on_lanes(lanes_of(REAL))
def fabs(builder: ir.IRBuilder, x: Parts) -> Parts:
    return Parts(call_llvm(builder, "fabs", x.re))


@_on_lanes(simd.promoted)
def where(builder: ir.IRBuilder, mask: Parts, x: Parts, y: Parts) -> Parts:
    """x in the lanes where the mask holds, and y in the others."""
    im = None
    if x.im or y.im:
        im = builder.select(mask.re, x.im_or_zero, y.im_or_zero)
    # Without the fence, LLVM turns `a[i] = where(mask, x, a[i])` into a masked store, which AMD is slow at.
    return Parts(call_llvm(builder, "arithmetic.fence", builder.select(mask.re, x.re, y.re)), im)


@_on_lanes(lambda arguments: arguments[0])
def add_product(builder: ir.IRBuilder, total: Parts, x: Parts, y: Parts) -> Parts:
    """total + x y in fused operations. A real `total` gets the real part of the product."""
    re = call_llvm(builder, "fmuladd", x.re, y.re, total.re)
    if x.im and y.im:
        re = call_llvm(builder, "fmuladd", builder.fneg(x.im), y.im, re)
    im = total.im
    if im and y.im:
        im = call_llvm(builder, "fmuladd", x.re, y.im, im)
    if im and x.im:
        im = call_llvm(builder, "fmuladd", x.im, y.re, im)
    return Parts(re, im)


@_on_lanes(lambda arguments: LanesType(REAL, simd.Format(arguments[0].width)))
def in_double(builder: ir.IRBuilder, x: Parts) -> Parts:
    """A real number in double precision, whose range holds any unit of energy."""
    return Parts(simd.widened(builder, x.re))


@_on_lanes(lambda arguments: types.float64)
def first_lane(builder: ir.IRBuilder, x: Parts) -> Parts:
    return Parts(builder.extract_element(simd.widened(builder, x.re), INT32(0)))


@_on_lanes(lambda arguments: types.boolean)
def any_lane(builder: ir.IRBuilder, mask: Parts) -> Parts:
    bits = ir.IntType(mask.re.type.count)
    return Parts(builder.icmp_unsigned("!=", builder.bitcast(mask.re, bits), bits(0)))


def _also_on_numbers(function: Callable[..., Lanes], plain: Callable[..., float]) -> None:
    """Let code that is written for lanes compile for plain numbers too."""

    def choose(*arguments: types.Type) -> Callable[..., float] | None:
        if any(isinstance(argument, LanesType) for argument in arguments):
            return None
        return plain

    overload(function, strict=False)(choose)


_also_on_numbers(abs2, lambda z: z.real * z.real + z.imag * z.imag)
_also_on_numbers(sqrt, lambda x: math.sqrt(x))
_also_on_numbers(fabs, lambda x: abs(x))
_also_on_numbers(where, lambda test, x, y: x if test else y)


@intrinsic
def fill(typing: Context, like: WideType, value: types.Number) -> Intrinsic:
    """The same real number in every lane."""

    def lower(context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Values) -> ir.Value:
        return simd.broadcast(builder, args[1], like.format)

    return LanesType(REAL, like.format)(like, types.float64), lower


@intrinsic
def by_precision(typing: Context, like: WideType, values: types.UniTuple) -> Intrinsic:
    """The first of two constants for lanes in double precision, and the second for those in single."""

    def lower(context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Values) -> ir.Value:
        return builder.extract_value(args[1], int(like.format.number_bytes != simd.DOUBLE_BYTES))

    return values.dtype(like, values), lower


@intrinsic
def complex_zero(typing: Context, like: WideType) -> Intrinsic:
    """The start of a complex sum."""

    def lower(context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Values) -> ir.Value:
        return context.get_constant_null(signature.return_type)

    return LanesType(COMPLEX, like.format)(like), lower


@intrinsic
def polynomial(typing: Context, coefficients: types.UniTuple, x: LanesType) -> Intrinsic:
    """Horner's rule, unrolled. The tuple starts with the highest power."""

    def lower(context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Values) -> ir.Value:
        numbers = cgutils.unpack_tuple(builder, args[0])
        total, *others = (simd.broadcast(builder, number, x.format) for number in numbers)
        for coefficient in others:
            total = call_llvm(builder, "fmuladd", total, args[1], coefficient)
        return total

    return x(coefficients, x), lower


# Between lanes and NumPy arrays, which must be C-contiguous and in double precision


def _index_type(array: types.Array) -> types.UniTuple:
    return types.UniTuple(types.intp, array.ndim)


def _kind_of(array: types.Array) -> str:
    return COMPLEX if array.dtype == types.complex128 else REAL


def _address(
    context: BaseContext, builder: ir.IRBuilder, array_type: types.Array, array: ir.Value, index: ir.Value
) -> ir.Value:
    view = context.make_array(array_type)(context, builder, array)
    return cgutils.get_item_pointer(context, builder, array_type, view, cgutils.unpack_tuple(builder, index))


def _prefetch(builder: ir.IRBuilder, address: ir.Value, size: int) -> None:
    """Ask for the `size` bytes two loads on. Method I reads more rows at once than a processor follows."""
    address = builder.bitcast(address, simd.BYTE_POINTER)
    for offset in range(2 * size, 3 * size, simd.CACHE_LINE):
        simd.prefetch(builder, builder.gep(address, [INT32(offset)]))


@intrinsic
def load(typing: Context, like: WideType, array: types.Array, index: types.BaseTuple) -> Intrinsic | None:
    """Consecutive elements of an array from `index` on, one in each lane."""
    width = like.width
    kind = _kind_of(array)

    def lower(context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Values) -> ir.Value:
        address = _address(context, builder, array, args[1], args[2])
        count = 2 * width if kind == COMPLEX else width
        address = builder.bitcast(address, simd.doubles(count).as_pointer())
        numbers = builder.load(address, align=simd.DOUBLE_BYTES)
        _prefetch(builder, address, count * simd.DOUBLE_BYTES)
        if kind == REAL:
            return simd.narrowed(builder, numbers, like.format)
        re = simd.shuffle(builder, numbers, numbers, range(0, count, 2))
        im = simd.shuffle(builder, numbers, numbers, range(1, count, 2))
        return simd.pack(builder, Parts(*(simd.narrowed(builder, own, like.format) for own in (re, im))))

    if array.layout != "C":
        return None
    return LanesType(kind, like.format)(like, array, _index_type(array)), lower


@intrinsic
def store(typing: Context, array: types.Array, index: types.BaseTuple, value: LanesType) -> Intrinsic | None:
    """Write the lanes to consecutive elements of an array, from `index` on."""
    width = value.width

    def lower(context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Values) -> None:
        parts = simd.split(builder, value, args[2], value.format)
        numbers = parts.re
        if parts.im is not None:
            interleaved = [start + lane for lane in range(width) for start in (0, width)]
            numbers = simd.shuffle(builder, parts.re, parts.im, interleaved)
        numbers = simd.widened(builder, numbers)
        address = _address(context, builder, array, args[0], args[1])
        builder.store(numbers, builder.bitcast(address, numbers.type.as_pointer()), align=simd.DOUBLE_BYTES)

    if array.layout != "C" or _kind_of(array) != value.kind:
        return None
    return types.void(array, _index_type(array), value), lower


@intrinsic
def gather(
    typing: Context,
    like: WideType,
    array: types.Array,
    index: types.BaseTuple,
    picks: types.Array,
    at: types.Integer,
) -> Intrinsic:
    """The elements of a complex array that lie picks[at], picks[at + 1], ... beyond `index`."""

    def lower(context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Values) -> ir.Value:
        base = _address(context, builder, array, args[1], args[2])
        base = builder.bitcast(base, ir.DoubleType().as_pointer())
        offsets = builder.gep(context.make_array(picks)(context, builder, args[3]).data, [args[4]])
        re = im = ir.Constant(simd.doubles(like.width), ir.Undefined)
        for lane in map(INT32, range(like.width)):
            offset = builder.load(builder.gep(offsets, [lane]))
            element = builder.gep(base, [builder.add(offset, offset)])  # two doubles to an element
            re = builder.insert_element(re, builder.load(element), lane)
            im = builder.insert_element(im, builder.load(builder.gep(element, [INT32(1)])), lane)
        return simd.pack(builder, Parts(re, im))

    return LanesType(COMPLEX, simd.Format(like.width))(
        like, array, _index_type(array), picks, types.intp
    ), lower
