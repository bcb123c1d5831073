"""The packages that a run needs beyond chernlib's lock file, at the versions that are installed."""

import io
import json
import re
import zipfile
from collections.abc import Iterable
from importlib import metadata
from typing import NamedTuple

from packaging.requirements import InvalidRequirement, Requirement
from packaging.utils import canonicalize_name

from ...installation import project_root
from ...text import decoded

_IMPORT = re.compile(
    r"""(?m)(?:^|[;":])[ \t]*(?:from[ \t]+(\w+)[\w.]*[ \t]+import\b|import[ \t]+([\w., \t]+))"""
)
_WRITTEN_BY_INSTALLERS = ("INSTALLER", "REQUESTED", "direct_url.json")


class Pins(NamedTuple):
    """lines : of a requirements file. wheels : those that the lines name, by their paths in the archive."""

    lines: list[str]
    wheels: dict[str, bytes]


def imported_by(source: bytes) -> set[str]:
    """The top-level modules that a script, a Snakefile or a notebook names, also within its functions."""
    modules = set()
    for after_from, after_import in _IMPORT.findall(decoded(source, "", lenient=True)):
        for name in (after_from or after_import).split(","):
            modules.update(re.findall(r"\w+", name)[:1])
    return modules


def pins(modules: Iterable[str]) -> Pins:
    """For these modules and all that they require, and for whatever chernlib needs in another version."""
    providers = metadata.packages_distributions()
    names = {name for module in modules for name in providers.get(module, ())}
    locked = _locked_versions()
    found = Pins([], {})
    for name, package in sorted(_with_requirements([*names, "chernlib"]).items()):
        if name == "chernlib" or locked.get(name) == package.version:
            continue
        origin = json.loads(package.read_text("direct_url.json") or "{}")
        if origin.get("dir_info", {}).get("editable"):
            continue  # its modules lie among the user's own, and are packed as those are
        is_from_an_index = not origin or (package.read_text("INSTALLER") or "").strip() == "conda"
        if is_from_an_index:
            found.lines.append(f"{name}=={package.version}")
        else:
            path = f"packages/{_wheel_name(package)}"
            found.lines.append(f"./{path}")
            found.wheels[path] = _wheel(package)
    return found


def _locked_versions() -> dict[str, str]:
    versions = {}
    for line in (project_root() / "requirements.lock").read_text(encoding="utf-8").splitlines():
        requirement = Requirement(line)
        if requirement.marker is None or requirement.marker.evaluate():
            (pin,) = requirement.specifier
            versions[str(canonicalize_name(requirement.name))] = pin.version
    return versions


def _with_requirements(names: Iterable[str]) -> dict[str, metadata.Distribution]:
    """The installed ones among these packages and all that they require, by their normalised names."""
    packages = {}
    waiting = [(name, "") for name in names]
    seen = set()
    while waiting:
        name, extra = waiting.pop()
        name = canonicalize_name(name)
        if (name, extra) in seen or name == "pip":
            continue
        seen.add((name, extra))
        try:
            packages[str(name)] = metadata.distribution(name)
        except metadata.PackageNotFoundError:
            continue
        for requirement in _requirements(packages[name], extra):
            waiting += [(requirement.name, wanted) for wanted in ("", *requirement.extras)]
    return packages


def _requirements(package: metadata.Distribution, extra: str) -> list[Requirement]:
    requirements = []
    for line in package.requires or ():
        try:
            requirement = Requirement(line)
        except InvalidRequirement:
            continue
        if requirement.marker is None or requirement.marker.evaluate({"extra": extra}):
            requirements.append(requirement)
    return requirements


def _wheel_name(package: metadata.Distribution) -> str:
    tags = re.findall(r"(?m)^Tag: *(\S+)", package.read_text("WHEEL") or "") or ["py3-none-any"]
    joined = [".".join(sorted(set(parts))) for parts in zip(*(tag.split("-") for tag in tags), strict=True)]
    return "-".join([canonicalize_name(package.name).replace("-", "_"), package.version, *joined]) + ".whl"


def _wheel(package: metadata.Distribution) -> bytes:
    """The installed files of a package that came from a folder or a URL, since no index will have it."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as wheel:
        for file in sorted(package.files or ()):
            is_made_here = (
                file.parts[0] == ".." or file.suffix == ".pyc" or file.name in _WRITTEN_BY_INSTALLERS
            )
            if not is_made_here:
                data = b"" if file.name == "RECORD" else file.read_binary()
                wheel.writestr(zipfile.ZipInfo(file.as_posix()), data)
    return buffer.getvalue()
