"""Weakens each bound of the certificate in a copy of the source. The tests must catch every one."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
MUTATIONS = [
    (
        "kernels/bounds.py",
        "(x[p + mu] + slip + 0.5 * bend * rho_p)",
        "(x[p + mu] + slip + 0.3 * bend * rho_p)",
    ),
    ("kernels/bounds.py", "loss_q += h * (x[q + mu]", "loss_q += h * (0.9 * x[q + mu]"),
    ("kernels/bounds.py", "(x[o + mu] + slip + 0.5 * bend * rho_o)", "(x[o + mu] + slip)"),
    ("kernels/bounds.py", "beta *= ROUNDING * over_o", "beta *= ROUNDING"),
    ("kernels/bounds.py", "(across + mixing * within)", "across"),
    ("kernels/bounds.py", "(x[o + mu] + slip + bend * rho_o) * over_o", "(x[o + mu] + slip + bend * rho_o)"),
    ("kernels/bounds.py", "(x[o + mu] + slip + bend * rho_o) * over_o", "(x[o + mu] + slip) * over_o"),
    ("kernels/bounds.py", "2.0 * limits.slack * near", "0.0 * near"),
    ("kernels/bounds.py", "(tangent + error)", "tangent"),
    ("kernels/norms.py", "(size - 1.0) / size * spread", "0.8 * (size - 1.0) / size * spread"),
    ("certificates/cover.py", "* rank /", "/"),
    ("certificates/envelope.py", "bending * (1 + 1e-5)", "bending * 0.95"),
    ("certificates/envelope.py", "UNIT_ROUNDING = 2.0**-53", "UNIT_ROUNDING = 2.0**-57"),
    ("certificates/draws.py", "(self._up - EVIDENCE)", "(self._up - EVIDENCE / 4)"),
    ("certificates/draws.py", "(EVIDENCE - self._down)", "(EVIDENCE / 4 - self._down)"),
]


def caught(file, old, new):
    with tempfile.TemporaryDirectory() as folder:
        source = shutil.copytree(ROOT / "src/chernlib", Path(folder, "chernlib")) / file
        assert old in source.read_text(), f"{file} no longer holds {old}"
        source.write_text(source.read_text().replace(old, new, 1))
        tests = [
            sys.executable,
            "-m",
            "pytest",
            "-xq",
            "-k",
            "not weakened and not crosses_gives",
            "tests/test_bounds.py",
        ]
        run = subprocess.run(tests, cwd=ROOT, env=os.environ | {"PYTHONPATH": folder}, capture_output=True)
    print("caught" if run.returncode == 1 else "MISSED", file, new, flush=True)
    return run.returncode == 1


if __name__ == "__main__":
    sys.exit(sum(not caught(*mutation) for mutation in MUTATIONS))
