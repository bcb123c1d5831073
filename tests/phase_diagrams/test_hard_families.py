"""Families on which an interpolant, or the gap alone, gives a wrong phase diagram."""

import functools
import math
from dataclasses import replace

import families
import nonlinear
import numpy as np
import pytest
import zoo
from families import qwz
from scipy.optimize import brentq
from zoo import SX, SY, SZ

import chernlib as cl
from chernlib.experiments.config.model_spec import FamilySpec
from chernlib.numerics.engine.scanning import refined_gaps
from chernlib.phase_diagrams.plane.boundary_curves import BoundaryCurves

pytestmark = [pytest.mark.long, pytest.mark.filterwarnings("ignore::chernlib.models.SlowModelWarning")]

DEAR = "opaque flattened", "floquet", "opaque floquet", "bhz", "rashba", "rashba fermi"
QUICK_LINES = [kind for kind in nonlinear.LINES if kind not in DEAR]
QUICK_PLANES = ["tanh", "hypot", "driven honeycomb", "bump", "gapless", "fermi", "opaque sharp"]


def assert_rows(table, expected, tolerance=1e-8):
    assert families.worst_edge(families.found(table), expected) < tolerance, families.found(table)


def assert_agrees(case, points):
    table = cl.phases(case.family, case.ranges, **case.options)
    comparison = nonlinear.compare(case, table, np.random.default_rng(0), points)
    assert (comparison.wrong, comparison.wrongly_closed) == (0, 0), comparison.faults
    assert comparison.unsettled_share < 0.01
    assert len(table) > 1


@pytest.mark.parametrize("kind", QUICK_LINES)
def test_a_slice_of_the_stress_run_on_lines(kind):
    assert_agrees(nonlinear.line(nonlinear.KINDS.index(kind)), points=3)


@pytest.mark.parametrize("kind", QUICK_PLANES)
def test_a_slice_of_the_stress_run_on_planes(kind):
    assert_agrees(nonlinear.plane(nonlinear.PLANE_KINDS.index(kind)), points=6)


def test_a_gap_that_closes_on_a_curve_leaves_the_other_edges_their_share():
    mass = 0.02

    def margin(amplitude):
        return 3 * np.sqrt(3) * abs(nonlinear.chiral_hopping(amplitude, 5)) - mass

    grid = np.linspace(0, 4.6, 400)
    changes = np.flatnonzero(np.diff(np.sign([margin(amplitude) for amplitude in grid])))
    edges = sorted([2.404825557695773, *(brentq(margin, grid[i], grid[i + 1]) for i in changes)])
    table = cl.phases(lambda a: cl.TightBinding(nonlinear.driven_honeycomb(a, mass, 5)), {"a": (0, 4.6)}, 1)
    assert list(table["upper"][:-1]) == pytest.approx(edges, abs=1e-7)
    assert list(table["integer"]) == [0, -1, -1, 0, 1, 0, -1]


def test_a_pulse_that_no_pixel_shows_is_found_and_proved():
    table = cl.phases(lambda t: qwz(-3 + 2 * np.exp(-((t - 137.2) ** 2))), {"t": (-1e4, 1e4)}, 1)
    half = np.sqrt(np.log(2))
    assert_rows(
        table, [(-1e4, 137.2 - half, 0), (137.2 - half, 137.2 + half, 1), (137.2 + half, 1e4, 0)], 1e-5
    )
    assert table["certified"].all()


def test_a_pulse_that_cannot_be_read_is_found_from_one_pixel_and_not_certified():
    table = cl.phases(lambda t: qwz(-3 + 2 * np.exp(-t * t)), {"t": (-300, 300)}, 1, read=False)
    half = np.sqrt(np.log(2))
    assert_rows(table, [(-300, -half, 0), (-half, half, 1), (half, 300, 0)], 1e-6)
    assert not table["certified"].any()


@pytest.mark.parametrize(
    ("mass", "ranges", "edges"),
    [
        (lambda p: p, (-3e5, 3.3e5), [-2, 0, 2]),
        (np.log10, (1e-4, 1e5), [0.01, 1, 100]),
        (np.log, (0, 9), np.exp([-2, 0, 2])),
        (lambda p: p, (-8, 8), [-2, 0, 2]),  # the centres of boxes lie on the closings
    ],
)
def test_phases_that_are_a_small_part_of_the_range(mass, ranges, edges):
    table = cl.phases(lambda p: qwz(mass(p)), {"p": ranges}, 1)
    assert list(table["integer"]) == [0, 1, -1, 0]
    assert list(table["upper"][:-1]) == pytest.approx(edges, abs=1e-9 * ranges[1])
    assert table["certified"][2:].all()


def test_a_family_that_branches_on_its_parameter_is_read():
    def mass(p):
        if p < 0.3:
            return -3 + 5 * p
        if 0.5 < p < 0.5001 or p > 0.9:
            return 1.0
        return 3.0

    table = cl.phases(lambda p: qwz(mass(p)), {"p": (0, 1)}, 1)
    expected = [(0, 0.2, 0), (0.2, 0.3, 1), (0.3, 0.5, 0), (0.5, 0.5001, -1), (0.5001, 0.9, 0), (0.9, 1, -1)]
    assert_rows(table, expected)
    assert list(table["upper_edge"]) == ["closing", "jump", "jump", "jump", "jump", ""]


def test_a_branch_beyond_the_range_is_not_taken():
    def family(p):
        if p < 0 or p == 7:
            raise ValueError("p is out of range")
        return qwz(p - 3)

    assert list(cl.phases(family, {"p": (0, 2)}, 1)["certified"]) == [True, True]


def test_a_formula_that_is_not_the_family_proves_nothing(monkeypatch):
    other = functools.partial(FamilySpec.formula, FamilySpec(lambda m: qwz(np.maximum(m, -2.3))))
    monkeypatch.setattr(FamilySpec, "formula", staticmethod(other))
    table = cl.phases(qwz, {"m": (-3, -1)}, 1)
    assert list(table["integer"]) == [0, 1]
    assert not table["certified"].any()


def flattened(kx, ky, m):
    x, y, z = nonlinear.qwz_vector(kx - 0.3, ky, m)
    return (x * SX + y * SY + z * SZ) / np.sqrt(x * x + y * y + z * z)


@pytest.mark.parametrize("read", [True, False])
def test_states_that_jump_with_the_gap_open(read):
    table = cl.phases(flattened, {"m": (-2.6, -1.1)}, 1, dim=2, read=read)
    assert_rows(table, [(-2.6, -2, 0), (-2, -1.1, 1)])
    assert table["upper_edge"][0] == "jump"
    assert table["upper_k"][0] == pytest.approx((0.3, 0), abs=1e-6)
    assert list(table["certified"]) == [read] * 2


def test_bands_that_touch_across_the_branch_cut_of_a_floquet_logarithm():
    def h(kx, ky, p):
        return np.tensordot(nonlinear.floquet_vector(kx, ky, p, 0.5, 0.8), [SX, SY, SZ], 1)

    table = cl.phases(h, {"p": (1.6, 2.6)}, 1, dim=2)
    assert_rows(table, [(1.6, np.pi - 1, 0), (np.pi - 1, 2.6, -1)])
    assert table["upper_edge"][0] == "jump"


def test_integers_alone_find_the_edges_on_a_line(monkeypatch):
    monkeypatch.setattr("chernlib.phase_diagrams.line.search.closings_at", lambda *found: [])
    table = cl.phases(qwz, {"m": (-3.1, 0.73)}, 1, read=False)
    assert_rows(table, [(-3.1, -2, 0), (-2, 0, 1), (0, 0.73, -1)], 4e-6)
    assert list(table["upper_edge"]) == ["bisected", "bisected", ""]


def test_integers_alone_paint_no_part_of_a_plane_wrong(monkeypatch):
    monkeypatch.setattr(BoundaryCurves, "follow", lambda curves, y, radius: None)
    monkeypatch.setattr("chernlib.phase_diagrams.plane.audit.BISECTIONS", 50)
    ranges = {"p": (-3, -1), "q": (0, 1)}
    case = nonlinear.Case(
        lambda p, q: qwz(p + q * q / 2), ranges, {"occupied": 1}, lambda p, q: int(p + q * q / 2 > -2)
    )
    table = cl.phases(case.family, ranges, 1)
    comparison = nonlinear.compare(case, table, np.random.default_rng(0), 2)
    assert comparison.wrong == 0, comparison.faults
    assert 0 < comparison.unsettled_share < 0.1


@pytest.mark.parametrize(
    "is_inside",
    [
        lambda p, q: np.hypot(p - 0.45, q - 0.52) < 0.21,
        lambda p, q: abs(q - 0.3 * p - 0.3) < 0.2 * (0.8 - p),
    ],
    ids=["disc", "wedge"],
)
def test_a_jump_that_cannot_be_read_is_followed_with_few_models(is_inside):
    built = []

    def family(p, q):
        built.append(p)
        return qwz(1.0 if is_inside(p, q) else -1.0)

    ranges = {"p": (0, 1), "q": (0, 1)}
    table = cl.phases(family, ranges, 1, read=False)
    assert list(table["integer"]) == [1, -1]
    assert len(built) < 3.3 * 21**2
    paint = nonlinear.painter(table)
    for point in np.random.default_rng(0).random((10_000, 2)):
        if paint(point) != (-1 if is_inside(*point) else 1):
            assert nonlinear.distance_to_boundary(table, ranges, point) < nonlinear.PLANE_RESOLUTION


def test_the_tip_of_a_phase_on_a_kink_is_not_rounded_as_its_interpolant_has_it():
    def mass(p, q):
        return -1.45 + 0.7 * q + abs(p - 0.83 * q)

    table = cl.phases(lambda p, q: qwz(mass(p, q)), {"p": (-1, 1), "q": (-1, 1)}, 1, read=False)
    tip = -0.55 / 0.7
    assert [nonlinear.painted(table, p=0.83 * q, q=q) for q in (tip - 0.012, tip + 0.012)] == [0, 1]


def test_a_small_island_is_drawn_as_arcs():
    radius = 0.008
    table = cl.phases(
        lambda p, q: qwz(-2 + radius**2 - (p - 0.3) ** 2 - (q - 0.6) ** 2), {"p": (0, 1), "q": (0, 1)}, 1
    )
    starts, ends = nonlinear.segments(table["boundary"][1])
    radii = np.linalg.norm((starts + ends) / 2 - [0.3, 0.6], axis=1)
    assert radii == pytest.approx(radius, abs=2e-5)


def test_a_family_that_jumps_in_a_plane():
    table = cl.phases(lambda p, q: qwz(np.where(p + q > 0.77, 1.0, -1.0)), {"p": (0, 1), "q": (0, 1)}, 1)
    assert list(table["integer"]) == [-1, 1]
    assert table["area"][1] == pytest.approx(0.77**2 / 2, abs=2e-3)
    assert set(table["edges"]) == {"jump"}


@pytest.mark.filterwarnings("ignore:invalid value")
@pytest.mark.parametrize("read", [True, False])
def test_a_part_of_the_range_without_a_model_is_unsettled(read):
    table = cl.phases(lambda p: qwz(-3 + np.sqrt(p * p - 0.01)), {"p": (-0.71, 1.2)}, 1, read=read)
    edge = np.sqrt(1.01)
    assert_rows(table, [(-0.71, -0.1, 0), (-0.1, 0.1, "unsettled"), (0.1, edge, 0), (edge, 1.2, 1)], 2e-6)
    assert "NaN" in table["message"][1]


@pytest.mark.filterwarnings("ignore:invalid value")
def test_a_plane_without_a_model_in_one_half(monkeypatch):
    monkeypatch.setattr("chernlib.phase_diagrams.plane.audit.BISECTIONS", 50)
    table = cl.phases(lambda m, a: qwz(m + np.sqrt(a)), {"m": (-3, 3), "a": (-1, 1)}, 1)
    assert [nonlinear.painted(table, m=m, a=0.64) for m in (-2.9, -1.8, 0.2, 2)] == [0, 1, -1, 0]
    assert nonlinear.painted(table, m=1, a=-0.2) == "unsettled"


def test_a_family_that_fails_at_both_ends():
    table = cl.phases(lambda p: qwz(1.5 * math.sqrt(1 - p * p) + 0.1), {"p": (-1.2, 1.3)}, 1)
    assert_rows(table, [(-1.2, -1, "unsettled"), (-1, 1, -1), (1, 1.3, "unsettled")], 3e-6)


def test_a_continuum_with_a_fermi_energy_is_a_metal_beyond_its_gap():
    def h(k, mass):
        return nonlinear.bhz(k, mass, 1.0)

    table = cl.phases(h, {"mass": (-0.4, 0.45)}, dim=2, continuum=True, fermi_energy=0.2, certify=False)
    assert_rows(table, [(-0.4, -0.2, 0), (-0.2, 0.2, "metallic"), (0.2, 0.45, 1)])


def hofstadter(numerator, size, diagonal=0.0):
    sites = np.arange(size)

    def h(kx, ky):
        forward = np.zeros((size, size), complex)
        bonds = 1 + 2 * diagonal * np.cos(ky + 2 * np.pi * numerator * (sites + 0.5) / size)
        forward[sites, (sites + 1) % size] = bonds
        forward[-1, 0] *= np.exp(1j * kx)
        on_site = 2 * np.cos(ky + 2 * np.pi * numerator * sites / size)
        return forward + forward.conj().T + np.diag(on_site)

    return cl.from_function(h, 2)


def test_the_fermi_energy_finds_every_gap():
    model = hofstadter(3, 7)
    table = cl.phases(lambda: model, {"fermi_energy": (-4, 4)})
    gapped = table[table["status"] == "converged"][1:-1]
    expected = [(gap.lower, gap.upper) for gap in cl.gaps(model)]
    assert gapped[["lower", "upper"]].to_numpy() == pytest.approx(np.array(expected), abs=1e-8)
    # The equation of TKNN: 3 C = n modulo 7, up to the sign of the field.
    assert list(3 * gapped["integer"] % 7) in ([1, 2, 3, 4, 5, 6], [6, 5, 4, 3, 2, 1])
    assert gapped["certified"].all()


def test_a_gap_is_not_certified_without_the_proof_at_both_its_edges(monkeypatch):
    monkeypatch.setattr("chernlib.phase_diagrams.line.fermi_energy_audit.PROOF_SECONDS", 0)
    monkeypatch.setattr("chernlib.phase_diagrams.line.fermi_energy_audit.PROOF_INTEGRALS", 0)
    ranges = {"fermi_energy": (-1, 1)}
    hurried = cl.phases(lambda: qwz(-1.5), ranges)
    assert (hurried["integer"][1], hurried["certified"][1]) == (1, False)
    assert "certify=True" in hurried["message"][1]
    assert cl.phases(lambda: qwz(-1.5), ranges, certify=True)["certified"][1]


def test_a_band_that_the_search_for_gaps_misses_is_found_by_the_audit(monkeypatch):
    def too_wide(*arguments):
        return {replace(gap, upper=gap.upper + 0.2): x for gap, x in refined_gaps(*arguments).items()}

    monkeypatch.setattr("chernlib.phase_diagrams.line.fermi_energy_search.refined_gaps", too_wide)
    table = cl.phases(lambda: qwz(-1.5), {"fermi_energy": (-1, 1)})
    assert_rows(table, [(-1, -0.5, "metallic"), (-0.5, 0.5, 1), (0.5, 1, "metallic")], 2e-6)


def test_a_thin_gap_right_across_a_plane():
    table = cl.phases(lambda p: qwz(-1.99 + 0.001 * p), {"p": (0, 1), "fermi_energy": (-0.83, 0.97)})
    assert list(table["status"]) == ["metallic", "metallic", "converged"]
    assert table["area"][2] == pytest.approx(0.021 / 1.8, abs=2e-4)


def test_a_wedge_is_followed_to_the_resolution():
    def family(p):
        return qwz(-2 + 0.1 * p)

    table = cl.phases(family, {"p": (0, 1), "fermi_energy": (-0.83, 0.97)})
    for p in 0.03, 0.06, 0.2:  # the gap is 0.2 p, which is 1/300 of the axis at the first
        assert nonlinear.painted(table, p=p, fermi_energy=0.0) == 1
        assert nonlinear.painted(table, p=p, fermi_energy=0.1 * p + 0.002) == "metallic"


@pytest.mark.parametrize("read", [True, False])
def test_orbitals_half_a_cell_apart(read):
    bonds = np.array([[1, 0], [-0.5, np.sqrt(3) / 2], [-0.5, -np.sqrt(3) / 2]]) / 2

    def h(k, coupling):
        hops = (1 + 1j * coupling) * np.cos(bonds @ k)
        forward = np.roll(np.diag(hops), 1, axis=1)
        return -forward - forward.conj().T

    options = {"dim": 2, "reciprocal": nonlinear.RECIPROCAL, "read": read}
    table = cl.phases(h, {"coupling": (0.2, 2.2)}, bands=0, **options)
    assert list(table["upper"]) == pytest.approx([np.sqrt(3), 2.2], abs=1e-8)
    assert sorted(table["integer"]) == [-1, 1]
    assert list(table["certified"]) == [read] * 2


def p_wave(pairing, potential=-1.0):
    hoppings = zoo.qwz(potential)
    return cl.TightBinding({r: t * SZ * SZ + pairing * (t - t * SZ * SZ) for r, t in hoppings.items()})


def test_a_closing_along_the_frame_makes_no_row():
    assert_rows(cl.phases(p_wave, {"pairing": (0, 1)}, 1), [(0, 1, 1)])
    table = cl.phases(p_wave, {"pairing": (0, 1), "potential": (-3, -0.6)}, 1)
    assert list(table["integer"]) == [1, 0]
