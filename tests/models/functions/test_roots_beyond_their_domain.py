"""A formula continues a root or an arcsine beyond its domain. A function with no value there is refused."""

import cmath
import math

import numpy as np
import pytest

import chernlib as cl

BOX = [(-1, 1), (-1, 1)]


def cone(x, y, z):
    return np.array([[z, x - 1j * y], [x + 1j * y, -z]])


def in_box(mass, **options):
    return cl.from_function(lambda x, y: cone(x, y, mass(x, y)), 2, bounds=BOX, **options)


@pytest.mark.filterwarnings("ignore:invalid value")
@pytest.mark.parametrize("read", [True, False])
@pytest.mark.parametrize(
    "mass",
    [lambda x, y: np.sqrt(0.9 + y), lambda x, y: math.sqrt(0.9 + y), lambda x, y: np.arcsin(1.02 * x)],
)
def test_a_box_is_refused_whether_or_not_it_is_read(mass, read):
    with pytest.raises(cl.InputError, match=r"<lambda>\(\) (failed )?at k = "):
        in_box(mass, read=read)


@pytest.mark.parametrize(
    "build",
    [
        lambda: in_box(lambda x, y: np.sqrt((x - 0.3) ** 2 + (y - 0.4) ** 2 - 1e-5)),
        lambda: in_box(lambda x, y: np.log(1.999 + x + y)),
        lambda: cl.from_function(lambda x, y: cone(np.sin(x), np.sin(y), np.sqrt(0.9999 + np.cos(x))), 2),
        lambda: cl.on_sphere(lambda x, y, z: cone(x, y, z * np.sqrt(0.9999 + y)), [0, 0, 0], 1),
        lambda: cl.from_continuum(lambda x, y: cone(x, y, np.sqrt((x - 3) ** 2 + y**2 - 1)), 2),
    ],
)
def test_a_small_part_without_values_is_found_in_every_domain(build):
    with pytest.raises(cl.InputError, match=r"<lambda>\(\) at k = "):
        build()


def test_a_root_that_turns_complex_is_not_taken_for_zero():
    with pytest.raises(cl.InputError, match="not Hermitian"):
        in_box(lambda x, y: cmath.sqrt(0.99 + y))


@pytest.mark.parametrize(
    "mass",
    [
        lambda x, y: np.sqrt(1 + y),
        lambda x, y: np.arcsin(x * y),
        lambda x, y: np.sqrt(x**2 - 2 * x * y + y**2 + 1e-9),
        lambda x, y: np.where(y > -0.9, np.sqrt(0.9 + y), 0.0),
        lambda x, y: np.sqrt(np.maximum(0.9 + y, 0.0)),
    ],
)
def test_a_root_that_only_touches_its_end_or_is_guarded_stays_a_formula(mass):
    with np.errstate(invalid="ignore"):
        model = in_box(mass)
        expected = cone(0.5, -0.95, mass(0.5, -0.95))
    assert model.reading.formula is not None
    assert model.hamiltonian([0.5, -0.95]) == pytest.approx(expected)
