"""What would an encouragement do? Implied interventions with an instrumental variable.

The names in `__all__` are the public interface. Everything else is private.
"""

from ivcore.analysis.oregon import read_oregon
from ivcore.analysis.samples import read_sample
from ivcore.errors import InputError
from ivcore.estimation.dose import DoseResponse, dose_response
from ivcore.estimation.estimate import Estimate
from ivcore.estimation.fit import Diagnostics, Fit, fit
from ivcore.estimation.from_today import FromToday
from ivcore.estimation.groups import ByGroups
from ivcore.estimation.outcomes import fit_outcomes
from ivcore.estimation.placebos import placebo_test
from ivcore.estimation.refits import robustness
from ivcore.estimation.rules import ByCovariates, ByStratum, Incremental, Natural, Rule, Shift
from ivcore.estimation.settings import Settings
from ivcore.estimation.tilt import Tilt
from ivcore.learners.hal.estimators import HALClassifier, HALRegressor
from ivcore.policy.assignment import assign
from ivcore.policy.bounds import Bounds
from ivcore.policy.budget import best_rule
from ivcore.policy.chosen import BestRule
from ivcore.policy.classical import Classical, classical
from ivcore.policy.comparison import compare
from ivcore.policy.finding import FoundRule, find_rule
from ivcore.policy.profiles import who_is_moved
from ivcore.policy.sensitivity import Benchmark, Sensitivity, sensitivity
from ivcore.preparing.prepare import prepare
from ivcore.projection.contrast import contrast_targets
from ivcore.projection.project import project
from ivcore.projection.result import Projection
from ivcore.projection.targets import NormalTarget, ShiftedTarget, UptakeTarget
from ivcore.reading.table import read_table
from ivcore.simulation.experiment import Simulation, simulate
from ivcore.simulation.worlds import World, world
from ivcore.study.study import Study
from ivcore.version import __version__ as __version__

__all__ = [
    "Benchmark",
    "BestRule",
    "Bounds",
    "ByCovariates",
    "ByGroups",
    "ByStratum",
    "Classical",
    "Diagnostics",
    "DoseResponse",
    "Estimate",
    "Fit",
    "FoundRule",
    "FromToday",
    "HALClassifier",
    "HALRegressor",
    "Incremental",
    "InputError",
    "Natural",
    "NormalTarget",
    "Projection",
    "Rule",
    "Sensitivity",
    "Settings",
    "Shift",
    "ShiftedTarget",
    "Simulation",
    "Study",
    "Tilt",
    "UptakeTarget",
    "World",
    "assign",
    "best_rule",
    "classical",
    "compare",
    "contrast_targets",
    "dose_response",
    "find_rule",
    "fit",
    "fit_outcomes",
    "placebo_test",
    "prepare",
    "project",
    "read_oregon",
    "read_sample",
    "read_table",
    "robustness",
    "sensitivity",
    "simulate",
    "who_is_moved",
    "world",
]
