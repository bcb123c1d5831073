"""Imports run one way, and the tests mirror the source."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import pytest

import chernlib

PACKAGE = Path(chernlib.__file__).parent
TESTS = Path(__file__).parent

# Within each of these packages, a folder imports only those that are listed before it.
ORDERS = {
    "chernlib": (
        "kernels models storage numerics quantities phase_diagrams experiments figures paper pipeline cli"
    ),
    "chernlib.numerics": "eigenstates densities sampling methods certificates engine real_space",
    "chernlib.phase_diagrams": "joint_model search points line plane",
    "chernlib.experiments": "config records jobs",
}


def imports(file):
    """The full dotted name of everything that a file imports."""
    package = ".".join(file.parent.relative_to(PACKAGE.parent).parts)
    for node in ast.walk(ast.parse(file.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def folder_of(package):
    return PACKAGE.parent.joinpath(*package.split("."))


@pytest.mark.parametrize("package", ORDERS)
def test_no_import_runs_upwards(package):
    order = ORDERS[package].split()
    folders = {file.parent.name for file in folder_of(package).glob("*/__init__.py")}
    assert set(order) == folders - {"legacy"}
    upward = []
    for rank, folder in enumerate(order):
        above = tuple(f"{package}.{name}." for name in [*order[rank + 1 :], "legacy"])
        for file in (folder_of(package) / folder).rglob("*.py"):
            upward += [
                f"{file.name} imports {name}" for name in imports(file) if f"{name}.".startswith(above)
            ]
    assert upward == []


def test_the_modules_beside_the_folders_import_no_folder():
    folders = tuple(f"chernlib.{name}." for name in ORDERS["chernlib"].split())
    for file in PACKAGE.glob("[a-z]*.py"):
        assert [name for name in imports(file) if f"{name}.".startswith(folders)] == []


def test_each_folder_of_tests_is_a_folder_of_the_source():
    folders = {file.parent.relative_to(TESTS) for file in TESTS.rglob("test_*.py")}
    assert {folder for folder in folders if not (PACKAGE / folder).is_dir()} == {Path("manual")}
