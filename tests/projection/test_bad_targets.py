"""What cannot be projected says why."""

import numpy as np
import pytest

import ivcore as iv
from ivcore.notices import kind_of


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: iv.UptakeTarget(70), "between 0 and 1.*Write 70% as 0.7"),
        (lambda: iv.UptakeTarget({0: np.nan}), "at 0 must be a finite number"),
        (lambda: iv.NormalTarget(1, 0), "sd must be at least"),
        (lambda: iv.ShiftedTarget("up"), "shift must be a finite number"),
    ],
)
def test_a_target_checks_its_numbers(make, message):
    with pytest.raises(iv.InputError, match=message):
        make()


@pytest.mark.parametrize("over", ["strata", "covariates"])
@pytest.mark.parametrize(
    ("target", "message"),
    [
        (iv.UptakeTarget({0: {0: 0.5, 1: 0.4}, 1: 0.5}), "W = 0 must sum to one, not 0.9"),
        (iv.UptakeTarget({0: {0: 0.5, 7: 0.5}, 1: 0.5}), "level 7, which is not in the data"),
        (iv.UptakeTarget({0: 0.5}), "leaves out the stratum 1"),
        (iv.UptakeTarget({0: 0.5, 1: 0.5, 2: 0.5}), "names the stratum 2"),
        (iv.NormalTarget(1, 1), "does not suit the binary treatment 'A'. Use UptakeTarget"),
        (iv.ShiftedTarget(1), "does not suit the binary treatment"),
        (iv.ByStratum(0.5), "A target must be"),
    ],
)
def test_a_target_must_suit_the_study(toy, target, message, over):
    with pytest.raises(iv.InputError, match=message):
        iv.project(toy, target, over=over)


def test_a_target_must_suit_other_kinds_of_treatment(amounts, exact):
    with pytest.raises(iv.InputError, match="Use NormalTarget or ShiftedTarget"):
        iv.project(amounts, iv.UptakeTarget(0.5))
    with pytest.raises(iv.InputError, match="a share for each of the levels"):
        iv.project(exact([[0.5, 0.3, 0.2], [0.2, 0.3, 0.5]], [100, 100]), iv.UptakeTarget(0.5))


def test_the_arguments_are_checked(toy, exact, monkeypatch):
    target = iv.UptakeTarget(0.5)
    monkeypatch.setattr("ivcore.projection.over_covariates._MOST_MASSES", 4_000)
    for arguments, message in (
        ((toy.study, target), "takes the result of ivcore.fit, not Study"),
        ((toy, target, "l1"), "loss must be one of"),
        ((toy, target, "l2", "people"), "over must be one of"),
        ((toy, target, "l2", "shift"), "does not suit the binary instrument"),
        ((toy, target, "l2", "covariates"), "at most 1,000 rows, and the study has 5,000"),
        ((exact([0.2, 0.8], [50, 50]), target, "l2", "covariates"), "no covariates"),
    ):
        with pytest.raises(iv.InputError, match=message):
            iv.project(*arguments)


@pytest.mark.parametrize("over", ["strata", "covariates"])
def test_infinite_kl_points_to_l2_which_says_what_it_left_out(amounts, over):
    target = iv.NormalTarget(5, 1)
    with pytest.raises(iv.InputError, match=r"KL divergence is infinite.*loss='l2'"):
        iv.project(amounts, target, "kl", over)
    projection = iv.project(amounts, target, "l2", over)
    assert not projection.reached and "target_beyond_range" in map(kind_of, projection.warnings)


def test_infinite_kl_names_a_level_that_a_stratum_never_takes():
    table = iv.world("toy").sample(500).eval("A = A * W")
    fit = iv.fit(iv.Study(table, "Z", "A", "Y", strata=["W"]), "saturated", folds=1)
    with pytest.raises(iv.InputError, match="the level 1 of 'A', to which no arm ever leads"):
        iv.project(fit, iv.UptakeTarget(0.6), "kl")
    assert iv.project(fit, iv.UptakeTarget({0: 0, 1: 0.6}), "kl").reached
