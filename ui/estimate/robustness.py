"""The same contrast under other learners and seeds, with no covariates, and less an outlier."""

from functools import partial

import streamlit as st

from ivcore.checking.refits import Variant, added_warnings
from ui import navigation, widgets
from ui.analysis.in_question import extremes_compared
from ui.analysis.robustness import Refits, question
from ui.views.robustness import Robustness, label
from ui.visitor import Visitor, attempt
from ui.wording.words import Words


def _launch(visitor: Visitor, words: Words, among: list[Variant], choice: str) -> None:
    """`choice` is the field of the analysis that records it, once the refits are whole."""
    workspace = visitor.workspace
    names = {variant: label(words, variant) for variant in among}
    run = partial(Refits.of(workspace).run, question(workspace), among, name=names.__getitem__)
    visitor.launch("Refitting", run, lambda _: visitor.workspace.change(**{choice: True}))


def offer_without(visitor: Visitor, words: Words) -> None:
    """Beside the warning about a dominant row, cluster or block: the result without it."""
    workspace = visitor.workspace
    if workspace.study.y is None:
        return
    # Asking on every page also keeps a long run of other results from pushing the refits out.
    if not (among := Refits.of(workspace).without):
        return
    found = Robustness.of(words, among)
    if found.missing:
        st.button(
            "Show the result without it",
            icon=":material/troubleshoot:",
            help=widgets.for_pages(f"{label(words, among[0])}. The fit in use stays as it is."),
            disabled=visitor.job is not None,
            on_click=attempt(_launch, visitor, words, among, "without_dominant"),
        )
        return
    said = [found.without(), "All other results include it."]
    if added := [words.tell(text) for _, text in added_warnings(found.answers)]:
        said += ["The fit without it warns in its turn:", *added]
    st.info(widgets.for_pages(" ".join(said)), icon=":material/troubleshoot:")


def _invitation(found: Robustness) -> str:
    kinds = {variant.kind for variant in found.missing}
    ways = ["with the other learners", "with other seeds"]
    ways += ["with no covariates"] * ("unadjusted" in kinds)
    ways += ["without what the warning names"] * ("without" in kinds)
    return (
        f"Does {found.subject} depend on how it was fitted? Fit the study again "
        f"{', '.join(ways[:-1])} and {ways[-1]}. The fit in use stays as it is."
    )


def show_robustness(visitor: Visitor, words: Words) -> None:
    workspace = visitor.workspace
    if workspace.study.y is None:
        widgets.remark(
            "The refits are about an outcome, and this study has none. Choose one on Data."
        )
        return
    held = Refits.of(workspace)
    found = Robustness.of(words, held.variants)
    if not found.is_change:
        widgets.say("The current rule is today's, so there is no change to check yet.")
        navigation.link("explore", "Set a rule on Explore")
        return
    if extremes_compared(workspace):
        widgets.remark(f"The current rule is today's, so this is about {found.subject}.")
    begun = any(variant.kind not in ("fit", "without") for variant in found.answers)
    sentences = [found.verdict(), found.unadjusted()] if begun else [_invitation(found)]
    for sentence in filter(None, sentences):
        widgets.say(sentence)
    if count := len(found.missing):
        if any(variant in held.done for variant in found.missing):
            widgets.remark("This kind of rule needs every row, so the refits must be run for it.")
        st.button(
            f"Run the {'other ' * begun}{count} refits" if count > 1 else "Run the last refit",
            type="primary",
            disabled=visitor.job is not None,
            help="Each takes about as long as the fit did, and the ensemble longer. You can stop, "
            "and keep those that are done.",
            on_click=attempt(_launch, visitor, words, held.variants, "robustness"),
        )
    elif not workspace.analysis.robustness:  # they were stopped just as the last one ended
        workspace.change(robustness=True)
    if not begun:
        return
    widgets.figure(found.figure(), "robustness", "The estimate and its interval under each refit")
    widgets.remark(found.caption())
    widgets.table(found.table())
    widgets.downloads(found.download(), "robustness")
    if warnings := found.warnings():
        with st.expander(f"What the refits warn of ({len(warnings)})"):
            st.markdown("\n".join(f"- {widgets.for_pages(text)}" for text in warnings))
