"""The dashboard: `ivcore`, or `streamlit run app.py`."""

from ui import navigation
from ui.tabs import browser

page = navigation.route()
browser.wait_for_hello()

from ui import shell  # noqa: E402 (it takes seconds at first, in which the tab can answer)

shell.draw(page)
