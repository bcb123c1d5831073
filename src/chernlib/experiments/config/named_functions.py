"""Conditions that name a function of the user's, as `distribution` does. Plans and tables hold the name."""

from functools import wraps

from ...quantities.declaration import conditions
from .blocks import Block
from .model_origins import Function, Origin


def function_conditions(given: Block) -> list[str]:
    """Those of the given conditions that name a function."""
    return [name for name in given if conditions()[name].kind is str]


def with_functions(given: Block, origin: Origin) -> Block:
    """The conditions, with each such name replaced by the function that it has beside the model."""
    return given | {name: _watched(origin, name, str(given[name])) for name in function_conditions(given)}


def _watched(origin: Origin, condition: str, name: str) -> Function:
    function = origin.function_named(condition, name)

    @wraps(function)
    def watched(*arguments: object) -> object:
        with origin.watching():
            return function(*arguments)

    return watched
