"""Asking how the encouragement was given, and checking the answers against the data."""

from functools import partial

import streamlit as st

from ivcore.errors import listed, quoted
from ivcore.study import columns
from ivcore.study.balance import unbalanced
from ivcore.study.blocks import splits_arms
from ivcore.study.counts import weights_look_like_counts
from ivcore.study.study import Study
from ivcore.study.suggestions import Suggestion
from ui import widgets
from ui.data.draft import Draft
from ui.data.fields import column_choices, field
from ui.escaping import markdown
from ui.visitor import attempt

_EVIDENCE = {
    "whole": "In each of the {} groups of {}, everybody has the same encouragement.",
    "uneven": "The encouragement differs beyond chance between the {} groups of {}.",
    "balanced": "The encouragement is balanced in each of the {} groups of {}, as if by design.",
    "named": "There are {} groups of {}, and the encouragement varies inside them.",
}
_RISKS = {
    "whole": "If it was given to them whole, the intervals are too narrow until you say so.",
    "uneven": "If it was held within each, the results are biased until you say so.",
}


def _action(draft: Draft, label: str, **changes: object) -> None:
    st.button(
        markdown(label), key=draft.key(label), on_click=attempt(partial(draft.change, **changes))
    )


def _suggest(draft: Draft, suggestion: Suggestion, label: str, **changes: object) -> None:
    name = quoted(suggestion.column)
    fact = _EVIDENCE[suggestion.evidence].format(f"{suggestion.levels:,}", name)
    adjusted = suggestion.column in draft.roles.covariates + draft.roles.strata
    if (risk := _RISKS.get(suggestion.evidence)) and not (adjusted and "blocks" in changes):
        widgets.warnings([f"{fact} {risk}"])
    else:
        widgets.say(fact)
    _action(draft, label.format(name), **changes)


def questions(draft: Draft) -> None:
    """Ask how the encouragement was given, which settles the blocks, the clusters and h."""
    roles, suggestions = draft.roles, draft.suggestions()
    lottery, blocks, clusters = st.columns(3, gap="medium")
    with lottery:
        st.radio(
            "Was it a lottery?",
            **widgets.named({True: "Yes", False: "No, or I am not sure"}),
            horizontal=True,
            **field(draft, "lottery"),
        )
        if roles.known_h is not None:
            st.caption("The chance of encouragement is the known one that is given below.")
        elif roles.lottery:
            where = ""
            if roles.blocks:
                where = " in their block"
            elif roles.strata:
                where = " in their stratum"
            st.caption(f"Each person's chance is taken to be the share encouraged{where}.")
        else:
            st.caption("Each person's chance of encouragement is estimated from the covariates.")
    with blocks:
        st.multiselect(
            "Was it held separately within sites or lists? (Blocks)",
            **column_choices(draft),
            placeholder="No, once for everybody",
            select_all=False,
            **field(draft, "blocks"),
        )
        st.caption("Name the sites, lists or pairs. People are then compared only within one.")
        likely = next((s for s in suggestions if s.evidence != "whole"), None)
        if likely and not roles.blocks:
            _suggest(draft, likely, "Yes, within each {}", blocks=[likely.column])
    with clusters:
        st.selectbox(
            "Was it given to whole groups? (Clusters)",
            **column_choices(draft),
            index=None,
            placeholder="No, person by person",
            **field(draft, "cluster"),
        )
        st.caption("Such as villages or households. Also name groups that were sampled whole.")
        likely = next((s for s in suggestions if s.evidence == "whole"), None)
        if likely and roles.cluster is None:
            _suggest(draft, likely, "Yes, to each {}", cluster=likely.column)
        study = draft.study()
        if isinstance(study, Study) and roles.cluster and splits_arms(study, roles.cluster):
            widgets.say(
                f"The encouragement varies inside {quoted(roles.cluster)}, so it was not given to "
                "these groups whole. They still count as clusters in the intervals."
            )


def _without(draft: Draft, names: list[str]) -> dict[str, list[str]]:
    return {"covariates": [name for name in draft.roles.covariates if name not in names]}


def timing(draft: Draft) -> None:
    """Ask whether the covariates came before the encouragement."""
    if not (covariates := draft.roles.covariates):
        return
    st.selectbox(
        "Was each covariate measured before the encouragement?",
        **column_choices(draft, covariates),
        index=None,
        placeholder="Yes. If one was not, choose it here to leave it out",
        **widgets.bound(
            draft.key("later"), None, lambda name: draft.change(**_without(draft, [name]))
        ),
    )
    if isinstance(study := draft.study(), Study) and (names := unbalanced(study)):
        widgets.say(
            f"The arms differ in {listed(names)} by more than a lottery allows, so "
            f"{'it' if len(names) == 1 else 'they'} may have been measured afterwards."
        )
        _action(draft, f"Leave out {listed(names)}", **_without(draft, names))


def _set_meaning(draft: Draft, name: str, meaning: str) -> None:
    """Put a column in the roles' list "categorical" or "continuous", and out of the other."""
    lists = {
        role: [other for other in getattr(draft.roles, role) if other != name]
        for role in ("categorical", "continuous")
    }
    lists[meaning].append(name)
    draft.change(**lists)


def numbers(draft: Draft) -> None:
    """Ask what numbers mean where the file does not say: labels or amounts, weights or counts."""
    roles, study = draft.roles, draft.study()
    unsure = study.possible_codes if isinstance(study, Study) else []
    for name in [n for n in roles.columns() if n in unsure + roles.categorical + roles.continuous]:
        # The instrument and the treatment are asked about with their roles.
        if columns.is_text(draft.column(name)) or name in [*roles.instrument[:1], roles.treatment]:
            continue
        answer = "categorical" if name in roles.categorical else "continuous"
        st.radio(
            markdown(f"Are the numbers in {quoted(name)} labels or amounts?"),
            **widgets.named(
                {
                    "categorical": "Labels, such as a site's or a judge's number",
                    "continuous": "Amounts, such as an age or a price",
                }
            ),
            index=None,
            horizontal=True,
            **widgets.bound(
                draft.key(f"meaning {name}"),
                None if name in unsure else answer,
                partial(_set_meaning, draft, name),
            ),
        )
    if isinstance(study, Study) and weights_look_like_counts(study):
        widgets.say(f"Does {quoted(roles.weights)} count how many identical people each row is?")
        _action(draft, "Yes, use it as counts", counts=roles.weights, weights=None)
