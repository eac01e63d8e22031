"""The cap on the server's memory, and handing freed memory back to the system."""

import ctypes
import gc
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import psutil

from ui.tabs.hosting import HOSTING

# Reading takes about this many times a file's size; see limits.md.
_READING = 5
_M_ARENA_MAX = -8
_lock = threading.Lock()
_being_read: list[int] = []


class ServerFullError(Exception):
    """An upload would take the server past its cap."""


def _ask_glibc(function: str, *arguments: int) -> None:
    if sys.platform == "linux":
        with suppress(AttributeError):  # it is another C library
            getattr(ctypes.CDLL(None), function)(*arguments)


def share_one_heap() -> None:
    """Make all threads share one heap, which hands more back. Call it before any starts."""
    _ask_glibc("mallopt", _M_ARENA_MAX, 1)


def give_back() -> None:
    """Collect the tables that are in cycles, and have the allocators release what is free."""
    gc.collect()
    if arrow := sys.modules.get("pyarrow"):
        with suppress(AttributeError):  # it is still being imported
            arrow.default_memory_pool().release_unused()
    _ask_glibc("malloc_trim", 0)


def in_use() -> int:
    resident: int = psutil.Process().memory_info().rss
    return resident


def _fits(size: int) -> bool:
    cap: float = HOSTING.max_memory or psutil.virtual_memory().total / 2
    return in_use() + _READING * (size + sum(_being_read)) <= cap


@contextmanager
def room_for(size: int) -> Iterator[None]:
    """Sets memory aside while an upload of `size` bytes is read."""
    with _lock:
        if not _fits(size):
            give_back()
            if not _fits(size):
                raise ServerFullError
        _being_read.append(size)
    try:
        yield
    finally:
        with _lock:
            _being_read.remove(size)
