"""C3 near a transition, and the Berry curvature dipole beside WannierBerri (an optional dependency)."""

import contextlib
import io
import sys
import tempfile
import time

import numpy as np
from common import race, zoo

import chernlib as cl

ENERGIES, KT = np.linspace(-3, 3, 13), 0.1


def third_chern():
    origin = np.random.default_rng(0).uniform(0, 2 * np.pi, 6)
    for m, tol, mirrors in (
        (-6 + 1e-3, 0.1, False),
        (-6 + 1e-9, 0.1, False),
        (-6 + 1e-9, 1e-3, True),
        (-1e-3, 0.1, True),
    ):
        model = cl.models.dirac6d(m)
        model = model if mirrors else cl.TightBinding(zoo.shifted(model.hoppings, origin))
        print(
            f"m = {m}, tol = {tol}, {'mirrors' if mirrors else 'random origin'}:",
            cl.chern(model, 4, tol=tol, certify=False),
        )


def dipole():
    try:
        import wannierberri as wb
        from wannierberri.calculators.static import BerryDipole_FermiSurf
        from wannierberri.models import Chiral
    except ImportError:
        print("WannierBerri is not installed (it needs Python 3.12): pip install '.[benchmarks]'")
        return
    tb = Chiral()
    model = cl.from_pythtb(tb)
    with contextlib.redirect_stdout(io.StringIO()):
        system = wb.system.System_R.from_pythtb(tb)
    # WannierBerri works at T = 0 on a fine list of energies, which is then smeared with -df/dE.
    fine = np.linspace(-4.5, 4.5, 901)
    smear = (fine[1] - fine[0]) / (4 * KT * np.cosh((fine - ENERGIES[:, None]) / (2 * KT)) ** 2)

    def theirs(n):
        with (
            tempfile.TemporaryDirectory() as folder,
            contextlib.chdir(folder),
            contextlib.redirect_stdout(io.StringIO()),
        ):
            start = time.perf_counter()
            grid = wb.Grid(system, NKdiv=n // 8, NKFFT=8)
            calculators = {"D": BerryDipole_FermiSurf(Efermi=fine, tetra=False)}
            found = wb.run(system, grid, calculators, parallel=False, use_irred_kpt=False, symmetrize=False)
            return np.tensordot(smear, found.results["D"].data, 1), time.perf_counter() - start

    exact = cl.berry_dipole(model, ENERGIES, KT, tol=1e-5).value

    def off(value):
        return np.abs(value - exact).max() / np.abs(exact).max()

    first = None
    for n in 8, 16, 24, 32, 48, 64:
        value, seconds = theirs(n)
        print(f"WannierBerri on {n}^3: {seconds:.1f} s, differs from our converged value by {off(value):.2%}")
        first = first or (seconds if n > 8 and off(value) <= 0.01 else None)
    (ours,) = race(lambda: cl.berry_dipole(model, ENERGIES, KT, tol=0.01))
    result = cl.berry_dipole(model, ENERGIES, KT, tol=0.01)
    print(
        f"chernlib at tol = 0.01: {ours:.3f} s, {result.diagonalizations:,} "
        f"points, off by {off(result.value):.3%}"
    )
    print(f"time to 1%: {first / ours:.0f}x" if first else "WannierBerri did not come within 1%")


if __name__ == "__main__":
    if "dipole" not in sys.argv:
        third_chern()
    if "c3" not in sys.argv:
        dipole()
