"""What is in my file, which column plays which role, and is it fit for this?"""

import streamlit as st

from ivcore.errors import InputError, listed, quoted
from ui import navigation, shell, widgets
from ui.analysis.choices import Fitting
from ui.data import (
    design,
    fitness,
    names,
    options,
    outcomes,
    preparing,
    roles,
    small_strata,
    sources,
)
from ui.data.draft import Desk
from ui.escaping import markdown
from ui.visitor import attempt
from ui.wording.telling import tell
from ui.wording.words import auto_cut

visitor = shell.enter("Data", "Which data, and which column plays which role?")
workspace, desk = visitor.workspace, Desk.of(visitor)

with st.container(key="way back"):
    if (previous := visitor.previous) is not None:
        same = previous.source.origin.files == workspace.source.origin.files
        name = "the previous roles and fit" if same else quoted(previous.source.title)
        st.button(
            markdown(f"Go back to {name}"),
            on_click=attempt(visitor.adopt, previous),
            type="tertiary",
            icon=":material/undo:",
        )

names.editor(visitor)
draft = sources.choose_source(visitor, desk)
if draft is None or draft.source is None:
    st.stop()
with st.container(key="preview"):
    sources.preview(draft.source)

st.header("Prepare columns", anchor=False)
with st.container(key="preparing"):
    preparing.section(draft)

st.header("Roles", anchor=False)
roles.main_roles(draft)
outcomes.further(visitor, draft)
st.header("How was the encouragement given?", anchor=False)
design.questions(draft)
st.header("Covariates and strata", anchor=False)
left, right = st.columns(2, gap="medium")
with left:
    roles.covariates(draft)
    design.timing(draft)
with right:
    roles.strata(draft)
with st.container(key="numbers"):
    design.numbers(draft)
with st.container(key="suspects"):
    options.suspect_codes(draft)
options.further_options(draft)
small_strata.way_back(draft)

if question := roles.open_question(draft):
    st.info(question, icon=":material/info:")
    st.stop()
study = draft.study()
if isinstance(study, InputError):
    st.error(markdown(tell(study)), icon=":material/error:")
    st.stop()

in_hand = (draft.source.origin, draft.roles) == (workspace.source.origin, workspace.analysis.roles)
fitted = [other.study for other in workspace.others.values()]
others = fitted if in_hand else draft.further_studies(study)
if isinstance(others, InputError):
    st.error(markdown(tell(others)), icon=":material/error:")
    st.stop()
if study.possible_codes and not in_hand:
    unsure = (
        f"Say above whether the numbers in {listed(study.possible_codes)} are labels or amounts."
    )
    st.info(markdown(unsure), icon=":material/info:")
    st.stop()
with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
    if in_hand:
        st.success("These roles are confirmed and fitted.", icon=":material/check:", width=380)
        navigation.link("explore", "Explore this study")
    else:
        # A learner that suited other roles may not suit these, so it goes back to the default.
        folds = min(Fitting().folds, *(each.units.most_folds for each in (study, *others)))
        fitting = Fitting(folds=folds, seed=workspace.analysis.fitting.seed)
        confirmed = st.button("Confirm these roles and fit", type="primary")
        widgets.when(
            confirmed, visitor.refit, draft.source, draft.roles, fitting, dict(draft.directions)
        )
        st.caption("Until then, the other pages show the study that is named at the top.")
naming = names.of_draft(visitor, draft, study)
checked = workspace.fit if in_hand else study
doubts = [tell(warning, naming) for warning in checked.warnings]
widgets.warnings([*doubts, *outcomes.warnings(naming, others)])
with st.container(key="small strata"):
    small_strata.offers(draft, naming)
notes = [tell(note, naming) for note in checked.notes]
widgets.notes(filter(None, [auto_cut(naming), *notes]))
fitness.before_fitting(naming, len(draft.table))
if in_hand:
    fitness.after_fitting(workspace)
