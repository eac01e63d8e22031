import ast
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from ivcore.parallel import Tally, fan_out, single_threaded


@pytest.fixture
def one_thread():
    """Lifts the limit that the other tests of this folder run under."""


@pytest.fixture
def two_threads():
    with threadpool_limits(2):
        yield


def threads():
    return {pool["num_threads"] for pool in threadpool_info()}


def test_work_runs_side_by_side_and_returns_in_order(two_threads):
    meeting = threading.Barrier(3, timeout=20)

    def work(item):
        meeting.wait()
        return item**2, threads()

    assert fan_out(work, range(6), 3) == [(item**2, {1}) for item in range(6)]
    assert threads() == {2}


def test_nested_work_parses_no_python(monkeypatch):
    """Two threads inside `ast.parse` at once can raise SystemError in Python 3.11."""
    parse, parsed = ast.parse, []
    monkeypatch.setattr(ast, "parse", lambda *a, **k: parsed.append(a) or parse(*a, **k))
    sums = fan_out(lambda item: sum(fan_out(abs, [item, -item], 2)), [1, 2, 3], 2)
    assert (sums, parsed) == ([2, 4, 6], [])


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_an_error_reaches_the_caller_and_lifts_the_limit(two_threads, n_jobs):
    with pytest.raises(ZeroDivisionError):
        fan_out(lambda item: 1 / item, [1, 0], n_jobs)
    assert threads() == {2}


def test_the_limit_holds_until_the_last_of_two_overlapping_fits_ends():
    def blas():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    before, first, second = blas(), single_threaded(), single_threaded()
    with ThreadPoolExecutor(1) as one, ThreadPoolExecutor(1) as other:
        one.submit(first.__enter__).result()
        other.submit(second.__enter__).result()
        one.submit(first.__exit__, None, None, None).result()
        during = blas()
        other.submit(second.__exit__, None, None, None).result()
        assert (during, blas()) == ({1}, before)


def test_a_tally_averages_its_steps_and_never_goes_back():
    heard = []
    tally = Tally(lambda share, step: heard.append((share, step)), 2)
    tally.part(0, "outer")(0.5, "inner")
    tally.part(1)(1.0, "inner")
    tally.part(0)(0.2, "late")
    assert heard == [(0.25, "outer"), (0.75, "inner"), (0.75, "late")]
