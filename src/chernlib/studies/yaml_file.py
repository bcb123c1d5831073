"""YAML as people type it: any Unicode encoding, `1e-3`, `1/13` and `pi/2`, and no silent surprises."""

import ast
import math
import operator
import os
import re
from fractions import Fraction
from typing import Any, ClassVar

import yaml

from ..errors import InputError
from ..text import read_text

_OPERATORS = {ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Div: operator.truediv}


def _evaluate(node: ast.expr) -> Any:
    match node:
        case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
            return Fraction(repr(value))
        case ast.Name(id="pi" | "π"):
            return math.pi
        case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign, operand=operand):
            return _evaluate(operand) * (-1 if isinstance(sign, ast.USub) else 1)
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
            return _OPERATORS[type(op)](_evaluate(left), _evaluate(right))
        case ast.Call(func=ast.Name(id="sqrt"), args=[argument], keywords=[]):
            return math.sqrt(_evaluate(argument))
    raise ValueError


def as_number(text: str) -> int | float | str:
    """The number that `text` spells with digits, + - * /, pi and sqrt; or else the text itself."""
    plain = text.strip().replace("\u2212", "-")
    if re.fullmatch(r"[-+]?\d{1,18}", plain):
        return int(plain)
    try:
        number = float(_evaluate(ast.parse(plain[:200], mode="eval").body))
    except (SyntaxError, ValueError, ArithmeticError):
        return text
    return number if math.isfinite(number) and len(plain) <= 200 else text


class _Loader(yaml.SafeLoader):
    """Leaves scalars as text, apart from null and booleans, and refuses a key that is given twice."""

    yaml_implicit_resolvers: ClassVar[dict[Any, Any]] = {  # type: ignore[misc]
        first: [(tag, pattern) for tag, pattern in resolvers if tag.endswith(("null", "bool", "merge"))]
        for first, resolvers in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        lines: dict[str, int] = {}
        for key, _ in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise yaml.MarkedYAMLError(problem="a key must be plain text", problem_mark=key.start_mark)
            if key.value in lines:
                problem = (
                    f"the key {key.value!r} is a duplicate of the one on line {lines[key.value]}. Keep one"
                )
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
            lines[key.value] = key.start_mark.line + 1
            if not key.tag.endswith("merge"):
                key.tag = "tag:yaml.org,2002:str"
        return super().construct_mapping(node, deep)


def read_yaml(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The mapping in a YAML or JSON file. Its numbers are still text: see `as_number`."""
    text = re.sub(r"(?m)(?<=\S)[ \t]+$|^[ \t]+$", "", read_text(path))
    try:
        document = yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        problem = "YAML needs spaces, not tabs" if "'\\t'" in str(error.problem) else error.problem
        raise InputError(f"{path}, line {line}: {problem}.") from None
    except yaml.YAMLError as error:
        raise InputError(f"{path} is not a YAML file: {str(error).splitlines()[0]}.") from None
    if not isinstance(document, dict):
        raise InputError(f"{path} must hold lines of the form 'key: value', and it does not.")
    return document
