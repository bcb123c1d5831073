"""The `model` block of a config, which the command line shares."""

import ast
import hashlib
import inspect
import sys
import types
from collections.abc import Callable, Iterable
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from ..errors import InputError, suggestion
from ..models import BUILT_IN, Model, from_function, from_pythtb, from_wannier90
from ..models.harper_model import harper_fluxes
from ..models.wannier90 import companions
from ..text import existing_file, read_text

_FUNCTION_KEYS = ("dim", "period", "reciprocal", "lattice", "positions", "mirrors")
_KEYS = {
    "builtin": (),
    "python": ("function", "builder", "data", *_FUNCTION_KEYS),
    "wannier90": ("wsvec", "lattice", "positions"),
}


def _local_imports(file: Path, root: Path, found: dict[Path, None]) -> None:
    """Add `file`, and the modules under `root` that it imports, to `found`."""
    found[file] = None
    try:
        nodes = list(ast.walk(ast.parse(read_text(file, lenient=True))))
    except (SyntaxError, ValueError):
        return  # loading the file will say what is wrong
    for node in nodes:
        if isinstance(node, ast.Import | ast.ImportFrom):
            level, module = getattr(node, "level", 0), getattr(node, "module", None) or ""
            for alias in node.names:
                path = file.parents[min(level, len(file.parents)) - 1] if level else root
                for part in filter(None, f"{module}.{alias.name}".split(".")):
                    path /= part
                    for candidate in path.with_name(f"{part}.py"), path / "__init__.py":
                        if candidate not in found and candidate.is_file():
                            _local_imports(candidate, root, found)


class ModelSpec:
    """Builds a model for given parameters.

    spec : the block, with its file reduced to a bare name. folder : where that file is.
    """

    def __init__(self, spec: dict[str, Any], folder: Path) -> None:
        kinds = [kind for kind in _KEYS if kind in spec]
        if len(kinds) != 1:
            raise InputError("model needs exactly one of the keys builtin, python and wannier90.")
        self.kind = kinds[0]
        for key in spec:
            if key not in (self.kind, "fix", *_KEYS[self.kind]) or (
                "builder" in spec and key in ("function", *_FUNCTION_KEYS)
            ):
                raise InputError(f"model.{key} does not apply to this kind of model. Remove it.")
        if self.kind == "python" and "builder" not in spec and "dim" not in spec:
            raise InputError("model.dim is missing. Give the number of components of k.")
        self.spec, self.folder = dict(spec), folder
        if self.kind != "builtin":
            file = existing_file(folder / Path(spec[self.kind].replace("\\", "/")).expanduser())
            self.spec[self.kind], self.folder = file.name, file.parent
        elif spec["builtin"] not in BUILT_IN:
            raise InputError(
                f"There is no built-in model {spec['builtin']!r}. {suggestion(spec['builtin'], BUILT_IN)}"
            )

    @property
    def _file(self) -> Path:
        return self.folder / str(self.spec[self.kind])

    @cached_property
    def files(self) -> dict[str, str]:
        """The SHA-256 of each file that the model is made from, by its path within `folder`."""
        found: dict[Path, None] = {}
        if self.kind == "python":
            _local_imports(self._file, self.folder, found)
            for name in self.spec.get("data", []):
                if Path(name).is_absolute() or ".." in Path(name).parts:
                    raise InputError(
                        f"model.data: {name} must be a path within the folder of {self._file.name}."
                    )
                found[existing_file(self.folder / name)] = None
        elif self.kind == "wannier90":
            found = dict.fromkeys(file for file in (self._file, *companions(self._file)) if file.is_file())
        return {
            f.relative_to(self.folder).as_posix(): hashlib.sha256(f.read_bytes()).hexdigest() for f in found
        }

    @cached_property
    def _function(self) -> Callable[..., Any]:
        if self.kind == "builtin":
            return BUILT_IN[self.spec["builtin"]]
        if self.kind == "wannier90":
            model = from_wannier90(
                self._file, **{key: self.spec[key] for key in _KEYS["wannier90"] if key in self.spec}
            )
            return lambda: model
        file, source = self._file.resolve(), read_text(self._file, lenient=True)
        module = types.ModuleType(f"chernlib_user_{file.stem}")
        module.__file__, sys.modules[module.__name__] = str(file), module
        if str(file.parent) not in sys.path:
            sys.path.append(str(file.parent))
        try:
            exec(compile(source, file, "exec"), vars(module))
        except (Exception, SystemExit) as error:
            raise InputError(f"{file.name} could not be loaded: {type(error).__name__}: {error}.") from error
        own = [
            name
            for name, item in vars(module).items()
            if getattr(item, "__module__", None) == module.__name__
        ]
        name = (
            self.spec.get("builder")
            or self.spec.get("function")
            or (own[0] if len(own) == 1 else "hamiltonian")
        )
        function: Callable[..., Any] | None = getattr(module, name, None)
        if function is None or not callable(function):
            raise InputError(
                f"{file.name} has no function {name!r}; set model.function. {suggestion(name, own)}"
            )
        return function

    @property
    def _takes_k(self) -> bool:
        return self.kind == "python" and "builder" not in self.spec

    @property
    def _fixed_by(self) -> list[str]:
        return [value for value in self.spec.get("fix", {}).values() if isinstance(value, str)]

    @cached_property
    def _arguments(self) -> list[inspect.Parameter]:
        return list(inspect.signature(self._function).parameters.values())[self._takes_k :]

    def check_names(self, names: Iterable[str], others: Iterable[str] = ()) -> None:
        """Refuse a parameter that the model does not have, or the lack of one that it needs."""
        named = [a for a in self._arguments if a.kind not in (a.VAR_KEYWORD, a.VAR_POSITIONAL)]
        known, given = [a.name for a in named] + self._fixed_by, list(names)
        for name in given:
            if name not in known and not any(a.kind == a.VAR_KEYWORD for a in self._arguments):
                raise InputError(
                    f"The model has no parameter {name!r}. {suggestion(name, [*known, *others])}"
                )
        for name in [a.name for a in named if a.default is a.empty] + self._fixed_by:
            if name not in given:
                raise InputError(f"The model needs a value for its parameter {name!r}.")

    def quick_bands(self, parameters: dict[str, Any]) -> int | None:
        """The number of bands where it depends on the parameters in a known way. Checks their limits."""
        if self.spec.get("builtin") != "harper":
            return None
        z, w = harper_fluxes(parameters["phi_z"], parameters["phi_w"])
        return z.denominator * w.denominator

    def build(self, parameters: dict[str, Any]) -> Model:
        """The model."""
        own = [argument.name for argument in self._arguments]
        given = {
            name: value for name, value in parameters.items() if name in own or name not in self._fixed_by
        }
        if self._takes_k:
            options = {key: self.spec[key] for key in _FUNCTION_KEYS if key in self.spec}
            model = from_function(partial(self._function, **given), **options)
        else:
            try:
                built = self._function(**given)
            except (InputError, MemoryError):
                raise
            except (Exception, SystemExit) as error:
                raise InputError(
                    f"{self._function.__name__}() failed with {type(error).__name__}: {error}."
                ) from error
            if not isinstance(built, Model) and not type(built).__module__.startswith("pythtb"):
                raise InputError(
                    f"A builder must return a chernlib or PythTB model, not a {type(built).__name__}. "
                    "For a function of k, use the keys function and dim."
                )
            model = built if isinstance(built, Model) else from_pythtb(built)
        held = {
            axis: parameters[k] if isinstance(k, str) else k for axis, k in self.spec.get("fix", {}).items()
        }
        return model.fix(held) if held else model

    @cached_property
    def sources(self) -> dict[str, str]:
        """The text and the hash of a Python model's file, for the result file."""
        if self.kind != "python":
            return {}
        texts = [
            f"# {name}\n{read_text(self.folder / name, lenient=True)}"
            for name in self.files
            if name.endswith(".py")
        ]
        return {"source": "\n".join(texts), "source_sha256": self.files[self._file.name]}
