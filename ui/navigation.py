"""The pages and their routes. The routes are public: links to them must keep working."""

import streamlit as st

from ivcore.folders import DASHBOARD

_PAGES = {
    "explore": ":material/tune:",
    "data": ":material/table:",
    "estimate": ":material/target:",
    "compare": ":material/balance:",
    "decide": ":material/checklist:",
    "project": ":material/near_me:",
    "learn": ":material/school:",
    "simulate": ":material/casino:",
}
_ROUTED = "routed"


def script(page: str) -> str:
    return str(DASHBOARD / "pages" / f"{page}.py")


def _to_explore() -> None:
    st.switch_page(script("explore"), query_params=st.query_params.to_dict())


def route() -> st.Page:
    """The page that was asked for."""
    st.session_state[_ROUTED] = True
    # No icons here: a page's icon becomes the tab's, which Streamlit fetches from another host.
    pages = [st.Page(script(name), title=name.title(), url_path=name) for name in _PAGES]
    # The default page answers only at the root, so /explore is a page that leads there.
    pages[0] = st.Page(script("explore"), title="Explore", url_path="home", default=True)
    pages.append(st.Page(_to_explore, title="Explore", url_path="explore", visibility="hidden"))
    return st.navigation(pages, position="top")


def ensure_routed() -> None:
    """A deep link that is a server's first request skips app.py, until the routes are declared."""
    if _ROUTED not in st.session_state:
        route()
        st.rerun()


def link(page: str, label: str) -> None:
    st.page_link(script(page), label=label, icon=_PAGES[page])
