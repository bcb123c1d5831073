"""Calls from several threads leave the settings of the process as they were."""

import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import chernlib as cl
from chernlib.numerics.engine.execution import Execution
from chernlib.shared_state import without_warnings


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def overlapping(context, look):
    """Two threads enter, and the first one leaves first. Returns what the second then sees."""
    first_is_in = threading.Event()
    second_is_in = threading.Event()
    first_is_out = threading.Event()

    def first():
        with context():
            first_is_in.set()
            assert second_is_in.wait(60)
        first_is_out.set()

    def second():
        assert first_is_in.wait(60)
        with context():
            second_is_in.set()
            assert first_is_out.wait(60)
            return look()

    with ThreadPoolExecutor(2) as pool:
        futures = [pool.submit(first), pool.submit(second)]
        return [future.result() for future in futures][1]


@pytest.fixture
def two_blas_threads():
    """Set for good. Within `with threadpool_limits`, no other thread could change them."""
    import_module("scipy.linalg")
    original = threadpool_limits(None)
    with ThreadPoolExecutor(1) as pool:
        pool.submit(threadpool_limits, 2).result()
    if blas_threads() != {2}:
        pytest.skip("this BLAS has no threads, or a limit for each thread")
    yield
    with original:
        pass


def test_blas_keeps_to_one_thread_until_the_last_integral_ends(two_blas_threads):
    assert overlapping(lambda: Execution().sampler(2, 100), blas_threads) == {1}
    assert blas_threads() == {2}


def test_silence_that_overlaps_lasts_as_long_as_it_should():
    with warnings.catch_warnings(action="error"):
        before = list(warnings.filters)
        overlapping(without_warnings, lambda: warnings.warn("silenced", stacklevel=1))
        assert warnings.filters == before


def test_a_silent_thread_silences_no_other():
    with warnings.catch_warnings(record=True, action="always") as caught, without_warnings():
        warnings.warn("from the silent one", stacklevel=1)
        with ThreadPoolExecutor(1) as pool:
            pool.submit(warnings.warn, "from the other").result()
    assert [str(warning.message) for warning in caught] == ["from the other"]


@pytest.mark.parametrize("call", [cl.sweep, cl.phases])
def test_a_thread_that_builds_models_silences_no_other(call):
    def family(m):
        with ThreadPoolExecutor(1) as pool:
            heard.append(pool.submit(is_heard).result())
        return cl.models.dirac(m)

    def is_heard():
        try:
            warnings.warn("from another thread", FutureWarning, stacklevel=1)
        except FutureWarning:
            return True
        return False

    heard = []
    options = {"workers": 1} if call is cl.sweep else {}
    with warnings.catch_warnings(action="error", category=FutureWarning):
        call(family, {"m": (5, 6)}, 2, progress=False, **options)
    assert heard
    assert all(heard)
