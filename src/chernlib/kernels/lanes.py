"""Real and complex numbers that hold several k-points side by side.

Kernels read like scalar code, but each value is a SIMD vector with one lane for each k-point. That
does not depend on the compiler's auto-vectoriser. Only `any_lane` and `first_lane` look across lanes.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, overload, register_model, type_callable

from .jit import FEATURES

REGISTER = 8 if "+avx512f" in FEATURES else 4  # doubles in one SIMD register
WIDTH = 2 * REGISTER  # lanes for small problems, which wait for square roots unless they have other work

Lanes = Any  # a real or complex number of lanes, or a block of them; they exist in compiled code only
Parts = tuple[Any, Any]  # LLVM vectors (re, im); im is None for a real number

REAL, COMPLEX, MASK = "real", "complex", "mask"
_INT = ir.IntType(32)


class LanesType(types.Type):
    """Numba's name for one kind of SIMD value."""

    def __init__(self, kind: str, width: int) -> None:
        super().__init__(f"{kind}_lanes{width}")
        self.kind, self.width = kind, width


@register_model(LanesType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: LanesType) -> None:
        vector = ir.VectorType(ir.IntType(1) if lanes.kind == MASK else ir.DoubleType(), lanes.width)
        super().__init__(manager, lanes, ir.ArrayType(vector, 2) if lanes.kind == COMPLEX else vector)


def _shuffle(b: Any, first: Any, second: Any, order: list[int]) -> Any:
    return b.shuffle_vector(first, second, ir.Constant(ir.VectorType(_INT, len(order)), order))


def split(b: Any, kind: Any, value: Any, width: int) -> Parts:
    """The parts of a value of lanes, or of a plain number that is put in every lane."""
    if kind == types.float64:
        blank = ir.Constant(ir.VectorType(ir.DoubleType(), width), ir.Undefined)
        return _shuffle(b, b.insert_element(blank, value, _INT(0)), blank, [0] * width), None
    if kind.kind == COMPLEX:
        return b.extract_value(value, 0), b.extract_value(value, 1)
    return value, None


def packed(b: Any, parts: Parts, kind: str = REAL) -> Any:
    """The value with these parts. It is complex if they are, or if `kind` says so."""
    if parts[1] is None and kind != COMPLEX:
        return parts[0]
    return cgutils.pack_array(b, [parts[0], parts[1] or ir.Constant(parts[0].type, None)])


def _op(b: Any, name: str, x: Any, y: Any, regroup: bool = False) -> Any:
    """Complex sums may be regrouped, which makes a product and a sum four fused operations."""
    return getattr(b, name)(x, y, flags=("contract", "reassoc") if regroup else ("contract",))


def _call(b: Any, name: str, *arguments: Any) -> Any:
    vector = arguments[0].type
    signature = ir.FunctionType(vector, [vector] * len(arguments))
    function = cgutils.get_or_insert_function(b.module, signature, f"llvm.{name}.v{vector.count}f64")
    return b.call(function, arguments)


def _add(b: Any, x: Parts, y: Parts) -> Parts:
    both = x[1] is not None and y[1] is not None
    return _op(b, "fadd", x[0], y[0], both), _op(b, "fadd", x[1], y[1], both) if both else x[1] or y[1]


def _negate(b: Any, x: Parts) -> Parts:
    return b.fneg(x[0]), x[1] and b.fneg(x[1])


def _multiply(b: Any, x: Parts, y: Parts) -> Parts:
    if x[1] is None:
        return _op(b, "fmul", x[0], y[0], y[1] is not None), y[1] and _op(b, "fmul", x[0], y[1], True)
    if y[1] is None:
        return _multiply(b, y, x)
    return _add(b, _multiply(b, (x[0], None), y), _multiply(b, (x[1], None), (b.fneg(y[1]), y[0])))


def _add_product(b: Any, total: Parts, x: Parts, y: Parts) -> Parts:
    """total + x y in fused operations. A real `total` gets the real part of the product."""
    re, im = _call(b, "fmuladd", x[0], y[0], total[0]), total[1]
    if x[1] and y[1]:
        re = _call(b, "fmuladd", b.fneg(x[1]), y[1], re)
    for left, right in (x[0], y[1]), (x[1], y[0]):
        if im and left and right:
            im = _call(b, "fmuladd", left, right, im)
    return re, im


def _define(function: Any, result: Any, emit: Callable[..., Parts], arity: int) -> Any:
    """Teach Numba `function` on lanes. Without `result`, it is complex if an argument is."""

    def typer(*kinds: Any) -> Any:
        lanes = [kind for kind in kinds if isinstance(kind, LanesType)]
        if not lanes or len(lanes) + kinds.count(types.float64) < len(kinds):
            return None
        if result == "first":
            return kinds[0]
        if isinstance(result, types.Type):
            return result
        return LanesType(
            result or (COMPLEX if any(x.kind == COMPLEX for x in lanes) else REAL), lanes[0].width
        )

    def lower(context: Any, b: Any, signature: Any, values: Any) -> Any:
        width = next(kind.width for kind in signature.args if isinstance(kind, LanesType))
        parts = [split(b, kind, value, width) for kind, value in zip(signature.args, values, strict=True)]
        return packed(b, emit(b, *parts))

    by_arity = [lambda x: typer(x), lambda x, y: typer(x, y), lambda x, y, z: typer(x, y, z)]
    type_callable(function)(lambda context: by_arity[arity - 1])
    for rest in _argument_kinds(arity):
        if LanesType in rest:
            lower_builtin(function, *rest)(lower)
    return function


def _argument_kinds(arity: int) -> list[tuple[Any, ...]]:
    shorter = _argument_kinds(arity - 1) if arity > 1 else [()]
    return [(*rest, kind) for rest in shorter for kind in (LanesType, types.Float)]


def _function(name: str, result: Any, emit: Callable[..., Parts], arity: int = 1) -> Any:
    def stub(*args: Any) -> Any:
        raise TypeError(f"{name} works in compiled code only")

    stub.__name__ = stub.__qualname__ = name
    return _define(stub, result, emit, arity)


def _select(b: Any, mask: Parts, x: Parts, y: Parts) -> Parts:
    zero = ir.Constant(x[0].type, None)
    imaginary = (x[1] or y[1]) and b.select(mask[0], x[1] or zero, y[1] or zero)
    return b.select(mask[0], x[0], y[0]), imaginary


def _any(b: Any, mask: Parts) -> Parts:
    bits = ir.IntType(mask[0].type.count)
    return b.icmp_unsigned("!=", b.bitcast(mask[0], bits), bits(0)), None


def _abs2(b: Any, x: Parts) -> Parts:
    return _op(b, "fadd", _op(b, "fmul", x[0], x[0]), _op(b, "fmul", x[1], x[1])), None


for _operator in operator.add, operator.iadd:
    _define(_operator, None, _add, 2)
for _operator in operator.sub, operator.isub:
    _define(_operator, None, lambda b, x, y: _add(b, x, _negate(b, y)), 2)
for _operator in operator.mul, operator.imul:
    _define(_operator, None, _multiply, 2)
_define(operator.neg, None, _negate, 1)
_define(operator.truediv, REAL, lambda b, x, y: (b.fdiv(x[0], y[0]), None), 2)  # reals only
_define(operator.lt, MASK, lambda b, x, y: (b.fcmp_ordered("<", x[0], y[0]), None), 2)
_define(operator.gt, MASK, lambda b, x, y: (b.fcmp_ordered(">", x[0], y[0]), None), 2)

conj = _function("conj", COMPLEX, lambda b, x: (x[0], b.fneg(x[1])))
real = _function("real", REAL, lambda b, x: (x[0], None))
imag = _function("imag", REAL, lambda b, x: (x[1], None))
abs2 = _function("abs2", REAL, _abs2)
sqrt = _function("sqrt", REAL, lambda b, x: (_call(b, "sqrt", x[0]), None))
rint = _function("rint", REAL, lambda b, x: (_call(b, "rint", x[0]), None))
fabs = _function("fabs", REAL, lambda b, x: (_call(b, "fabs", x[0]), None))
join = _function("join", COMPLEX, lambda b, x, y: (x[0], y[0]), 2)
where = _function("where", None, _select, 3)
add_product = _function("add_product", "first", _add_product, 3)
first_lane = _function("first_lane", types.float64, lambda b, x: (b.extract_element(x[0], _INT(0)), None))
any_lane = _function("any_lane", types.boolean, _any)


def _also_on_numbers(function: Any, plain: Callable[..., Any]) -> None:
    """Let code that is written for lanes compile for plain numbers too."""

    def choose(*kinds: Any) -> Any:
        return None if any(isinstance(kind, LanesType) for kind in kinds) else plain

    overload(function, strict=False)(choose)


_also_on_numbers(abs2, lambda x: x.real * x.real + x.imag * x.imag)
_also_on_numbers(sqrt, lambda x: math.sqrt(x))
_also_on_numbers(fabs, lambda x: abs(x))
_also_on_numbers(where, lambda test, x, y: x if test else y)


@intrinsic
def fill(typing: Any, like: Any, value: Any) -> Any:
    """The same real number in as many lanes as `like` has. That is a value, a block or an arena."""
    kind = LanesType(REAL, like.width)
    return kind(like, types.float64), lambda c, b, sig, args: split(b, types.float64, args[1], like.width)[0]


@intrinsic
def polynomial(typing: Any, coefficients: Any, x: Any) -> Any:
    """Horner's rule, unrolled. The tuple starts with the highest power."""

    def lower(context: Any, b: Any, signature: Any, args: Any) -> Any:
        total, *others = (split(b, types.float64, c, x.width)[0] for c in cgutils.unpack_tuple(b, args[0]))
        for coefficient in others:
            total = _call(b, "fmuladd", total, args[1], coefficient)
        return total

    return x(coefficients, x), lower


def _address(context: Any, b: Any, kind: Any, array: Any, index: Any, width: int) -> Any:
    view = context.make_array(kind)(context, b, array)
    pointer = cgutils.get_item_pointer(context, b, kind, view, cgutils.unpack_tuple(b, index))
    count = 2 * width if kind.dtype == types.complex128 else width
    return b.bitcast(pointer, ir.VectorType(ir.DoubleType(), count).as_pointer())


def _prefetch(b: Any, address: Any, size: int) -> None:
    """Ask for the same bytes two blocks on. Method I reads more rows at once than a processor follows."""
    address = b.bitcast(address, ir.IntType(8).as_pointer())
    signature = ir.FunctionType(ir.VoidType(), [address.type, _INT, _INT, _INT])
    function = cgutils.get_or_insert_function(b.module, signature, "llvm.prefetch.p0")
    for offset in range(2 * size, 3 * size, 64):
        b.call(function, [b.gep(address, [_INT(offset)]), _INT(0), _INT(3), _INT(1)])


@intrinsic
def load(typing: Any, like: Any, array: Any, index: Any) -> Any:
    """Consecutive elements of a C-contiguous array from `index` on, in as many lanes as `like` has."""
    kind = LanesType(COMPLEX if array.dtype == types.complex128 else REAL, like.width)

    def lower(context: Any, b: Any, signature: Any, args: Any) -> Any:
        address = _address(context, b, array, args[1], args[2], like.width)
        value = b.load(address, align=8)
        if kind.kind == REAL:
            return value
        _prefetch(b, address, 16 * like.width)
        re, im = (_shuffle(b, value, value, list(range(i, 2 * like.width, 2))) for i in (0, 1))
        return packed(b, (re, im))

    if array.layout != "C":
        return None
    return kind(like, array, types.UniTuple(types.intp, array.ndim)), lower


@intrinsic
def store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    """Write lanes to consecutive elements of a C-contiguous array, from `index` on."""
    width = value.width

    def lower(context: Any, b: Any, signature: Any, args: Any) -> None:
        re, im = split(b, value, args[2], width)
        if im is not None:
            re = _shuffle(b, re, im, [i // 2 + i % 2 * width for i in range(2 * width)])
        b.store(re, _address(context, b, array, args[0], args[1], width), align=8)

    if array.layout != "C" or (array.dtype == types.complex128) != (value.kind == COMPLEX):
        return None
    return types.void(array, types.UniTuple(types.intp, array.ndim), value), lower


@intrinsic
def gather(typing: Any, like: Any, array: Any, index: Any, picks: Any, at: Any) -> Any:
    """The elements of a complex, C-contiguous array that lie picks[at], picks[at + 1], ... beyond `index`."""

    def lower(context: Any, b: Any, signature: Any, args: Any) -> Any:
        base = b.bitcast(_address(context, b, array, args[1], args[2], 1), ir.DoubleType().as_pointer())
        offsets = b.gep(context.make_array(picks)(context, b, args[3]).data, [args[4]])
        parts = [ir.Constant(ir.VectorType(ir.DoubleType(), like.width), ir.Undefined)] * 2
        for lane in range(like.width):
            offset = b.load(b.gep(offsets, [_INT(lane)]))
            element = b.gep(base, [b.add(offset, offset)])
            parts = [
                b.insert_element(parts[j], b.load(b.gep(element, [_INT(j)])), _INT(lane)) for j in (0, 1)
            ]
        return packed(b, (parts[0], parts[1]))

    kinds = like, array, types.UniTuple(types.intp, array.ndim), picks, types.intp
    return LanesType(COMPLEX, like.width)(*kinds), lower
