"""Threads, progress, checkpoints and memory."""

import tracemalloc

import numpy as np
import pytest
import zoo

import chernlib as cl
from chernlib import system_memory
from chernlib.numerics.real_space import cost, survey
from chernlib.numerics.real_space.problem import checked_problem
from chernlib.numerics.sampling import checkpoint

QWZ = cl.TightBinding(zoo.qwz(-1))


def numbers(result):
    return result.value, result.error, result.min_gap, result.message, result.history["value"].tolist()


@pytest.mark.parametrize("shares_rows", [False, True])
@pytest.mark.parametrize(("model", "size"), [(QWZ, (67, 71)), (cl.models.dirac(-3), (5, 4, 3, 5))])
def test_the_same_seed_gives_the_same_bits_on_any_number_of_threads(monkeypatch, model, size, shares_rows):
    if shares_rows:
        monkeypatch.setattr(cost, "SHARED_FROM", 0)
        monkeypatch.setattr(cost, "LEAST_SHARE", 1)

    def run(**options):
        return numbers(
            cl.real_space_chern(model, size, 0, disorder=1, samples=2, cells=3, moments=16, **options)
        )

    assert run(threads=1) == run(threads=2) == run(threads=3) != run(seed=1)


@pytest.fixture
def blocks(monkeypatch):
    """Counts the blocks that are computed. Ctrl-C comes once there are `stop_at` of them."""
    count = {"done": 0, "stop_at": None}
    compute = survey.orbital_markers

    def counted(*arguments):
        if count["done"] == count["stop_at"]:
            raise KeyboardInterrupt
        count["done"] += 1
        return compute(*arguments)

    monkeypatch.setattr(survey, "orbital_markers", counted)
    return count


def test_a_run_resumes_unless_its_disorder_has_changed(tmp_path, blocks, monkeypatch):
    monkeypatch.setattr(checkpoint, "SAVE_SECONDS", 0)
    scale = [1]

    def run(stop_at=None, **options):
        blocks.update(done=0, stop_at=stop_at)
        noise = lambda rng, size: scale[0] * rng.random(size)  # noqa: E731
        return numbers(cl.real_space_chern(QWZ, 10, 0.3, disorder=noise, samples=3, cells=4, **options))

    whole = run()
    assert blocks["done"] == 9
    with pytest.raises(KeyboardInterrupt):
        run(stop_at=5, checkpoint=tmp_path)
    assert run(checkpoint=tmp_path) == whole
    assert blocks["done"] == 4
    assert not list(tmp_path.iterdir())

    with pytest.raises(KeyboardInterrupt):
        run(stop_at=5, checkpoint=tmp_path)
    scale[0] = 1.01
    assert run(checkpoint=tmp_path) != whole
    assert blocks["done"] == 9


def test_an_interruption_ends_the_other_threads(blocks):
    blocks["stop_at"] = 1
    with pytest.raises(KeyboardInterrupt):  # the first block would take minutes
        cl.real_space_chern(QWZ, 300, 0, moments=100_000, threads=2)


@pytest.mark.parametrize("disorder", [0, 1])
def test_the_progress_bar_fills(monkeypatch, disorder):
    shares = []
    monkeypatch.setattr("tqdm.tqdm.update", lambda self, share: shares.append(share))
    cl.real_space_chern(QWZ, 8, 0, disorder=disorder, samples=3, progress=True)
    assert sum(shares) == pytest.approx(1)
    assert 0 <= min(shares) <= max(shares) < 0.4


def test_a_sample_beyond_the_memory_is_refused_before_its_disorder_is_drawn():
    def never(rng, size):
        raise AssertionError

    with pytest.raises(cl.InputError, match=r"needs 2,0\d\d,\d\d\d GB of memory, and .* GB are free"):
        cl.real_space_chern(cl.models.dirac(-3), 1000, 0, disorder=never)


@pytest.mark.parametrize(("model", "size"), [(QWZ, 200), (cl.models.dirac(-3), 10)])
def test_the_forecast_of_the_memory_is_near_the_peak(model, size):
    cl.real_space_chern(model, 3, 0)  # loads the kernel
    tracemalloc.start()
    cl.real_space_chern(model, size, 0, disorder=0.1, cells=4, moments=16)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert 0.75 < peak / cost.bytes_needed(checked_problem(model, size, 0, 0.1), threads=1) <= 1


@pytest.mark.parametrize(
    ("line", "file"),
    [
        ("0::/slurm/job_7/step", "slurm/job_7/memory.max"),
        ("4:cpu,memory:/a", "memory/a/memory.limit_in_bytes"),
    ],
)
def test_the_limit_of_a_job_or_a_container_counts(tmp_path, monkeypatch, line, file):
    (tmp_path / "own").write_text(f"{line}\n")
    (tmp_path / file).parent.mkdir(parents=True)
    (tmp_path / "memory.max").write_text("max\n")
    monkeypatch.setattr(system_memory, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(system_memory, "_GROUPS", tmp_path)
    assert system_memory.available_bytes() > 0
    (tmp_path / file).write_text("1000000\n")
    with pytest.raises(cl.InputError, match="and 0 GB are free"):
        cl.real_space_chern(QWZ, 10, 0, disorder=np.float64(1))
