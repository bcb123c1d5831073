"""Writes environment.yml from requirements.lock. Run it in .venv, whose packages say what they need.

The environment has what chernlib needs to run, and none of the tools for developing it.
"""

import tomllib
from importlib import metadata
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).resolve().parents[2]
PYTHON = "3.11"  # conda-forge has the locked NumPy and SciPy for this one

# conda-forge has the locked version of each of these, and of every Python package that it needs. So pip
# replaces nothing of conda's. If .ci/check-conda cannot find one after `make lock`, take it off this list.
FROM_CONDA = {
    "attrs",
    "contourpy",
    "cycler",
    "h5py",
    "jsonschema",
    "jsonschema-specifications",
    "kiwisolver",
    "llvmlite",
    "numpy",
    "packaging",
    "psutil",
    "pygments",
    "referencing",
    "rpds-py",
    "scipy",
    "typing-extensions",
}

HEAD = f"""\
# The versions of chernlib's requirements.lock. `make lock` writes this file.
#
#     conda env create -f environment.yml && conda activate chernlib
#
# Then add chernlib itself with `pip install --no-deps`, from its checkout, its wheel or its git URL.
name: chernlib
channels:
  - conda-forge
dependencies:
  - python={PYTHON}
  - pip
"""

# Snakemake runs on these, and a conda environment should serve both.
PLATFORMS = [
    {"sys_platform": "linux", "platform_system": "Linux", "platform_machine": "x86_64"},
    {"sys_platform": "darwin", "platform_system": "Darwin", "platform_machine": "arm64"},
]


def applies(requirement):
    """Whether our Python needs it on any of the platforms."""
    common = {"python_version": PYTHON, "python_full_version": f"{PYTHON}.0", "os_name": "posix", "extra": ""}
    marker = requirement.marker
    return marker is None or any(marker.evaluate(common | platform) for platform in PLATFORMS)


def locked_versions():
    pins = map(Requirement, (ROOT / "requirements.lock").read_text().splitlines())
    return {pin.name: str(pin.specifier).removeprefix("==") for pin in pins if applies(pin)}


def needed_names():
    """The dependencies in pyproject.toml, theirs, and so on."""
    pending = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    names = set()
    while pending:
        requirement = Requirement(pending.pop())
        name = canonicalize_name(requirement.name)
        if name not in names and applies(requirement):
            names.add(name)
            pending += metadata.requires(name) or []
    return names


def environment():
    """The text of the file."""
    versions = locked_versions()
    names = needed_names()
    lines = [f"  - {name}=={versions[name]}" for name in sorted(names & FROM_CONDA)]
    lines.append("  - pip:")
    lines += [f"      - {name}=={versions[name]}" for name in sorted(names - FROM_CONDA)]
    return HEAD + "\n".join(lines) + "\n"


if __name__ == "__main__":
    (ROOT / "environment.yml").write_text(environment())
