"""The public interface describes itself, names each type that it returns, and shows its results."""

import dataclasses
import html
import inspect
import pickle
import re
import typing
from pathlib import Path

import pandas as pd
import pytest

import ivcore as iv
from ivcore.display import Display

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


# Every other public class is a result, and so needs an example below.
GIVEN_BY_THE_USER = (iv.Settings, iv.UptakeTarget, iv.NormalTarget, iv.ShiftedTarget)
ESTIMATORS = (iv.HALRegressor, iv.HALClassifier)
RESULTS = [
    kind for kind in CLASSES if not issubclass(kind, (iv.Rule, *GIVEN_BY_THE_USER, *ESTIMATORS))
]
every_result = pytest.mark.parametrize("kind", RESULTS, ids=lambda kind: kind.__name__)
MARKUP = "<img src=x>"


@pytest.fixture(scope="module")
def examples():
    """One result of each class, from small studies whose columns have markup in their names."""
    world = iv.world("weak")
    table = world.sample(90).assign(Y=lambda rows: rows["Y"] > 1).add_suffix(MARKUP)
    z, a, y, x, s = (name + MARKUP for name in "ZAYXS")
    fit = iv.fit(iv.Study(table, z, a, y, [x], [s]), "glm", 2, n_jobs=1)
    prices = iv.world("price").sample(70).add_suffix(MARKUP)
    columns = (name + MARKUP for name in ("discount", "bought", "wellbeing"))
    amounts = iv.fit(iv.Study(prices, *columns), "glm", 2, n_jobs=1)
    best, classical = iv.best_rule(fit, 0.4), iv.classical(fit)
    hidden = iv.sensitivity(fit, iv.ByStratum(1), iv.ByStratum(0))
    results = [
        *(fit.study, fit, fit.tmle(world.rule), fit.diagnostics(world.rule)),
        *(best, iv.find_rule(fit, 0.4), iv.Chosen(best.policy, best)),
        iv.project(fit, iv.UptakeTarget(0.5), over="covariates"),
        *(classical, classical.bounds, hidden, hidden.benchmark(x)),
        iv.dose_response(amounts),
        dataclasses.replace(world, title=MARKUP),
        iv.simulate(world, [60], ["paper"], 2, n_jobs=1),
    ]
    return {type(result): result for result in results}


@every_result
def test_a_result_shows_its_warnings_in_full_and_escapes_them(examples, kind):
    result = examples[kind]
    text, page = str(result), result._repr_html_()
    assert "\n" not in repr(result) and text != repr(result)
    assert MARKUP not in page
    if hasattr(result, "warnings"):
        assert result.warnings, "The example must have a warning to show."
        for warning in result.warnings:
            assert warning in text and html.escape(warning) in page and warning.kind


@every_result
def test_a_result_survives_pickle(examples, kind):
    result = examples[kind]
    copy = pickle.loads(pickle.dumps(result))
    assert type(copy) is kind and str(copy) == str(result)
    for warning, copied in zip(*(getattr(r, "warnings", ()) for r in (result, copy)), strict=True):
        assert (copied.kind, copied.parts) == (warning.kind, warning.parts)


def test_a_display_escapes_every_text_in_it():
    table = pd.DataFrame({MARKUP: [MARKUP]}, pd.Index([MARKUP], name=MARKUP))
    display = Display(MARKUP, {MARKUP: MARKUP}, {MARKUP: table}, [MARKUP], [MARKUP])
    assert display.text().count(MARKUP) == display.html().count(html.escape(MARKUP)) == 10
    assert MARKUP not in display.html()
