"""One row of a block of complex vectors in single precision, as a SIMD number for `chebyshev`.

Here a lane holds one vector, and not a k-point. A row is the real parts of all vectors, followed by their
imaginary parts, and fills one cache line. A kernel calls each function without its first parameter.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.datamodel import DataModelManager
from numba.core.typing import Context, Signature
from numba.extending import intrinsic, models, register_model

from . import simd
from .simd import INT32, Intrinsic, Values

VECTORS = 8  # in a block. It is the same on every processor, and so are the results
ROW = 2 * VECTORS  # numbers

Row = Any  # it exists in compiled code only, and has no Python class

_FORM = ir.VectorType(ir.FloatType(), ROW)
_FLOAT_BYTES = 4


class _RowType(types.Type):
    def __init__(self) -> None:
        super().__init__("block_row")


@register_model(_RowType)
class _RowModel(models.PrimitiveModel):
    def __init__(self, manager: DataModelManager, row: _RowType) -> None:
        super().__init__(manager, row, _FORM)


_ROW = _RowType()
_BLOCK = types.float32[::1]


def _address(context: BaseContext, builder: ir.IRBuilder, block: ir.Value, *offsets: ir.Value) -> ir.Value:
    address = context.make_array(_BLOCK)(context, builder, block).data
    for offset in offsets:
        address = builder.gep(address, [offset])
    return builder.bitcast(address, _FORM.as_pointer())


@intrinsic
def zero_row(typing: Context) -> Intrinsic:
    """The start of a sum."""

    def lower(context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Values) -> ir.Value:
        return ir.Constant(_FORM, None)

    return _ROW(), lower


@intrinsic
def row_at(typing: Context, block: types.Array, column: types.Integer, cell: types.Integer) -> Intrinsic:
    """The row that starts at block[column + cell]."""

    def lower(context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Values) -> ir.Value:
        return builder.load(_address(context, builder, *args), align=_FLOAT_BYTES)

    return _ROW(_BLOCK, types.intp, types.intp), lower


@intrinsic
def store_row(
    typing: Context, row: _RowType, block: types.Array, column: types.Integer, cell: types.Integer
) -> Intrinsic:
    """The reverse of `row_at`."""

    def lower(context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Values) -> None:
        value, *place = args
        builder.store(value, _address(context, builder, *place), align=_FLOAT_BYTES)

    return types.void(_ROW, _BLOCK, types.intp, types.intp), lower


@intrinsic
def prefetch_rows(typing: Context, block: types.Array, start: types.Integer) -> Intrinsic:
    """Ask for four rows from block[start] on. They may lie beyond its end."""

    def lower(context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Values) -> None:
        first = _address(context, builder, *args)
        for row in range(4):
            simd.prefetch(builder, builder.gep(first, [INT32(row)]))

    return types.void(_BLOCK, types.intp), lower


@intrinsic
def add_multiple(typing: Context, total: _RowType, factor: types.Float, row: _RowType) -> Intrinsic:
    """total + factor row, for a real factor."""

    def lower(context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Values) -> ir.Value:
        so_far, number, values = args
        blank = ir.Constant(_FORM, ir.Undefined)
        factors = simd.shuffle(builder, builder.insert_element(blank, number, INT32(0)), blank, [0] * ROW)
        function_type = ir.FunctionType(_FORM, [_FORM] * 3)
        function = cgutils.get_or_insert_function(builder.module, function_type, f"llvm.fmuladd.v{ROW}f32")
        return builder.call(function, [factors, values, so_far])

    return _ROW(_ROW, types.float32, _ROW), lower


@intrinsic
def times_i(typing: Context, row: _RowType) -> Intrinsic:
    """The row, multiplied by the imaginary unit."""

    def lower(context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Values) -> ir.Value:
        (values,) = args
        return simd.shuffle(builder, builder.fneg(values), values, range(VECTORS, VECTORS + ROW))

    return _ROW(_ROW), lower
