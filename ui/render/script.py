"""An analysis as a short Python script. Every value is written by `repr`, so text stays text."""

from contextlib import suppress
from typing import Any

from ivcore.errors import InputError
from ivcore.preparing.prepare import as_plain
from ui.analysis import comparing
from ui.analysis.choices import Fitting
from ui.analysis.in_question import in_question
from ui.analysis.origin import Origin, ReadingChoices
from ui.analysis.rules import SavedRule
from ui.analysis.workspace import Workspace
from ui.views import classical, moved, outcome_script, robustness
from ui.views.calls import budget_call, call, entry, projection_call, rule_call
from ui.views.hidden_cause import benchmark_columns, has_bounds


def _contrast(workspace: Workspace) -> list[str]:
    """It comes last, since it raises an error where a target has no one closest rule."""
    request, pinned = workspace.analysis.projection, workspace.analysis.pinned_target
    if not (request and pinned and workspace.study.y) or pinned == request.target:
        return []
    both = "found.target", f"iv.{pinned.build(workspace.study)!r}"
    options = {} if request.weighted else {"weighted": False}
    return ["gap = " + call("iv.contrast_targets", "fit", *both, **options), "print(gap)"]


def _decision(workspace: Workspace) -> list[str]:
    if (budget := workspace.analysis.budget) is None or workspace.study.y is None:
        return []
    arguments, analysis = workspace.budget_arguments(), workspace.analysis
    with suppress(InputError):  # which the script then raises in its turn
        arguments = workspace.chosen()[1]
    best = budget_call(arguments)
    options = budget.prices(workspace.study, analysis.reference) | {"level": analysis.level}
    options |= {} if budget.worth is None else {"worth": budget.worth}
    totals = call("best.totals", repr(budget.people or workspace.study.n), **options)
    return [f"best = {best}", "print(best)", f"totals = {totals}", "print(totals.to_string())", ""]


def _rule(workspace: Workspace, saved: SavedRule) -> str:
    return "best" if comparing.is_best(workspace, saved) else rule_call(workspace.study, saved)


def _hidden_cause(workspace: Workspace) -> list[str]:
    if not has_bounds(workspace.study):
        return []
    try:
        rule, baseline, _ = in_question(workspace)
    except InputError:  # there is nothing to check if the only rule is today's
        return []
    strength, columns = workspace.analysis.hidden_cause.strength, benchmark_columns(workspace)
    return [
        "",
        f"rule = {_rule(workspace, rule)}",
        f"baseline = {_rule(workspace, baseline)}",
        "hidden = iv.sensitivity(fit, rule, baseline)",
        "print(hidden)",
        *[f"print(hidden.bounds({strength!r}, {strength!r}))"] * bool(strength),
        f"benchmarks = {{name: hidden.benchmark(name) for name in {columns!r}}}",
        "print(benchmarks)",
    ]


def _read(position: int, reading: ReadingChoices) -> str:
    return call("iv.read_table", f"files[{position}]", **reading.model_dump(exclude_defaults=True))


def _table(origin: Origin) -> list[str]:
    names, own = [file.name for file in origin.needed], len(origin.needed) - len(origin.joined)
    advice = "# Run this in the folder that holds the data, or name them after it, in this order."
    lines = [advice, f"files = sys.argv[1:] or {names!r}"] * bool(names)
    if origin.sample:
        return [*lines, f"table = iv.read_sample({origin.sample!r})"]
    oregon = f"iv.read_oregon(*files{f'[:{own}]' * bool(origin.joined)})"
    return [*lines, f"table = {oregon if origin.preset else _read(0, origin.reading)}"]


def _steps(origin: Origin) -> list[str]:
    if not origin.steps:
        return []
    lines = ["steps = [", *(f"    {as_plain(step)!r}," for step in origin.steps), "]"]
    codes = origin.missing_codes
    parts = ["table", "steps", *[f"missing_codes={codes!r}"] * bool(codes)]
    if origin.joined:
        files = enumerate(origin.joined, len(origin.needed) - len(origin.joined))
        lines += ["others = {", *(f"    {f.name!r}: {_read(k, f.reading)}," for k, f in files), "}"]
        parts.append("others=others")
    return [*lines, "table = " + call("iv.prepare", *parts)]


def script(workspace: Workspace) -> str:
    analysis, study = workspace.analysis, workspace.study
    fitting = {name: getattr(analysis.fitting, name) for name in list(Fitting.model_fields)[:3]}
    fitting |= analysis.fitting.model_dump(exclude_defaults=True)
    options: dict[str, Any] = {"baseline": workspace.baseline, "level": analysis.level}
    options |= {"simultaneous": workspace.simultaneous} if workspace.simultaneous else {}
    # A budget that cannot be met raises an error, so it comes last unless a rule needs it.
    first = any(comparing.is_best(workspace, saved) for saved in workspace.saved_rules().values())
    decision = _decision(workspace)
    lines = [
        '"""Repeats an analysis that was made in the ivcore dashboard."""',
        "",
        "import sys",
        "",
        "import ivcore as iv",
        "",
        'if hasattr(sys.stdout, "reconfigure"):  # some consoles lack some letters',
        '    sys.stdout.reconfigure(errors="backslashreplace")',
        "",
        *_table(analysis.data),
        *_steps(analysis.data),
        "study = " + call("iv.Study", "table", **analysis.roles.arguments()),
        "fit = " + call("iv.fit", "study", **fitting),
        "for warning in fit.warnings:",
        '    print("Warning:", warning)',
        "",
        *decision * first,
        "rules = {",
        *(
            entry(f"{name!r}: {_rule(workspace, saved)}")
            for name, saved in workspace.saved_rules().items()
        ),
        "}",
        *_hidden_cause(workspace),
        *classical.script_lines(workspace),
        *moved.script_lines(workspace),
        "",
        "results = " + call("iv.compare", "fit", "rules", **options, **workspace.prices()),
        "print(results.to_string())",
    ]
    if analysis.targeting == "pooled" and study.y is not None:
        name = workspace.name_of(analysis.rule)
        rule = "best.policy" if comparing.is_best(workspace, analysis.rule) else f"rules[{name!r}]"
        lines.append(f'print("Pooled TMLE:", fit.tmle({rule}, targeting="pooled"))')
    lines += robustness.script_lines(workspace)
    lines += outcome_script.script_lines(workspace)
    if analysis.projection:
        lines += ["", "found = " + projection_call(study, analysis.projection), "print(found)"]
    lines += ["", *decision] * (bool(decision) and not first)
    lines += _contrast(workspace)
    return "\n".join(lines).rstrip() + "\n"
