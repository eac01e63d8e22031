import pytest

import ivcore as iv
from tests.outputs import blocks_of, run_script, spreadsheets
from tests.policy.test_sensitivity import confounded
from ui.analysis.carrying import restore
from ui.analysis.choices import Fitting, Roles
from ui.analysis.doubts import HiddenCause
from ui.analysis.rules import SavedByStratum, SavedIncremental
from ui.analysis.saved import dumps, loads
from ui.analysis.source import File, Source
from ui.analysis.workspace import Workspace
from ui.blocks.kinds import Text
from ui.files import html_brief, text_report
from ui.views.hidden_cause import hidden_cause
from ui.wording.hidden_cause import HiddenCauseWords, as_strong
from ui.wording.words import Words


def start(table=None, **roles):
    table = confounded() if table is None else table
    source = Source.of_file(File("study.csv", table.to_csv(index=False).encode()))
    roles = Roles.of("z", treatment="a", outcome="y", covariates=["x", "idle"]).but(**roles)
    return Workspace.start(source, roles, Fitting(learner="saturated", folds=1))


def finding(workspace):
    """The verdict or, where there are no bounds, why not."""
    texts = blocks_of(hidden_cause, workspace, Text)
    return next((text for text in texts if text.style == "finding"), texts[0]).whole


@pytest.mark.parametrize(
    ("multiple", "words"),
    [
        (0.01, "under a tenth"),
        (0.26, "about a quarter"),
        (1.1, "about"),
        (2.2, "about twice"),
        (3.4, "about three times"),
        (14, "about 14 times"),
    ],
)
def test_a_multiple_is_said_in_words(multiple, words):
    assert as_strong(multiple) == f"{words} as strong as"


def test_the_sentence_names_the_strongest_covariate_and_the_direction():
    workspace = start()
    multiple = (
        iv.sensitivity(workspace.fit, iv.ByStratum(1), iv.ByStratum(0)).benchmark("x").multiple
    )
    assert f"{as_strong(multiple)} “x” " in finding(workspace) and "this gain." in finding(
        workspace
    )
    workspace.change(rule=SavedByStratum(shares=[[1, 0]]))
    assert "this loss." in finding(workspace)
    workspace.change(maximize=False)
    assert "this gain." in finding(workspace)


def test_a_covariate_that_hardly_matters_is_no_yardstick():
    workspace = start()
    workspace.change(hidden_cause=HiddenCause(benchmarks=["idle", "no longer a covariate"]))
    assert "idle" not in finding(workspace) and "would have to explain" in finding(workspace)


def test_no_effect_needs_no_hidden_cause():
    table = confounded().assign(y=lambda t: t["x"] + t["noisy"])
    assert finding(start(table)).startswith("Chance alone could explain")


def test_a_lottery_settles_it_and_a_missing_outcome_does_not():
    table = confounded().assign(y=lambda t: t["y"].mask(t.index < 50))
    assert finding(start(lottery=True)).endswith(
        "the design settles this: nothing hidden decided who had it."
    )
    assert "whose outcome is missing" in finding(start(table, lottery=True))
    assert "do not apply" in finding(start(table, missing_outcome="weight"))


def test_the_brief_carries_the_sentence_for_its_own_gain():
    workspace = start()
    workspace.change(budget=workspace.budget)
    found = iv.sensitivity(workspace.fit, workspace.best(), iv.ByStratum(0))
    assert found.estimate.value == pytest.approx(workspace.best().gain.value)
    assert f"{as_strong(found.benchmark('x').multiple)} “x” " in html_brief(workspace)


def test_the_strength_is_saved_and_reaches_the_report_and_the_script(tmp_path):
    workspace, chosen = start(), HiddenCause(strength=0.03, benchmarks=["x"], on_explore=True)
    workspace.change(hidden_cause=chosen, rule=SavedIncremental(odds_ratio=3))
    opened = restore(loads(dumps(workspace.analysis).encode()), workspace.source)
    assert opened.analysis.hidden_cause == chosen
    assert "With a hidden cause of strength 3.0%" in " ".join(text_report(opened).split())
    scripted, hidden = (
        run_script(opened, tmp_path)["hidden"],
        HiddenCauseWords.in_question(Words.of(opened)),
    )
    assert {"x": scripted.benchmark("x")} == hidden.benchmarks
    row = spreadsheets(opened)["Hidden cause"].loc["The chosen strength"]
    lower = scripted.bounds(0.03, 0.03)[0]
    assert (row["lower"], row["lower_se"]) == (lower.value, lower.se)
