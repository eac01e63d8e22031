"""Every view, in the order of the report. A new result needs only its module and an entry here."""

from ui.views import (
    classical,
    decision,
    direct_effect,
    dose,
    estimates,
    hidden_cause,
    moved,
    outcomes,
    projection,
    recipients,
    regressions,
    robustness,
    rules,
    strata,
    study,
)
from ui.views.view import View

VIEWS = [
    View(study.data),
    View(decision.recommendation, [("decide", "recommendation")], in_brief=True),
    View(decision.totals, [("decide", "totals")], in_brief=True),
    View(decision.frontier, [("decide", "frontier")], in_brief=True),
    View(decision.groups, [("decide", "groups")]),
    View(decision.columns, [("decide", "columns")]),
    View(recipients.recipients),
    View(decision.terms),
    View(rules.rules, [("compare", "Rules")]),
    View(strata.each_rule),
    View(outcomes.outcomes, [("compare", "Outcomes")]),
    View(outcomes.placebos, [("compare", "Outcomes")]),
    View(dose.doses, [("explore", "foot")]),
    View(projection.closest, [("project", "verdict")]),
    View(projection.distributions, [("project", "distributions")]),
    View(projection.distances, [("project", "distances")]),
    View(projection.two_targets, [("project", "two targets")]),
    View(estimates.estimates, [("estimate", "top")]),
    View(regressions.first_stage, [("data", "first stage")]),
    View(regressions.regressions, [("estimate", "Details")]),
    View(hidden_cause.hidden_cause, [("estimate", "Hidden causes")]),
    View(classical.classical_iv, [("estimate", "Classical IV"), ("compare", "Classical IV")]),
    View(classical.wald, [("compare", "Classical IV")]),
    View(direct_effect.direct_effect, [("estimate", "Classical IV")]),
    View(moved.by_the_rule, [("estimate", "Who is moved")]),
    View(moved.compliers, [("estimate", "Who is moved")]),
    View(robustness.robustness, [("estimate", "Robustness")]),
    View(study.assumptions, [("estimate", "Details")]),
    View(study.method),
]


def views_at(page: str, section: str) -> list[View]:
    return [view for view in VIEWS if (page, section) in view.places]


def sections_of(page: str) -> list[str]:
    """Those that some view has a place in, in the order of the views."""
    places = (place for view in VIEWS for place in view.places)
    return list(dict.fromkeys(section for its_page, section in places if its_page == page))
