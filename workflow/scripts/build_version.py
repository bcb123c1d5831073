"""The version that a build of chernlib gets. pyproject.toml names this file.

pip leaves a package alone if its version is the same, so a build from git adds the time and the hash of its
commit to the release, as in 0.2.0+20261225034342.g1374c6c0ab12. A shallow clone has both.
"""

import runpy
import subprocess
from datetime import UTC, datetime
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


def git(root, *arguments):
    command = ["git", "-C", root, *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def build_version(root=ROOT):
    """The release alone, unless `root` is the top of a checkout of chernlib."""
    release = runpy.run_path(str(root / "src/chernlib/version.py"))["__version__"]
    is_archive = (root / "COMMIT").exists()  # any repository round it is someone else's
    if is_archive or not (root / ".git").exists():
        return release
    try:
        seconds, commit = git(root, "log", "-1", "--no-show-signature", "--format=%ct %H").split()
        changes = git(root, "status", "--porcelain", "--untracked-files=no")
    except (OSError, subprocess.CalledProcessError):  # there is no git, or no commit
        return release
    version = f"{release}+{datetime.fromtimestamp(int(seconds), UTC):%Y%m%d%H%M%S}.g{commit[:12]}"
    if changes:
        version += ".dirty"
    return version
