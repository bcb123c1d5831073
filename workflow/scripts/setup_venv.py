"""Builds .venv from requirements.lock, unless that is done. Safe to interrupt or to run twice."""

import fcntl
import hashlib
import subprocess
import sys
from pathlib import Path

if sys.version_info[:2] < (3, 11):  # noqa: UP036
    sys.exit("chernlib needs Python 3.11 or later. Name one with: make PYTHON=python3.12")

stamp = Path(".venv/installed")
inputs = Path("requirements.lock").read_bytes() + Path("pyproject.toml").read_bytes() + bytes(Path.cwd())
wanted = hashlib.sha256(inputs).hexdigest()  # a .venv does not survive a move, so the folder counts too
with open(".venv.lock", "w") as lock:
    fcntl.flock(lock, fcntl.LOCK_EX)
    if not stamp.exists() or stamp.read_text() != wanted:
        print("Installing into .venv, which takes a minute or two.", flush=True)
        pip = [
            ".venv/bin/python",
            "-m",
            "pip",
            "install",
            "--quiet",
            "--disable-pip-version-check",
            "--no-deps",
        ]
        steps = (
            [sys.executable, "-m", "venv", "--clear", ".venv"],
            [*pip, "-r", "requirements.lock"],
            [*pip, "--no-build-isolation", "-e", "."],
        )
        for command in steps:
            if subprocess.run(command, pass_fds=[lock.fileno()]).returncode:
                sys.exit("The installation failed. Mend the cause above, and run the same command again.")
        stamp.write_text(wanted)
