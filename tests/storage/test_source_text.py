"""The hash of our code follows the code, and not the words about it."""

import ast
import shutil

import pytest

from chernlib.installation import PACKAGE
from chernlib.storage import provenance
from chernlib.storage.source_text import without_prose


def is_text(line):
    return isinstance(line, ast.Expr) and isinstance(getattr(line.value, "value", None), str)


def code_and_docstrings(source):
    """The syntax tree without the statements that are only text, and how many those were."""
    tree = ast.parse(source)
    count = 0
    for node in ast.walk(tree):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
            count += sum(map(is_text, node.body))
            node.body = [line for line in node.body if not is_text(line) and not isinstance(line, ast.Pass)]
    return ast.dump(tree), count


def with_bodies(source):
    """A block that held only a docstring gets `pass`, so that it parses."""
    lines = source.strip().split("\n")
    while True:
        try:
            ast.parse("\n".join(lines))
            return "\n".join(lines)
        except IndentationError as error:
            header = int(error.msg.rpartition(" ")[2]) - 1
            while not lines[header].endswith(":"):
                header += 1
            lines[header] += " pass"


@pytest.mark.long
def test_each_hashed_module_loses_all_its_docstrings_and_none_of_its_code():
    hashed = [*provenance._NUMERICAL, "figures/*.py", "paper/**/*.py", "experiments/records/*.py"]
    for file in (file for pattern in hashed for file in PACKAGE.glob(pattern)):
        source = file.read_text(encoding="utf-8")
        code, _ = code_and_docstrings(source)
        assert code_and_docstrings(with_bodies(without_prose(source))) == (code, 0), file


@pytest.mark.parametrize(
    ("old", "new", "same"),
    [
        ('"""The ', '"""Ze ', True),
        ("\nimport ", '\n# it\'s a "comment"\n\nimport ', True),
        ("\ndef ", '\ndef nothing():\n    return "#"\ndef ', False),
    ],
)
def test_only_code_changes_the_hash(tmp_path, monkeypatch, old, new, same):
    file = shutil.copy(PACKAGE / "numerics/engine/verdict.py", tmp_path / "verdict.py")
    monkeypatch.setattr(provenance, "PACKAGE", tmp_path)
    before = provenance.modules_hash("*.py")
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new, 1))
    assert (provenance.modules_hash("*.py") == before) == same
