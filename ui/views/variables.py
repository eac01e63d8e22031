"""The fit, the searches and the rules of a workspace, each with its code for the script."""

from typing import Any

import ivcore as iv
from ivcore.policy.valuing import AnyRule
from ivcore.preparing.prepare import as_plain
from ui.analysis.choices import Request
from ui.analysis.origin import Origin, ReadingChoices
from ui.analysis.rules import SavedRule, search_of
from ui.analysis.searches import ByBudget, ByProjection, Search
from ui.analysis.workspace import Workspace
from ui.blocks.code import Call, Code, Value, as_value, public

_ALWAYS_STATED = {"learner", "folds", "seed"}
_FILES = "# Run this in the folder that holds the data, or name them after it, in this order."


def table(workspace: Workspace) -> Value[Any]:
    """The data, read and prepared."""
    origin: Origin = workspace.analysis.data
    names = [file.name for file in origin.needed]
    files = Code(f"{_FILES}\nfiles = sys.argv[1:] or {names!r}")
    first_joined = len(names) - len(origin.joined)

    def read(place: int, reading: ReadingChoices) -> Value[Any]:
        file = Value(None, Code(f"files[{place}]", (files,)))
        return Call(iv.read_table, file, **reading.model_dump(exclude_defaults=True)).giving(None)

    data: Value[Any]
    if origin.sample:
        data = Call(iv.read_sample, origin.sample).giving(None)
    elif origin.preset:
        data = Value(None, Code(f"iv.read_oregon(*files[:{first_joined}])", (files,)))
    else:
        data = read(0, origin.reading)
    if not origin.steps:
        return Value(workspace.source.table, data.code).named("table")
    options: dict[str, Any] = {}
    if origin.missing_codes:
        options["missing_codes"] = origin.missing_codes
    if origin.joined:
        joined = enumerate(origin.joined, first_joined)
        options["others"] = {file.name: read(place, file.reading) for place, file in joined}
    steps = [as_plain(step) for step in origin.steps]
    prepared = Call(iv.prepare, data.named("table"), steps, **options)
    return prepared.giving(workspace.source.table).named("table")


def _fit(workspace: Workspace) -> Value[iv.Fit]:
    analysis = workspace.analysis
    study = Call(iv.Study, table(workspace), **analysis.roles.arguments()).giving(workspace.study)
    settings = analysis.fitting.model_dump(include=_ALWAYS_STATED)
    settings |= analysis.fitting.model_dump(exclude_defaults=True)
    return Call(iv.fit, study.named("study"), **settings).giving(workspace.fit).named("fit")


class Variables:
    """What the views of one outcome start from.

    A further outcome has a `fit` of its own, and a `suffix` that keeps its variables apart.
    """

    def __init__(
        self, workspace: Workspace, fit: Value[iv.Fit] | None = None, suffix: str = ""
    ) -> None:
        self._workspace, self._suffix = workspace, suffix
        self.fit = fit or _fit(workspace)

    def _name(self, search: Search) -> str:
        """A search that no page shows any more is numbered by the first rule that it chose."""
        analysis = self._workspace.analysis
        if isinstance(search, ByBudget):
            if search == self._workspace.search:
                return "best" + self._suffix
        elif search.request == analysis.projection:
            return "closest" + self._suffix
        searches = [*(search_of(kept.rule) for kept in analysis.kept), search_of(analysis.rule)]
        return f"search_{[*searches, search].index(search) + 1}{self._suffix}"

    def best(self, search: ByBudget) -> Value[iv.BestRule]:
        best, arguments = self._workspace.searched(search)
        choose = iv.find_rule if "using" in arguments else iv.best_rule
        return Call(choose, self.fit, **arguments).giving(best).named(self._name(search))

    def projection(self, request: Request) -> Value[iv.Projection]:
        target = public(request.target.build(self._workspace.study))
        options = request.model_dump(exclude={"target"}, exclude_defaults=True)
        call = Call(iv.project, self.fit, target, **options)
        name = self._name(ByProjection(request=request))
        return call.giving(self._workspace.projection(request)).named(name)

    def rule(self, saved: SavedRule) -> Value[Any]:
        """`Workspace.valued`. The script repeats the search that chose it, if one did."""
        saved = self._workspace.with_search(saved)
        given: AnyRule = self._workspace.valued(saved)
        search = search_of(saved)
        if search is None or (isinstance(given, iv.Rule) and saved.request is None):
            return public(given)
        result: Value[Any]
        if isinstance(search, ByBudget):
            result = self.best(search)
        else:
            result = self.projection(search.request)
        if isinstance(given, iv.Chosen):
            return Call(iv.Chosen, public(given.policy), by=result).giving(given)
        return result

    def rules(self, saved: dict[str, SavedRule] | None = None) -> Value[dict[str, Any]]:
        """Some rules by name or, with none, those that are compared."""
        saved = self._workspace.saved_rules() if saved is None else saved
        rules = as_value({name: self.rule(rule) for name, rule in saved.items()})
        return rules.named("rules" + self._suffix)


def remembered(workspace: Workspace, call: Call) -> Value[Any]:
    """Run a call once for this fit. Its code says all that it depends on, and so is the key."""
    return workspace.remembered(call.code, call.run)
