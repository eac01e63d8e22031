"""What a hidden cause of both the encouragement and the outcome could do to a result."""

import math
from functools import partial

import pandas as pd

import ivcore as iv
from ivcore.checking.sensitivity import obstacle
from ui.analysis.in_question import extremes_compared, in_question
from ui.blocks.code import Call, Value
from ui.blocks.columns import Amounts, Estimates, Keys, shares
from ui.blocks.kinds import Control, Figure, Heading, Only, Text, Warnings
from ui.blocks.table import Table
from ui.figures.hidden_cause import contours
from ui.views.tables import results_table
from ui.views.variables import Variables
from ui.views.view import Blocks
from ui.wording.hidden_cause import FAR, MEANING, STRENGTH, HiddenCauseWords, by_design
from ui.wording.units import with_article
from ui.wording.words import Words


def hidden_cause_bounds(
    hidden: iv.Sensitivity, strength: float, benchmarks: dict, confidence: tuple
) -> pd.DataFrame:
    """The bounds with no hidden cause, at a chosen strength, and for one like each benchmark."""
    causes = {"None": (0.0, 0.0, None)}
    if strength:
        causes["The chosen strength"] = strength, strength, None
    for name, benchmark in benchmarks.items():
        causes[name] = benchmark.outcome_share, benchmark.instrument_share, benchmark.multiple
    if 0 < hidden.robustness_value < 1:
        causes["Just enough to erase it"] = hidden.robustness_value, hidden.robustness_value, None
    rows = {}
    for name, (of_outcome, of_instrument, multiple) in causes.items():
        lower, upper = hidden.bounds(of_outcome, of_instrument)
        rows[name] = [
            *(of_outcome, of_instrument, multiple),
            *(lower.value, lower.se, upper.value, upper.se),
            *(lower.ci(*confidence)[0], upper.ci(*confidence)[1]),
        ]
    columns = ["outcome_share", "instrument_share", "multiple", "lower", "lower_se", "upper"]
    columns += ["upper_se", "interval_from", "interval_to"]
    return pd.DataFrame.from_dict(rows, "index", float, columns).rename_axis("hidden_cause")


def _layout(words: Words, numbers: pd.DataFrame) -> pd.DataFrame:
    units, rows = words.outcome, []
    for row in numbers.itertuples():
        bounds = units.change(row.upper)
        if row.lower != row.upper:
            bounds = f"{units.bare(row.lower, True)} to {bounds}"
        cells = {
            "Explains of the outcome": STRENGTH.level(row.outcome_share),
            "Of the encouragement": STRENGTH.level(row.instrument_share),
            "Bounds on the change": bounds,
            f"Their {words.interval}": units.interval(row.interval_from, row.interval_to, True),
        }
        if not math.isnan(row.multiple):
            times = f"over {FAR}" if row.multiple > FAR else f"{row.multiple:.2g}"
            cells["Times as strong, to erase it"] = times
        rows.append(cells)
    return pd.DataFrame(rows, numbers.index.rename("Hidden cause")).fillna("")


def _sensitivity(hidden: HiddenCauseWords) -> Value[iv.Sensitivity]:
    workspace = hidden.words.workspace
    variables, (rule, baseline, _) = Variables(workspace), in_question(workspace)
    call = Call(iv.sensitivity, variables.fit, variables.rule(rule), variables.rule(baseline))
    return call.giving(hidden.result).named("hidden")


def bounds_table(hidden: HiddenCauseWords) -> Table:
    words, result, benchmarks = hidden.words, _sensitivity(hidden), {}
    for column, benchmark in hidden.benchmarks.items():
        call = Call(result.attribute("benchmark"), column)
        benchmarks[f"As strong as {words.names.quoted(column)}"] = call.giving(benchmark)
    call = Call(hidden_cause_bounds, result, hidden.strength, benchmarks, words.joint_arguments)
    numbers = call.run()
    return results_table(
        words,
        "Hidden cause",
        numbers,
        numbers.value.index,
        [
            shares("Explains of the outcome", "outcome_share"),
            shares("Of the encouragement", "instrument_share"),
            Amounts("Times as strong, to erase it", "multiple"),
            Estimates("Lower bound", Keys("lower", "lower_se")),
            Estimates("Upper bound", Keys("upper", "upper_se")),
            Amounts("Interval from", "interval_from"),
            Amounts("Interval to", "interval_to"),
        ],
        stub=["Hidden cause"],
        caption="Bounds under a hidden cause",
        notes=[
            f"This is about {hidden.subject}. The last two columns are the ends of the bounds' "
            f"{words.interval}."
        ],
        meanings={"intervals_are": f"Each range is {with_article(words.interval)}."},
        layout=_layout(words, numbers.value),
    )


def hidden_cause(words: Words) -> Blocks:
    workspace, study = words.workspace, words.workspace.study
    if study.y is None:
        return
    yield Only("files", Heading("What a hidden cause could do"))
    yield Only("page", Heading("What if the encouragement was not as good as random?"))
    if why := by_design(study) or obstacle(study):
        yield Text(words.tell(why))
        return
    hidden = HiddenCauseWords.in_question(words)
    if not extremes_compared(workspace):
        rule = words.describe(workspace.rule(workspace.analysis.rule))
        yield Only("files", Text(f"The rule: {rule}."))
    yield Text(hidden.thresholds(), "finding", lead=hidden.verdict())
    yield Text(f"This is about {hidden.subject}. {MEANING}", "remark")
    yield Only("files", Text(hidden.bounds()))
    yield Warnings(hidden.warnings)
    yield Control("strength")
    yield Figure(
        "hidden_cause", "The bound for each strength of a cause", partial(contours, hidden)
    )
    yield _sensitivity(hidden).printed()
    yield bounds_table(hidden)
    yield Control("benchmarks")
