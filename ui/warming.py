"""Loading the statistics and fitting the opening sample while the browser loads Streamlit."""

import gc
import sys
import time
from importlib import import_module

from ivcore import deferred

_SWITCH_SECONDS = 0.0005
_FIRST_PAGE_SECONDS = 2


def warm_up() -> None:
    """For a thread of its own. An early page waits on the same import and the same fit."""
    usual = sys.getswitchinterval()
    # Otherwise the web server waits 5 ms for its turn at each step of each file that it sends.
    sys.setswitchinterval(_SWITCH_SECONDS)
    try:
        try:
            import_module("ui.shell")
            # No later collection need look at these either. Nobody's table can be among them yet.
            gc.freeze()
        finally:
            gc.enable()
        import_module("ui.visitor").opening_sample()
    finally:
        sys.setswitchinterval(usual)
    time.sleep(_FIRST_PAGE_SECONDS)  # what other pages need must not slow the first
    deferred.load_learners()
