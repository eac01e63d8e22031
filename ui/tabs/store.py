"""Each tab's work, by its token, until it has been idle for too long."""

import secrets
import threading
import time
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from ui.tabs import memory
from ui.tabs.browser import MOVED
from ui.tabs.connection import Connection, drop_downloads

if TYPE_CHECKING:
    from ui.visitor import Visitor

_SWEEP_SECONDS = 1
# The second pass is for what a page or a stopped job still held at the first.
_COLLECT_AFTER = (1, 20)


@dataclass(eq=False, repr=False)
class Seat:
    """One tab's work. It is drawn through one connection at a time."""

    visitor: "Visitor"
    connection: Connection
    keep_for: float
    token: str = field(default_factory=lambda: secrets.token_urlsafe(32))
    used: float = field(default_factory=time.monotonic)

    def touch(self) -> None:
        self.used = time.monotonic()


class Store:
    """The work of every tab, by token. A thread drops what has been idle for too long."""

    def __init__(self) -> None:
        self._seats: dict[str, Seat] = {}
        self._collections: set[int] = set()
        self._lock = threading.RLock()
        self._timer: threading.Thread | None = None

    def add(self, seat: Seat) -> None:
        with self._lock:
            self._seats[seat.token] = seat
            if self._timer is None:
                self._timer = threading.Thread(target=self._keep_house, daemon=True)
                self._timer.start()

    def claim(self, token: str, connection: Connection) -> Seat | None:
        """Move the work that has this token to `connection`, and clear the one that had it.

        Two pages that changed one study would each act on what the other no longer shows.
        """
        with self._lock:
            if (seat := self._seats.get(token)) is None:
                return None
            if seat.connection.id != connection.id:
                seat.connection.drop_everything(leaving=MOVED)
            seat.connection = connection
            seat.touch()
            return seat

    def drop(self, seat: Seat) -> None:
        with self._lock:
            self._seats.pop(seat.token, None)
            seat.visitor.stop()
            seat.connection.drop_everything()
            self.collect(*_COLLECT_AFTER)

    def collect(self, *delays: int) -> None:
        """Give memory back after each of these many seconds. Near times become one."""
        with self._lock:
            self._collections |= {(int(time.monotonic()) // wait + 2) * wait for wait in delays}

    def _sweep(self) -> bool:
        """Drop the work that has been idle too long. Say whether to give memory back now."""
        with self._lock:
            now = time.monotonic()
            for seat in [s for s in self._seats.values() if now - s.used > s.keep_for]:
                self.drop(seat)
            due = {moment for moment in self._collections if moment <= now}
            self._collections -= due
            return bool(due)

    def _keep_house(self) -> None:
        while True:
            time.sleep(_SWEEP_SECONDS)
            if self._sweep():
                drop_downloads()
                memory.give_back()


STORE = Store()
