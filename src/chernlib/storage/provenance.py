"""Which code ran, on what. Nothing here names a user, a host or a path."""

import json
import platform
import subprocess
from functools import cache
from importlib import metadata
from pathlib import Path

from ..installation import PACKAGE, project_root
from ..version import __version__
from .files import digest
from .source_text import without_prose

_NUMERICAL = (
    "batch.py",
    "errors.py",
    "limits.py",
    "result.py",
    "kernels/*.py",
    "models/**/*.py",
    "numerics/**/*.py",
    "quantities/*.py",
    "phase_diagrams/**/*.py",
    "experiments/config/model_*.py",
    "experiments/jobs/compute_point.py",
)


@cache
def code_hash() -> str:
    """A hash of the modules that decide the numbers. Plots and the command line are not among them."""
    return modules_hash(*_NUMERICAL)


def modules_hash(*patterns: str) -> str:
    """A hash of the code in those of our modules. Their docstrings and comments play no part."""
    files = sorted(file for pattern in patterns for file in PACKAGE.glob(pattern))
    return digest([without_prose(file.read_text(encoding="utf-8")) for file in files])


@cache
def commit() -> str:
    """The commit of this code, from git, an archive or pip's record; else 'unknown'."""
    root = project_root()
    try:
        if (root / ".git").exists():
            command = [
                "git",
                "-C",
                str(root),
                "describe",
                "--always",
                "--dirty",
                "--abbrev=40",
                "--exclude=*",
            ]
            return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()
        if (root / "COMMIT").is_file():
            return (root / "COMMIT").read_text().strip()
        origin = metadata.distribution("chernlib").read_text("direct_url.json") or "{}"
        return str(json.loads(origin)["vcs_info"]["commit_id"])
    except (OSError, subprocess.CalledProcessError, metadata.PackageNotFoundError, KeyError):
        return "unknown"


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    if info.exists():
        for line in info.read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()


@cache
def provenance() -> dict[str, str]:
    """Versions of the code and the libraries, and the CPU."""
    from threadpoolctl import threadpool_info

    from ..kernels.jit import CPU

    blas = [lib for lib in threadpool_info() if lib["user_api"] == "blas"]
    return {
        "chernlib": __version__,
        "commit": commit(),
        "code_hash": code_hash(),
        "python": platform.python_version(),
        **{name: metadata.version(name) for name in ("numpy", "scipy", "numba", "llvmlite", "h5py")},
        "blas": ", ".join(
            sorted(f"{b['internal_api']} {b['version']} {b.get('architecture', '')}" for b in blas)
        ),
        "cpu": f"{_processor()} ({CPU})",
        "system": f"{platform.system()} {platform.machine()}",
    }
