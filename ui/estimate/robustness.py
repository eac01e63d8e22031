"""The same contrast under other learners and seeds, with no covariates, and less an outlier."""

from dataclasses import replace
from functools import partial

import streamlit as st

from ivcore.checking.refits import Variant, added_warnings
from ui import navigation, widgets
from ui.analysis.in_question import extremes_compared
from ui.analysis.robustness import Refits, question
from ui.showing import show
from ui.visitor import Visitor, attempt
from ui.wording.robustness import Robustness, label
from ui.wording.words import Words, listing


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
    checks = Robustness.of(words, among)
    if checks.missing:
        st.button(
            "Show the result without it",
            icon=":material/troubleshoot:",
            help=widgets.for_pages(f"{label(words, among[0])}. The fit in use stays as it is."),
            disabled=visitor.job is not None,
            on_click=attempt(_launch, visitor, words, among, "without_dominant"),
        )
        return
    sentences = [checks.without(), "All other results include it."]
    if added := [words.tell(text) for _, text in added_warnings(checks.answers)]:
        sentences += ["The fit without it warns in its turn:", *added]
    st.info(widgets.for_pages(" ".join(sentences)), icon=":material/troubleshoot:")


def _invitation(checks: Robustness) -> str:
    kinds = {variant.kind for variant in checks.missing}
    ways = ["with the other learners", "with other seeds"]
    if "unadjusted" in kinds:
        ways.append("with no covariates")
    if "without" in kinds:
        ways.append("without what the warning names")
    return (
        f"Does {checks.subject} depend on how it was fitted? Fit the study again {listing(ways)}. "
        "The fit in use stays as it is."
    )


def _run_button(visitor: Visitor, checks: Robustness, begun: bool) -> None:
    if not (count := len(checks.missing)):
        return
    held = Refits.of(visitor.workspace)
    if any(variant in held.done for variant in checks.missing):
        widgets.remark("This kind of rule needs every row, so the refits must be run for it.")
    label = f"Run the other {count} refits" if begun else f"Run the {count} refits"
    st.button(
        label if count > 1 else "Run the last refit",
        type="primary",
        disabled=visitor.job is not None,
        help="Each takes about as long as the fit did, and the ensemble longer. You can stop, "
        "and keep those that are done.",
        on_click=attempt(_launch, visitor, checks.words, held.variants, "robustness"),
    )


def show_robustness(visitor: Visitor, words: Words) -> None:
    workspace = visitor.workspace
    if workspace.study.y is None:
        widgets.remark(
            "The refits are about an outcome, and this study has none. Choose one on Data."
        )
        return
    checks = Robustness.of(words, Refits.of(workspace).variants)
    if not checks.is_change:
        widgets.say("The current rule is today's, so there is no change to check yet.")
        navigation.link("explore", "Set a rule on Explore")
        return
    if extremes_compared(workspace):
        widgets.remark(f"The current rule is today's, so this is about {checks.subject}.")
    if not checks.missing:  # they may have been stopped just as the last one ended
        workspace.change(robustness=True)
    if all(variant.kind in ("fit", "without") for variant in checks.answers):
        widgets.say(_invitation(checks))
        _run_button(visitor, checks, begun=False)
        return
    so_far = replace(words, workspace=workspace.supposing(robustness=True))
    show(so_far, "estimate", "Robustness", {"refits": partial(_run_button, visitor, checks, True)})
