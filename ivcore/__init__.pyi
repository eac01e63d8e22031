from .checking.refits import robustness
from .checking.sensitivity import Benchmark, Sensitivity, sensitivity
from .classical_iv.bounds import Bounds
from .classical_iv.classical import Classical, classical
from .classical_iv.compliers import compliers
from .classical_iv.profiles import who_is_moved
from .errors import InputError
from .estimation.dose import DoseResponse, dose_response
from .estimation.estimate import Estimate
from .estimation.fit import Diagnostics, Fit, fit
from .estimation.from_today import FromToday
from .estimation.groups import ByGroups
from .estimation.outcomes import fit_outcomes
from .estimation.placebos import placebo_test
from .estimation.rules import ByCovariates, ByStratum, Incremental, Natural, Rule, Shift
from .estimation.settings import Settings
from .estimation.tilt import Tilt
from .learners.hal.estimators import HALClassifier, HALRegressor
from .policy.assignment import assign
from .policy.breakdown import breakdown
from .policy.budget import best_rule
from .policy.chosen import BestRule
from .policy.comparison import compare
from .policy.finding import FoundRule, find_rule
from .policy.recipients import recipients
from .policy.valuing import Chosen, evaluate
from .preparing.prepare import prepare
from .projection.contrast import contrast_targets
from .projection.project import project
from .projection.result import Projection
from .projection.targets import NormalTarget, ShiftedTarget, UptakeTarget
from .reading.table import read_table
from .samples.catalogue import read_sample
from .samples.oregon import read_oregon
from .simulation.experiment import Simulation, simulate
from .simulation.worlds import World, world
from .study.study import Study

__version__: str

__all__ = [
    "Benchmark",
    "BestRule",
    "Bounds",
    "ByCovariates",
    "ByGroups",
    "ByStratum",
    "Chosen",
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
    "breakdown",
    "classical",
    "compare",
    "compliers",
    "contrast_targets",
    "dose_response",
    "evaluate",
    "find_rule",
    "fit",
    "fit_outcomes",
    "placebo_test",
    "prepare",
    "project",
    "read_oregon",
    "read_sample",
    "read_table",
    "recipients",
    "robustness",
    "sensitivity",
    "simulate",
    "who_is_moved",
    "world",
]
