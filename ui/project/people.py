"""What a rule implies for different people."""

import pandas as pd
import streamlit as st

from ui import widgets
from ui.analysis.choices import Request
from ui.figures.people import uptake_by_covariate
from ui.visitor import Visitor
from ui.wording.words import Words


def show_people(visitor: Visitor, words: Words, request: Request) -> None:
    workspace, study, names = visitor.workspace, visitor.workspace.study, words.names
    projection, level = workspace.projection(request), 0
    st.header("Who would be treated" if study.a.levels else "Who would get how much", anchor=False)
    columns = {column: names.column(column) for column in (*study.covariates, *study.strata)}
    with st.container(horizontal=True):
        column = st.selectbox(
            "Covariate", **widgets.named(columns), key=visitor.key("by"), width=300
        )
        if study.a.kind == "discrete":
            levels = widgets.named(dict(enumerate(words.uptake_columns)))
            level = st.selectbox("Treatment", **levels, key=visitor.key("level shown"), width=300)
    widgets.figure(
        uptake_by_covariate(words, projection, column, level),
        "by_covariate",
        "The treatment today, in the target and under the rule, by one covariate",
    )
    widgets.remark(
        f"Each mark is a group's average, and the rule's has its {words.confidence} interval. A "
        "pale bar shows how far the prediction for one person, g(h*), varies inside the group."
    )

    def each_person() -> pd.DataFrame:
        table = workspace.fit.implied_by_row(projection.policy).set_axis(
            words.uptake_columns, axis=1
        )
        return table.rename(lambda row: row + 1).rename_axis("row")

    with st.expander("Download g(h\\*) for each person"):
        st.caption("The treatment that the rule implies, by their row number in the file.")
        widgets.rows_download(each_person, "implied_by_person")
