"""What we import is declared. The lock file, the conda environment, the citation and builds are in step."""

import ast
import os
import re
import runpy
import shutil
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from packaging.version import Version
from places import ROOT

import chernlib as cl

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
DECLARED = {canonicalize_name(wanted.name): wanted for wanted in map(Requirement, PROJECT["dependencies"])}
PINS = [Requirement(line) for line in (ROOT / "requirements.lock").read_text().splitlines()]
OURS = {"chernlib", "snakemake_logger_plugin_chernlib"}

build_version = runpy.run_path(str(ROOT / "workflow/scripts/build_version.py"))["build_version"]


def imported_modules():
    """By the package and by the workflow, also within functions."""
    for file in [*ROOT.glob("src/**/*.py"), *ROOT.glob("workflow/**/*.py")]:
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.level == 0:
                yield node.module
    for file in [ROOT / "Snakefile", *ROOT.glob("workflow/**/*.smk"), *ROOT.glob("workflow/**/Snakefile")]:
        statements = re.findall(r"(?m)^\s*(?:from ([\w.]+) import|import ([\w.]+))", file.read_text())
        yield from map("".join, statements)


def test_every_import_is_a_declared_dependency():
    modules = {module.partition(".")[0] for module in imported_modules()} - sys.stdlib_module_names - OURS
    assert {"llvmlite", "snakemake", "yaml"} < modules
    providers = packages_distributions()
    undeclared = [
        module
        for module in modules
        if DECLARED.keys().isdisjoint(map(canonicalize_name, providers.get(module, [])))
    ]
    assert undeclared == []


def test_every_dependency_has_one_lowest_version():
    """.ci/check-lowest installs it."""
    for wanted in DECLARED.values():
        assert [bound.operator for bound in wanted.specifier].count(">=") == 1


@pytest.mark.parametrize("name", ["llvmlite", "numba", "snakemake", "snakemake-interface-logger-plugins"])
def test_a_package_whose_insides_we_use_is_allowed_no_untested_release(name):
    (pin,) = (pin for pin in PINS if pin.name == name)
    locked = Version(str(pin.specifier).removeprefix("=="))
    assert f"{locked.major}.{locked.minor + 1}" not in DECLARED[name].specifier


def test_the_lock_file_is_in_step_with_pyproject():
    for wanted in map(Requirement, PROJECT["dependencies"] + PROJECT["optional-dependencies"]["dev"]):
        pins = [pin for pin in PINS if pin.name == canonicalize_name(wanted.name)]
        assert pins
        assert all(str(pin.specifier).removeprefix("==") in wanted.specifier for pin in pins)


def test_the_conda_environment_has_the_versions_of_the_lock_file():
    environment = yaml.safe_load((ROOT / "environment.yml").read_text())
    assert environment["channels"] == ["conda-forge"]
    python, pip, *from_conda, nested = environment["dependencies"]
    assert pip == "pip"
    python_version = python.removeprefix("python=")
    marks = {"python_version": python_version, "python_full_version": f"{python_version}.0"}
    locked = {f"{pin.name}{pin.specifier}" for pin in PINS if not pin.marker or pin.marker.evaluate(marks)}
    pins = from_conda + nested["pip"]
    names = [Requirement(pin).name for pin in pins]
    assert set(pins) <= locked  # and so none is a path, which a copy of the file would not find
    assert len(set(names)) == len(names)
    assert set(DECLARED) <= set(names)


def test_the_conda_environment_is_what_its_script_writes():
    script = runpy.run_path(str(ROOT / "workflow/scripts/write_environment.py"))
    locked = script["locked_versions"]()
    if any(script["metadata"].version(name) != locked[name] for name in ("snakemake", "pandas")):
        pytest.skip("other versions are installed, which may need other packages")
    assert (ROOT / "environment.yml").read_text() == script["environment"]()


def test_the_citation_has_the_version_and_the_paper():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text())
    assert citation["version"] == cl.__version__
    (paper,) = citation["references"]
    assert paper["url"] in (ROOT / "README.md").read_text()
    assert paper["title"] in (ROOT / "docs/bibliography.md").read_text()


def git(folder, *arguments, date="2030-01-02T03:04:05Z"):
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    environment = os.environ | {"GIT_COMMITTER_DATE": date}
    subprocess.run(["git", "-C", folder, *identity, *arguments], env=environment, check=True)


@pytest.fixture
def source(tmp_path):
    """The part of a checkout that its version depends on, with one commit."""
    folder = tmp_path / "source"
    (folder / "src/chernlib").mkdir(parents=True)
    (folder / "src/chernlib/version.py").write_text('__version__ = "1.2.3"\n')
    git(folder, "init")
    git(folder, "add", ".")
    git(folder, "commit", "-m", "first")
    return folder


def test_each_commit_builds_a_later_version_also_in_a_shallow_clone(source, tmp_path):
    first = Version(build_version(source))
    git(source, "commit", "--allow-empty", "-m", "in the same second")
    second = Version(build_version(source))
    git(source, "commit", "--allow-empty", "-m", "later", date="2030-01-02T03:04:06Z")
    third = Version(build_version(source))
    assert first != second
    assert Version("1.2.3") < min(first, second) < max(first, second) < third < Version("1.2.4")
    assert third.public == "1.2.3"

    git(tmp_path, "clone", "--depth", "1", source.as_uri(), "shallow")
    assert Version(build_version(tmp_path / "shallow")) == third
    (source / "src/chernlib/version.py").write_text('__version__ = "1.2.3"  # edited\n')
    assert Version(build_version(source)) != third


def test_a_build_without_its_own_git_has_the_release(source, monkeypatch):
    unpacked = source / "unpacked"  # within someone else's repository
    shutil.copytree(source / "src", unpacked / "src")
    assert build_version(unpacked) == "1.2.3"
    git(unpacked, "init")
    assert build_version(unpacked) == "1.2.3"
    monkeypatch.setenv("PATH", "")
    assert build_version(source) == "1.2.3"
