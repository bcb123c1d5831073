"""Weakens each bound of the certificate in a copy of the source. The tests must catch every one.

With arguments, only the mutations of those numbers, counted from 0, are run.
"""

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
    ("certificates/draws.py", "(self._up - self._evidence)", "(self._up - self._evidence / 4)"),
    ("certificates/draws.py", "(self._evidence - self._down)", "(self._evidence / 4 - self._down)"),
    (
        "certificates/draws.py",
        "Interval(float(self._shares[-1]), chance)",
        "Interval(float(self._shares[-1]))",
    ),
    ("certificates/prover.py", "BoundedDensity(solver,", "BoundedDensity.__base__(solver,"),
    ("certificates/envelope.py", "(4 * bands + 48)", "(4 * bands)"),
    ("certificates/envelope.py", "phase_rounding(model)[half:]", "2 * UNIT_ROUNDING * rates.sum(axis=1)"),
    ("certificates/envelope.py", "+ sum_rounding(model)", "+ 0.25 * sum_rounding(model)"),
    ("certificates/envelope.py", "mismatch=model.mismatch", "mismatch=0.5 * model.mismatch"),
    ("certificates/winding.py", "2 * occupied * coupling * turn", "0.8 * occupied * coupling * turn"),
    ("certificates/winding.py", "2 * occupied * coupling * turn", "2 * coupling * turn"),
    ("certificates/winding.py", "_LINK_ROUNDINGS = 64", "_LINK_ROUNDINGS = 1"),
    ("certificates/winding.py", "np.arctan(coupling) + 2 * turn", "np.arctan(coupling) + turn"),
    ("certificates/winding.py", "repeats[used] += 1", "repeats[used] |= 1"),
    ("certificates/winding.py", "np.isin(corners, (0.0, 1.0))", "np.isin(corners, ())"),
    ("certificates/winding.py", "MOST_ROUNDING = 0.5", "MOST_ROUNDING = 5.0"),
    ("certificates/prover.py", "plane.mismatch = model.mismatch /", "plane.mismatch = 0 /"),
    ("certificates/prover.py", "+= equivalence.pole_mismatch(", "+= 0 * equivalence.pole_mismatch("),
    ("kernels/bounds.py", "2.0 * beta / (1.0 + beta * beta)", "0.5 * beta / (1.0 + beta * beta)"),
    ("kernels/bounds.py", "2.0 / math.pi * limits.slack", "1.5 / math.pi * limits.slack"),
    ("kernels/bounds.py", "slope + 0.5 * limits.slope_slack)", "slope + 0.45 * limits.slope_slack)"),
    ("kernels/bounds.py", "gap - 2.0 * shift", "gap - 1.8 * shift"),
    ("kernels/bounds.py", "-keep_q) - shift * near)", "-keep_q) - 0.9 * shift * near)"),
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
            "tests/test_mismatch.py",
        ]
        run = subprocess.run(tests, cwd=ROOT, env=os.environ | {"PYTHONPATH": folder}, capture_output=True)
    print("caught" if run.returncode == 1 else "MISSED", file, new, flush=True)
    return run.returncode == 1


if __name__ == "__main__":
    chosen = [MUTATIONS[int(number)] for number in sys.argv[1:]] or MUTATIONS
    sys.exit(sum(not caught(*mutation) for mutation in chosen))
