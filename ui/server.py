"""Starting the dashboard's server, for the `ivcore` command."""

import threading
import tomllib
import webbrowser
from collections.abc import AsyncIterator, Iterator, Mapping
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Any

import streamlit as st
from streamlit import net_util
from streamlit.components.v2.component_manager import BidiComponentManager
from streamlit.runtime.pages_manager import PagesManager

from ivcore.folders import DASHBOARD
from ui.tabs.hosting import HOSTING
from ui.tabs.memory import share_one_heap
from ui.warming import warm_up


def _dotted(options: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in options.items():
        if isinstance(value, Mapping):
            yield from _dotted(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def _open_browser(page: str) -> None:
    host = st.get_option("server.address")
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    host = f"[{host}]" if ":" in host else host
    path = "/".join(filter(None, [st.get_option("server.baseUrlPath").strip("/"), page]))
    webbrowser.open(f"http://{host}:{st.get_option('server.port')}/{path}")


def serve(
    host: str,
    port: int | None,
    browser: bool,
    keep_for: float | None,
    max_memory: float | None,
    file: Path | None,
) -> None:
    """Until it is interrupted."""
    HOSTING.keep_for, HOSTING.max_memory, HOSTING.file = keep_for, max_memory, file
    share_one_heap()

    @asynccontextmanager
    async def listening(_: st.App) -> AsyncIterator[None]:
        if browser:
            page = "data" if file else ""
            threading.Thread(target=_open_browser, args=(page,), daemon=True).start()
        threading.Thread(target=warm_up, daemon=True).start()
        yield

    # Streamlit's own search for this file depends on the folder that it is started from.
    config = dict(_dotted(tomllib.loads((DASHBOARD / ".streamlit/config.toml").read_text("utf-8"))))
    config |= {"server.address": host, "server.headless": True}
    config |= {"server.port": port} if port else {}
    # Streamlit asks another host for this one's public address, and has no option to stop it.
    net_util.get_external_ip = lambda: None  # type: ignore[assignment]
    # Otherwise a deep link that is the first request skips app.py, and imports beside `warm_up`.
    PagesManager.uses_pages_directory = False
    # It would read every installed package's metadata, and our components are inline.
    BidiComponentManager.discover_and_register_components = lambda *_, **__: None  # type: ignore[method-assign]
    st.App(DASHBOARD / "app.py", lifespan=listening).run(config=config)
