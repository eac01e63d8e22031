"""Whether a study is fit for the job: what the rows show, and then what the fit shows."""

import streamlit as st

from ivcore.study import checks
from ivcore.study.balance import balance
from ui import widgets
from ui.analysis.naming import Naming
from ui.analysis.workspace import Workspace
from ui.escaping import markdown
from ui.figures import checks as figures
from ui.showing import show
from ui.wording.words import Words


def before_fitting(names: Naming, total: int) -> None:
    study = names.study
    facts = [f"{len(study.groups)} strata" if len(study.groups) > 1 else "one stratum"]
    if study.counts:
        facts.append(f"{study.n:,} {names.people}, counted in {names.quoted(study.counts)}")
    if study.blocking:
        facts.append(f"{len(study.blocking):,} blocks of {names.quoted(*study.blocking.columns)}")
    if study.cluster:
        facts.append(f"{study.clusters:,} clusters of {names.quoted(study.cluster)}")
    if study.weights:
        facts.append(f"weighted by {names.quoted(study.weights)}")
    if study.h is not None:
        facts.append("the chance of encouragement known by design")
    others = markdown("; ".join(facts))
    st.markdown(f"**{study.rows:,} of {total:,} rows are used:** {others}.")
    left, right = st.columns(2, gap="large")
    with left:
        st.header("Rows in each cell", anchor=False)
        if study.z.levels:
            cells = checks.cell_table(study).map("{:,}".format).set_axis(names.strata)
            cells = cells.set_axis([arm.full for arm in names.arms], axis=1)
            widgets.table(cells.rename_axis("Stratum"))
        else:
            for j, name in enumerate(study.instruments):
                widgets.figure(
                    figures.spread(study.z.values[:, j], names.title(name)),
                    f"instrument_{j + 1}",
                    "A histogram of the instrument",
                )
    with right:
        st.header("Covariate balance", anchor=False)
        if (gaps := balance(study)).empty:
            beyond = " beyond the strata" if study.strata else ""
            st.caption(f"There are no covariates{beyond}.")
            return
        st.caption(
            "How far each covariate differs across the encouragement, within "
            f"{'blocks' if study.blocking else 'strata'}. Past 0.1, the encouragement was hardly a "
            "plain lottery, and the results lean on the adjustment."
        )
        gaps = gaps.rename({t.name: names.term(t) for t in study.design.terms if t.name in gaps})
        widgets.figure(
            figures.balance(gaps), "balance", "Each covariate's gap across the instrument"
        )


def after_fitting(workspace: Workspace) -> None:
    if not workspace.study.z.levels:
        return
    left, right = st.columns(2, gap="large")
    with left:
        show(Words.of(workspace), "data", "first stage")
    with right:
        st.header("Overlap", anchor=False)
        st.caption("People piled up near 0% or 100% have no counterparts in the other arm.")
        widgets.figure(
            figures.overlap(workspace.fit, workspace.names),
            "overlap",
            "Histograms of the chance of encouragement",
        )
