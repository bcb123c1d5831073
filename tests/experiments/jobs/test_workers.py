"""A sweep's workers may die, hang or be interrupted. It gives a table, and leaves nothing behind."""

import os
import signal
import subprocess
import sys
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import psutil
import pytest
import zoo
from threadpoolctl import threadpool_info, threadpool_limits

import chernlib as cl
from chernlib.experiments.jobs import processes, workers

MASSES = [-3, -1, 1, 1.5, 3]
INTEGERS = [0, 1, -1, -1, 0]

forks = pytest.mark.skipif(sys.platform != "linux", reason="workers are threads elsewhere")


def qwz(m):
    return cl.TightBinding(zoo.qwz(m))


def swept(family, masses=MASSES, **options):
    return cl.sweep(family, {"m": masses}, 1, workers=2, progress=False, **options)


def in_a_worker(action, at=1):
    """A family that does this at one mass, but not while the sweep is planned."""
    planner = os.getpid(), threading.get_ident()

    def family(m):
        if m == at and (os.getpid(), threading.get_ident()) != planner:
            action()
        return qwz(m)

    return family


def has_ended(pid):
    """Within a generous time, since a signal takes a moment."""
    for _ in range(3000):
        try:
            if psutil.Process(pid).status() == psutil.STATUS_ZOMBIE:
                return True
        except psutil.NoSuchProcess:
            return True
        time.sleep(0.01)
    return False


@pytest.fixture(autouse=True)
def no_process_is_left():
    before = set(psutil.Process().children())
    yield
    assert set(psutil.Process().children()) <= before


@pytest.fixture
def off_linux(monkeypatch):
    monkeypatch.setattr(workers, "sys", SimpleNamespace(platform="darwin"))


@pytest.fixture
def ctrl_c():
    """What sends it to this process."""
    parent = os.getpid()
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield lambda: os.kill(parent, signal.SIGINT)
    signal.signal(signal.SIGINT, before)


@forks
@pytest.mark.parametrize(
    ("death", "cause"),
    [(lambda: os._exit(3), "exit code 3"), (lambda: os.kill(os.getpid(), signal.SIGKILL), "memory runs out")],
)
def test_a_worker_that_dies_loses_only_its_own_point(death, cause):
    table = swept(in_a_worker(death))
    assert list(table["status"] == "failed") == [False, False, True, False, False]
    assert list(table["integer"].dropna()) == [0, 1, -1, 0]
    assert cause in table["message"][2]


@forks
def test_a_point_whose_worker_dies_once_is_done_again(tmp_path):
    def die_once():
        if not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os._exit(1)

    assert list(swept(in_a_worker(die_once))["integer"]) == INTEGERS
    assert (tmp_path / "died").exists()


def test_a_point_that_runs_out_of_memory_fails_alone():
    def exhaust():
        raise MemoryError("Unable to allocate 9 TiB")

    table = swept(in_a_worker(exhaust))
    assert list(table["integer"].dropna()) == [0, 1, -1, 0]
    assert table["message"][2] == "Memory ran out. Unable to allocate 9 TiB"


@forks
def test_workers_that_hang_on_the_parents_threads_give_way_to_threads(monkeypatch):
    monkeypatch.setattr(processes, "IDLE_POLLS", 2)
    with ThreadPoolExecutor(1) as pool:  # a fork has the pool without its thread, as it has OpenMP's
        table = swept(lambda m: pool.submit(qwz, m).result())
    assert list(table["integer"]) == INTEGERS


@forks
def test_a_worker_that_waits_for_a_program_does_not_hang(monkeypatch, tmp_path):
    monkeypatch.setattr(processes, "IDLE_POLLS", 2)

    def wait_for_a_program():
        subprocess.run(["sleep", "1.5"], check=True)
        (tmp_path / str(os.getpid())).touch()

    assert list(swept(in_a_worker(wait_for_a_program))["integer"]) == INTEGERS
    (finished,) = tmp_path.iterdir()
    assert int(finished.name) != os.getpid()


PARALLEL_BUILDER = """
import sys, types
import numba, numpy as np
import chernlib as cl
from chernlib.experiments.jobs import workers

@numba.njit(parallel=True)
def mean(m):
    total = 0.0
    for _ in numba.prange(2**22):
        total += m
    return total / 2**22

def family(m):
    return cl.models.dirac(mean(float(m)))

try:
    mean(0.0)
except ValueError:
    sys.exit(print("no such layer"))
for platform in sys.platform, "darwin":
    workers.sys = types.SimpleNamespace(platform=platform)
    table = cl.sweep(family, {"m": [-5, -3, -1, 1, 3]}, 2, tol=0.1, workers=2, progress=False)
    print(table["integer"].tolist())
"""


@pytest.mark.parametrize("layer", ["omp", "workqueue"])
def test_a_builder_may_use_numbas_threads(layer):
    """One layer ends a forked process that uses it, and the other a process in which two threads do."""
    environment = os.environ | {"NUMBA_THREADING_LAYER": layer, "NUMBA_NUM_THREADS": "2"}
    command = [sys.executable, "-c", PARALLEL_BUILDER]
    output = subprocess.check_output(command, env=environment, text=True, timeout=600)
    if "no such layer" in output:
        pytest.skip(f"Numba cannot load {layer} here")
    assert output.splitlines() == ["[0, -1, 3, -3, 1]"] * 2


@forks
def test_an_error_that_is_not_the_points_own_is_raised_even_if_it_cannot_be_pickled():
    class Local(Exception):
        pass

    def work(index, report):
        raise [OSError("the disk is full"), Local("out of reach")][index]

    with pytest.raises(OSError, match="the disk is full"):
        list(workers.in_parallel(work, [0], 2))
    with pytest.raises(RuntimeError, match="Local: out of reach"):
        list(workers.in_parallel(work, [1], 2))


@forks
def test_ctrl_c_keeps_the_finished_points_and_ends_a_workers_program(ctrl_c, tmp_path):
    def interrupt_during_a_program():
        program = subprocess.Popen(["sleep", "600"])
        (tmp_path / "pid").write_text(str(program.pid))
        ctrl_c()
        program.wait()

    with pytest.warns(UserWarning, match="Interrupted"):
        table = swept(in_a_worker(interrupt_during_a_program, at=3))
    assert len(table) in (3, 4)  # the other worker may not have finished its last point
    assert list(table["integer"]) == [INTEGERS[MASSES.index(m)] for m in table["m"]]
    assert has_ended(int((tmp_path / "pid").read_text()))


KILLED_PARENT = """
import os, signal, time
from chernlib.experiments.jobs.workers import in_parallel

def work(index, report):
    print(os.getpid(), flush=True)
    os.kill(os.getppid(), signal.SIGKILL)
    time.sleep(60)

list(in_parallel(work, [0], 2))
"""


@forks
def test_a_worker_ends_with_its_parent():
    with subprocess.Popen([sys.executable, "-c", KILLED_PARENT], stdout=subprocess.PIPE) as parent:
        assert has_ended(int(parent.stdout.readline()))


def test_ctrl_c_ends_the_integrals_of_threads(off_linux, ctrl_c):
    earlier_threads = set(threading.enumerate())
    batches = []

    def work(index, report):
        ctrl_c()
        for _ in range(3000):
            report(1)
            batches.append(index)
            time.sleep(0.01)

    with pytest.raises(KeyboardInterrupt):
        list(workers.in_parallel(work, [0], 2))
    for thread in set(threading.enumerate()) - earlier_threads:
        thread.join()
    assert len(batches) < 3000


def test_off_linux_the_warning_filters_and_blas_are_left_as_they_were(off_linux):
    first_to_build = threading.Lock()
    both_are_building = threading.Barrier(2, timeout=60)

    def family(m):
        if threading.current_thread() is not threading.main_thread():
            is_first = first_to_build.acquire(blocking=False)
            with warnings.catch_warnings(action="ignore"):
                both_are_building.wait()
                if not is_first:
                    time.sleep(0.3)  # so the threads finish in the order in which they began
        return qwz(m)

    swept(qwz, [3])  # libraries may add filters when they are imported
    with warnings.catch_warnings(), threadpool_limits(2):
        filters = list(warnings.filters)
        pools = threadpool_info()
        table = swept(family, [-1, 1, 3])
        assert warnings.filters == filters
        assert threadpool_info() == pools
    assert list(table["integer"]) == [1, -1, 0]
