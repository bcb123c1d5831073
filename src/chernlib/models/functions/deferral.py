"""Learning what a builder asks of `from_function` and its kin, without the work of doing it.

A workflow compares the model of each stored result with the one that the user's code gives now. Building a
model from a function takes from milliseconds to a second, and its arguments tell as much about it.

The requests are context variables, which other threads do not see.
"""

import copy
import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import Any, NamedTuple, ParamSpec, cast

from ..base import Model

P = ParamSpec("P")


class Step(NamedTuple):
    """A call of `Model.fix`, `sector`, `supercell` or `slab`, with copies of its arguments."""

    method: str
    arguments: tuple[Any, ...]


class Call(NamedTuple):
    """A function of ours that builds a model, its arguments by name, and what is then done to that model."""

    constructor: Callable[..., Model]
    arguments: dict[str, Any]
    steps: tuple[Step, ...] = ()

    def build(self) -> Model:
        """The model itself."""
        with _handled_by(None):
            model = self.constructor(**self.arguments)
        for step in self.steps:
            model = getattr(model, step.method)(*step.arguments)
        return model


class Deferred:
    """Stands for a model, and builds it at its first use. So it is harmless in a cache of the user's."""

    __slots__ = ("_call", "_model")
    _call: Call
    _model: Model | None

    def __init__(self, call: Call) -> None:
        object.__setattr__(self, "_call", call)
        object.__setattr__(self, "_model", None)

    def fix(self, values: object) -> Any:
        """As `Model.fix`, and deferred too."""
        return self._then(Step("fix", (copy.copy(values),)))

    def sector(self, operator: object, eigenvalue: object) -> Any:
        """As `Model.sector`, and deferred too."""
        return self._then(Step("sector", (copy.copy(operator), eigenvalue)))

    def supercell(self, repeats: object) -> Any:
        """As `Model.supercell`, and deferred too."""
        return self._then(Step("supercell", (copy.deepcopy(repeats),)))

    def slab(self, axis: object, cells: object) -> Any:
        """As `Model.slab`, and deferred too."""
        return self._then(Step("slab", (axis, cells)))

    def _then(self, step: Step) -> Any:
        if self._model is not None:
            return getattr(self._model, step.method)(*step.arguments)
        return Deferred(self._call._replace(steps=(*self._call.steps, step)))

    def __getattr__(self, name: str) -> Any:
        return getattr(model_of(self), name)

    def __setattr__(self, name: str, value: object) -> None:
        setattr(model_of(self), name, value)

    def __reduce_ex__(self, protocol: Any) -> Any:
        return model_of(self).__reduce_ex__(protocol)

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        return type(model_of(self))


def model_of(built: Model | Deferred) -> Model:
    """The model itself."""
    if type(built) is not Deferred:
        return cast(Model, built)
    if built._model is None:
        object.__setattr__(built, "_model", built._call.build())
    return cast(Model, built._model)


def pending_call(built: Model | Deferred) -> Call | None:
    """The call, if nothing has needed its model yet."""
    if type(built) is Deferred and built._model is None:
        return built._call
    return None


_Handler = Callable[[Call], Any]
_HANDLER: ContextVar[_Handler | None] = ContextVar("handler", default=None)


@contextmanager
def _handled_by(handler: _Handler | None) -> Iterator[None]:
    token = _HANDLER.set(handler)
    try:
        yield
    finally:
        _HANDLER.reset(token)


def deferrable(constructor: Callable[P, Model]) -> Callable[P, Model]:
    """Marks a function that builds a model from the user's function, which it takes as `h`."""
    signature = inspect.signature(constructor)

    @wraps(constructor)
    def construct(*arguments: P.args, **keywords: P.kwargs) -> Model:
        handler = _HANDLER.get()
        if handler is None:
            return constructor(*arguments, **keywords)
        call = Call(constructor, dict(signature.bind(*arguments, **keywords).arguments))
        if isinstance(call.arguments["h"], Model):
            return call._replace(arguments=call.arguments | {"h": model_of(call.arguments["h"])}).build()
        return cast(Model, handler(call))

    construct.__kwdefaults__ = constructor.__kwdefaults__  # type: ignore[attr-defined]  # `wraps` does not
    return construct


@contextmanager
def deferring() -> Iterator[None]:
    """Within it, each deferrable function returns a `Deferred`."""
    with _handled_by(Deferred):
        yield


class _Built(NamedTuple):
    """attributes : those of the model when it was new."""

    call: Call
    model: Model
    attributes: dict[str, object]


class Recording:
    """Within it, deferrable functions work as usual, and it notes their calls."""

    def __init__(self) -> None:
        self._calls: list[_Built] = []

    @contextmanager
    def running(self) -> Iterator[None]:
        """Note the calls of this thread."""
        with _handled_by(self._note):
            yield

    def _note(self, call: Call) -> Model:
        model = call.build()
        self._calls.append(_Built(call, model, dict(vars(model))))
        return model

    @property
    def has_calls(self) -> bool:
        """Whether any model was built from a function."""
        return bool(self._calls)

    def call_behind(self, model: Model) -> Call | None:
        """The call that gave this very model, unless an attribute of it has been set since."""
        for call, built, attributes in self._calls:
            if built is model and all(vars(model).get(name) is value for name, value in attributes.items()):
                return call
        return None
