"""What each classical estimate is, and what more it assumes."""

import pandas as pd

from ivcore.estimation.bands import WEAK
from ui.wording.words import Words


def meanings(words: Words, quantities: set[str]) -> pd.DataFrame:
    """For those of `quantities`, as `Classical.rows` names them, that need explaining."""
    study = words.workspace.study
    each = "" if study.a.levels else f", per unit of “{words.names.title(study.treatment)}”"
    naive = "The treated less the untreated" if study.a.levels else f"The outcome's slope{each}"
    as_random = "Nothing by TMLE. Least squares needs covariates that act linearly."
    rows = {
        "First stage": (
            "linear_first_stage",
            "What encouragement does to the treatment.",
            as_random,
        ),
        "Reduced form": (
            "linear_reduced_form",
            "What encouragement does to the outcome.",
            as_random,
        ),
        "LATE": (
            "late",
            f"The effect on compliers, whose treatment the encouragement changes{each}. It is the "
            "reduced form over the first stage.",
            "Exclusion, and no defiers. The Anderson-Rubin set stays valid for a weak instrument, "
            "and may be unbounded.",
        ),
        "2SLS": (
            "two_stage",
            f"A weighted mix of compliers{each}; everybody only if the effect is the same for all.",
            "Exclusion, no defiers, a strong instrument, and covariates that act linearly.",
        ),
        "Effective F": (
            "effective_f",
            f"The strength of the first stage of least squares. Under {WEAK:g} is weak.",
            "Nothing. It allows for unequal variances and for clusters.",
        ),
        "Naive": (
            "naive",
            f"{naive}. It ignores the encouragement.",
            "That the treatment itself is as good as random, which is what is in doubt.",
        ),
        "Balke-Pearl bounds": (
            "lower_bound",
            "The average effect of treating everybody against nobody lies between them.",
            "Exclusion alone. Defiers are allowed.",
        ),
        "Instrumental inequality": (
            "inequality",
            "A test of the instrument itself. A valid one gives at most 1.",
            "Nothing. It can refute an instrument, but never confirm one.",
        ),
    }
    shown = {title: texts for title, (key, *texts) in rows.items() if key in quantities}
    columns = ["What it is", "What more it assumes"]
    return pd.DataFrame.from_dict(shown, orient="index", columns=columns).rename_axis("Quantity")
