"""YAML as people type it: any Unicode encoding, and no silent surprises."""

import os
import re
from itertools import pairwise
from typing import Any, ClassVar, NamedTuple, NoReturn

import yaml

from ...errors import InputError, warn
from ...limits import MAX_CONFIG_BYTES, MAX_CONFIG_DEPTH, MAX_CONFIG_VALUES
from ...text import existing_file, read_text
from .blocks import Block

_PLAIN_TAGS = {
    None,
    "!",
    *(f"tag:yaml.org,2002:{kind}" for kind in ("str", "int", "float", "bool", "null", "seq", "map")),
}
_DECIMAL_COMMA = re.compile(r"\W?\d+,\d+(?:[eE][-+]?\d+)?")
_CONTROL_CHARACTER = re.compile(r"[\x00-\x1f\x85\u2028\u2029]")
_BACKSLASH = "within double quotes, YAML takes a backslash for an escape. Use single quotes: '$\\mu$'"


def _refuse(problem: str, where: yaml.Event | yaml.Node) -> NoReturn:
    mark: Any = where.start_mark
    raise yaml.MarkedYAMLError(problem=problem, problem_mark=mark)


class _OpenCollection(NamedTuple):
    """A list or a mapping whose end has not been read yet."""

    anchor: str | None
    values_before: int


def _has_lost_a_command(text: str) -> bool:
    r"""Within double quotes, the \t of "$\theta$" becomes a tab."""
    mathematics = text.split("$")[1:-1:2]
    return any(map(_CONTROL_CHARACTER.search, mathematics))


def _check_size(text: str) -> None:
    """Refuse what would take long to build: deep nesting, and anchors that multiply."""
    values = 0
    size_of_anchor: dict[str | None, int] = {}
    opened: list[_OpenCollection] = []
    for event in yaml.parse(text, yaml.SafeLoader):
        if isinstance(event, yaml.AliasEvent):
            if any(collection.anchor == event.anchor for collection in opened):
                _refuse(f"*{event.anchor} refers to itself", event)
            values += size_of_anchor.get(event.anchor, 1)
        elif isinstance(event, yaml.ScalarEvent | yaml.CollectionStartEvent):
            if event.tag not in _PLAIN_TAGS:
                _refuse(f"the tag {event.tag} has no meaning here. Remove it", event)
            if isinstance(event, yaml.CollectionStartEvent):
                opened.append(_OpenCollection(event.anchor, values))
            elif event.style == '"' and _has_lost_a_command(event.value):
                _refuse(_BACKSLASH, event)
            values += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            ended = opened.pop()
            size_of_anchor[ended.anchor] = values - ended.values_before
        if len(opened) > MAX_CONFIG_DEPTH:
            _refuse(f"this is nested more deeply than the limit of {MAX_CONFIG_DEPTH}", event)
        if values > MAX_CONFIG_VALUES:
            _refuse(f"with its anchors, the file passes the limit of {MAX_CONFIG_VALUES:,} values", event)


def _characters_between(left: yaml.Node, right: yaml.Node) -> int:
    return int(right.start_mark.index - left.end_mark.index)


def _is_split_number(left: yaml.Node, right: yaml.Node) -> bool:
    """Whether two unquoted scalars read as one number with a decimal comma."""
    if not all(isinstance(node, yaml.ScalarNode) and not node.style for node in (left, right)):
        return False
    joined = f"{left.value},{right.value}"
    return _characters_between(left, right) == 1 and bool(_DECIMAL_COMMA.fullmatch(joined))


def _refuse_comma(left: yaml.Node, right: yaml.Node) -> NoReturn:
    _refuse(
        f"{left.value},{right.value} looks like a decimal comma. Write decimals with a point, and put a "
        "space after each comma between numbers",
        left,
    )


def _check_commas_in_list(items: list[yaml.Node]) -> None:
    """[1,2,3] is a list typed without spaces. Only beside commas that have one is 0,5 suspect.

    Such a list is taken as YAML has it, with a warning. It is refused if it cannot be meant so: with an entry
    such as 05, or if it falls apart into such pairs, of which the second halves repeat.
    """
    pairs = list(pairwise(items))
    if not any(_characters_between(*pair) > 1 for pair in pairs):
        return
    split = {index for index, pair in enumerate(pairs) if _is_split_number(*pair)}
    suspects = [pairs[index] for index in sorted(split) if not split & {index - 1, index + 1}]
    decimals = [right.value for _, right in suspects]
    for left, right in suspects:
        if re.match(r"0\d", right.value) or (right.value != "0" and decimals.count(right.value) > 1):
            _refuse_comma(left, right)
    for left, right in suspects[:1]:
        warn(
            f"Line {left.start_mark.line + 1} of the config: {left.value},{right.value} is read as two "
            "numbers. Write decimals with a point, and put a space after each comma between numbers."
        )


def _check_commas_in_mapping(entries: list[tuple[yaml.Node, yaml.Node]]) -> None:
    """YAML takes {m: 0,5} for m = 0 and a key 5 without a value."""
    for (_, value_before), (key, value) in pairwise(entries):
        if value.value == "" and _is_split_number(value_before, key):
            _refuse_comma(value_before, key)


def _check_keys(keys: list[yaml.Node]) -> None:
    line_of: dict[str, int] = {}
    for key in keys:
        if not isinstance(key, yaml.ScalarNode):
            _refuse("a key must be plain text", key)
        name = key.value
        if name in line_of:
            _refuse(f"the key {name!r} is a duplicate of the one on line {line_of[name]}. Keep one", key)
        line_of[name] = key.start_mark.line + 1


class _Loader(yaml.SafeLoader):
    """Leaves scalars as text, apart from null and booleans. Refuses duplicate keys and decimal commas."""

    yaml_implicit_resolvers: ClassVar[dict[Any, Any]] = {  # type: ignore[misc]
        first: [(tag, pattern) for tag, pattern in resolvers if tag.endswith(("null", "bool", "merge"))]
        for first, resolvers in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }

    def construct_sequence(self, node: yaml.SequenceNode, deep: bool = False) -> list[Any]:
        if isinstance(node, yaml.SequenceNode) and node.flow_style:
            _check_commas_in_list(node.value)
        return super().construct_sequence(node, deep)

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        if isinstance(node, yaml.MappingNode):
            keys = [key for key, _ in node.value]
            _check_commas_in_mapping(node.value)
            _check_keys(keys)
            for key in keys:
                if not key.tag.endswith("merge"):
                    key.tag = "tag:yaml.org,2002:str"  # a key such as `on` or `no` is no boolean
        return super().construct_mapping(node, deep)


def _explain(error: yaml.MarkedYAMLError) -> str:
    line = 1
    if error.problem_mark:
        line += error.problem_mark.line
    if "'\\t'" in str(error.problem):
        return f"line {line}: YAML needs spaces, not tabs"
    if "double-quoted" in str(error.context) and "escape" in str(error.problem):
        return f"line {line}: {_BACKSLASH}"
    return f"line {line}: {error.problem}"


def read_yaml(path: str | os.PathLike[str]) -> Block:
    """The mapping in a YAML or JSON file. Its numbers are still text: see `numbers.as_number`."""
    if existing_file(path).stat().st_size > MAX_CONFIG_BYTES:
        raise InputError(f"{path} is larger than the limit of {MAX_CONFIG_BYTES >> 20} MiB for a config.")
    text = "\n".join(line.rstrip(" \t") for line in read_text(path).split("\n"))
    try:
        _check_size(text)
        document = yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        raise InputError(f"{path}, {_explain(error)}.") from None
    except (yaml.YAMLError, ValueError, KeyError, IndexError, OverflowError) as error:  # also a bad !!int
        first_line = str(error).partition("\n")[0]
        raise InputError(f"{path} is not a YAML file: {first_line}.") from None
    if not isinstance(document, dict):
        raise InputError(f"{path} must hold lines of the form 'key: value', and it does not.")
    return document
