"""Real studies, against fixed-effects 2SLS by linearmodels and the linear reduced form."""

import pytest
from pytest import approx

import ivcore as iv

STUDIES = {
    "thornton.csv": (("any", "got", "anycond"), "villnum", "villnum", "-0.0234", 0.050),
    "STAR.rda": (("small_k", "small_1", "read1"), "schoolidk", "schoolidk", "12.55", 2.87),
    "GerberGreenImai.rda": (("PHONEGRP", "PHN.C1", "VOTED98"), "WARD", None, "0.169", 0.030),
    "fhl.rda": (
        ("lenience", "dallowed", "ln_total_patents_appl"),
        "ind_year",
        "gau",
        "0.4505",
        0.039,
    ),
}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Tag not implemented")
@pytest.mark.parametrize("file", STUDIES)
def test_fixed_effects_reference_values(reference, file):
    """The published errors have no small-sample factor, and ours do."""
    (roles, blocks, cluster, value, se), table = STUDIES[file], iv.read_table(reference(file))
    if file == "STAR.rda":
        table = table.dropna(subset=["stark", "star1"])
        table = table.assign(small_k=table["stark"] == "small", small_1=table["star1"] == "small")
    fit = iv.fit(iv.Study(table, *roles, blocks=blocks, cluster=cluster))
    answers = iv.classical(fit)
    assert f"{answers.two_stage.value:.{len(value.partition('.')[2])}f}" == value
    assert answers.two_stage.se == approx(se, rel=0.03)
    if fit.study.z.levels:
        assert answers.late.value == approx(float(value), abs=se)
    else:  # the linear reduced form gives 0.015
        change = fit.contrast(iv.Shift(0.05), iv.Natural())
        assert change.value == approx(0.015, abs=change.se)


@pytest.mark.slow
def test_lower_settler_mortality_raises_income_whatever_the_seed(reference):
    """The linear reduced form gives 0.14."""
    study = iv.Study(iv.read_table(reference("AJR.rda")), "logMort", "Exprop", "GDP")
    for seed in range(10):
        fit = iv.fit(study, seed=seed)
        lower, higher = (fit.contrast(iv.Shift(by), iv.Natural()) for by in (-0.25, 0.25))
        assert lower.value == approx(0.14, abs=2 * lower.se)
        assert higher.ci()[1] < 0 < lower.ci()[0]
        assert lower.warnings == fit.warnings
