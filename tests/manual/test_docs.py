import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from places import ROOT

from chernlib.experiments.records.tables import read_table


def blocks(page):
    return re.findall(r"```(\w+)\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


@pytest.mark.long
def test_the_tutorial(tmp_path):
    """Its Python blocks are one session. `make docs` runs the same page as a notebook."""
    session = []
    commands = []
    for language, code in blocks("docs/tutorial.md"):
        if named := re.match(r"# file: (\S+)", code):
            (tmp_path / named[1]).write_text(code)
        elif language == "python":
            session.append(code)
        else:
            commands.append(code)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    env = os.environ | {"PATH": path, "MPLBACKEND": "agg"}
    subprocess.run([sys.executable, "-c", "\n".join(session)], cwd=tmp_path, env=env, check=True)
    subprocess.run(["sh", "-ec", "\n".join(commands)], cwd=tmp_path, env=env, check=True)
    assert {file.name for file in tmp_path.glob("*.png")} == {"bands.png", "density.png", "phases.png"}
    assert (tmp_path / "results/my_study/chernlib-my_study.tar.gz").exists()
    assert read_table(tmp_path / "results/my_study/tables/my_study.csv")["certified"].all()


@pytest.mark.long
def test_the_page_on_phases(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    subprocess.run([sys.executable, "-c", blocks("docs/phases.md")[0][1]], check=True)
    assert Path("phases.pdf").exists()


def test_the_page_on_functions():
    (code,) = [code for _, code in blocks("docs/functions.md")]
    names = {}
    exec(code, names)
    assert names["model"].source == "formula"


def test_the_page_on_disorder(capsys):
    (code,) = [code for language, code in blocks("docs/disorder.md") if language == "python"]
    exec(code, {})
    assert capsys.readouterr().out.startswith("C2: converged")


def test_the_readme_example(capsys):
    (code,) = [code for language, code in blocks("README.md") if language == "python"]
    exec(code, {})
    assert capsys.readouterr().out.startswith("-1 converged")


@pytest.mark.parametrize(
    "page",
    [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md"))],
    ids=lambda page: str(page.relative_to(ROOT)),
)
def test_links_lead_somewhere(page):
    links = re.findall(r'(?:\]\(|src=")(?!http)([^)#"]+)', page.read_text())
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_readme_lists_every_page():
    pages = {page.name for page in ROOT.glob("docs/*.md")} - {"index.md", "CONTRIBUTING.md"}
    assert set(re.findall(r"(?m)^\| \[.*?\]\(docs/(\w+\.md)\)", (ROOT / "README.md").read_text())) == pages


def test_the_lock_file_of_the_site_adds_its_extra_and_changes_no_pin():
    def pinned(file):
        return set(re.findall(r"(?m)^([\w-]+)==", (ROOT / file).read_text()))

    extra = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"]["docs"]
    assert {Requirement(wanted).name for wanted in extra} <= pinned("docs/requirements.lock")
    assert pinned("docs/requirements.lock") & pinned("requirements.lock") == set()
