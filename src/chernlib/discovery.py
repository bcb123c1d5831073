"""Finds what the modules of a package declare, so that one new file is all that a new part needs."""

import pkgutil
from importlib import import_module
from typing import Any


def declared(package: str, name: str) -> dict[str, Any]:
    """The objects called `name` in the package's modules, by their own names, in the order of their ranks."""
    modules = [f"{package}.{found.name}" for found in pkgutil.iter_modules(import_module(package).__path__)]
    parts = [part for module in modules if (part := getattr(import_module(module), name, None))]
    return {part.name: part for part in sorted(parts, key=lambda part: (part.rank, part.name))}
