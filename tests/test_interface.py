"""The public interface describes itself, and names every type that it hands back."""

import dataclasses
import inspect
import re
import typing
from pathlib import Path

import pytest

import ivcore as iv

METHODS = {
    iv.Fit: "bands implied uptake distribution tmle contrast influence outcomes probabilities "
    "diagnostics learners",
    iv.Estimate: "ci",
    iv.Classical: "with_direct_effect",
    iv.Sensitivity: "bounds interval_robustness_value benchmark",
    iv.BestRule: "totals",
    iv.Rule: "suits describe chances moves",
    iv.World: "sample study",
    iv.Simulation: "summary",
    iv.HALRegressor: "fit predict basis_functions",
    iv.HALClassifier: "fit predict predict_proba",
}
PUBLIC = [getattr(iv, name) for name in iv.__all__]
CLASSES = [thing for thing in PUBLIC if inspect.isclass(thing) and thing is not iv.InputError]
FUNCTIONS = [thing for thing in PUBLIC if inspect.isfunction(thing)]
FUNCTIONS += [getattr(kind, name) for kind, names in METHODS.items() for name in names.split()]


def undescribed(thing):
    text = inspect.getdoc(thing)
    entries = " ".join(re.findall(r"^    ([\w, ]+): ", text, re.MULTILINE))
    described = {"self", *re.findall(r"\w+", entries), *re.findall(r"`(\w+)`", text)}
    return [name for name in inspect.signature(thing).parameters if name not in described]


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.__qualname__)
def test_a_function_describes_its_arguments_and_its_result(function):
    assert undescribed(function) == []
    assert "\nReturns:\n" in inspect.getdoc(function)


@pytest.mark.parametrize("kind", CLASSES, ids=lambda kind: kind.__name__)
def test_a_class_describes_its_arguments(kind):
    assert undescribed(kind) == []


def test_every_type_that_comes_back_is_exported():
    def named_in(hint):
        return [hint, *(inner for part in typing.get_args(hint) for inner in named_in(part))]

    hints = [typing.get_type_hints(function)["return"] for function in FUNCTIONS]
    for kind in filter(dataclasses.is_dataclass, CLASSES):
        hints += typing.get_type_hints(kind).values()
    classes = {part for hint in hints for part in named_in(hint) if inspect.isclass(part)}
    ours = {kind for kind in classes if kind.__module__.startswith("ivcore")}
    assert iv.Projection in ours and ours <= set(PUBLIC)
    assert Path(iv.__file__).with_name("py.typed").exists()
