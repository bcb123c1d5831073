"""Spheres, continua, boxes, paths and cut-off bases, against closed forms."""

import re

import numpy as np
import pytest
import traps
import zoo
from places import ROOT
from zoo import SX, SY, SZ

import chernlib as cl
from chernlib.models.functions.domains.angles import directions

PAULI = np.array([SX, SY, SZ])
GAMMA = traps.GAMMAS[4]


def along(matrices):
    return lambda x: np.tensordot(x, matrices, 1)


@pytest.mark.parametrize("inside", [True, False])
@pytest.mark.parametrize(("matrices", "charge"), [(PAULI, 1), (GAMMA, -1)], ids=["Weyl", "Yang"])
@pytest.mark.long
def test_a_node_a_hair_from_the_sphere_in_any_direction(rng, matrices, charge, inside):
    count = len(matrices)
    poles = directions(np.pi / 2 * (1 - np.eye(count - 1)))  # where our own angles fail
    for direction in [*np.eye(count)[::2], rng.normal(size=count), poles[0], poles[-2]]:
        centre = direction / np.linalg.norm(direction) * (1 - 1e-6 if inside else 1 + 1e-6)
        for certify in None, False:
            result = cl.chern(cl.on_sphere(along(matrices), centre, 1), count // 2, tol=0.1, certify=certify)
            assert result.integer == charge * inside


def test_a_polynomial_on_a_sphere_is_certified_and_a_node_on_it_is_named():
    double = cl.on_sphere(lambda x, y, z: (x * x - y * y) * SX + 2 * x * y * SY + z * SZ, [0, 0, 0.1], 0.5)
    result = cl.chern(double, 1)
    assert (result.integer, result.certified) == (2, True)
    touched = cl.chern(cl.on_sphere(along(PAULI), [0, 0, 2], 2), 1)
    assert touched.status == "gapless"
    assert touched.min_gap_k == pytest.approx([0, 0, 0], abs=1e-9)


@pytest.mark.parametrize("radius", [1e-6, 0.5])
def test_a_sphere_in_a_lattice_model_gives_the_jump_between_its_planes(radius):
    def h(x, y, z):
        return np.sin(x) * SX + np.sin(y) * SY + (np.cos(x) + np.cos(y) + np.cos(z) - 2) * SZ

    model = cl.from_function(h, 3)
    above, below = (cl.chern(model.fix({2: np.pi / 2 + step}), 1).integer for step in (0.3, -0.3))
    assert cl.chern(cl.on_sphere(model, [0, 0, np.pi / 2], radius), 1).integer == above - below == -1


def massive(k, m, B, unit=1.0):
    k = k / unit
    return np.tensordot(np.column_stack([m - B * (k * k).sum(axis=1), k]), traps.GAMMAS[k.shape[1]], 1)


@pytest.mark.parametrize(
    ("dim", "m", "B", "unit", "integer"),
    [(4, 1, 1, 1, -1), (4, -1, 1, 1, 0), (4, 1e-6, 1e-3, 1, -1), (2, 1, 1, 1e9, 1), (2, 30, 30, 1e-3, 1)],
)
def test_a_continuum_in_any_unit(dim, m, B, unit, integer):
    model = cl.from_continuum(massive, dim, parameters={"m": m, "B": B, "unit": unit}, vectorized=True)
    assert cl.chern(model, dim // 2, tol=0.1).integer == integer


def test_half_an_integer_is_a_value():
    result = cl.chern(
        cl.from_continuum(massive, 4, parameters={"m": 1, "B": 0}, vectorized=True), 2, tol=0.01
    )
    assert (result.status, result.integer) == ("converged", None)
    assert abs(result.value + 0.5) <= result.error
    assert "infinity" in result.message
    closed = cl.from_continuum(massive, 2, parameters={"m": 0, "B": 1}, vectorized=True)
    assert cl.chern(closed, 1).status == "gapless"


@pytest.mark.parametrize("m", [0.3, 1e-7])
def test_a_valley_in_a_box_has_the_solid_angle_of_that_box(m):
    model = cl.from_function(lambda x, y: x * SX + y * SY + m * SZ, 2, bounds=[(-1, 1), (-2, 2)])
    result = cl.chern(model, 1, tol=1e-5)
    assert result.integer is None
    assert abs(result.value - np.arctan(2 / (m * np.sqrt(5 + m * m))) / np.pi) <= result.error <= 1e-5
    assert cl.chern_density(model, [0, 0], 1) == pytest.approx(1 / (4 * np.pi * m * m))


@pytest.mark.parametrize(("m", "theta"), [(-3, -np.pi), (-4 + 1e-5, -np.pi), (-4 - 1e-5, 0), (-1, 3 * np.pi)])
def test_theta_over_half_a_cycle(m, theta):
    result = cl.axion_angle(cl.models.dirac(m), 2, tol=0.01)
    assert (result.status, result.integer) == ("converged", None)
    assert abs(result.value - theta) <= result.error <= 0.01
    assert result.history["path"][[0, -1]] == pytest.approx([0, np.pi])
    assert result.history["theta"][[0, -1]] == pytest.approx([0, result.value])


def test_theta_along_the_way_and_backwards_and_with_a_closing_off_the_path():
    model = cl.models.dirac(-4)  # closed at k4 = 0
    history = cl.axion_angle(model, 2, path=(0.5, 3)).history
    back = cl.axion_angle(model, bands=[0, 1], path=(history["path"][12], 0.5))
    assert history["theta"][12] == pytest.approx(-back.value, abs=2e-3)
    assert abs(back.value) > 0.1
    assert cl.axion_angle(model, 2, path=(-1, 1)).status == "gapless"


def plane_waves(k, reach):
    """A particle in a skyrmion lattice, in (2 reach + 1)^2 plane waves."""
    waves = 2 * np.pi * (np.indices((2 * reach + 1,) * 2).reshape(2, -1).T - reach)
    hops = zoo.qwz(-0.5)
    potential = sum(
        np.kron((waves[:, None] - waves == 2 * np.pi * np.array(r)).all(axis=2), t) for r, t in hops.items()
    )
    return np.kron(np.diag(((k + waves) ** 2).sum(axis=1)), np.eye(2)) + 30 * potential


def test_plane_waves_need_only_the_chosen_bands_to_repeat():
    model = cl.from_function(plane_waves, 2, parameters={"reach": 3})
    u = np.linalg.eigh(
        model.hamiltonian(np.stack(np.meshgrid(*[np.linspace(-np.pi, np.pi, 13)] * 2, indexing="ij"), -1))
    )[1][..., 1]
    x = (u[:-1].conj() * u[1:]).sum(-1)
    y = (u[:, :-1].conj() * u[:, 1:]).sum(-1)
    flux = -np.angle(x[:, :-1] * y[1:] * x[:, 1:].conj() * y[:-1].conj()).sum() / (2 * np.pi)
    assert abs(flux) == pytest.approx(2, abs=1e-3)
    assert cl.chern(model, bands=1, tol=0.1).integer == round(flux)
    with pytest.raises(ValueError, match="cut-off is too small"):
        cl.chern(model, 89, max_diagonalizations=500)
    with pytest.raises(ValueError, match="cut-off is too small"):
        cl.chern(cl.from_function(plane_waves, 2, parameters={"reach": 0}), 1)


@pytest.mark.parametrize("reach", [2, 3])
def test_a_dirac_sea_is_refused_with_a_pointer_to_bands(reach):
    waves = np.indices((2 * reach + 1,) * 2).reshape(2, -1).T - reach
    potential = np.kron(np.abs(waves[:, None] - waves).sum(axis=2) == 1, 0.1 * SZ + 0.05 * np.eye(2))

    def h(k):
        x, y = (k + waves).T
        return potential + np.kron(np.diag(x), SX) + np.kron(np.diag(y), SY) + np.kron(np.eye(len(x)), SZ / 5)

    with pytest.raises(cl.InputError, match=rf"bands=.* band {len(waves) - 1}\.") as refusal:
        cl.chern(cl.from_function(h, 2, period=1), len(waves))
    assert "too small" not in str(refusal.value)


@pytest.mark.long
def test_each_band_of_a_sliding_optical_lattice_pumps_one_particle():
    def lattice(x, phase):
        hop = 0.7 * np.exp(1j * phase) * np.eye(17, k=1)
        return np.diag((np.arange(-8, 9) + x / (2 * np.pi)) ** 2) + hop + hop.conj().T

    model = cl.from_function(lattice, 2)
    first, second = (cl.chern(model, bands=band, tol=0.1).integer for band in (0, 1))
    assert first == second == cl.chern(model, 1, method="fhs", n=40).integer
    assert abs(first) == 1


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: cl.on_sphere(along(PAULI), [0, 0], 1), "3, 5 or 7"),
        (lambda: cl.on_sphere(along(PAULI), [0, 0, 0], 0), "radius"),
        (lambda: cl.on_sphere(cl.models.dirac(1), [0] * 5, 1), "5 dimensions"),
        (lambda: cl.chern(cl.on_sphere(along(PAULI), [0, 0, 0], 1), 1, method="fhs", n=9), "not available"),
        (lambda: cl.gaps(cl.on_sphere(along(PAULI), [0, 0, 0], 1)), "periodic model"),
        (lambda: cl.from_continuum(lambda k: np.cos(k[0]) * SZ + np.sin(k[1]) * SX, 2), "from_function"),
        (lambda: cl.from_function(along(PAULI[:2]), 2, bounds=[(0, 1), (1, 0)]), "low to high"),
        (
            lambda: cl.chern(cl.from_function(along(PAULI[:2]), 2, bounds=[(1, 2)] * 2), 1, certify=True),
            "edge",
        ),
        (lambda: cl.axion_angle(cl.TightBinding(zoo.qwz(1)), 1), "three momenta"),
        (lambda: cl.axion_angle(cl.models.dirac(1), 2, path=(1, 1)), "different ends"),
    ],
)
def test_a_bad_domain_is_refused_with_its_cause(call, cause):
    with pytest.raises(cl.InputError, match=cause):
        call()


def test_the_manual_with_its_recipes():
    page = (ROOT / "docs/domains.md").read_text()
    names = {}
    blocks = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    for code in blocks:
        exec(code, names)
    assert sum(code.count("assert ") for code in blocks) >= 8


READ = pytest.mark.parametrize("read", [True, False], ids=["read", "sampled"])


@READ
@pytest.mark.parametrize("scale", [0.3, 1e-3, 1e5])
def test_each_axis_of_a_continuum_may_have_its_own_unit(read, scale):
    parameters = {"m": 1, "B": 1, "unit": np.array([1, 1, 1, scale])}
    model = cl.from_continuum(massive, 4, parameters=parameters, vectorized=True, read=read)
    assert cl.chern(model, 2, tol=0.1).integer == -1


@READ
def test_a_common_kinetic_energy_changes_no_state(read):
    def gas(x, y):
        return 600 * (x * x + y * y) * np.eye(2) + 0.2 * (y * SX - x * SY) + SZ

    result = cl.chern(cl.from_continuum(gas, 2, read=read), 1)
    assert result.value == pytest.approx(0.5, abs=1e-3 if read else 2e-3)
    assert ("drowns" in result.message) == (not read)


def test_a_continuum_in_the_plane_is_certified_up_to_a_stated_radius():
    result = cl.chern(cl.from_continuum(massive, 2, parameters={"m": 1, "B": 1}, vectorized=True), 1)
    assert (result.integer, result.proved_for) == (1, "formula")
    assert "to infinity is not proved" in result.certificate


@pytest.mark.parametrize("certify", [None, False])
def test_a_skyrmion_far_out_in_a_continuum_is_found(certify):
    def skyrmion(x, y):
        return np.exp(-x * x - y * y) * (x * SX + y * SY - 2 * SZ)

    model = cl.from_continuum(lambda x, y: SZ + skyrmion(x, y) + skyrmion(10 * x - 3e3, 10 * y - 1e3), 2)
    assert cl.chern(model, 1, tol=0.1, certify=certify).integer == -2


def test_a_flattened_continuum_in_four_dimensions():
    def h(k):
        matrices = massive(k, 1, 1, np.array([1, 1, 1, 0.3]))
        return matrices / np.sqrt(np.einsum("pij,pji->p", matrices, matrices).real)[:, None, None]

    model = cl.from_continuum(h, 4, vectorized=True)
    assert (model.source, cl.chern(model, 2, tol=0.1, max_diagonalizations=3e5).integer) == ("formula", -1)


def test_a_continuum_that_divides_by_the_length_of_k():
    def texture(x, y):
        r = np.hypot(x, y)
        return np.sin(np.pi * np.exp(-r)) * (x * SX + y * SY) / r + np.cos(np.pi * np.exp(-r)) * SZ

    assert cl.chern(cl.from_continuum(texture, 2), 1, tol=0.1).integer == -1


def test_a_model_on_a_sphere_keeps_its_source():
    def h(x, y, z):
        return np.sin(x) * SX + np.sin(y) * SY + (np.cos(x) + np.cos(y) + np.cos(z) - 2) * SZ

    read, sampled = (cl.from_function(h, 3, read=r) for r in (True, False))
    for model in read, sampled, cl.TightBinding(read.hoppings):
        result = cl.chern(cl.on_sphere(model, [0, 0, np.pi / 2], 1.0), 1)
        assert (result.integer, result.proved_for) == (-1, model.source)


@READ
def test_theta_along_a_parameter_that_has_no_period(read):
    def h(k):
        mass = 2 * k[:, 3] - 4 + np.cos(k[:, :3]).sum(axis=1)
        return np.tensordot(np.column_stack([mass, np.sin(k[:, :3]), 4 * k[:, 3] * (1 - k[:, 3])]), GAMMA, 1)

    def model(period):
        return cl.from_function(h, 4, bounds=[(-1, period - 1)] * 3 + [(0, 1)], vectorized=True, read=read)

    result = cl.axion_angle(model(2 * np.pi), 2, path=(1, 0), tol=0.05)
    assert abs(result.value) == pytest.approx(np.pi, abs=0.05)
    assert result.history["path"][[0, -1]] == pytest.approx([1, 0])
    with pytest.raises(cl.InputError, match="within the bounds"):
        cl.axion_angle(model(2 * np.pi), 2)
    with pytest.raises(cl.InputError, match="span one period"):
        cl.axion_angle(model(5), 2, path=(0, 1))


def test_an_unbounded_axis_is_refused_as_such():
    with pytest.raises(cl.InputError, match=r"must be finite\. Give an unbounded axis"):
        cl.from_function(along(PAULI[:2]), 2, bounds=[(-np.inf, np.inf), (0, 1)])


@READ
def test_polar_angles_get_a_pointer_to_on_sphere(read):
    def spin(theta, phi):
        return along(PAULI)([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)])

    with pytest.warns(UserWarning, match="on_sphere"):
        cl.from_function(spin, 2, read=read)
    with pytest.raises(cl.InputError, match="on_sphere"):
        cl.from_function(spin, 2, period=[np.pi, 2 * np.pi], read=read)
    result = cl.chern(cl.from_function(spin, 2, bounds=[(0, np.pi), (0, 2 * np.pi)], read=read), 1)
    assert result.value == pytest.approx(1, abs=1e-3)
    assert "on_sphere" in result.message


def test_a_formula_without_a_value_near_the_edge_of_its_box_is_named_with_its_k():
    def logarithm(x, y):
        return np.log(0.9 + y) * SZ + x * SX

    with pytest.raises(cl.InputError, match=r"logarithm\(\) at k = \[.*NaN or infinity"):
        cl.from_function(logarithm, 2, bounds=[(-1, 1), (-1, 1)])
