"""Importing or using chernlib changes no other program's behaviour."""

import ast
import subprocess
import sys
from pathlib import Path

import h5py
import pytest

import chernlib
from chernlib.experiments.config.watch import Watch

PACKAGE = Path(chernlib.__file__).parent
FILES = [
    file
    for file in [*PACKAGE.rglob("*.py"), PACKAGE.parent / "snakemake_logger_plugin_chernlib/__init__.py"]
    if file.name != "__main__.py" and "_project" not in file.parts
]

# The libraries are imported first, since what they do to the process is not ours to answer for.
SCRIPT = """
import gc, importlib, logging, os, signal, sys, threading, warnings

libraries, ours = (argument.split() for argument in sys.argv[1:])
for name in libraries:
    try:
        importlib.import_module(name)
    except ImportError:  # an optional one
        pass

import matplotlib, numba, numpy as np, threadpoolctl, yaml

numba.njit(lambda: 0)()  # Numba sets itself up on its first use


def definitions():
    '''Every function and class of every other module, and the methods of those classes.'''
    found = {}
    for module_name, module in list(sys.modules.items()):
        if "chernlib" not in module_name:
            for name, value in list(getattr(module, "__dict__", {}).items()):
                if callable(value):
                    found[module_name, name] = value
                if issubclass(type(value), type):
                    found |= {(module_name, name, key): v for key, v in vars(value).items() if callable(v)}
    return found


def settings():
    root = logging.getLogger()
    return {
        "rcParams and backend": repr(dict(dict.items(matplotlib.rcParams))),
        "warnings": list(warnings.filters),
        "NumPy": (np.geterr(), np.get_printoptions(), np.random.get_state()[1].tobytes()),
        "Numba": {name: repr(value) for name, value in vars(numba.config).items() if name.isupper()},
        "YAML": repr([yaml.SafeLoader.yaml_implicit_resolvers, yaml.SafeLoader.yaml_constructors]),
        "BLAS": [pool["num_threads"] for pool in threadpoolctl.threadpool_info()],
        "environment": (dict(os.environ), os.getcwd()),
        "imports": (list(sys.path), list(sys.meta_path), list(sys.path_hooks)),
        "logging": (root.level, list(root.handlers), logging.raiseExceptions, root.manager.disable),
        "interpreter": (sys.getrecursionlimit(), gc.isenabled(), threading.active_count()),
        "signals": [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM, signal.SIGPIPE)],
    }


settings_before = settings()
definitions_before = definitions()
for name in ours:
    importlib.import_module(name)
print([name for name, value in settings().items() if value != settings_before[name]])
print([name for name, value in definitions().items() if definitions_before.get(name, value) is not value])
"""


def module_name(file):
    parts = file.relative_to(PACKAGE.parent).with_suffix("").parts
    return ".".join(parts).removesuffix(".__init__")


def libraries(file):
    """What a file imports from outside chernlib."""
    for node in ast.walk(ast.parse(file.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.level == 0:
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
            yield node.module


def test_importing_every_module_patches_nothing_and_changes_no_setting():
    theirs = sorted({name for file in FILES for name in libraries(file) if not name.startswith("chernlib")})
    ours = sorted(map(module_name, FILES))
    assert "snakemake.settings.types" in theirs
    command = [sys.executable, "-c", SCRIPT, " ".join(theirs), " ".join(ours)]
    changed_settings, patched = subprocess.check_output(command, text=True).splitlines()
    assert changed_settings == "[]"
    assert patched == "[]"


def test_h5py_is_left_as_it_was_once_a_model_has_been_watched(tmp_path):
    h5py.File(tmp_path / "hoppings.dat", "w").close()
    original = h5py.File.__init__
    watch = Watch(tmp_path)
    with pytest.raises(KeyError), watch.watching(), h5py.File(tmp_path / "hoppings.dat") as file:
        file["a missing dataset"]
    assert "hoppings.dat" in watch.file_dependencies
    assert h5py.File.__init__ is original
