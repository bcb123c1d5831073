"""A kernel that runs out of memory says so, and keeps none."""

import ast
from pathlib import Path

import numba
import numpy as np
import psutil
import pytest

from chernlib import kernels
from chernlib.kernels.blocks import SMALL, close_arena, open_arena, reals
from chernlib.kernels.jit import helper
from chernlib.kernels.lanes import fill, store

GRANTED = 2**20  # items, of at least 8 bytes
REFUSED = 2**52  # more than any address space


@helper
def block_of(arena, length):
    return reals(arena, (length,))


@numba.njit(_nrt=False)
def use_two_blocks(first_length, second_length, place, out):
    arena = open_arena(SMALL)
    first = reals(arena, (first_length,))
    second = block_of(arena, second_length)
    first[0] = fill(arena, 1.0)
    second[0] = fill(arena, 2.0)
    store(out, (0, 0), first[place] + second[place])
    close_arena(arena)


def test_a_refused_allocation_is_a_memory_error_and_frees_those_before_it():
    out = np.zeros((1, len(SMALL)))
    use_two_blocks(GRANTED, 1, 0, out)
    assert (out == 3).all()
    before = psutil.Process().memory_info().vms
    for lengths in [(REFUSED, 1), *[(GRANTED, REFUSED)] * 200]:
        with pytest.raises(MemoryError, match="work space"):
            use_two_blocks(*lengths, 0, out)
    assert psutil.Process().memory_info().vms - before < 100 * 8 * GRANTED


def test_no_kernel_with_an_arena_owns_an_array():
    """Numba would not free it after a MemoryError."""
    decorators = []
    for file in Path(kernels.__file__).parent.glob("*.py"):
        for node in ast.parse(file.read_text()).body:
            if isinstance(node, ast.FunctionDef) and "= open_arena(" in ast.unparse(node):
                decorators.append([ast.unparse(decorator) for decorator in node.decorator_list])
    assert decorators
    assert all(found == ["in_place"] for found in decorators)
