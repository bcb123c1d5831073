"""Imports run one way, and one new file is all that a new part needs."""

import ast
import os
import re
import shutil
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import chernlib

ROOT, PACKAGE = Path(__file__).parents[1], Path(chernlib.__file__).parent
PAGE = (ROOT / "docs/extending.md").read_text()


def imports(file):
    package = ".".join(file.parent.relative_to(PACKAGE.parent).parts)
    for node in ast.walk(ast.parse(file.read_text())):
        if isinstance(node, ast.Import | ast.ImportFrom):
            start = "." * getattr(node, "level", 0) + (getattr(node, "module", None) or "")
            start = f"{resolve_name(start, package)}." if start else ""
            names = [(start + alias.name).split(".") for alias in node.names]
            yield from ([*name, "the top package"][1] for name in names if name[0] == "chernlib")


def test_no_import_runs_upwards():
    """The order is that of the table in the manual. Modules beside the folders lie below them all."""
    order = re.findall(r"(?m)^\| `(\w+)/` \|", PAGE)
    assert set(order) == {file.parent.name for file in PACKAGE.glob("*/__init__.py")}
    rank = {file.stem: -1 for file in PACKAGE.glob("[a-z]*.py")} | {name: i for i, name in enumerate(order)}
    upward = [
        f"{file.relative_to(PACKAGE)} imports {name}"
        for file in PACKAGE.rglob("*.py")
        if (own := file.relative_to(PACKAGE).parts[0].removesuffix(".py")) in rank and own != "legacy"
        for name in imports(file)
        if rank.get(name, len(order)) > rank[own]
    ]
    assert upward == []


def test_the_manuals_method_and_quantity_need_one_file_each(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "src/chernlib")
    shutil.copytree(ROOT / "workflow", tmp_path / "workflow")
    for code, name in re.findall(r"```python\n(# file: (\S+).*?)```", PAGE, re.DOTALL):
        (tmp_path / name).write_text(code)
    (tmp_path / "s.yaml").write_text(
        "model: {builtin: dirac}\nparameters: {m: 100}\noccupied: 2\nquantity: mean_gap\n"
        "methods: {method: draws, points: [1000, 2000]}"
    )
    script = """
from chernlib.cli import main
from chernlib.pipeline.planning import load_config, make_plan
print(*make_plan(load_config(["s.yaml"])).batches)
main("mean-gap dirac m=100 --occupied 2 --method draws --points 5000 --tol 0.01".split())
"""
    env = os.environ | {"PYTHONPATH": str(tmp_path / "src")}
    output = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=env, text=True)
    assert "dirac/draws/" in output
    assert abs(float(re.search(r"mean_gap\D+([\d.]+)", output)[1]) - 200) < 0.3  # 2 |m|, to order 1/m
