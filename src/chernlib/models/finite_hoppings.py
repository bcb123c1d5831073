"""The hoppings of a model between whole cells, which every finite sample is built from."""

import numpy as np

from ..arrays import Integers, Reals
from ..errors import InputError
from ..limits import MAX_HOPPING_RANGE
from .base import Model
from .functions.formula_model import FormulaModel
from .functions.read_model import bonds_of
from .geometry import Geometry
from .hopping_loops import cells_on_spanning_tree, cover_count, loop_lattice, triangular_basis
from .hoppings import as_hoppings, check_hopping_size
from .scales import SAME, rounding
from .tight_binding import TightBinding
from .zone import dual


def with_hoppings(model: Model, purpose: str) -> TightBinding:
    """The model as hoppings between whole cells, or an error that says why it has none.

    The zone of the result is its whole Brillouin zone. Its Chern number per cell, times the sign of
    det(reciprocal), is the one that `chern` gives for `model`. It may lack a lattice and positions. Its
    orbitals are the model's, unless those mix different sites: then they are the states of single sites.

    `purpose` starts the message, as "A slab" does.
    """
    if model.chart:
        raise _refusal(
            purpose,
            f"its domain is no Brillouin zone ({model.chart.about})",
            "Put H on a lattice, as by k -> sin k and k^2 -> 2 - 2 cos k, and pass it to from_function.",
        )
    if model.cut_off:
        raise _refusal(
            purpose,
            "its basis has a cut-off, as plane waves do, so that H does not repeat from zone to zone",
            "Project it on Wannier functions first.",
        )
    if isinstance(model, TightBinding):
        return _on_whole_zone(model, purpose)
    if isinstance(model, FormulaModel):
        return _from_formula(model, purpose)
    raise _refusal_of_samples(model, purpose)


def lattice_of(model: TightBinding) -> Reals:
    """Its lattice, or else the one that makes its k Cartesian. By default that is the unit lattice."""
    if model.lattice is None:
        return dual(model.reciprocal)
    return model.lattice


def positions_of(model: Model) -> Reals:
    """Its orbital positions, or else the origin of the cell for all orbitals."""
    if model.positions is None:
        return np.zeros((model.bands, model.dim))
    return model.positions


def _refusal(purpose: str, cause: str, remedy: str) -> InputError:
    return InputError(f"{purpose} needs hoppings of finite range. This model has none: {cause}. {remedy}")


_FOURIER_SERIES = "Cut its Fourier series off at some range, and pass the terms to TightBinding."
_UP_TO_UNITARY = "H repeats only up to a unitary matrix that mixes the orbitals, so they lie on no sites"
_SITE_BASIS = "Write H in a basis of sites, with the period of the whole cell."


def _refusal_of_samples(model: Model, purpose: str) -> InputError:
    unread = ""
    if model.reading and model.reading.reason:
        unread = f". The function was not read as a formula: {model.reading.reason}"
    if not model.periodic:
        return _refusal(purpose, _UP_TO_UNITARY + unread, _SITE_BASIS)
    cause = "no hoppings with a range of up to 31 cells were found to fit the samples of its function"
    return _refusal(purpose, cause + unread, _FOURIER_SERIES)


def _from_formula(model: FormulaModel, purpose: str) -> TightBinding:
    """A finite sum of waves that became one on a plane or in a sector, or whose basis mixes the sites."""
    bonds = bonds_of(model.formula)
    if bonds is None:
        raise _refusal(purpose, "its formula is no finite Fourier series in k", _FOURIER_SERIES)
    basis = model.zone.basis
    tau: Reals = np.zeros((model.bands, model.dim))
    positions = model.positions
    if not bonds.repeats(basis, tau):
        states = bonds.site_states(basis)
        bonds = bonds_of(model.formula.with_matrices(states.conj().T @ model.formula.matrices @ states))
        if bonds is None or not bonds.repeats(basis, bonds.positions(basis)):
            raise _refusal(purpose, _UP_TO_UNITARY, _SITE_BASIS)
        tau = bonds.positions(basis)
        positions = tau

    hopping_model = bonds.model(basis, tau, Geometry(lattice=model.lattice, positions=positions))
    if hopping_model is None:
        raise _refusal(purpose, f"its waves reach beyond {MAX_HOPPING_RANGE} cells", _FOURIER_SERIES)
    dropped = hopping_model.mismatch
    model._pass_on(hopping_model)
    hopping_model.mismatch += dropped + rounding(model.energy_scale + abs(model.constant))
    return hopping_model


def _on_whole_zone(model: TightBinding, purpose: str) -> TightBinding:
    """The hoppings of a model on a reduced zone may join single sites, and not the cells that hold them."""
    if model.periodic:
        return model
    brillouin_zone = model.zone.copies * abs(np.linalg.det(model.zone.basis))
    sites_per_cell = abs(np.linalg.det(model.reciprocal)) / brillouin_zone
    if np.isclose(sites_per_cell, 1):
        whole = TightBinding.unchecked(
            model.hoppings, lattice=model.lattice, positions=model.positions, reciprocal=model.reciprocal
        )
    else:
        loops = loop_lattice(model.vectors, model.matrices)
        if not np.isclose(sites_per_cell, cover_count(loops)):
            raise InputError(
                f"{purpose} needs the hoppings between whole cells. The reduced zone of this model and its "
                f"{model.zone.copies} copies are not the Brillouin zone of the cell that its hoppings close "
                "in. Correct zone.copies, or build the model without zone=."
            )
        whole = _in_cell_of_loops(model, triangular_basis(loops))
    model._pass_on(whole)
    return whole


def _in_cell_of_loops(model: TightBinding, cell: Integers) -> TightBinding:
    """The model in the cell of its closed loops of hoppings, whose vectors are the rows of `cell`.

    The hoppings as given describe several crystals that lie within each other, and never meet. This is one
    of them. Its k is the same, and its H(k) differs by orbital phases.
    """
    to_cell = np.linalg.inv(cell)
    sites = cells_on_spanning_tree(model.vectors, model.matrices != 0)
    sites -= np.floor(sites @ to_cell + SAME).astype(int) @ cell

    terms, starts, ends = np.nonzero(model.matrices)
    bond_vectors = np.rint((model.vectors[terms] + sites[starts] - sites[ends]) @ to_cell).astype(int)
    vectors, which = np.unique(bond_vectors, axis=0, return_inverse=True)
    check_hopping_size(len(vectors), model.bands)
    matrices = np.zeros((len(vectors), model.bands, model.bands), complex)
    matrices[which.ravel(), starts, ends] = model.matrices[terms, starts, ends]
    return TightBinding.unchecked(
        as_hoppings(vectors, matrices),
        lattice=cell @ lattice_of(model),
        positions=(sites + positions_of(model)) @ to_cell,
        reciprocal=to_cell.T @ model.reciprocal,
    )
