import numpy as np
import pytest
import zoo
from hypothesis import given
from hypothesis import strategies as st

import chernlib as cl

LATTICE = np.array([[2.0, 0, 0], [0.5, 3, 0], [0, 0, 10]])
CENTRES = np.array([[0.1, 0.2, 0], [1.0, 1.5, 0]])
QWZ = {(*r, 0): t for r, t in zoo.qwz(1).items()}


def text_of(hoppings, *, tb=False, n_fastest=False, weight=2):
    size = len(next(iter(hoppings.values())))
    weights = [1 + (weight - 1) * sum(map(abs, r)) for r in hoppings]
    elements = [(m, n) if n_fastest else (n, m) for m in range(size) for n in range(size)]
    lines = [
        " written on 1Jan2030",
        *(" ".join(map(str, row)) for row in LATTICE if tb),
        str(size),
        str(len(weights)),
    ]
    lines += ["".join(f"{w:5d}" for w in weights[i : i + 15]) for i in range(0, len(weights), 15)]
    for (r, t), w in zip(hoppings.items(), weights, strict=True):
        vector = "".join(f"{c:5d}" for c in r)
        lines += ["", vector] * tb
        lines += [
            f"{'' if tb else vector}{m + 1:5d}{n + 1:5d}{w * t[m, n].real:12.6f}{w * t[m, n].imag:12.6f}"
            for m, n in elements
        ]
    for r in hoppings if tb else ():
        lines += ["", " ".join(map(str, r))]
        lines += [
            f"{m + 1} {n + 1} " + " ".join(f"{x * (m == n and not any(r)):.8E} 0.0" for x in CENTRES[m])
            for m, n in elements
        ]
    return "\n".join(lines) + "\n"


def read(folder, text, name="x_hr.dat", encoding="utf-8", **options):
    (folder / name).write_bytes(text.encode(encoding))
    return cl.from_wannier90(folder / name, **options)


@pytest.mark.parametrize("n_fastest", [False, True])
@pytest.mark.parametrize("tb", [False, True])
def test_the_sign_does_not_depend_on_the_writer(tmp_path, n_fastest, tb):
    model = read(tmp_path, text_of(QWZ, tb=tb, n_fastest=n_fastest), "x_tb.dat" if tb else "x_hr.dat")
    assert cl.chern(model.fix({2: 0}), 1).integer == -1
    assert model.positions @ model.lattice == pytest.approx(CENTRES) if tb else model.lattice is None


@given(
    seed=st.integers(0, 1000),
    size=st.integers(1, 4),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "latin-1"]),
    newline=st.sampled_from(["\n", "\r\n", "\r", "\n\n", " ! é\n", "\t \n"]),
    n_fastest=st.booleans(),
)
def test_any_model_survives_any_way_of_saving_it(tmp_path_factory, seed, size, encoding, newline, n_fastest):
    rng = np.random.default_rng(seed)
    original = cl.TightBinding(zoo.random_hoppings(rng, size, 3))
    text = text_of(original.hoppings, n_fastest=n_fastest).replace("\n", newline)
    assert read(tmp_path_factory.mktemp("w"), text, encoding=encoding).matrices == pytest.approx(
        original.matrices, abs=1e-6
    )


@given(data=st.data(), tb=st.booleans())
def test_a_damaged_file_is_refused_or_still_the_same_model(tmp_path_factory, data, tb):
    lines = text_of(QWZ, tb=tb).splitlines()
    i = data.draw(st.integers(1, len(lines) - 1))
    junk = data.draw(st.sampled_from(["nan", "1e999", "********", "x", "0.5.1", "\0"]))
    replacement = data.draw(st.sampled_from([[], [lines[i]] * 2, [f"{lines[i]} {junk}"], [junk], None]))
    damaged = lines[:i] if replacement is None else lines[:i] + replacement + lines[i + 1 :]
    try:
        model = read(tmp_path_factory.mktemp("w"), "\n".join(damaged))
    except cl.InputError as error:
        assert "x_hr.dat, line" in str(error)
    else:
        assert model.matrices == pytest.approx(cl.TightBinding(QWZ).matrices)


def test_spare_weights_fortran_exponents_and_touching_columns(tmp_path):
    text = (
        "\n1 !num_wann\n3\n1 1 1 1 1 1 1\n0 0 0 1 1 0.15D+01 0\n1 0 0 1 1 "
        "1.000000-1000.000000\n-1 0 0 1 1 1 1000\n"
    )
    assert read(tmp_path, text).matrices.ravel() == pytest.approx([1 + 1000j, 1.5, 1 - 1000j])


def test_missing_conjugates_are_refused(tmp_path):
    with pytest.raises(ValueError, match=r"x_hr.dat: H is not Hermitian.*\(-1, 0, 0\)"):
        read(tmp_path, text_of({(0, 0, 0): zoo.SZ, (1, 0, 0): zoo.SX}))


def test_wsvec_spreads_a_hopping_over_equivalent_vectors(tmp_path):
    text = text_of({(-1, 0, 0): np.ones((1, 1)), (1, 0, 0): np.ones((1, 1))})
    shifts = "## title\n-1 0 0 1 1\n2\n0 0 0\n0 3 0\n1 0 0 1 1\n2\n0 0 0\n0 -3 0\n"
    (tmp_path / "x_wsvec.dat").write_text(shifts)
    k = [0.3, 0.7, 0]
    assert read(tmp_path, text).hamiltonian(k).item() == pytest.approx(np.cos(0.3) + np.cos(0.3 - 2.1))
    assert read(tmp_path, text, wsvec=False).hamiltonian(k).item() == pytest.approx(2 * np.cos(0.3))
    (tmp_path / "x_wsvec.dat").write_text("\n".join(shifts.split("\n")[:5]))
    with pytest.raises(ValueError, match="cut short"):
        read(tmp_path, text)


def test_the_geometry_comes_from_the_win_and_xyz_files(tmp_path):
    rows = "\n".join(" ".join(f"{x / 0.529177210903:.10f}d0" for x in row) for row in LATTICE)
    (tmp_path / "x.win").write_text(
        f"num_wann = 2\nBegin Unit_Cell_Cart ! here\nBohr\n{rows}\nEND unit_cell_cart\n"
    )
    (tmp_path / "x_centres.xyz").write_text(
        "3\ntitle\n" + "".join(f"X {x} {y} {z}\n" for x, y, z in CENTRES) + "Si 0 0 0\n"
    )
    plane = read(tmp_path, text_of(QWZ)).fix({2: 0})
    assert plane.lattice == pytest.approx(LATTICE[:2, :2])
    assert plane.positions @ plane.lattice == pytest.approx(CENTRES[:, :2])
    (tmp_path / "x.win").write_text("num_wann = 2\n")
    with pytest.warns(UserWarning, match="unit_cell_cart"):
        assert read(tmp_path, text_of(QWZ)).lattice is None


def test_a_missing_file_suggests_its_neighbour(tmp_path):
    read(tmp_path, text_of(QWZ))
    with pytest.raises(ValueError, match=r"Did you mean 'x_hr\.dat'"):
        cl.from_wannier90(tmp_path / "x_rh.dat")
