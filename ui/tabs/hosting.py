"""What the server was started with, and whom it is serving."""

import ipaddress
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

import streamlit as st

_AT_HOME_SECONDS, _SERVING_SECONDS = 12 * 3600, 30 * 60


@dataclass
class Hosting:
    """The server's options, which the `ivcore` command sets from its flags. None is the default.

    Attributes:
        file: the one named in the command, until a tab has taken it.
    """

    keep_for: float | None = None
    max_memory: float | None = None
    file: Path | None = None


HOSTING = Hosting()


def is_loopback(host: str | None) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host or "").is_loopback
    except ValueError:
        return False


def at_home() -> bool:
    """Whether this visitor sits at the server's own computer, and came through no proxy."""
    bound = st.get_option("server.address")
    hosts = urlsplit(st.context.url or "").hostname, st.context.ip_address or "localhost"
    direct = "X-Forwarded-For" not in st.context.headers
    return direct and all(is_loopback(host) or host == bound for host in hosts)


def keep_for() -> float:
    """The seconds for which this visitor's idle work stays."""
    private = is_loopback(st.get_option("server.address")) and at_home()
    return HOSTING.keep_for or (_AT_HOME_SECONDS if private else _SERVING_SECONDS)


def in_words(seconds: float) -> str:
    sizes = {"hour": 3600, "minute": 60}
    unit = next((unit for unit, size in sizes.items() if seconds % size == 0), "second")
    count = seconds / sizes.get(unit, 1)
    return f"1 {unit}" if count == 1 else f"{count:g} {unit}s"
