"""Python source without the words that change no behaviour."""

import re

# Each job hashes all numerical modules. Python's own tokenizer would take half a second for that, and its
# tokens differ between versions. A test holds this pattern against the syntax tree of each of our modules.
_PIECE = re.compile(
    r'''
      (?P<docstring>(?<![(\[,=])\n[ ]*+r?"""(?:[^"\\]+|\\.|"(?!""))*+"""[ ]*+(?=\n))
    | (?P<comment>\n?[ ]*+\#[^\n]*)
    | (?P<empty_line>\n[ ]*+(?=\n))
    | """(?:[^"\\]+|\\.|"(?!""))*+"""
    | \'\'\'(?:[^'\\]+|\\.|'(?!\'\'))*+\'\'\'
    | "(?:[^"\\\n]+|\\.)*+"
    | '(?:[^'\\\n]+|\\.)*+'
    ''',
    re.DOTALL | re.VERBOSE,
)


def without_prose(source: str) -> str:
    """One of our own modules, less its docstrings, its comments and its empty lines."""
    return _PIECE.sub(_if_code, f"\n{source}\n")


def _if_code(piece: re.Match[str]) -> str:
    if piece.lastgroup:
        return ""
    return piece[0]
