"""Calling the user's function with symbols, to get its formula.

trace, calls : one call with symbols, and how an operation on them finds its rule.
scalars, tables, arrays, matrices : the symbols.
functions, products : the mathematics, for numbers and for arrays.
elementwise, layout, algebra, sparse, standins : rules for the functions of NumPy, SciPy and Python.
private, foreign : copies of the user's code in which those rules apply, and the libraries as it sees them.
agreement, reader : the comparison with the function itself, and the entry point.
"""

from . import algebra, elementwise, layout  # noqa: F401  (importing them enters their rules)
from .reader import Reading, read_function

__all__ = ["Reading", "read_function"]
