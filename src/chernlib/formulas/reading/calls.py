"""How an operation on symbols is carried out: by its rule, or on plain numbers if all are constant."""

from collections.abc import Callable, Iterable
from typing import Any, NoReturn

import numpy as np

from ..graph import GraphTooLarge
from .trace import TooLarge, current

Function = Callable[..., Any]

RULES: dict[Any, Function] = {}  # for a library's function, the version that takes symbols
ALWAYS: set[Any] = set()  # functions that make views or write, so that constants too need the rule
BRANCH = "it branches on k, as with `if`, `while`, `and` or `or`; np.where can be read"
NUMBER = "it needs a plain number where it has a function of k"


def rule(*functions: Any, always: bool = False) -> Callable[[Function], Function]:
    """Enter the decorated function as the rule for these."""

    def enter(version: Function) -> Function:
        RULES.update(dict.fromkeys(functions, version))
        if always:
            ALWAYS.update(functions)
        return version

    return enter


class Wrapper:
    """Something that stands, in the user's code, for an ordinary value."""

    __slots__ = ()
    varies = False  # whether it depends on k or on a parameter

    def plain(self, reason: str) -> Any:
        """The ordinary value. If there is none, the call stops for this reason."""
        raise NotImplementedError


def holds(value: Any, test: Callable[[Wrapper], bool]) -> bool:
    """Whether a wrapper that passes the test is among nested containers."""
    if isinstance(value, Wrapper):
        return test(value)
    if isinstance(value, list | tuple):
        return any(holds(item, test) for item in value)
    if isinstance(value, dict):
        return any(holds(item, test) for item in value.values())
    if isinstance(value, np.ndarray) and value.dtype == object:
        return holds(value.tolist(), test)
    return False


def _is_varying(wrapper: Wrapper) -> bool:
    return wrapper.varies


def varies(value: Any) -> bool:
    return holds(value, _is_varying)


def plain(value: Any, reason: str = NUMBER) -> Any:
    """The value with no wrapper in it."""
    if isinstance(value, Wrapper):
        return value.plain(reason)
    kind = type(value)
    if kind is list or kind is tuple:
        return kind([plain(item, reason) for item in value])
    if kind is dict:
        return {key: plain(item, reason) for key, item in value.items()}
    if kind is slice:
        return slice(*plain((value.start, value.stop, value.step), reason))
    if isinstance(value, type):
        return vars(value).get("stands_for", value)
    if varies(value):
        return plain(list(value.values() if isinstance(value, dict) else value), reason)
    return value


def name_of(function: Any) -> str:
    return str(getattr(function, "__name__", type(function).__name__))


def call_plainly(function: Function, *args: Any, **kwargs: Any) -> Any:
    """The library's own function, which cannot take symbols."""
    reason = f"it passes a function of k to {name_of(function)}(), which cannot be read"
    return current().adopt(function(*plain(args, reason), **plain(kwargs, reason)))


def _rule_for(function: Function) -> Function | None:
    owner = getattr(function, "__self__", None)
    if isinstance(owner, np.ufunc):
        return RULES.get((owner, function.__name__))
    try:
        return RULES.get(function)
    except TypeError:  # it has no hash
        return None


def _write_result(function: Function, args: Iterable[Any], kwargs: dict[str, Any]) -> Any:
    target = kwargs.pop("out")
    if isinstance(target, tuple):
        (target,) = target
    if not isinstance(target, Symbol):
        current().fail("it writes to an array that a library made")
    mask = kwargs.pop("where", None)
    result = call(function, *args, **kwargs)
    if mask is not None:
        result = call(np.where, mask, result, target)
    target[...] = result  # type: ignore[index]
    return target


def call(function: Function, /, *args: Any, **kwargs: Any) -> Any:
    """A library's function, for arguments that may hold symbols."""
    trace = current()
    trace.spend()
    if isinstance(function, np.ufunc) and len(args) == function.nin + 1:
        return call(function, *args[:-1], out=args[-1], **kwargs)
    try:
        if kwargs.get("out") is not None:
            return _write_result(function, args, kwargs)
        version = _rule_for(function)
        if version and (varies(args) or varies(kwargs) or version_is_needed(function)):
            return version(*args, **kwargs)
        return call_plainly(function, *args, **kwargs)
    except GraphTooLarge as error:
        trace.stop(TooLarge(str(error)))
    except Exception as error:
        if not holds((args, kwargs), lambda wrapper: isinstance(wrapper, Symbol)):
            raise
        # With numbers it might have worked, so the user's code must not handle this error.
        trace.fail(f"{name_of(function)}() cannot be read with these arguments: {error}".rstrip("."))


def version_is_needed(function: Function) -> bool:
    return function in ALWAYS or name_of(function) == "at"


def _forward(function: Function) -> Function:
    return lambda self, *args, **kwargs: call(function, self, *args, **kwargs)


def _reflected(function: Function) -> Function:
    return lambda self, other: call(function, other, self)


_METHODS = {
    name: getattr(np, name)
    for name in (
        *("all", "any", "clip", "conj", "conjugate", "cumprod", "cumsum", "diagonal", "dot", "max", "mean"),
        *("min", "prod", "ravel", "repeat", "round", "squeeze", "sum", "swapaxes", "take", "trace"),
    )
}


class Symbol(Wrapper):
    """What numbers and arrays share: each operator and method is a function of NumPy's."""

    __slots__ = ()

    def nodes(self) -> Iterable[int]:
        """Those on which it depends."""
        raise NotImplementedError

    def examples(self) -> list[Any]:
        """A value of each type that it might have had in an ordinary call."""
        raise NotImplementedError

    def demand(self, reason: str) -> NoReturn:
        current().demand_numbers(self.nodes(), reason)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *args: Any, **kwargs: Any) -> Any:
        return call(ufunc if method == "__call__" else getattr(ufunc, method), *args, **kwargs)

    def __array_function__(self, function: Function, types: Any, args: Any, kwargs: Any) -> Any:
        return call(function, *args, **kwargs)

    def __getattr__(self, name: str) -> Any:
        if name in _METHODS:
            return lambda *args, **kwargs: call(_METHODS[name], self, *args, **kwargs)
        if name.startswith("_") or not any(hasattr(example, name) for example in self.examples()):
            raise AttributeError(name)
        return current().adopt(getattr(self.plain(f"it uses .{name} of a function of k"), name))

    def __bool__(self) -> bool:
        return bool(self.plain(BRANCH))

    def __float__(self) -> float:
        return float(self.plain(NUMBER))

    def __complex__(self) -> complex:
        return complex(self.plain(NUMBER))

    def __int__(self) -> int:
        return int(self.plain("it casts a function of k to an integer"))

    def __index__(self) -> int:
        return int(self.plain("it uses a function of k as an index or a count").__index__())

    def __hash__(self) -> int:
        return hash(self.plain("it looks up a function of k in a dict, a set or a cache"))

    def __reduce_ex__(self, protocol: Any) -> Any:
        return self.plain("it pickles a function of k").__reduce_ex__(protocol)

    def __format__(self, specification: str) -> str:
        return repr(self)

    def __round__(self, decimals: int = 0) -> Any:
        return call(np.round, self, decimals)

    def __divmod__(self, other: Any) -> Any:
        return call(np.divmod, self, other)

    def __rdivmod__(self, other: Any) -> Any:
        return call(np.divmod, other, self)

    def reshape(self, *shape: Any, **options: Any) -> Any:
        return call(np.reshape, self, shape[0] if len(shape) == 1 else shape, **options)

    def transpose(self, *axes: Any) -> Any:
        return call(np.transpose, self, axes[0] if len(axes) == 1 else axes or None)

    def flatten(self, order: str = "C") -> Any:
        return call(np.ravel, self, order).copy()

    def astype(self, dtype: Any, copy: bool = True) -> Any:
        return call(np.array if copy else np.asarray, self, dtype)

    __add__, __radd__ = _forward(np.add), _reflected(np.add)
    __sub__, __rsub__ = _forward(np.subtract), _reflected(np.subtract)
    __mul__, __rmul__ = _forward(np.multiply), _reflected(np.multiply)
    __truediv__, __rtruediv__ = _forward(np.divide), _reflected(np.divide)
    __floordiv__, __rfloordiv__ = _forward(np.floor_divide), _reflected(np.floor_divide)
    __mod__, __rmod__ = _forward(np.remainder), _reflected(np.remainder)
    __pow__, __rpow__ = _forward(np.power), _reflected(np.power)
    __matmul__, __rmatmul__ = _forward(np.matmul), _reflected(np.matmul)
    __and__, __rand__ = _forward(np.bitwise_and), _reflected(np.bitwise_and)
    __or__, __ror__ = _forward(np.bitwise_or), _reflected(np.bitwise_or)
    __xor__, __rxor__ = _forward(np.bitwise_xor), _reflected(np.bitwise_xor)
    __lshift__, __rlshift__ = _forward(np.left_shift), _reflected(np.left_shift)
    __rshift__, __rrshift__ = _forward(np.right_shift), _reflected(np.right_shift)
    __lt__, __gt__ = _forward(np.less), _forward(np.greater)
    __le__, __ge__ = _forward(np.less_equal), _forward(np.greater_equal)
    __eq__, __ne__ = _forward(np.equal), _forward(np.not_equal)
    __neg__, __pos__ = _forward(np.negative), _forward(np.positive)
    __abs__ = _forward(np.absolute)
    __invert__ = _forward(np.invert)
