"""Reading a builder of models with symbols for its parameters.

The builder's own code runs on symbols as a function of k does. What it calls to make a model is replaced by
the stand-ins here, which only remember how to form H(k). Their arguments may hold symbols anywhere, so many
have no narrower type than Any.
"""

from collections.abc import Callable, Mapping, Sized
from typing import Any, Protocol

import numpy as np

from ...errors import real_number, whole_number
from .. import dirac_model
from ..arguments import dense
from ..base import Model
from ..sectors import eigenspace
from ..tight_binding import TightBinding
from ..tilings import Slab, Supercell, Tiling, joined_cells
from ..zone import dual
from .domains.angles import to_generic_frame
from .domains.continuum import from_continuum
from .domains.spheres_and_boxes import on_sphere
from .formulas.formula import Formula
from .function import from_function
from .read_model import SKIPPED
from .reading import read_with_stand_ins
from .reading.arrays import Array, table_of
from .reading.calls import call, plain
from .reading.trace import current
from .user_code import momentum_arguments

Adopt = Callable[[Any], Any]  # gives the version of a function or a value that takes symbols
Builder = Callable[[dict[str, Any], Adopt], Any]

_ZONE_VARIES = "the zone or a sector of its model changes with the parameters"
_CELLS_VARY = "the cells of its supercell or slab change with the parameters"
_NO_HOPPINGS = "a supercell or a slab is read only of a TightBinding on its whole zone, before fix and sector"


def read_family(build: Builder, ranges: Mapping[str, tuple[float, float]], like: Model) -> Formula | str:
    """H in the components of k and then the parameters that `ranges` names, or why it cannot be read.

    `like` is one of the models. Nothing compares the formula with it: the caller has to.
    """

    def hamiltonian(k: Array, /, **parameters: object) -> object:
        return build(parameters, current().adopt).hamiltonian(k)

    return read_with_stand_ins(hamiltonian, like.dim, like.bands, ranges, _STAND_INS)


def _array(value: Any) -> Any:
    """Nested numbers and symbols, as an array of symbols."""
    return Array.of(table_of(value))


class _AnyModel(Protocol):
    """A stand-in, or the copy of a finished model. `hamiltonian` takes one k of symbols."""

    dim: int
    hamiltonian: Callable[[Any], Any]


class _ModelStandIn:
    """For a `Model`."""

    def __init__(self, hamiltonian: Callable[[Any], Any], dim: int) -> None:
        self.hamiltonian = hamiltonian
        self.dim = dim

    def fix(self, values: Mapping[int, object]) -> "_ModelStandIn":
        return _fix(self, values)

    def sector(self, operator: object, eigenvalue: object) -> "_ModelStandIn":
        return _sector(self, operator, eigenvalue)

    def supercell(self, repeats: object) -> "_ModelStandIn":
        return self._tiled(Supercell(plain(repeats, _CELLS_VARY), self.dim, bands=1))

    def slab(self, axis: object, cells: object) -> "_ModelStandIn":
        return self._tiled(Slab(plain(axis, _CELLS_VARY), plain(cells, _CELLS_VARY), self.dim, bands=1))

    def _tiled(self, tiling: Tiling) -> "_ModelStandIn":
        """H(k) of symbols does not tell its hoppings."""
        current().refuse(_NO_HOPPINGS)


class _TightBindingStandIn(_ModelStandIn):
    def __init__(
        self, hoppings: Mapping[object, object], reciprocal: object = None, **geometry: object
    ) -> None:
        self.hoppings = {plain(vector): _array(matrix) for vector, matrix in hoppings.items()}
        dim = len(next(iter(self.hoppings)))
        self._lattice: np.ndarray = np.eye(dim)
        if reciprocal is not None:
            self._lattice = dual(np.array(plain(reciprocal, _ZONE_VARIES), float))
        self._is_zone_reduced = geometry.get("zone") is not None
        super().__init__(self._fourier_sum, dim)

    def _tiled(self, tiling: Tiling) -> _ModelStandIn:
        if self._is_zone_reduced:
            return super()._tiled(tiling)
        matrices = list(self.hoppings.values())
        hoppings: dict[object, Any] = {}
        for (vector, term), cells in joined_cells(tiling, np.array(list(self.hoppings))).items():
            hoppings[vector] = hoppings.get(vector, 0) + call(np.kron, _array(cells), matrices[term])
        return _TightBindingStandIn(hoppings, tiling.reciprocal(dual(self._lattice)))

    def _fourier_sum(self, k: Array) -> object:
        displacements = _array(np.array(list(self.hoppings), float) @ self._lattice)
        phases = call(np.exp, 1j * (displacements @ k))
        return call(np.tensordot, phases, _array(list(self.hoppings.values())), 1)


def _fix(model: _AnyModel, values: Mapping[int, object]) -> _ModelStandIn:
    held = {whole_number("An axis in fix", plain(axis), 0): value for axis, value in values.items()}

    def hamiltonian(k: Any) -> object:
        free = iter(k)
        components = [held[axis] if axis in held else next(free) for axis in range(model.dim)]
        return model.hamiltonian(_array(components))

    return _ModelStandIn(hamiltonian, model.dim - len(held))


def _sector(model: _AnyModel, operator: object, eigenvalue: object) -> _ModelStandIn:
    """A random element of the block that mixes the sectors is added as a part that is not Hermitian.

    So a family whose sectors mix does not pass for one whose sectors are exact.
    """
    matrix = np.array(dense(plain(operator, _ZONE_VARIES)), complex)
    states = eigenspace(matrix, plain(eigenvalue, _ZONE_VARIES))
    bands, count = states.shape
    outside, inside = np.random.default_rng(0).normal(size=(2, bands, 2)) @ [1, 1j]
    outside = outside - states @ (states.conj().T @ outside)

    def hamiltonian(k: Array) -> object:
        moved = model.hamiltonian(k) @ _array(states)
        mixing = call(np.real, _array(outside.conj()) @ moved @ _array(inside[:count]))
        return _array(states.conj().T) @ moved + mixing * _array(1j * np.eye(count))

    return _ModelStandIn(hamiltonian, model.dim)


def _from_function(
    h: Callable[..., object],
    dim: int,
    parameters: Mapping[str, object] | None = None,
    vectorized: bool = False,
    read: bool = True,
    **domain: object,
) -> _ModelStandIn:
    if not read:
        current().refuse(SKIPPED)
    for name in "period", "reciprocal", "bounds":
        plain(domain.get(name), _ZONE_VARIES)
    dim = plain(dim)
    given = dict(parameters or {})
    takes_components = momentum_arguments(h, dim, given) > 1

    def value_at(k: Any) -> Any:
        if takes_components:
            return _array(h(*k.T, **given))
        return _array(h(k, **given))

    def hamiltonian(k: Array) -> object:
        if vectorized:
            return value_at(k[None])[0]
        return value_at(k)

    return _ModelStandIn(hamiltonian, dim)


def _on_sphere(h: Any, center: Sized, radius: object, **options: Any) -> _ModelStandIn:
    count = len(center)
    model = h if hasattr(h, "hamiltonian") else _from_function(h, count, **options)

    def hamiltonian(angles: Any) -> object:
        """As `angles.directions` has them."""
        components = []
        sines = 1.0
        for angle in angles:
            components.append(sines * call(np.cos, angle))
            sines = sines * call(np.sin, angle)
        direction = _array([*components, sines]) @ _array(to_generic_frame(np.eye(count)))
        return model.hamiltonian(_array(center) + radius * direction)

    return _ModelStandIn(hamiltonian, count - 1)


# None stands for a function of ours whose own code runs on symbols.
_STAND_INS: dict[object, Callable[..., object] | None] = {
    TightBinding: _TightBindingStandIn,
    from_function: _from_function,
    from_continuum: _from_function,
    on_sphere: _on_sphere,
    Model.fix: _fix,
    Model.sector: _sector,
    real_number: lambda name, value: value,
    **dict.fromkeys(dirac_model.BUILDERS),
}
