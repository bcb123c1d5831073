"""The parameters of a model, from the signature of its function and from its block in the config."""

import inspect
from collections.abc import Collection, Iterable, Mapping
from inspect import Parameter

from ...errors import InputError, suggestion
from ...models.functions.user_code import momentum_arguments
from .blocks import Block
from .model_origins import Function
from .numbers import is_text


def first_argument(function: Function) -> str:
    """Its name; empty if there is none."""
    return next(iter(inspect.signature(function).parameters), "")


class ModelParameters:
    """dim : the number of components of k, if the function is H(k, parameters). 0 if it returns a model.

    names : of the function's own parameters. They include the components of k after the first, if it takes
        those one by one: only the given names can tell the two apart.
    in_block : the names that stand for numbers in `fix` and the other steps, and so are parameters too.
    """

    def __init__(self, function: Function, dim: int, block: Block) -> None:
        self.dim = dim
        self._function = function
        self._signature = list(inspect.signature(function).parameters.values())
        self._arguments = self._signature[1:] if dim else self._signature
        self._takes_any_name = any(argument.kind == Parameter.VAR_KEYWORD for argument in self._arguments)
        self.names = [argument.name for argument in _named(self._arguments)]
        self.in_block = _names_in(block)

    @property
    def defaults(self) -> dict[str, object]:
        """Those that are a plain number, switch or text."""
        return {
            argument.name: argument.default for argument in self._arguments if _is_plain(argument.default)
        }

    def takes(self, name: str) -> bool:
        """Whether the model would accept a parameter of this name."""
        return self._takes_any_name or name in self.names or name in self.in_block

    def for_function(self, values: Mapping[str, object]) -> dict[str, object]:
        """The values, without those that only the block uses."""
        only_in_block = set(self.in_block) - {argument.name for argument in self._arguments}
        return {name: value for name, value in values.items() if name not in only_in_block}

    def refuse_unknown(self, given: Collection[str], others: Iterable[str]) -> None:
        """`others` are further names that may have been meant."""
        if self._takes_any_name:
            return
        known = [argument.name for argument in self._after_k(given)] + self.in_block
        for name in given:
            if name in known:
                continue
            if self.dim and name == first_argument(self._function):
                advice = "With dim, its first argument is k. Leave dim out if the function returns a model."
            else:
                advice = suggestion(name, [*known, *others])
            raise InputError(f"The model has no parameter {name!r}. {advice}")

    def missing(self, given: Collection[str]) -> list[str]:
        """The parameters that need a value and have none."""
        needed = [argument.name for argument in self._after_k(given) if argument.default is Parameter.empty]
        return [name for name in needed + self.in_block if name not in given]

    def _after_k(self, given: Collection[str]) -> list[Parameter]:
        if not self.dim:
            return _named(self._signature)
        return _named(self._signature[momentum_arguments(self._function, self.dim, given) :])


def _named(arguments: list[Parameter]) -> list[Parameter]:
    """Without *args and **kwargs."""
    starred = Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD
    return [argument for argument in arguments if argument.kind not in starred]


def _is_plain(value: object) -> bool:
    """NaN, which differs from itself, is not: JSON cannot hold it."""
    return isinstance(value, int | float | str) and value == value


def _names_in(block: Block) -> list[str]:
    sphere = block.get("sphere", {})
    entries = [
        *block.get("fix", {}).values(),
        *sphere.get("center", ()),
        sphere.get("radius"),
        block.get("sector", {}).get("eigenvalue"),
        *block.get("slab", {}).values(),
    ]
    for entry in block.get("supercell", ()):
        entries += entry if isinstance(entry, list) else [entry]
    return [entry for entry in entries if is_text(entry)]
