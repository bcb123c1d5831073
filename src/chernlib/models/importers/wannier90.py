"""Models from the files of Wannier90 and of the programs that imitate it."""

import os
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Reals
from ...errors import InputError, warn
from ...text import existing_file
from ..arguments import basis_vectors
from ..hoppings import hermitian_part, hopping_tolerance, orbital_count
from ..tight_binding import TightBinding
from .archives import ModelFiles
from .wannier_rows import Rows, fortran_number
from .wannier_shifts import apply_shifts
from .wannier_tables import read_tables

BOHR = 0.529177210903  # angstrom

# The files have six decimals, so they are Hermitian only to that precision.
ABSOLUTE_TOLERANCE = 1e-5
RELATIVE_TOLERANCE = 1e-6


class _Companions(NamedTuple):
    """The names of the files that Wannier90 keeps beside a model file."""

    wsvec: str
    win: str
    centres: str

    @classmethod
    def of(cls, name: str) -> "_Companions":
        seed = re.sub(r"_(hr|tb)\.dat$", "", name, flags=re.IGNORECASE)
        return cls(f"{seed}_wsvec.dat", f"{seed}.win", f"{seed}_centres.xyz")


def companions(path: Path) -> list[Path]:
    """The _wsvec.dat, .win and _centres.xyz that lie beside a model file."""
    files = ModelFiles(path)
    found = [files.on_disk(name) for name in _Companions.of(files.name)]
    return [file for file in found if file]


def from_wannier90(
    path: str | os.PathLike[str],
    *,
    wsvec: bool | str | os.PathLike[str] = True,
    lattice: ArrayLike | None = None,
    positions: ArrayLike | None = None,
) -> TightBinding:
    r"""A model from the ``seed_hr.dat`` or ``seed_tb.dat`` of Wannier90.

    .. math:: H_{mn}(k) = \sum_R \frac{\langle m, 0 | H | n, R \rangle}{N_R} \, e^{i k \cdot R}

    where :math:`N_R` is the weight of R in the file, and :math:`k_j` runs from 0 to :math:`2 \pi` along
    reciprocal vector j. The order of the lattice vectors sets the sign of a Chern number. The model always
    has three axes, so a 2D material needs ``.fix({2: 0.0})``.

    Parameters
    ----------
    path : str or path-like
        The file. Its companions ``seed_wsvec.dat``, ``seed.win`` and ``seed_centres.xyz`` are read if they
        lie beside it. Each may be compressed with gzip, bzip2 or xz, or all may be in one tar or zip archive.
        The sparse format of WannierTools is read too, with or without its number of R and its weights.
    wsvec : bool, str or path-like, default True
        The ``seed_wsvec.dat``, which spreads each hopping over the shortest equivalent vectors. True uses it
        if it is there, False ignores it, and a path names it. It is set aside if its first line has
        ``write_ndegen_applied=.true.``, since the hoppings are then spread already.
    lattice : array_like, shape (3, 3), optional
        The Cartesian lattice vectors as rows. By default they come from the ``_tb.dat`` or from
        ``seed.win``, in angstrom.
    positions : array_like, shape (bands, 3), optional
        The orbital positions, in units of the lattice vectors. By default they are the Wannier centres of the
        ``_tb.dat`` or of ``seed_centres.xyz``. Off-diagonal elements of the position operator are not used.

    Returns
    -------
    TightBinding
        Its energies are in the unit of the file, which for Wannier90 is eV.

    Raises
    ------
    InputError
        If a file is missing, damaged or in FPLO's format, or H is not Hermitian to six decimals. The message
        names the line at fault. Likewise if a file unpacks to more than 1 GiB, or beyond 64 MiB to more than
        1000 times its size.

    Warns
    -----
    UserWarning
        If ``seed.win`` or ``seed_centres.xyz`` cannot be used, which matters only to the quantities that need
        the geometry. Likewise with ``bands_plot_mode = cut`` or ``transport = true`` in ``seed.win``:
        Wannier90 then moves orbitals in H(R), but not in the centres or the ``_wsvec.dat``, so those are set
        aside. Likewise if a ``seed_wsvec.dat`` is there but is not read, for its name or its compression.

    Examples
    --------
    A chain with one orbital, and three R of weight 1:

    >>> from pathlib import Path
    >>> import chernlib as cl
    >>> header = ["a title", "1", "3", "1 1 1"]
    >>> rows = ["-1 0 0 1 1 -1.0 0.0", "0 0 0 1 1 0.5 0.0", "1 0 0 1 1 -1.0 0.0"]
    >>> _ = Path("chain_hr.dat").write_text("\n".join(header + rows))
    >>> cl.from_wannier90("chain_hr.dat").energies([0, 0, 0]).round(12).tolist()
    [-1.5]
    """
    files = ModelFiles(existing_file(path))
    names = _Companions.of(files.name)
    hoppings, cell, centres = read_tables(_own_rows(files))
    win = files.text(names.win)
    settings = re.sub(r"[!#].*", "", (win or "").lower())  # without comments

    moving_setting = _setting_that_moves_orbitals(settings)
    if moving_setting:
        warn(
            f"With {moving_setting} in {files.label(names.win)}, Wannier90 moves orbitals in H(R) to other "
            "cells, but not in the centres or in the _wsvec.dat. Those are set aside, so the metric and the "
            "dipole need positions=, or a run without that setting."
        )

    if not isinstance(wsvec, bool):
        hoppings = apply_shifts(hoppings, _own_rows(ModelFiles(existing_file(wsvec))))
    elif wsvec and not moving_setting:
        shifts = files.text(names.wsvec)
        if shifts is not None:
            hoppings = apply_shifts(hoppings, Rows(shifts, files.label(names.wsvec)))
        else:
            _warn_of_unread_shifts(files)

    if lattice is not None:
        cell = basis_vectors("lattice", lattice, 3)
    wants_centres = positions is None and not moving_setting
    try:
        if cell is None and win is not None:
            cell = _read_lattice(settings, files.label(names.win))
        if wants_centres and centres is None and cell is not None:
            centres = _read_centres(files, names.centres, settings, orbital_count(hoppings))
    except ValueError as error:  # Chern numbers do not need the geometry
        warn(f"The geometry of {files.path.name} is incomplete: {error}.")

    try:
        if wants_centres and centres is not None:
            positions = centres @ np.linalg.inv(basis_vectors("lattice", cell, 3))
        tolerance = ABSOLUTE_TOLERANCE + hopping_tolerance(RELATIVE_TOLERANCE, hoppings)
        return TightBinding(hermitian_part(hoppings, tolerance), lattice=cell, positions=positions)
    except InputError as error:
        raise InputError(f"{files.label(files.name)}: {error}") from None


def _own_rows(files: ModelFiles) -> Rows:
    """Those of the file that was named, not of a companion."""
    return Rows(files.text(files.name) or "", files.label(files.name))


def _warn_of_unread_shifts(files: ModelFiles) -> None:
    """Such as seed_wsvec.dat.zst, or the seed_wsvec.dat beside a seed_hr.dat-sparse, which it may not fit."""
    seed = re.sub(r"_(hr|tb)\.dat[^/]*$", "", files.name, flags=re.IGNORECASE)
    for name in files.names_from(f"{seed}_wsvec.dat")[:1]:
        warn(
            f"{name} is not applied to {files.label(files.name)}. If it belongs to it, unpack it and give "
            "its path as wsvec=. If not, give wsvec=False."
        )


def _is_on(settings: str, key: str) -> bool:
    """Whether a .win file sets the key to T, true or .true."""
    return bool(re.search(rf"(?m)^\s*{key}[\s:=]+\.?t", settings))


def _setting_that_moves_orbitals(settings: str) -> str | None:
    """The setting under which Wannier90 moves the orbitals of H(R) into one cell, and nothing else."""
    if _is_on(settings, "bands_plot") and re.search(r"(?m)^\s*bands_plot_mode[\s:=].*cut", settings):
        return "bands_plot_mode = cut"
    if _is_on(settings, "transport"):
        return "transport = true"
    return None


def _read_lattice(settings: str, label: str) -> Reals:
    """The unit_cell_cart block of a .win file, in angstrom."""
    incomplete = ValueError(f"{label} has no unit_cell_cart block of nine numbers")
    block = re.search(r"begin[\s:=_]*unit_cell_cart(.*?)end[\s:=_]*unit_cell_cart", settings, re.DOTALL)
    if not block:
        raise incomplete
    words = _without_repeat_counts(block[1].replace(",", " ")).split()
    unit = "ang"
    if words and words[0].isalpha():
        unit = words.pop(0)
    if len(words) != 9 or not unit.startswith(("ang", "bohr")):
        raise incomplete
    try:
        lattice = np.reshape([fortran_number(word) for word in words], (3, 3))
    except ValueError:
        raise incomplete from None
    if unit.startswith("bohr"):
        lattice = lattice * BOHR
    return basis_vectors(f"unit_cell_cart in {label}", lattice, 3)


def _without_repeat_counts(text: str) -> str:
    """Fortran reads 2*0 as 0 0."""
    return re.sub(r"\b(\d)\*(\S+)", lambda repeat: f"{repeat[2]} " * int(repeat[1]), text)


def _read_centres(files: ModelFiles, name: str, settings: str, orbitals: int) -> Reals | None:
    """The Cartesian Wannier centres of a _centres.xyz, if there is one. They are its atoms named X."""
    text = files.text(name)
    if not text:
        return None
    if _is_on(settings, "translate_home_cell"):
        raise ValueError(f"with translate_home_cell, {name} does not hold the centres of the hoppings")
    atoms = [line.split() for line in text.split("\n")[2:]]
    rows = [words[1:] for words in atoms if len(words) == 4 and words[0] == "X"]
    try:
        centres = [list(map(fortran_number, row)) for row in rows]
    except ValueError:
        raise ValueError(f"{files.label(name)} has a centre that is not three numbers") from None
    if len(centres) != orbitals:
        raise ValueError(f"{files.label(name)} has {len(centres)} centres for {orbitals} orbitals")
    return np.array(centres)
