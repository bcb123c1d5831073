"""Numbers as people type them: `1e-3`, `10^-3`, `1/13`, `2*np.pi`, `2π` and `1j`."""

import ast
import cmath
import math
import operator
import re
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from ...errors import InputError
from ...shared_state import without_warnings

Number = Fraction | float | complex  # a fraction for as long as it is exact

LONGEST = 200  # characters; longer text is never a number
_EXACT_BITS = 4096  # up to which a power of a fraction stays exact, and so 10**-3 equals 1e-3
_OPERATORS: dict[type, Callable[[Number, Number], Number]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
}
_SPELLINGS = (
    (r"[\u2010-\u2015\u2212]", "-"),  # dashes, and the minus sign
    (r"[\u00d7\u00b7]", "*"),  # the cross and the dot
    (r"\^", "**"),
    (r"\b(?:np|numpy|math)\.(?=pi\b|sqrt\b)", ""),
    (r"π|(?<![^\W\d])(?:Pi|PI)\b", "pi"),
    (r"(?<=[\d)]) ?(?=pi\b|sqrt\b)", "*"),  # 2pi
)
_UNSIGNED = r"\d+(?:\.\d+)?(?:e[-+]\d+)?"
_COMPLEX = re.compile(rf"(?:-?{_UNSIGNED}[-+]|-?){_UNSIGNED}j")


def _power(base: Number, exponent: Number) -> Number:
    inexact = complex(base) ** complex(exponent)  # overflows at once where the exact power would never end
    if isinstance(base, Fraction) and isinstance(exponent, Fraction) and exponent.denominator == 1:
        bits = abs(exponent) * (base.numerator * base.denominator).bit_length()
        if bits <= _EXACT_BITS:
            return base**exponent.numerator
    if inexact.imag:
        return inexact
    return inexact.real


def _evaluate(node: ast.expr) -> Number:
    """Raises ValueError for all that is no arithmetic."""
    match node:
        case ast.Constant(value=int() | float() | complex() as value) if not isinstance(value, bool):
            if not cmath.isfinite(value):
                raise OverflowError
            if isinstance(value, complex):
                return value
            return Fraction(repr(value))
        case ast.Name(id="pi"):
            return math.pi
        case ast.UnaryOp(op=ast.UAdd(), operand=operand):
            return _evaluate(operand)
        case ast.UnaryOp(op=ast.USub(), operand=operand):
            return _evaluate(operand) * -1
        case ast.BinOp(left=left, op=ast.Pow(), right=right):
            return _power(_evaluate(left), _evaluate(right))
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
            return _OPERATORS[type(op)](_evaluate(left), _evaluate(right))
        case ast.Call(func=ast.Name(id="sqrt"), args=[argument], keywords=[]):
            square = _evaluate(argument)
            if isinstance(square, complex):
                return cmath.sqrt(square)
            return math.sqrt(square)
    raise ValueError


def as_number(text: str, key: str) -> int | float | str:
    """The number that `text` spells with digits, + - * / **, pi and sqrt; or else the text itself.

    A complex number stays text, in the one spelling that `for_model` knows, so that JSON and CSV hold it.
    """
    if len(text) > LONGEST:
        return text
    plain = text.strip()
    for pattern, replacement in _SPELLINGS:
        plain = re.sub(pattern, replacement, plain)
    if re.fullmatch(r"[-+]?\d{1,18}", plain):
        return int(plain)
    try:
        with without_warnings():
            number = complex(_evaluate(ast.parse(plain, mode="eval").body))
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return text
    except ArithmeticError:
        number = complex(math.inf)
    if not cmath.isfinite(number):
        raise InputError(f"{key}: {text} is not a finite number. The largest is about 1e308.")
    if not number.imag:
        return number.real
    return str(complex(number.real + 0.0, number.imag)).strip("()")  # adding 0.0 turns -0.0 into 0.0


def is_text(value: object) -> bool:
    """Whether a value from a config is text, and not a number."""
    return isinstance(value, str) and not _COMPLEX.fullmatch(value)


def for_model(value: object) -> Any:
    """A parameter as the model gets it, with its complex numbers made complex."""
    if isinstance(value, dict):
        return {key: for_model(item) for key, item in value.items()}
    if isinstance(value, list):
        return [for_model(item) for item in value]
    if isinstance(value, str) and not is_text(value):
        return complex(value)
    return value
