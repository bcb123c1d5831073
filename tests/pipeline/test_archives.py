"""An archive holds all that its run needs, and checks itself. CI also does so in a new environment."""

import io
import os
import shutil
import subprocess
import sys
import tarfile
import zipfile
from pathlib import Path

import pytest
from runs import SMALL_PAPER, contents, enter_project, snakemake

from chernlib.cli import main
from chernlib.pipeline.archiving import packages
from chernlib.pipeline.archiving.archive import archive as pack
from chernlib.pipeline.archiving.own_files import OwnFiles
from chernlib.pipeline.configs import load_config
from chernlib.pipeline.planning import make_plan

MODEL = """
import sys
from pathlib import Path
import numpy as np
sys.path.insert(0, %r)
import far_away

SIGN = np.loadtxt(Path(__file__).parents[2] / "lib/sign.txt")

def h(k, m):
    import uncommon
    z, x = m + np.cos(k).sum(), np.sin(k[0]) - 1j * SIGN * far_away.SIGN * uncommon.ONE * np.sin(k[1])
    return [[z, x], [np.conj(x), -z]]
"""
STUDIES = """
model: {python: m.py, dim: 2}
occupied: 1
tol: 0.1
studies:
  line: {sweep: {m: [-1, 1]}}
  phases: {phases: {m: [-3, -1]}}
"""
OWN_RULES = """
rule count:
    input: "results/s/tables/line.csv", "notes.txt"
    output: "mine/count.txt"
    script: "mine/count.py"

rule each:
    output: "each/{name}.txt"
    shell: "echo {wildcards.name} > {output}"

rule elsewhere:
    input: "results/other/tables/other.csv"
    output: "other.txt"
    shell: "cp {input} {output}"

rule upload:
    input: "results/s/chernlib-s.tar.gz"
    output: "uploaded.tar.gz"
    shell: "cp {input} {output}"
"""
SCRIPT = (
    "import for_rules\nopen(snakemake.output[0], 'w').write(str(len(open(snakemake.input[0]).readlines())))"
)


def install(site, name, requires="", origin=""):
    """A package as pip leaves it."""
    info = f"{name}-1.5.dist-info"
    files = {
        f"{name}.py": "ONE = 1",
        f"{info}/METADATA": f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.5\n{requires}",
        f"{info}/WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
    }
    if origin:
        files[f"{info}/direct_url.json"] = origin
    files[f"{info}/RECORD"] = "".join(f"{path},,\n" for path in [*files, f"{info}/RECORD"])
    for path, text in files.items():
        (site / path).parent.mkdir(parents=True, exist_ok=True)
        (site / path).write_text(text)


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    enter_project(tmp_path / "project", monkeypatch, {})


def members(archive):
    with tarfile.open(archive) as tar:
        return {member.name.partition("/")[2]: tar.extractfile(member).read() for member in tar}


def test_several_studies_and_own_rules_go_into_one_archive_that_reproduces_itself(
    tmp_path, monkeypatch, capfd
):
    site = tmp_path / "site"
    install(site, "uncommon", "Requires-Dist: beneath\nRequires-Dist: absent; extra == 'all'\n")
    install(site, "beneath")
    install(site, "for_rules")
    install(site, "unused")
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join([str(site), *filter(None, [os.getenv("PYTHONPATH")])]))
    lib = tmp_path / "lib"
    lib.mkdir()
    (lib / "far_away.py").write_text("SIGN = 1")
    (lib / "sign.txt").write_text("1")
    Path("mine/m.py").write_text(MODEL % str(lib))
    Path("mine/s.yaml").write_text(STUDIES)
    Path("mine/count.py").write_text(SCRIPT)
    Path("notes.txt").write_text("mine")
    Path("each").mkdir()
    Path("each/one.txt").write_text("one")
    Path("Snakefile").write_text(Path("Snakefile").read_text() + OWN_RULES)

    output = snakemake("archive").splitlines()
    assert output[-1] == "The archive is results/s/chernlib-s.tar.gz"
    assert "line. Points: 2 converged; 2 of the 2 integers are certified." in output
    assert [line for line in output if line.startswith("warning")] == [
        "warning: other.txt has not been made, so it is not in the archive."
    ]
    archive = Path(shutil.copy("results/s/chernlib-s.tar.gz", tmp_path))
    packed = members(archive)
    pinned = packed["requirements-run.lock"].decode().splitlines()
    assert {"beneath==1.5", "for-rules==1.5", "uncommon==1.5"} == {
        line for line in pinned if line.endswith("=1.5")
    }
    assert (packed["mine/count.txt"], packed["each/one.txt"], packed["notes.txt"]) == (b"3", b"one", b"mine")
    assert not [path for path in packed if "uncommon" in path]
    assert not Path("uploaded.tar.gz").exists()

    first = contents("results/s")
    before = archive.read_bytes()
    shutil.rmtree(lib)
    monkeypatch.chdir(tmp_path)
    shutil.rmtree("project")
    assert main(["reproduce", archive.name, "--installed", "--cores", "2"]) == 0
    said = capfd.readouterr().out
    assert said.count("Verified: the answers in all 2 tables") == 2
    assert "All 6 files of the redrawn tables and figures equal the archived ones" in said
    assert "All 1 files of the project's own outputs equal the archived ones" in said
    assert archive.read_bytes() == before
    monkeypatch.chdir("chernlib-s-reproduced/archived")
    assert contents("results/s") == first
    assert list(Path("results/s/hdf5").rglob("*.h5"))


@pytest.mark.long
def test_a_file_that_was_not_seen_is_reported_and_the_check_fails_only_at_recomputing(capfd):
    Path("mine/m.py").write_text(
        "import subprocess, chernlib as cl\n"
        "def build():\n"
        "    return cl.models.dirac(float(subprocess.check_output(['cat', 'mass']))).fix({0: 0, 1: 0})"
    )
    Path("mass").write_text("-3")
    Path("mine/s.yaml").write_text("model: {python: m.py}\nfermi_energy: 0\ntol: 0.1")
    assert "List it under model.data" in snakemake("archive")
    assert b"List it under model.data" in members("results/s/chernlib-s.tar.gz")["ARCHIVE.txt"]
    assert main(["reproduce", "results/s/chernlib-s.tar.gz", "--installed", "--into", "copy"]) == 2
    said = capfd.readouterr()
    assert "All 3 files of the redrawn tables and figures equal" in said.out
    assert "Recomputing failed" in said.err


def test_the_archived_config_of_the_paper_is_one_of_the_paper():
    Path("mine/s.yaml").write_text(SMALL_PAPER)
    plan = make_plan(load_config(["mine/s.yaml"]))
    plan.store()
    pack("a.tar.gz", plan, [], OwnFiles())
    Path("archived.yaml").write_bytes(members("a.tar.gz")["config/archived.yaml"])
    assert make_plan(load_config(["archived.yaml"])).indices == plan.indices


def packed(files):
    with tarfile.open("a.tar.gz", "w:gz") as tar:
        for name, data in files.items():
            info = tarfile.TarInfo(name)
            info.size = len(data)
            tar.addfile(info, io.BytesIO(data))


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"a/x": b"1", "a/SHA256SUMS": b"0" * 64 + b"  x\n"}, "x is damaged or was edited"),
        ({"a/SHA256SUMS": b"0" * 64 + b"  x\n"}, "x is missing from the archive"),
        ({"a/x": b"1"}, "no archive of chernlib"),
        ({"a/../x": b"1"}, "names a file outside its folder"),
    ],
)
def test_an_archive_that_is_not_whole_is_refused_before_anything_runs(files, cause, capsys):
    packed(files)
    assert main(["reproduce", "a.tar.gz"]) == 2
    assert cause in capsys.readouterr().err
    assert not Path("x").exists()


def test_a_folder_in_use_and_a_file_that_is_no_archive(capsys):
    assert main(["reproduce", "Snakefile", "--into", "config"]) == 2
    assert main(["reproduce", "Snakefile"]) == 2
    said = capsys.readouterr().err
    assert "config is in use" in said
    assert "is damaged, or is no .tar.gz file" in said


def test_a_package_from_a_folder_is_packed_as_a_wheel_that_pip_installs(tmp_path, monkeypatch):
    install(tmp_path / "site", "homemade", origin='{"url": "file:///somewhere", "dir_info": {}}')
    monkeypatch.syspath_prepend(tmp_path / "site")
    found = packages.pins(["homemade"])
    name = "packages/homemade-1.5-py3-none-any.whl"
    assert f"./{name}" in found.lines
    assert not [path for path in zipfile.ZipFile(io.BytesIO(found.wheels[name])).namelist() if "url" in path]
    Path("packages").mkdir()
    Path(name).write_bytes(found.wheels[name])
    pip = [sys.executable, "-m", "pip", "install", "--no-index", "--disable-pip-version-check"]
    subprocess.run([*pip, "--target", "there", f"./{name}"], check=True, capture_output=True)
    assert Path("there/homemade.py").read_text() == "ONE = 1"


def test_imports_are_found_in_scripts_snakefiles_and_notebooks():
    source = b'import a.b as c, d\nrule x:\n  run:\n    from e.f import g\nfrom . import h\n "import i\\n",'
    assert packages.imported_by(source) == {"a", "d", "e", "i"}
