"""Scratch arrays of lanes, which are bare pointers and so compile to a fraction of the code of Numba's own.

A kernel opens an arena, takes blocks from it, and closes it at its end. Indices are not checked, and
never count from the end. Fewer indices than axes give a view.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import intrinsic, lower_builtin, lower_getattr, models, register_model, type_callable

from .lanes import COMPLEX, REAL, REGISTER, WIDTH, LanesType, packed, split

Width = tuple[int, ...]  # as many zeros as there are lanes, which lets Numba compile for that number
SMALL, LARGE = (0,) * WIDTH, (0,) * REGISTER  # for small matrices, and for those that must mind the cache

_BYTES = ir.IntType(8).as_pointer()
_LINE = 64  # bytes of a cache line


class ArenaType(types.Type):
    """The head of a list of allocations, each of which starts with the address of the one before."""

    def __init__(self, width: int) -> None:
        super().__init__(f"arena{width}")
        self.width = width


class BlockType(types.Type):
    """A C-contiguous array of lanes."""

    def __init__(self, item: LanesType, ndim: int) -> None:
        super().__init__(f"block{ndim}_{item}")
        self.item, self.ndim, self.width = item, ndim, item.width


@register_model(ArenaType)
class _ArenaModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: ArenaType) -> None:
        super().__init__(manager, kind, _BYTES.as_pointer())


@register_model(BlockType)
class _BlockModel(models.StructModel):
    def __init__(self, manager: Any, kind: BlockType) -> None:
        members = [("data", types.CPointer(kind.item)), ("shape", types.UniTuple(types.intp, kind.ndim))]
        super().__init__(manager, kind, members)


def _libc(b: Any, name: str, result: Any, argument: Any) -> Any:
    function = cgutils.get_or_insert_function(b.module, ir.FunctionType(result, [argument.type]), name)
    return b.call(function, [argument])


def _block(b: Any, data: Any, sizes: list[Any]) -> Any:
    return cgutils.make_anonymous_struct(b, [data, cgutils.pack_array(b, sizes)])


@intrinsic
def open_arena(typing: Any, width: Any) -> Any:
    """An arena for blocks of len(width) lanes. It lives in the frame of the kernel."""
    return ArenaType(len(width))(width), lambda c, b, sig, args: cgutils.alloca_once_value(b, _BYTES(None))


@intrinsic
def close_arena(typing: Any, arena: Any) -> Any:
    """Free all its blocks."""

    def lower(context: Any, b: Any, signature: Any, args: Any) -> None:
        test, body, end = (b.append_basic_block() for _ in range(3))
        b.branch(test)
        b.position_at_end(test)
        memory = b.load(args[0])
        b.cbranch(cgutils.is_null(b, memory), end, body)
        b.position_at_end(body)
        b.store(b.load(b.bitcast(memory, _BYTES.as_pointer())), args[0])
        _libc(b, "free", ir.VoidType(), memory)
        b.branch(test)
        b.position_at_end(end)

    return types.void(arena), lower


def _allocator(kind: str) -> Any:
    @intrinsic
    def allocate(typing: Any, arena: Any, shape: Any) -> Any:
        item = LanesType(kind, arena.width)

        def lower(context: Any, b: Any, signature: Any, args: Any) -> Any:
            sizes, number = cgutils.unpack_tuple(b, args[1]), cgutils.intp_t
            total = number(8 * arena.width * (2 if kind == COMPLEX else 1))
            for size in sizes:
                total = b.mul(total, size)
            memory = _libc(b, "malloc", _BYTES, b.add(total, number(2 * _LINE)))
            b.store(b.load(args[0]), b.bitcast(memory, _BYTES.as_pointer()))
            b.store(memory, args[0])
            aligned = b.and_(b.add(b.ptrtoint(memory, number), number(_LINE + 7)), number(-_LINE))
            return _block(b, b.inttoptr(aligned, context.get_value_type(item).as_pointer()), sizes)

        return BlockType(item, len(shape))(arena, types.UniTuple(types.intp, len(shape))), lower

    return allocate


reals, complexes = _allocator(REAL), _allocator(COMPLEX)  # (arena, shape) gives an uninitialised block


def _locate(context: Any, b: Any, block: Any, kind: Any, index: Any) -> tuple[Any, list[Any]]:
    """The address of block[index], and the sizes of the axes that are left."""
    sizes = cgutils.unpack_tuple(b, b.extract_value(block, 1))
    if not isinstance(kind, types.BaseTuple):
        index, kind = cgutils.pack_array(b, [index]), [kind]
    pairs = zip(cgutils.unpack_tuple(b, index), kind, strict=True)
    indices = [context.cast(b, value, own, types.intp) for value, own in pairs]
    offset = indices[0]
    for axis in range(1, len(sizes)):
        offset = b.mul(offset, sizes[axis], flags=["nsw"])
        if axis < len(indices):
            offset = b.add(offset, indices[axis], flags=["nsw"])
    return b.gep(b.extract_value(block, 0), [offset], inbounds=True), sizes[len(indices) :]


def _indexed(block: Any, index: Any) -> Any:
    if not isinstance(block, BlockType):
        return None
    left = block.ndim - (len(index) if isinstance(index, types.BaseTuple) else 1)
    return BlockType(block.item, left) if left else block.item


def _assigned(block: Any, index: Any, value: Any) -> Any:
    item = _indexed(block, index)
    fits = isinstance(item, LanesType) and value in (item, LanesType(REAL, item.width), types.float64)
    return types.none if fits else None


type_callable(operator.getitem)(lambda context: _indexed)
type_callable(operator.setitem)(lambda context: _assigned)
type_callable(len)(lambda context: lambda block: types.intp if isinstance(block, BlockType) else None)


@lower_builtin(operator.getitem, BlockType, types.Any)
def _get(context: Any, b: Any, signature: Any, args: Any) -> Any:
    address, sizes = _locate(context, b, args[0], signature.args[1], args[1])
    return (
        _block(b, address, sizes) if sizes else b.load(address, align=min(_LINE, 8 * signature.args[0].width))
    )


@lower_builtin(operator.setitem, BlockType, types.Any, types.Any)
def _set(context: Any, b: Any, signature: Any, args: Any) -> Any:
    block, index, kind = signature.args
    value = packed(b, split(b, kind, args[2], block.width), block.item.kind)
    b.store(value, _locate(context, b, args[0], index, args[1])[0], align=min(_LINE, 8 * block.width))
    return context.get_dummy_value()


@lower_builtin(len, BlockType)
def _length(context: Any, b: Any, signature: Any, args: Any) -> Any:
    return b.extract_value(args[0], [1, 0])


@infer_getattr
class _Attributes(AttributeTemplate):
    key = BlockType

    def resolve_shape(self, block: BlockType) -> Any:
        return types.UniTuple(types.intp, block.ndim)


lower_getattr(BlockType, "shape")(lambda context, b, kind, block: b.extract_value(block, 1))


@intrinsic
def rows(typing: Any, block: Any, start: Any, stop: Any) -> Any:
    """The view block[start:stop]."""

    def lower(context: Any, b: Any, signature: Any, args: Any) -> Any:
        address, sizes = _locate(context, b, args[0], types.intp, args[1])
        return _block(b, address, [b.sub(args[2], args[1]), *sizes])

    return block(block, types.intp, types.intp), lower
