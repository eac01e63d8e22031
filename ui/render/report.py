"""The report: an analysis as sections of sentences, tables and figures, in HTML or plain text."""

import json
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from textwrap import fill

import pandas as pd
from plotly.offline import get_plotlyjs

from ivcore.errors import InputError
from ui.analysis import comparing
from ui.analysis.workspace import CURRENT, TODAY, Workspace
from ui.escaping import in_html, one_line
from ui.figures import decisions, projections, rules
from ui.figures.dose import dose_response_figure
from ui.figures.narrow import with_narrow_layout
from ui.views import assumption, classical, moved, outcomes, robustness
from ui.views.dose import dose_caption, dose_cautions, dose_of, dose_table, dosed
from ui.views.projection import (
    against_today,
    contrast_sentences,
    projection_table,
    target_contrast,
    verdict,
)
from ui.views.section import Section
from ui.views.tables import html_table, rules_table, strata_table
from ui.views.tree import html_tree
from ui.wording import inputs, methods
from ui.wording.decision import Decision
from ui.wording.words import Words

_CONTRAST = "One target against another"


def _comparison(words: Words) -> Section:
    workspace, table = words.workspace, rules_table(words)
    ranked = workspace.study.y is not None and len(table.numbers) > 1
    if workspace.analysis.budget and _brief(workspace):  # a second winner would only confuse
        sentences = ["These are for reference. The recommendation is at the start of the report."]
    else:
        sentences = [words.comparison() if ranked else words.result(workspace.rules()[TODAY])]
    sentences.append(f"Each bracket is a {words.interval}. The baseline is “{workspace.baseline}”.")
    if "cost" in table.numbers:
        sentences[-1] += " Costs use the prices above."
    if ranked and not workspace.analysis.simultaneous:
        sentences[-1] += (
            " The intervals do not allow for a rule having been picked because it looked good."
        )
    sentences += words.selection_notes()
    figures = [partial(rules.forest, words, table.numbers, workspace.baseline)] * ranked
    left_out = [
        f"“{kept.name}” is left out. {words.tell(why)}"
        for kept in workspace.analysis.kept
        if (why := workspace.obstacle(kept.rule, kept.scope))
    ]
    return Section("The rules side by side", sentences, table.shown, [*figures], left_out)


def _each_rule(words: Words) -> Iterator[Section]:
    workspace = words.workspace
    has_outcome = workspace.study.y is not None
    unasked = set(workspace.unkept_extremes()) - {workspace.name_of(workspace.analysis.rule)}
    for name, rule in list(workspace.rules().items())[1:]:
        if name in unasked or comparing.is_best(workspace, workspace.saved_rules()[name]):
            continue
        table = strata_table(words, rule)
        sentences = [f"The rule: {words.describe(rule)}.", words.result(rule)]
        sentences += assumption.of_rule(words, rule)
        sentences += ["It costs more than the budget."] * (name in comparing.over_budget(workspace))
        if workspace.analysis.targeting == "pooled" and has_outcome:
            pooled = words.outcome.estimate(workspace.fit.tmle(rule, "pooled"), words.joint)
            sentences.append(
                f"With the paper's pooled targeting, the expected outcome is {pooled}."
            )
        title = "The current rule" if name == CURRENT else f"Rule: {name}"
        drawn = has_outcome and len(table.numbers) > 1
        figures = [partial(rules.gains, words, table.numbers)] * drawn
        warnings = words.warnings(workspace.fit.engine.rule_warnings(rule))
        yield Section(title, sentences, table.shown, [*figures], warnings)


def _decision(words: Words) -> Iterator[Section]:
    """What lies behind the brief."""
    decision, terms = Decision.of(words), inputs.budget_terms(words)
    evidence, plan = decision.evidence, decision.best.plan
    said = [f"The rule: {decision.rule()}.", evidence.targeting(), evidence.firmness()]
    tree = html_tree(decision) if plan.conditions and plan.targets else ""
    table = None if tree else decision.group_table()
    yield Section("Whom to offer", [*filter(None, said)], table, [], decision.warnings, tree)
    if evidence.search:
        figure = partial(decisions.columns, decision, evidence.search)
        yield Section("Which columns matter", [evidence.columns()], figures=[figure])
    if len(terms.columns):
        yield Section("Prices and limits", [], terms)


def _projection(words: Words) -> Section:
    request = words.workspace.analysis.projection
    assert request is not None
    projection = words.workspace.projection(request)
    figures = [partial(projections.distributions, words, projection.distributions)]
    if projection.over != "shift":
        figures.append(partial(rules.rule_bars, words, projection.policy))
    loss = "least squares" if projection.loss == "l2" else "Kullback-Leibler divergence"
    sentences = [
        f"The target: {inputs.target(words, request.target)}.",
        f"{verdict(words, projection)} {against_today(projection)}".strip(),
        f"The closest rule by {loss}: {words.describe(projection.policy)}.",
    ]
    table = projection_table(words, projection)
    return Section(
        "The closest rule to a target",
        sentences,
        table,
        [*figures],
        words.warnings(projection.warnings),
    )


def _targets(words: Words) -> Iterator[Section]:
    request, pinned = words.workspace.analysis.projection, words.workspace.analysis.pinned_target
    if request and pinned and pinned != request.target:
        warnings = words.warnings(target_contrast(words, request, pinned).warnings)
        yield Section(_CONTRAST, contrast_sentences(words, request, pinned), warnings=warnings)


def _doses(words: Words) -> Iterator[Section]:
    for column in dosed(words.workspace.study):
        dose = dose_of(words.workspace, column, words.pointwise.level)
        yield Section(
            f"What each amount does: {words.names.column(column)}",
            [dose_caption(words, column)],
            dose_table(words, dose),
            [partial(dose_response_figure, words, dose)],
            dose_cautions(words, dose),
        )


def sections(workspace: Workspace) -> list[Section]:
    """The results. A part that cannot be computed says why in its place."""
    words, analysis, study = Words.of(workspace), workspace.analysis, workspace.study
    parts: list[Section] = []

    def add(wanted: object, title: str, make: Callable[[], Iterable[Section]]) -> None:
        try:
            parts.extend(make() if wanted else [])
        except InputError as error:
            why = f"This could not be computed. {words.tell(error)}"
            parts.append(Section(title, [], warnings=[why]))

    add(analysis.budget and study.y, "Whom to offer", lambda: _decision(words))
    parts += [_comparison(words), *_each_rule(words)]
    add(workspace.others, "The outcomes side by side", lambda: outcomes.sections(words))
    add(dosed(study), "What each amount does", lambda: _doses(words))
    add(analysis.projection, "The closest rule to a target", lambda: [_projection(words)])
    add(study.y, _CONTRAST, lambda: _targets(words))
    add(study.y, assumption.TITLE, lambda: assumption.sections(words))
    add(study.y, robustness.TITLE, lambda: robustness.sections(words))
    add(True, classical.TITLE, lambda: classical.sections(words))
    add(True, assumption.DIRECT, lambda: assumption.direct_sections(words))
    parts += moved.sections(words)
    return parts


def _brief(workspace: Workspace) -> Decision | None:
    """Until a budget is set, for the one that Decide opens on. If one fails, a section says why."""
    with suppress(InputError):
        if workspace.study.z.levels and workspace.study.y:
            return Decision.of(Words.of(workspace))
    return None


def _question(workspace: Workspace) -> str:
    study, said = workspace.study, workspace.names.said
    ends = said(study.treatment, study.outcome) if study.y else said(study.treatment)
    default = f"What would a different rule for {said(*study.instruments)} do to {ends}?"
    return workspace.analysis.question or default


def _decision_title(workspace: Workspace) -> str:
    return f"Who should get the offer ({workspace.names.said(*workspace.study.instruments)})?"


def html_report(workspace: Workspace) -> str:
    """One file that needs no network. It opens with the brief, if the study allows a decision."""
    return _html(workspace, _brief(workspace), sections(workspace))


def html_brief(workspace: Workspace) -> str:
    """The decision alone, on one printed page."""
    return _html(workspace, Decision.of(Words.of(workspace)), [])


def _html(workspace: Workspace, brief: Decision | None, parts: list[Section]) -> str:
    import jinja2  # which the first page can do without

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    sample = workspace.source.sample
    return environment.get_template("report.html").render(
        question=_question(workspace),
        title=workspace.analysis.question or _decision_title(workspace),
        brief=brief,
        unasked=workspace.analysis.budget is None,
        hidden_cause=brief and assumption.of_decision(brief),
        brief_figure=brief and partial(decisions.frontier, brief, 270),
        source=f"{workspace.source.title}; {workspace.study.n:,} {workspace.names.counted}",
        simulated=bool(sample and sample.simulated),
        facts=inputs.facts(workspace),
        warnings=Words.of(workspace).fit_warnings,
        sections=parts,
        assumptions=methods.assumptions(workspace.names),
        not_assumed=methods.NOT_ASSUMED,
        methods=methods.paragraph(workspace),
        versions=methods.versions(),
        files=[*workspace.analysis.data.files, *workspace.analysis.data.joined],
        plotly=get_plotlyjs(),
        html_table=html_table,
        in_html=in_html,
        as_data=lambda draw: json.loads(with_narrow_layout(draw())),
    )


def text_report(workspace: Workspace) -> str:
    """For a terminal."""

    def wrapped(lines: list[str], start: str = "") -> list[str]:
        return [fill(one_line(start + line), 100, subsequent_indent="  ") for line in lines]

    def rows(table: pd.DataFrame) -> Iterator[str]:
        for name, row in table.iterrows():
            yield f"  {one_line(name)}"
            yield from (f"    {one_line(f'{k}: {v}')}" for k, v in row.items())

    lines = [*wrapped([_question(workspace)]), ""]
    if brief := workspace.analysis.budget and _brief(workspace):
        said = [brief.recommendation(), brief.result(), brief.worth(), brief.evidence.today()]
        said.append(assumption.of_decision(brief))
        lines += [*wrapped([text for text in said if text]), *rows(brief.table()), ""]
    lines += wrapped([f"{name}: {text}" for name, text in inputs.facts(workspace)])
    lines += wrapped(Words.of(workspace).fit_warnings, "Warning: ")
    for section in sections(workspace):
        title = one_line(section.title)
        lines += ["", title, "-" * len(title), *wrapped(section.sentences)]
        lines += [] if section.table is None else rows(section.table)
        lines += wrapped(section.warnings, "Warning: ")
    return "\n".join(lines)
