"""Long work on a thread of its own, so that the pages stay usable and it can be stopped."""

import threading
from collections.abc import Callable
from typing import Any

from ivcore.parallel import Progress


class AbandonedError(Exception):
    """Raised inside work that was stopped, at its next report of progress."""


class Job:
    """`work` must not touch Streamlit. `finish` takes its result, back on the page's thread."""

    def __init__(
        self, title: str, work: Callable[[Progress], Any], finish: Callable[[Any], None]
    ) -> None:
        self.title, self.share, self.step = title, 0.0, "Starting"
        self._finish, self._stopped = finish, False
        self._result: Any = None
        self._error: Exception | None = None
        self._thread = threading.Thread(target=self._run, args=(work,), daemon=True)
        self._thread.start()

    def _run(self, work: Callable[[Progress], Any]) -> None:
        try:
            self._result = work(self._report)
        except Exception as error:
            self._error = error

    def _report(self, share: float, step: str) -> None:
        if self._stopped:
            raise AbandonedError
        self.share, self.step = min(max(share, 0.0), 1.0), step or self.step

    def done(self, wait: float = 0.0) -> bool:
        self._thread.join(wait)
        return not self._thread.is_alive()

    def stop(self) -> None:
        self._stopped = True

    def hand_over(self) -> None:
        """Pass on the result of a job that is done, or raise its error."""
        if self._error is not None:
            raise self._error
        self._finish(self._result)
