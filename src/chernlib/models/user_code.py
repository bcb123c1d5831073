"""Calling and identifying a function that the user wrote."""

import functools
import hashlib
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from ..arrays import Reals
from ..errors import InputError


def _unwrapped(function: Callable[..., Any]) -> Any:
    while isinstance(function, functools.partial):
        function = function.func
    return function


def function_name(function: Callable[..., Any]) -> str:
    """The function as an error message names it."""
    function = _unwrapped(function)
    return f"{getattr(function, '__name__', type(function).__name__)}()"


def call_at(function: Callable[..., Any], k: Reals) -> Any:
    """A copy of function(k). If it fails, the error names the function and the k."""
    try:
        value = function(k.copy())
    except MemoryError:
        raise
    except (Exception, SystemExit) as error:
        where = np.array2string(k, precision=6, threshold=12)
        cause = f"{type(error).__name__}: {error}".rstrip(".: ")
        raise InputError(f"{function_name(function)} failed at k = {where} with {cause}.") from error
    return value.copy() if isinstance(value, np.ndarray) else value  # it may reuse one buffer


def describe_function(function: Callable[..., Any]) -> dict[str, str]:
    """The name, the source where Python can find it, and the hash of that source."""
    try:
        source = inspect.getsource(_unwrapped(function))
    except (OSError, TypeError):
        source = ""
    digest = hashlib.sha256(source.encode()).hexdigest()
    return {"function": function_name(function), "source": source, "source_sha256": digest}
