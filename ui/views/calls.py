"""Calls of the package as the script writes them. Values go by `repr`, so text stays text."""

from typing import Any

from ivcore.study.study import Study
from ui.analysis.choices import Request
from ui.analysis.rules import SavedRule

_WIDEST = 86


def call(name: str, *first: str, **named: Any) -> str:
    """From the code of its first arguments, and the values of the rest."""
    parts = [*first, *(f"{key}={value!r}" for key, value in named.items())]
    line = f"{name}({', '.join(parts)})"
    if len(line) <= _WIDEST:
        return line
    return f"{name}(\n" + "".join(f"    {part},\n" for part in parts) + ")"


def entry(code: str) -> str:
    """In a list or a dict that has a line for each."""
    return "    " + code.replace("\n", "\n    ") + ","


def projection_call(study: Study, request: Request, fit: str = "fit") -> str:
    options = request.model_dump(exclude={"target"}, exclude_defaults=True)
    return call("iv.project", fit, f"iv.{request.target.build(study)!r}", **options)


def budget_call(arguments: dict[str, Any], fit: str = "fit") -> str:
    return call("iv.find_rule" if "using" in arguments else "iv.best_rule", fit, **arguments)


def rule_call(study: Study, saved: SavedRule, fit: str = "fit") -> str:
    """What a search found is found again."""
    if saved.request is None:
        return f"iv.{saved.build(study)!r}"
    return projection_call(study, saved.request, fit) + ".policy"
