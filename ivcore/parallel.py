"""Fan-out through joblib, with one BLAS thread a worker, and progress reporting."""

import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any, TypeVar

from joblib import Parallel, delayed, effective_n_jobs
from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")

Progress = Callable[[float, str], None]
"""Called with the share done and the step in hand. Raising from it abandons the work."""

_lock = threading.Lock()
_blas_limits: list[Any] = []


def silent(share: float, step: str) -> None:
    """The `Progress` of a caller who does not listen."""


@cache
def _pools_with(kind: str, sklearn: bool) -> ThreadpoolController:
    return ThreadpoolController().select(user_api=kind)


def _pools(kind: str) -> ThreadpoolController:
    """The loaded thread pools of one kind, "blas" or "openmp".

    Finding them is slow, so it is done again only when scikit-learn has brought its own.
    """
    return _pools_with(kind, "sklearn.utils" in sys.modules)


@contextmanager
def single_threaded() -> Iterator[None]:
    """Hold BLAS and OpenMP to one thread, so that sums keep one order whatever the cores.

    The BLAS limit is process-wide and fits overlap, so the last one out lifts it.
    """
    openmp = ExitStack()
    with _lock:
        openmp.enter_context(_pools("openmp").limit(limits=1))
        _blas_limits.append(_pools("blas").limit(limits=1))
    try:
        yield
    finally:
        # threadpoolctl lets one thread at a time change OpenBLAS, until that thread leaves a
        # limit's context. Leaving ours under the lock frees it for whichever fit ends last.
        with _lock, openmp:
            limit = _blas_limits.pop()
            if not _blas_limits:
                limit.restore_original_limits()


def fan_out(
    work: Callable[[Item], Result], items: Sequence[Item], n_jobs: int | None
) -> list[Result]:
    """`work` on each item, in order, on threads: the rows are shared and never written to disk."""

    def run(item: Item) -> Result:
        with single_threaded():
            return work(item)

    workers = min(effective_n_jobs(n_jobs), len(items))
    if workers <= 1:
        return [run(item) for item in items]
    with single_threaded():
        # joblib's default, "2 * n_jobs", goes through ast.parse: not thread-safe in Python 3.11.
        pool = Parallel(workers, require="sharedmem", pre_dispatch=2 * workers)
        return list(pool(delayed(run)(item) for item in items))


class Tally:
    """Averages the progress of steps that run side by side, and reports it one call at a time."""

    def __init__(self, progress: Progress, steps: int) -> None:
        self._progress = progress
        self._shares = [0.0] * steps
        self._lock = threading.Lock()

    def part(self, index: int, step: str | None = None) -> Progress:
        """The `Progress` for one step, reported under the name `step` if there is one."""

        def report(share: float, inner: str) -> None:
            with self._lock:
                self._shares[index] = max(self._shares[index], share)
                self._progress(sum(self._shares) / len(self._shares), step or inner)

        return report
