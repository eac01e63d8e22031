"""The libraries that are slow to import, and that a default fit does without.

Each name here stands for a module, which is imported when one of its attributes is first used.
"""

import threading
from functools import cache
from importlib import import_module
from typing import Any

_LEARNING = (
    "sklearn.base",
    "sklearn.ensemble",
    "sklearn.kernel_approximation",
    "sklearn.linear_model",
    "sklearn.mixture",
    "sklearn.model_selection",
    "statsmodels.genmod.generalized_linear_model",
)
_lock = threading.RLock()


@cache
def load_learners() -> None:
    """Together and on one thread: statsmodels imports polars, which scikit-learn would find half
    made. Call it before `single_threaded`, which can limit only what is loaded."""
    with _lock:
        for name in _LEARNING:
            import_module(name)


class _Deferred:
    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, attribute: str) -> Any:
        if attribute.startswith("__"):  # such as those that pickle and doctest look for
            raise AttributeError(attribute)
        if self._name.startswith(("sklearn", "statsmodels")):
            load_learners()
        with _lock:
            value = getattr(import_module(self._name), attribute)
        setattr(self, attribute, value)
        return value


stats = _Deferred("scipy.stats")
optimize = _Deferred("scipy.optimize")
ndimage = _Deferred("scipy.ndimage")
sklearn = _Deferred("sklearn")
genmod = _Deferred("statsmodels.genmod")
