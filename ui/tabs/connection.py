"""What Streamlit holds for one connection of a tab, and how to make it let go.

It keeps the callbacks of every widget that it ever drew, and with them the tables that they
mention, and every file that was uploaded. It has no public way to drop either, so all use of its
internals is here. The browser tests of expiry fail if those change.
"""

from collections.abc import Iterable
from typing import Any

from starlette.formparsers import MultiPartParser
from streamlit import runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx

from ivcore import limits

# Otherwise an upload of over a megabyte waits in a temporary file while it arrives.
MultiPartParser.spool_max_size = 2 * limits.MOST_BYTES


class Connection:
    """The connection that a page is being drawn for. Make it on that page's thread."""

    def __init__(self) -> None:
        context: Any = get_script_run_ctx()
        self.id: str = context.session_id
        self._state = context.session_state._state  # noqa: SLF001
        self._uploads = context.uploaded_file_mgr

    @property
    def _callbacks(self) -> dict[str, Any]:
        callbacks: dict[str, Any] = self._state._new_widget_state.widget_metadata  # noqa: SLF001
        return callbacks

    def drop_old_widgets(self) -> bool:
        """Drop the widgets that the last whole page did not draw. Say whether there were any."""
        old = self._callbacks.keys() - set(self._state)
        for widget in old:
            self._callbacks.pop(widget, None)
        return bool(old)

    def drop_uploads(self, ids: Iterable[str]) -> None:
        for file_id in ids:
            self._uploads.remove_file(self.id, file_id)

    def drop_everything(self, leaving: str | None = None) -> None:
        """Drop the connection's state, widgets and files, from any thread.

        If the tab is still there, it starts again as a new connection does.
        `leaving` is a key to leave in its `st.session_state`.
        """
        self._state.clear()
        if leaving:
            self._state[leaving] = True
        self._callbacks.clear()
        self._uploads.remove_session_files(self.id)
        if runtime.exists():
            runtime.get_instance().media_file_mgr.clear_session_refs(self.id)
            drop_downloads()


def drop_downloads() -> None:
    """Drop the files made for downloads. Each goes at the second call after it was made."""
    if runtime.exists():
        runtime.get_instance().media_file_mgr.remove_orphaned_files()
