"""Reading the user's H(k): it is called with symbols in place of k, and what comes back is its formula.

A *symbol* acts as a number or an array does, but records each operation as a node of a graph (`..formulas`).
So ``np.cos(k[0]) * sz`` gives the node cos(k_0) with the matrix sz. What no formula can hold, such as
``if k[0] > 0``, stops the call with a reason, and the function is then sampled.

One reading
    reader : the entry point, and the choice of the parameters that stay symbols. Start here.
    attempt : one call with symbols.
    agreement : the comparison of the formula with the function's own values.
    branches : a family with `if` on its parameters, which takes one call for each path.

During a call
    trace : its state: the graph so far, and the work that was done.
    stops : the ways in which it can end without a formula.
    calls : how an operation on symbols finds its *rule*, the version of it that takes symbols.
    except_clauses : what keeps the user's `try` from hiding a branch on k.

The symbols
    symbol : the operators and conversions that all have.
    scalars, scalar_math : one number that depends on k, and the functions of such numbers.
    arrays/ : arrays of them, with NumPy's views and assignments.

The user's code and its libraries
    rules/ : a rule for each function of NumPy, SciPy, math and cmath that can be read.
    copies/ : the copy of the user's code that is run. The original never meets a symbol.
"""

from . import rules  # noqa: F401  (importing them enters them)
from .attempt import Task
from .branches import read_with_stand_ins
from .reader import Reading, read_function, unchecked_formula

__all__ = ["Reading", "Task", "read_function", "read_with_stand_ins", "unchecked_formula"]
