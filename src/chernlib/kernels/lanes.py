"""Real and complex numbers that hold WIDTH k-points side by side.

Kernels read like scalar code, but each value is a SIMD vector with one lane for each k-point. That
does not depend on the compiler's auto-vectoriser. No operation but `any_lane` mixes lanes.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from .jit import FEATURES

WIDTH = 32 if "+avx512f" in FEATURES else 8

Lanes = Any  # a REAL, a COMPLEX or an array of them; they exist in compiled code only
Parts = tuple[Any, Any]  # LLVM vectors (re, im); im is None for a real number

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INT = ir.IntType(32)


class LanesType(types.Type):
    """Numba's name for one kind of SIMD value."""


REAL, COMPLEX, MASK = (LanesType(f"{kind}_lanes") for kind in ("real", "complex", "mask"))
_LLVM = {REAL: _VECTOR, COMPLEX: ir.ArrayType(_VECTOR, 2), MASK: ir.VectorType(ir.IntType(1), WIDTH)}


@register_model(LanesType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: LanesType) -> None:
        super().__init__(manager, kind, _LLVM[kind])


def _shuffle(b: Any, first: Any, second: Any, order: list[int]) -> Any:
    return b.shuffle_vector(first, second, ir.Constant(ir.VectorType(_INT, len(order)), order))


def _split(b: Any, kind: Any, value: Any) -> Parts:
    if kind == COMPLEX:
        return b.extract_value(value, 0), b.extract_value(value, 1)
    if kind == types.float64:
        first = b.insert_element(ir.Constant(_VECTOR, ir.Undefined), value, _INT(0))
        return _shuffle(b, first, first, [0] * WIDTH), None
    return value, None


def _join(b: Any, parts: Parts) -> Any:
    return parts[0] if parts[1] is None else cgutils.pack_array(b, parts)


def _op(b: Any, name: str, x: Any, y: Any, regroup: bool = False) -> Any:
    """Complex sums may be regrouped, which makes a product and a sum four fused operations."""
    return getattr(b, name)(x, y, flags=("contract", "reassoc") if regroup else ("contract",))


def _call(b: Any, name: str, x: Any) -> Any:
    signature = ir.FunctionType(_VECTOR, [_VECTOR])
    return b.call(cgutils.get_or_insert_function(b.module, signature, f"llvm.{name}.v{WIDTH}f64"), [x])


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


def _define(function: Any, result: Any, emit: Callable[..., Parts], arity: int) -> Any:
    """Teach Numba `function` on lanes. Without `result`, it is complex if an argument is."""

    def typer(*kinds: Any) -> Any:
        scalars = [kind for kind in kinds if not isinstance(kind, LanesType)]
        if len(scalars) < len(kinds) and all(kind == types.float64 for kind in scalars):
            return result or (COMPLEX if COMPLEX in kinds else REAL)
        return None

    def lower(context: Any, b: Any, signature: Any, values: Any) -> Any:
        parts = [_split(b, kind, value) for kind, value in zip(signature.args, values, strict=True)]
        return _join(b, emit(b, *parts))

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
    zero = ir.Constant(_VECTOR, None)
    imaginary = (x[1] or y[1]) and b.select(mask[0], x[1] or zero, y[1] or zero)
    return b.select(mask[0], x[0], y[0]), imaginary


def _any(b: Any, mask: Parts) -> Parts:
    bits = ir.IntType(WIDTH)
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
any_lane = _function("any_lane", types.boolean, _any)


@intrinsic
def fill(typing: Any, value: Any) -> Any:
    """The same real number in every lane."""
    return REAL(types.float64), lambda c, b, sig, args: _split(b, types.float64, args[0])[0]


@intrinsic
def scratch(typing: Any, like: Any, shape: Any) -> Any:
    """An uninitialised, cache-line-aligned array of lanes of the same kind as `like`."""
    kind = types.Array(like, len(shape), "C", aligned=False)

    def lower(context: Any, b: Any, signature: Any, args: Any) -> Any:
        sizes = cgutils.unpack_tuple(b, args[1])
        item = context.get_constant(types.intp, context.get_abi_sizeof(_LLVM[like]))
        strides = [item]
        for size in reversed(sizes):
            strides.insert(0, b.mul(strides[0], size))
        memory = context.nrt.meminfo_alloc_aligned(b, strides[0], 64)
        data = b.bitcast(context.nrt.meminfo_data(b, memory), _LLVM[like].as_pointer())
        array = context.make_array(kind)(context, b)
        context.populate_array(
            array, data=data, shape=sizes, strides=strides[1:], itemsize=item, meminfo=memory
        )
        return array._getvalue()

    return kind(like, types.UniTuple(types.intp, len(shape))), lower


def _address(context: Any, b: Any, kind: Any, array: Any, index: Any) -> Any:
    view = context.make_array(kind)(context, b, array)
    pointer = cgutils.get_item_pointer(context, b, kind, view, cgutils.unpack_tuple(b, index))
    count = 2 * WIDTH if kind.dtype == types.complex128 else WIDTH
    return b.bitcast(pointer, ir.VectorType(ir.DoubleType(), count).as_pointer())


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """WIDTH consecutive elements of a C-contiguous array, from `index` on."""
    kind = COMPLEX if array.dtype == types.complex128 else REAL

    def lower(context: Any, b: Any, signature: Any, args: Any) -> Any:
        value = b.load(_address(context, b, array, *args), align=8)
        if kind == REAL:
            return value
        re, im = (_shuffle(b, value, value, list(range(i, 2 * WIDTH, 2))) for i in (0, 1))
        return _join(b, (re, im))

    if array.layout != "C":
        return None
    return kind(array, types.UniTuple(types.intp, array.ndim)), lower


@intrinsic
def store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    """Write lanes to WIDTH consecutive elements of a C-contiguous array, from `index` on."""

    def lower(context: Any, b: Any, signature: Any, args: Any) -> None:
        re, im = _split(b, value, args[2])
        if im is not None:
            re = _shuffle(b, re, im, [i // 2 + i % 2 * WIDTH for i in range(2 * WIDTH)])
        b.store(re, _address(context, b, array, args[0], args[1]), align=8)

    if array.layout != "C" or (array.dtype == types.complex128) != (value == COMPLEX):
        return None
    return types.void(array, types.UniTuple(types.intp, array.ndim), value), lower
