"""What would an encouragement do? Implied interventions with an instrumental variable.

The names in `__all__` are the public interface. Everything else is private.
"""

from ivcore.analysis.oregon import read_oregon
from ivcore.analysis.samples import read_sample
from ivcore.errors import InputError
from ivcore.estimation.estimate import Estimate
from ivcore.estimation.fit import Fit, fit
from ivcore.estimation.rules import ByStratum, Incremental, Natural, Shift
from ivcore.learners.hal.estimators import HALClassifier, HALRegressor
from ivcore.policy.budget import best_rule
from ivcore.policy.classical import classical
from ivcore.policy.comparison import compare
from ivcore.projection.project import project
from ivcore.projection.targets import NormalTarget, ShiftedTarget, UptakeTarget
from ivcore.reading.table import read_table
from ivcore.simulation.experiment import simulate
from ivcore.simulation.worlds import world
from ivcore.study.study import Study
from ivcore.version import __version__ as __version__

__all__ = [
    "ByStratum",
    "Estimate",
    "Fit",
    "HALClassifier",
    "HALRegressor",
    "Incremental",
    "InputError",
    "Natural",
    "NormalTarget",
    "Shift",
    "ShiftedTarget",
    "Study",
    "UptakeTarget",
    "best_rule",
    "classical",
    "compare",
    "fit",
    "project",
    "read_oregon",
    "read_sample",
    "read_table",
    "simulate",
    "world",
]
