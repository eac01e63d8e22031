"""The closest rule to a target, and one target against another."""

from functools import partial

import pandas as pd

import ivcore as iv
from ivcore.projection.reach import OUT, WITHIN
from ui.analysis.choices import Request
from ui.blocks.code import Call, Value, public
from ui.blocks.columns import Amounts, Estimates, Keys
from ui.blocks.kinds import Control, Figure, Heading, Only, Text, Verdict, Warnings
from ui.figures.projections import distributions as draw_distributions
from ui.figures.rules import rule_bars
from ui.views.tables import named_levels, results_table
from ui.views.variables import Variables, remembered
from ui.views.view import Blocks
from ui.wording import inputs
from ui.wording.projection import against_today, contrast_sentences, projection_table, verdict
from ui.wording.words import Words

_LOSSES = {"l2": "least squares", "kl": "Kullback-Leibler divergence"}


def closeness(projection: iv.Projection, confidence: tuple, level: float) -> pd.DataFrame:
    """How near the closest rule comes to its target, and its outcome."""

    def parts(estimate: iv.Estimate, confidence: tuple) -> dict:
        low, high = estimate.ci(*confidence)
        return {"value": estimate.value, "se": estimate.se, "low": low, "high": high}

    rows = {
        "Loss left": {"value": projection.risk},
        "Loss today": {"value": projection.risk_today},
        "Share off target": {"value": projection.distance},
        "Share off target today": {"value": projection.distance_today},
    }
    if projection.estimate is not None and projection.change is not None:
        rows["Outcome under this rule"] = parts(projection.estimate, confidence)
        rows["Change from today"] = parts(projection.change, confidence)
    if (true := projection.population_estimate) is not None:
        rows["Outcome under the true closest rule"] = parts(true, (level,))
    if projection.outcome_range is not None:
        least, most = (end - projection.selection_bias for end in projection.outcome_range)
        rows["Least outcome of an equally close rule"] = {"value": least}
        rows["Greatest outcome of an equally close rule"] = {"value": most}
    index = pd.Index(rows, name="quantity")
    return pd.DataFrame(list(rows.values()), index, ["value", "se", "low", "high"], float)


def one_estimate(estimate: iv.Estimate, level: float) -> pd.DataFrame:
    """An estimate as a table of one row."""
    row = [estimate.value, estimate.se, *estimate.ci(level)]
    return pd.DataFrame([row], columns=["value", "se", "low", "high"])


def _projection(words: Words, request: Request) -> Value[iv.Projection]:
    return Variables(words.workspace).projection(request)


def closest(words: Words) -> Blocks:
    if (request := words.workspace.analysis.projection) is None:
        return
    yield Only("files", Heading("The closest rule to a target"))
    target = inputs.target(words, request.target)
    asked = f"The target: {target}. Closeness is measured by {_LOSSES[request.loss]}."
    yield Only("files", Text(asked, "finding"))
    result = _projection(words, request)
    projection, words = result.value, Words.of(words.workspace, listed=False)
    lead, why = verdict(words, projection)
    text = f"{why} {against_today(projection)}".strip()
    if projection.verdict == WITHIN:
        yield Verdict("yes", lead, text)
    else:
        yield Verdict("no" if projection.verdict == OUT else "unclear", lead, text)
    rule = f"The closest rule: {words.describe(projection.policy)}."
    yield Text(f"{rule} {words.result(projection)}", "finding")
    yield Warnings(words.warnings(projection.warnings))
    yield result.printed()


def distributions_figure(
    words: Words, projection: iv.Projection, stratum: int | None = None
) -> Figure:
    draw = partial(draw_distributions, words, projection.distributions, stratum)
    alt = "The target, today's distribution and the closest reachable one"
    return Figure("projection", alt, draw)


def distributions(words: Words) -> Blocks:
    """A page draws the figure itself, since there it can be of one stratum."""
    if (request := words.workspace.analysis.projection) is None:
        return
    result = _projection(words, request)
    yield Only("page", Heading("Target, today and the closest"))
    yield Control("figure")
    yield Only("files", distributions_figure(words, result.value))
    if result.value.over != "shift":
        draw = partial(rule_bars, words, result.value.policy)
        yield Only("files", Figure("closest_rule", "The rule's share in each stratum", draw))
    numbers = result.attribute("distributions")
    titles = {"target": "Target", "today": "Today", "closest": "Closest reachable"}
    yield results_table(
        words,
        "Projection",
        numbers,
        named_levels(words.names, numbers.value.index),
        [Amounts(title, key) for key, title in titles.items()],
        roles=(),
        caption="The treatment's distribution: the target, today and the closest reachable",
        display="download",
    )


def distances(words: Words) -> Blocks:
    if (request := words.workspace.analysis.projection) is None:
        return
    result, words = _projection(words, request), Words.of(words.workspace, listed=False)
    numbers = Call(closeness, result, words.joint_arguments, words.pointwise.level).run()
    interval = words.interval
    if words.holds:
        interval += ", except that the true closest rule's is for it alone"
    yield results_table(
        words,
        "Closest rule",
        numbers,
        numbers.value.index,
        [Estimates("Value", Keys.bare("value"), interval=interval)],
        stub=["Quantity"],
        caption="The closest rule to the target",
        layout=projection_table(words, result.value),
        mixed=True,
    )


def two_targets(words: Words) -> Blocks:
    workspace, study = words.workspace, words.workspace.study
    request, pinned = workspace.analysis.projection, workspace.analysis.pinned_target
    if not (request and pinned and study.y) or pinned == request.target:
        return
    yield Only("files", Heading("One target against another"))
    targets = (public(target.build(study)) for target in (request.target, pinned))
    call = Call(iv.contrast_targets, Variables(workspace).fit, *targets, weighted=request.weighted)
    gap = remembered(workspace, call).named("gap")
    finding, how = contrast_sentences(words, gap.value, pinned)
    yield Text(finding, "finding")
    yield Text(how, "remark")
    yield Warnings(words.warnings(gap.value.warnings))
    yield results_table(
        words,
        "Two targets",
        Call(one_estimate, gap, words.pointwise.level).run(),
        pd.Index(["The target less the pinned target"], name="contrast"),
        [Estimates("Change", Keys.bare("value"), interval=words.plain_interval)],
        stub=["Contrast"],
        caption="One target against another",
        display="download",
    )
