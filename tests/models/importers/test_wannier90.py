import bz2
import gzip
import io
import lzma
import random
import re
import tarfile
import warnings
import zipfile
from itertools import product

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


@pytest.mark.parametrize("tb", [False, True])
def test_a_damaged_line_is_refused_unless_no_hopping_is_lost(tmp_path, tb):
    lines = text_of(QWZ, tb=tb).splitlines()
    first_position_line = len(lines) - 6 * len(QWZ)  # a _tb.dat may end before these
    expected = cl.TightBinding(QWZ).matrices
    junk = ["nan", "1e999", "********", "x", "0.5.1", "\0"]
    for i, line in list(enumerate(lines))[1:]:
        before = lines[:i]
        after = lines[i + 1 :]
        ends_after_hoppings = tb and i in (first_position_line, first_position_line + 1)
        cases = [(before, ends_after_hoppings)]
        cases += [(before + count * [line] + after, not line) for count in (0, 2)]
        cases += [([*before, kept + word, *after], False) for word in junk for kept in ("", f"{line} ")]
        for damaged, is_harmless in cases:
            if is_harmless:
                assert read(tmp_path, "\n".join(damaged)).matrices == pytest.approx(expected)
            else:
                with pytest.raises(cl.InputError, match=r"x_hr\.dat, line"):
                    read(tmp_path, "\n".join(damaged))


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


def test_reading_a_file_does_not_make_other_warnings_repeat(tmp_path):
    """Any change of the filters, even one that is undone, makes Python forget which warnings it has shown."""
    with warnings.catch_warnings(record=True, action="default") as seen:
        for _ in range(2):
            warnings.warn("from another program", stacklevel=1)
            read(tmp_path, text_of(QWZ))
    assert len(seen) == 1


def packed(folder, kind, files):
    path = folder / f"x_hr.dat.{kind}"
    if kind == "zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, text in files.items():
                archive.writestr(f"run/{name}", text)
    elif kind.startswith("tar"):
        with tarfile.open(path, f"w:{kind[4:]}") as archive:
            for name, text in files.items():
                (member := tarfile.TarInfo(f"run/{name}")).size = len(text)
                archive.addfile(member, io.BytesIO(text.encode()))
    else:
        for name, text in files.items():
            (folder / f"{name}.{kind}").write_bytes(
                {"gz": gzip, "bz2": bz2, "xz": lzma}[kind].compress(text.encode())
            )
    return path


def shifts_of(hoppings):
    """As Wannier90 writes them: half of each hop along x goes one cell on along z."""
    lines = ["## title"]
    for r, m, n in product(hoppings, (1, 2), (1, 2)):
        for row in (*r, m, n), *([(2,), (0, 0, 0), (0, 0, r[0])] if r[0] else [(1,), (0, 0, 0)]):
            lines.append("".join(f"{c:5d}" for c in row))
    return "\n".join(lines) + "\n"


WIN = "begin unit_cell_cart\n2 2*0\n0.5 3 0\n0 0.37 10\nend_unit_cell_cart\n"
XYZ = "2\ntitle\nX 0.1 0.2 0\nX 1 1.5 0.8\n"
FILES = {"x_hr.dat": text_of(QWZ), "x.win": WIN, "x_centres.xyz": XYZ, "x_wsvec.dat": shifts_of(QWZ)}
SPARSE = "\n".join(["title", "20 ! rows", "2", *text_of(QWZ, weight=1).splitlines()[4:], ""])
KINDS = ["gz", "bz2", "xz", "zip", "tar", "tar.gz"]


def written(folder, files):
    for name, text in files.items():
        (folder / name).write_text(text)
    return folder / "x_hr.dat"


@pytest.mark.parametrize("kind", KINDS)
def test_packed_files_give_the_same_model(tmp_path, kind):
    model = cl.from_wannier90(packed(tmp_path, kind, FILES))
    plain = cl.from_wannier90(
        written(tmp_path, FILES | {"x_wsvec.dat": FILES["x_wsvec.dat"].replace("\n", " !\n")})
    )
    assert model.hoppings[1, 0, 1] == pytest.approx(QWZ[1, 0, 0] / 2)
    assert np.array_equal(model.matrices, plain.matrices)
    assert model.positions @ model.lattice == pytest.approx(np.array([[0.1, 0.2, 0], [1, 1.5, 0.8]]))


@pytest.mark.parametrize("kind", ["gz", "zip", "tar.gz"])
def test_a_file_that_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch, kind):
    monkeypatch.setattr("chernlib.models.importers.archives.MAX_MODEL_FILE_BYTES", 2**20)
    with pytest.raises(ValueError, match="unpacks to more than its limit of 1 MiB"):
        cl.from_wannier90(packed(tmp_path, kind, {"x_hr.dat": " " * 2**21}))


def test_other_formats_are_read_or_named(tmp_path):
    with_weights = SPARSE.replace("\n2\n", "\n2\n5\n1 1 1 1 1\n")
    for text in SPARSE, with_weights:
        assert read(tmp_path, text).matrices == pytest.approx(cl.TightBinding(QWZ).matrices)
    with pytest.raises(ValueError, match="FPLO"):
        read(tmp_path, "nwan:\n2\nlattice_vectors:\n", "+hamdata")


@pytest.mark.parametrize("setting", ["bands_plot = T\nBands_Plot_Mode : cut", "transport .true."])
def test_settings_that_move_the_orbitals_set_the_companions_aside(tmp_path, setting):
    with pytest.warns(UserWarning, match="set aside"):
        model = cl.from_wannier90(written(tmp_path, FILES | {"x.win": f"{setting}\n{WIN}"}))
    assert (model.positions, len(model.vectors)) == (None, 5)
    unused = cl.from_wannier90(written(tmp_path, FILES | {"x.win": f"bands_plot_mode = cut\n{WIN}"}))
    assert unused.positions is not None


def test_a_sheet_keeps_its_geometry_in_a_leaning_cell_and_a_crystal_does_not(tmp_path):
    sheet = cl.from_wannier90(written(tmp_path, FILES), wsvec=False).fix({2: 0})
    assert sheet.positions @ sheet.lattice == pytest.approx(CENTRES[:, :2])
    assert cl.from_wannier90(tmp_path / "x_hr.dat").fix({2: 0}).lattice is None


@pytest.mark.filterwarnings("ignore:The geometry")
@pytest.mark.parametrize(
    "name", ["x_hr.dat", "tb", "sparse", "x_wsvec.dat", "x.win", "x_centres.xyz", *KINDS]
)
def test_mutated_files_end_in_a_model_or_a_message(tmp_path, name):
    chance = random.Random(name)
    refused = 0
    files = FILES | {"x_hr.dat": {"tb": text_of(QWZ, tb=True), "sparse": SPARSE}.get(name, FILES["x_hr.dat"])}
    path = packed(tmp_path, name, files) if name in KINDS else written(tmp_path, files)
    target = tmp_path / name if name in FILES else path
    original = target.read_bytes()
    for _ in range(150):
        at = chance.randrange(len(original))
        junk = chance.choice(
            [b"", b"\n", b"-", b"9", b"1e308", b"99999999999", b"nan", b"\0", b"\xff", b"*", b" "]
        )
        target.write_bytes(original[:at] + junk + original[at + chance.choice([0, 1, 1, 7, 10**6]) :])
        try:
            assert np.isfinite(cl.from_wannier90(path).matrices).all()
        except cl.InputError as error:
            refused += 1
            assert str(error).startswith(str(tmp_path)) and str(error).isascii()
            assert re.search(r", line \d+: |not Hermitian|unpack|must hold one|rows of lattice", str(error))
    if name in ("x.win", "x_centres.xyz"):
        assert refused == 0  # those only cost the geometry
    elif name in KINDS:
        assert refused >= 40  # the bytes of an archive vary with its date, and a tar is mostly padding
    else:
        assert 150 - refused == {"x_hr.dat": 23, "tb": 32, "sparse": 21, "x_wsvec.dat": 16}[name]


CHAIN = {(0, 0, 0): [[0.5]], (1, 0, 0): [[2.0]], (-1, 0, 0): [[2.0]]}
DIAGONAL = {(1, 1, 1): [[1 + 1j]], (-1, -1, -1): [[1 - 1j]]}  # its first row looks like seven weights
LEVELS = {(0, 0, 0): np.diag([1.0, -1.0])}


def sparse_text(hoppings, header_lines):
    """The header has the numbers of rows and of orbitals, then that of the R vectors, then their weights."""
    rows = [
        f"{r[0]} {r[1]} {r[2]} {m + 1} {n + 1} {value.real:g} {value.imag:g}"
        for r, matrix in hoppings.items()
        for (m, n), value in np.ndenumerate(np.array(matrix, complex))
        if value
    ]
    orbitals = len(next(iter(hoppings.values())))
    header = [len(rows), orbitals, len(hoppings), " ".join("1" * len(hoppings))]
    return "\n".join(["title", *map(str, header[:header_lines]), *rows, ""])


@pytest.mark.parametrize("newline", ["\n", "\n\n\n", " ! a remark\n"])
@pytest.mark.parametrize("header_lines", [2, 3, 4])
@pytest.mark.parametrize("hoppings", [QWZ, CHAIN, DIAGONAL, LEVELS])
def test_every_header_of_the_sparse_form_is_read(tmp_path, hoppings, header_lines, newline):
    text = sparse_text(hoppings, header_lines).replace("\n", newline)
    k = [0.3, 0.7, 1.1]
    expected = sum(np.exp(1j * np.dot(k, r)) * np.array(matrix) for r, matrix in hoppings.items())
    assert read(tmp_path, text).hamiltonian(k) == pytest.approx(expected)


def test_a_sparse_file_that_is_cut_short_or_too_long_is_refused(tmp_path):
    lines = sparse_text(QWZ, 3).splitlines()
    with pytest.raises(cl.InputError, match="cut short"):
        read(tmp_path, "\n".join(lines[:-1]))
    with pytest.raises(cl.InputError, match="more than the 18 rows"):
        read(tmp_path, "\n".join([*lines, lines[-1]]))


def archive_of(folder, members):
    path = folder / "run.tar.gz"
    with tarfile.open(path, "w:gz") as archive:
        for name, data in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))
    return path


@pytest.mark.parametrize("name", ["TG_hr.dat-sparse", "a/TG_hr.dat_nsymm48", "TG_hr.dat.old"])
def test_the_name_of_a_member_may_go_on_after_dat(tmp_path, name):
    sparse = {name: sparse_text(QWZ, 3).encode(), "wt.in": b""}
    model = cl.from_wannier90(archive_of(tmp_path, sparse))
    assert cl.chern(model.fix({2: 0}), 1).integer == -1
    plain = {"TG_hr.dat": sparse_text(CHAIN, 3).encode()}
    assert cl.from_wannier90(archive_of(tmp_path, sparse | plain)).bands == 1
    with pytest.raises(cl.InputError, match=r"must hold one.*TG_hr\.dat-dense"):
        cl.from_wannier90(archive_of(tmp_path, sparse | {"TG_hr.dat-dense": b""}))


def test_shifts_that_wannier90_has_applied_are_not_applied_again(tmp_path):
    spread = cl.from_wannier90(written(tmp_path, FILES)).hoppings
    title = "## written on 1Jan2030 at 00:00:00 with use_ws_distance=.true.  write_ndegen_applied=.true."
    shifts = shifts_of(QWZ).replace("## title", title)
    path = written(tmp_path, {"x_hr.dat": text_of(spread, weight=1), "x_wsvec.dat": shifts})
    for wsvec in True, tmp_path / "x_wsvec.dat":
        assert cl.from_wannier90(path, wsvec=wsvec).matrices == pytest.approx(np.array([*spread.values()]))
    written(tmp_path, {"x_wsvec.dat": shifts.replace("applied=.true.", "applied=.false.")})
    with pytest.raises(cl.InputError, match="cut short"):
        cl.from_wannier90(path)


@pytest.mark.parametrize(("suffix", "module"), [(".gz", gzip), (".bz2", bz2), (".xz", lzma)])
def test_the_members_of_an_archive_may_be_compressed(tmp_path, suffix, module):
    members = {name + suffix: module.compress(text.encode()) for name, text in FILES.items()}
    model = cl.from_wannier90(archive_of(tmp_path, members))
    assert model.hoppings[1, 0, 1] == pytest.approx(QWZ[1, 0, 0] / 2)
    assert model.positions is not None
    members[f"x_wsvec.dat{suffix}"] = members[f"x_wsvec.dat{suffix}"][:-20]
    with pytest.raises(cl.InputError, match=r"x_wsvec\.dat.* cannot be read or unpacked"):
        cl.from_wannier90(archive_of(tmp_path, members))


def test_a_compressed_member_counts_towards_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr("chernlib.models.importers.archives.MAX_MODEL_FILE_BYTES", 2**20)
    members = {"x_hr.dat": FILES["x_hr.dat"].encode(), "x_wsvec.dat.gz": gzip.compress(b" " * 2**21)}
    with pytest.raises(cl.InputError, match="unpacks to more than its limit"):
        cl.from_wannier90(archive_of(tmp_path, members))


@pytest.mark.parametrize(
    ("model", "shifts"), [("x_hr.dat", "x_wsvec.dat.zst"), ("x_hr.dat-dense", "x_wsvec.dat")]
)
def test_shifts_that_are_not_read_are_named(tmp_path, model, shifts):
    files = {model: FILES["x_hr.dat"], shifts: FILES["x_wsvec.dat"]}
    written(tmp_path, files)
    for path in tmp_path / model, archive_of(tmp_path, {name: text.encode() for name, text in files.items()}):
        with pytest.warns(UserWarning, match=f"{shifts} is not applied"):
            assert len(cl.from_wannier90(path).vectors) == len(QWZ)
        with warnings.catch_warnings(action="error"):
            cl.from_wannier90(path, wsvec=False)
