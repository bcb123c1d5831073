"""The `model` block of a config, which builds a model for given parameters. The command line shares it.

`model_origins.py` finds the block's function, and `model_parameters.py` what that takes.
"""

import re
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

from ...errors import InputError, suggestion, whole_number
from ...limits import MAX_DIM
from ...models import BUILT_IN, Model, from_continuum, from_function, from_pythtb, on_sphere
from ...models.functions.deferral import Deferred, deferring
from ...models.functions.family_reading import Adopt, read_family
from ...models.functions.formulas.formula import Formula
from ...models.functions.user_code import failure, function_name
from ...models.harper_model import harper_fluxes
from ...models.tilings import Slab, Supercell
from ...text import existing_file
from .blocks import Block
from .model_origins import WANNIER90_KEYS, Function, InMemory, Origin, PythonFile, Wannier90File, local_path
from .model_parameters import ModelParameters, first_argument
from .numbers import for_model, is_text

_ZONE_KEYS = ("period", "reciprocal", "lattice", "positions", "mirrors", "bounds")
FUNCTION_KEYS = ("dim", "vectorized", "read", "continuum", *_ZONE_KEYS)
_STEPS = ("fix", "sector", "supercell", "slab", "sphere")  # what may be done to any model, in this order
_KEYS_OF_KIND = {
    "builtin": (),
    "python": ("function", "builder", "data", "path", *FUNCTION_KEYS),
    "wannier90": WANNIER90_KEYS,
}
_ORIGIN_OF_KIND: dict[str, Callable[[Path, Block], Origin]] = {
    "python": PythonFile,
    "wannier90": Wannier90File,
}
_MOMENTUM = re.compile(r"(?i)[kqpx]_?(\d|[xyz]|vec)?")  # what people call k, or its first component
_HARPER_DIM = 4

Values = Mapping[str, object]  # of the parameters, by name: numbers, or symbols while the formula is read


class ModelSpec:
    """Builds a model for given parameters. Its function is either H(k, parameters), or a builder of models.

    kind : the key that names the model, such as "builtin".
    block : with its file reduced to a bare name, which is in `origin.folder`.
    """

    def __init__(self, block: Block, folder: Path) -> None:
        """`folder` is where the block's paths start."""
        self.kind = _checked_kind(block)
        self.block = dict(block)
        self.origin: Origin
        name = block[self.kind]
        if self.kind == "builtin":
            if name not in BUILT_IN:
                raise InputError(f"There is no built-in model {name!r}. {suggestion(name, BUILT_IN)}")
            self.origin = InMemory(BUILT_IN[name], folder)
        else:
            file = existing_file(local_path(folder, name))
            self.block[self.kind] = file.name
            self.origin = _ORIGIN_OF_KIND[self.kind](file, block)

    @property
    def label(self) -> str:
        """The built-in model's name, or the file's without its ending."""
        return Path(self.block[self.kind]).stem

    @property
    def sources(self) -> dict[str, str]:
        """The text and the hash of a Python model's files, for the result file."""
        return self.origin.sources()

    @cached_property
    def parameters(self) -> ModelParameters:
        """What the model takes."""
        return ModelParameters(self.origin.function, self._dim_of_k(), self.block)

    def _dim_of_k(self) -> int:
        """0 for a builder. Without `dim` or a like key it is one, unless its first argument is a k."""
        block = self.block
        if self.kind != "python" or "builder" in block:
            return 0
        has_function_keys = not block.keys().isdisjoint(FUNCTION_KEYS)
        if not has_function_keys and not _MOMENTUM.fullmatch(first_argument(self.origin.function)):
            return 0
        axes = block.get("bounds") or block.get("sphere", {}).get("center", ())
        if "slab" in block:  # its sphere has an axis fewer than the function
            axes = block.get("bounds", ())
        dim = int(block.get("dim", len(axes)))
        if not dim:
            raise InputError(
                "model.dim is missing. Give the number of components of k: --dim on a command line."
            )
        return dim

    def check_names(self, given: Collection[str], others: Iterable[str] = ()) -> None:
        """Refuse a parameter that the model does not have, or the lack of one that it needs."""
        self.parameters.refuse_unknown(given, others)
        if missing := self.parameters.missing(given):
            name = missing[0]
            raise InputError(f"The model needs a value for its parameter {name!r}.{self._advice(name)}")

    def _advice(self, missing: str) -> str:
        """What may be meant if this parameter has no value."""
        return ""

    def known_bands(self, values: Block) -> int | None:
        """The number of bands where it depends on the parameters in a known way. Checks their limits."""
        if self.block.get("builtin") != "harper":
            return None
        flux_z, flux_w = harper_fluxes(values["phi_z"], values["phi_w"])
        bands = flux_z.denominator * flux_w.denominator
        if "supercell" in self.block:
            bands *= len(Supercell(_numbers(self.block["supercell"], values), _HARPER_DIM, bands).cells)
        if "slab" in self.block:
            bands *= len(Slab(*_slab(self.block, values), _HARPER_DIM, bands).cells)
        return bands

    def build(self, values: Values) -> Model:
        """The model at these values of its parameters."""
        with self.origin.watching():
            values = for_model(dict(values))
            return self._after_steps(self._build_base(values), values, _as_it_is)

    def _build_base(self, values: Values) -> Model:
        return self._base(values, _built_model, _as_it_is)

    def deferred_base(self, values: Values) -> Model | Deferred:
        """What the user's code gives, before `fix` and the other steps. See `deferral.py`."""
        with self.origin.watching(), deferring():
            return self._base(for_model(dict(values)), _built_model, _as_it_is)

    def formula(self, fixed: Values, ranges: dict[str, tuple[float, float]], like: Model) -> Formula | str:
        """H in k and the parameters within `ranges`, or why it cannot be read. `like` is a model of it."""
        if not self.block.get("read", True):
            return "read=False was given"

        def build(symbols: Values, adopt: Adopt) -> Model:
            values = {name: adopt(for_model(value)) for name, value in fixed.items()}
            values |= symbols
            base = self._base(values, lambda builder, given: builder(**given), adopt)
            return self._after_steps(base, values, adopt)

        with self.origin.watching():
            return read_family(build, ranges, like)

    def _base(self, values: Values, call_builder: Callable[..., Model], adopt: Adopt) -> Model:
        """`adopt` gives the version of a function to call: itself, or one that takes symbols."""
        block = self.block
        function = adopt(self.origin.function)
        given = self.parameters.for_function(values)
        dim = self.parameters.dim
        options = {
            "parameters": given,
            "vectorized": block.get("vectorized", False),
            "read": block.get("read", True),
        }
        zone = {key: block[key] for key in _ZONE_KEYS if key in block}
        sphere = _sphere(block, values)

        model: Model
        if not dim:
            model = call_builder(function, given)
        elif block.get("continuum"):
            model = adopt(from_continuum)(function, dim, **options)
        elif sphere and self._is_function_on_sphere():
            model = adopt(on_sphere)(function, *sphere, **options)
        else:
            model = adopt(from_function)(function, dim, **options, **zone)
        return model

    def _is_function_on_sphere(self) -> bool:
        """Such a function is put on the sphere at once, and need not be periodic."""
        need_a_zone = {"fix", "supercell", "slab", *_ZONE_KEYS}
        return bool(self.parameters.dim) and self.block.keys().isdisjoint(need_a_zone)

    def _after_steps(self, model: Model, values: Values, adopt: Adopt) -> Model:
        block = self.block
        if block.get("fix"):
            model = model.fix({axis: _number(k, values) for axis, k in block["fix"].items()})
        if "sector" in block:
            sector = block["sector"]
            model = model.sector(for_model(sector["operator"]), _number(sector["eigenvalue"], values))
        if "supercell" in block:
            model = model.supercell(_numbers(block["supercell"], values))
        if "slab" in block:
            model = model.slab(*_slab(block, values))
        sphere = _sphere(block, values)
        if sphere and not self._is_function_on_sphere():
            model = adopt(on_sphere)(model, *sphere)
        return model


class FamilySpec(ModelSpec):
    """A function that was passed to `sweep` or `phases`, and so has no files.

    keys : those of `FUNCTION_KEYS` that were given. With `dim`, the function is H(k, parameters) itself.
    """

    def __init__(self, family: object, keys: Block | None = None) -> None:
        if not callable(family):
            raise InputError(
                "Expected a function from parameters to a model, such as lambda m: cl.models.dirac(m), "
                f"not a {type(family).__name__}."
            )
        keys = dict(keys or {})
        if "dim" in keys:
            keys["dim"] = whole_number("dim", keys["dim"], 1, MAX_DIM)
        elif others := keys.keys() - {"read"}:
            raise InputError(f"{min(others)} is for a function H(k, parameters), which needs dim= too.")
        if keys.get("continuum") and (others := keys.keys() & set(_ZONE_KEYS)):
            raise InputError(f"{min(others)} does not apply to a continuum. Leave it out.")
        if keys.get("read", True) not in (True, False):
            raise InputError(f"read must be True or False, not {keys['read']!r}.")
        self.kind = "family"
        self.block = {"family": "family"} | keys
        self.origin = InMemory(family, Path())

    def _dim_of_k(self) -> int:
        return int(self.block.get("dim", 0))

    def _advice(self, missing: str) -> str:
        dim = self.parameters.dim
        if dim:
            return f" Give it in parameters=, or check dim = {dim} if it is a component of k."
        if missing != first_argument(self.origin.function):
            return " Give it in parameters=."
        return (
            " If the function is H(k, parameters) itself, give dim=, the number of components of k. "
            "Otherwise it must return a model, as from_function does, and needs parameters=."
        )


def _checked_kind(block: Block) -> str:
    """The kind of model, if all keys of the block suit it."""
    kinds = [kind for kind in _KEYS_OF_KIND if kind in block]
    if len(kinds) != 1:
        raise InputError("model needs exactly one of the keys builtin, python and wannier90.")
    (kind,) = kinds
    allowed = {kind, *_STEPS, *_KEYS_OF_KIND[kind]}
    if "builder" in block:
        allowed -= {"function", *FUNCTION_KEYS} - {"read"}
    for key in block:
        if key not in allowed:
            raise InputError(f"model.{key} does not apply to this kind of model. Remove it.")
    if block.get("continuum") and (others := block.keys() & {"supercell", "slab", "sphere", *_ZONE_KEYS}):
        raise InputError(f"model.{min(others)} does not apply to a continuum. Remove it.")
    return kind


def _as_it_is(item: Any) -> Any:
    return item


def _number(entry: object, values: Values) -> Any:
    """An entry of the block: a number, or the name of a parameter that stands for one."""
    if is_text(entry):
        return values[str(entry)]
    return for_model(entry)


def _numbers(entries: object, values: Values) -> Any:
    """The same for a list of entries, or a list of such lists."""
    if isinstance(entries, list):
        return [_numbers(entry, values) for entry in entries]
    return _number(entries, values)


def _slab(block: Block, values: Values) -> tuple[Any, Any]:
    """Its axis and its number of cells."""
    slab = block["slab"]
    return _number(slab["axis"], values), _number(slab["cells"], values)


def _sphere(block: Block, values: Values) -> tuple[list[object], object] | None:
    """Its centre and its radius, if the block has one."""
    sphere = block.get("sphere")
    if not sphere:
        return None
    return _numbers(sphere["center"], values), _number(sphere["radius"], values)


def _built_model(builder: Function, values: Values) -> Any:
    """What a function of the parameters returns, as a model."""
    try:
        built = builder(**values)
    except (InputError, MemoryError):
        raise
    except (Exception, SystemExit) as error:
        raise InputError(f"{function_name(builder)} failed with {failure(error)}.") from error
    if type(built) is Deferred or isinstance(built, Model):
        return built
    if type(built).__module__.startswith("pythtb"):
        return from_pythtb(built)
    raise InputError(
        f"{function_name(builder)} must return a chernlib or PythTB model, not a {type(built).__name__}. "
        "A function of k needs from_function, or dim."
    )
