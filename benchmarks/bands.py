"""A whole call of Method II against batched NumPy, on dense models with half the bands occupied.

Usage: bands.py [PICTURE] [--up-to BANDS]. A machine with AVX-512 also runs it held to AVX2, and draws both.
"""

import argparse
import json
import os
import platform
import subprocess
import sys

import numpy as np
from common import dense_model, grid, numpy_density, race

import chernlib as cl

# For each number of bands, the points along an axis of the grid.
SIDES = {2: 32, 4: 24, 6: 17, 8: 14, 12: 12, 16: 10, 24: 8, 32: 7, 48: 6, 64: 5, 96: 4, 128: 4, 200: 4}
KINDS = {"gapped": {}, "gapless": {"gapped": False}, "gapped, single precision": {"single_precision": True}}
LINES = {"gapped": "o-", "gapless": "o:", "gapped, single precision": "o--"}
NUMPY_BATCHES = 8  # NumPy is timed on this much of the grid, since all its batches cost the same
AVX2 = {
    "NUMBA_CPU_NAME": "haswell",
    "NUMBA_CPU_FEATURES": "+avx,+avx2,+fma",
    "OPENBLAS_CORETYPE": "Haswell",
    "NPY_DISABLE_CPU_FEATURES": "X86_V4 AVX512_ICL AVX512_SPR",
}


def ratio(bands, gapped=True, single_precision=False):
    """NumPy's time for the bare sum over ours for the call, with its checks, its guard and its searches."""
    model = dense_model(np.random.default_rng(0), bands, gapped)
    occupied = bands // 2
    k = grid(SIDES[bands], 0.5)
    some = k[: NUMPY_BATCHES * max(1, 2**15 // bands**2)]

    def ours():
        return cl.chern(
            model, occupied, method="uniform", n=SIDES[bands], single_precision=single_precision
        ).value

    expected = numpy_density(model, k, occupied, True).mean() * (2 * np.pi) ** 4
    assert np.isclose(ours(), expected, rtol=1e-9, atol=1e-6 if single_precision else 1e-11)
    kinds = [False, True] if bands < 12 else [True]
    ways = [lambda stacked=stacked: numpy_density(model, some, occupied, stacked) for stacked in kinds]
    our_time, *their_times = race(ours, *ways, repeats=10 if bands < 90 else 2)
    return min(their_times) / len(some) / (our_time / len(k)), our_time / len(k)


def draw(bands, ratios, path):
    """ratios[processor][kind] has a value for each number of bands."""
    from matplotlib.figure import Figure

    axes = Figure((6.6, 4), layout="constrained").subplots()
    for number, processor in enumerate(ratios):
        colour = f"C{number}"
        for kind, curve in ratios[processor].items():
            axes.loglog(bands, curve, LINES[kind], color=colour, markersize=3, label=f"{processor}, {kind}")
    axes.axhline(1, color="grey", linewidth=0.6)
    axes.set(xlabel="bands", ylabel="times faster than batched NumPy")
    for axis, ticks in (axes.xaxis, [2, 4, 8, 16, 32, 64, 128, 200]), (axes.yaxis, [1, 2, 5, 10, 20, 40]):
        axis.set_ticks(ticks, map(str, ticks))
    axes.minorticks_off()
    axes.figure.legend(loc="outside lower center", ncols=2, frameon=False, fontsize="small")
    axes.figure.savefig(path, dpi=120)


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("picture", nargs="?")
    parser.add_argument("--up-to", type=int, default=max(SIDES))
    parser.add_argument("--here", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    bands = [n for n in SIDES if n <= arguments.up_to]
    if arguments.here:
        print(json.dumps({kind: [ratio(n, **options) for n in bands] for kind, options in KINDS.items()}))
        return

    from llvmlite.binding import get_host_cpu_features

    features = get_host_cpu_features()
    runs = {"AVX2" if features.get("avx2") else platform.machine(): {}}
    if features.get("avx512f"):
        runs = {"AVX-512": {}, "held to AVX2": AVX2}
    ratios = {processor: {} for processor in runs}
    for processor, environment in runs.items():
        command = [sys.executable, __file__, "--here", f"--up-to={arguments.up_to}"]
        for kind, rows in json.loads(subprocess.check_output(command, env=os.environ | environment)).items():
            print(f"{processor}, {kind}")
            for n, (times_faster, seconds) in zip(bands, rows, strict=True):
                print(f"  {n}: {times_faster:.2f}x, {seconds:.3g} s a point of the grid")
            ratios[processor][kind] = [row[0] for row in rows]
    if arguments.picture:
        draw(bands, ratios, arguments.picture)


if __name__ == "__main__":
    main()
