import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit

import ivcore as iv
from benchmarks.hidden_cause import World
from benchmarks.peers.bounds import COVARIATES
from ivcore.checking.sensitivity import POOR_OVERLAP
from ivcore.checking.spreads import likely_strongest

ALL, NONE, TODAY = iv.ByStratum(1), iv.ByStratum(0), iv.Natural()
COIN = pd.DataFrame({"z": [0, 0, 1, 1], "a": [0, 0, 0, 1], "y": [0, 0, 0, 1], "n": [3, 7, 3, 7]})


def cells(table, **roles):
    return iv.fit(iv.Study(table, "z", "a", "y", **roles), "saturated", 1)


def confounded(n=1_500, seed=0):
    """x moves the offer and the outcome, `idle` moves neither, and `noisy` only the outcome."""
    rng = np.random.default_rng(seed)
    x, idle, noisy = rng.integers(2, size=(3, n))
    z = (rng.random(n) < 0.3 + 0.4 * x).astype(int)
    a = (rng.random(n) < 0.2 + 0.5 * z).astype(int)
    y = a + x + noisy + rng.normal(size=n)
    return pd.DataFrame({"x": x, "idle": idle, "noisy": noisy, "z": z, "a": a, "y": y})


@pytest.fixture(scope="module")
def hidden():
    return iv.sensitivity(cells(confounded(), covariates=["x", "idle", "noisy"]), ALL, NONE)


def test_a_rule_with_todays_share_can_still_be_biased():
    """A coin u gives the offer a chance of 0.3 or 0.7, and y = u z. The true change is -0.1."""
    fit = cells(COIN.assign(n=COIN["n"] * 1_000), counts="n")
    hidden = iv.sensitivity(fit, iv.ByStratum(0.5), TODAY)
    lower, upper = hidden.bounds(outcome_share=1, instrument_share=0.16)
    assert (lower.value, upper.value) == pytest.approx((-(0.02**0.5), 0.02**0.5))
    assert hidden.robustness_value == pytest.approx(0, abs=1e-9)
    assert hidden.interval_robustness_value() == 0


def test_today_has_no_bias(hidden):
    unmoved = iv.sensitivity(hidden.fit, TODAY)
    lower, upper = unmoved.bounds(0.9, 0.9)
    assert lower.ci() == upper.ci() == hidden.fit.tmle(TODAY).ci()
    assert unmoved.robustness_value == unmoved.interval_robustness_value() == 1


def slow_bound(table, weights, k):
    """Everybody less nobody with cell means, from weights on the rows."""
    rows = table.assign(w=weights, wy=weights * table["y"])
    sums = rows.groupby(["x", "z"])[["w", "wy"]].sum()
    q, sizes = (sums["wy"] / sums["w"]).unstack(), sums["w"].unstack()
    shares = sizes.sum(axis=1) / weights.sum()
    residuals = table["y"] - q.to_numpy()[table["x"], table["z"]]
    square = shares @ (1 / sizes.div(sizes.sum(axis=1), axis=0)).sum(axis=1)
    return shares @ (q[1] - q[0]) + k * np.sqrt(np.average(residuals**2, weights=weights) * square)


def test_each_bound_has_the_error_that_a_numerical_derivative_gives():
    """Skewed residuals in one arm make the two errors differ, so they cannot be swapped."""
    rng, n = np.random.default_rng(0), 4_000
    table = confounded(n).drop(columns=["idle", "noisy"])
    table["y"] = table["x"] + table["z"] * 5 * (rng.random(n) < 0.1)
    kinds = table.value_counts(["x", "z", "y"]).reset_index()
    counts = kinds["count"].to_numpy(float)
    bounds = iv.sensitivity(cells(table, strata=["x"]), ALL, NONE).bounds(0.5, 0.5)
    for bound, k in zip(bounds, (-(0.5**0.5), 0.5**0.5), strict=True):
        value = slow_bound(kinds, counts, k)
        slopes = [
            (slow_bound(kinds, counts + 1e-3 * e, k) - value) / 1e-3 for e in np.eye(len(kinds))
        ]
        assert bound.value == pytest.approx(value)
        assert bound.se == pytest.approx(np.sqrt(counts @ np.square(slopes)), rel=0.01)
    assert bounds[1].se > 2 * bounds[0].se


@given(st.floats(0, 1), st.floats(0, 0.98))
def test_bounds_start_at_the_estimate_and_widen(hidden, of_outcome, of_instrument):
    assert [b.ci() for b in hidden.bounds(of_outcome, 0)] == [hidden.estimate.ci()] * 2
    lower, upper = hidden.bounds(of_outcome, of_instrument)
    wider = hidden.bounds(of_outcome, of_instrument + 0.01)
    assert wider[0].value <= lower.value <= hidden.estimate.value <= upper.value <= wider[1].value


@pytest.mark.parametrize("rules", [(ALL, NONE), (NONE, TODAY), (iv.Incremental(3), TODAY)])
def test_the_robustness_values_are_where_zero_is_reached(hidden, rules):
    turned = iv.sensitivity(hidden.fit, *rules)
    side, edge = int(turned.estimate.value < 0), turned.interval_robustness_value(0.9)
    assert turned.bounds(*[turned.robustness_value] * 2)[side].value == pytest.approx(0, abs=1e-9)
    assert turned.bounds(edge, edge)[side].ci(0.9)[side] == pytest.approx(0, abs=1e-9)
    assert 0 < edge < turned.robustness_value


@pytest.mark.parametrize("role", ["covariates", "strata"])
def test_a_benchmark_has_the_covariates_true_strength(role):
    """Without x, 1/h + 1/(1 - h) falls from 1/0.21 to 4, and the variance rises by 0.21."""
    roles = {"covariates": ["idle", "noisy"]}
    roles[role] = [*roles.get(role, []), "x"]
    hidden = iv.sensitivity(cells(confounded(30_000), **roles), ALL, NONE)
    x, variance = hidden.benchmark("x"), 1 + (0.16 + 0.21) / 2
    assert x.outcome_share == pytest.approx(0.21 / variance, abs=0.015)
    assert x.instrument_share == pytest.approx(0.25 / 0.21 - 1, abs=0.015)
    erased = hidden.bounds(x.multiple * x.outcome_share, x.multiple * x.instrument_share)[0]
    assert erased.value == pytest.approx(0, abs=1e-9)
    assert hidden.benchmark("noisy").multiple > 20 and hidden.benchmark("idle").multiple > 20
    assert hidden.benchmark(["x", "noisy"]).outcome_share > 2 * x.outcome_share
    assert likely_strongest(hidden.fit.study)[0] == "x"


def test_counts_and_weights_act_as_repeated_rows():
    table = confounded(300).assign(y=lambda t: t["y"].round(), n=lambda t: 1 + t["idle"] * t["z"])

    def upper(table, **roles):
        return iv.sensitivity(cells(table, strata=["x"], **roles), ALL, TODAY).bounds(0.2, 0.2)[1]

    repeated, counted = upper(table.loc[table.index.repeat(table["n"])]), upper(table, counts="n")
    assert (counted.value, counted.se) == pytest.approx((repeated.value, repeated.se), rel=1e-3)
    assert upper(table, weights="n").value == pytest.approx(repeated.value)


def test_a_share_is_bounded_within_zero_and_one():
    lower, upper = iv.sensitivity(cells(COIN, counts="n"), ALL).bounds(1, 0.9)
    assert (lower.value, upper.value) == (0, 1)
    assert lower.ci()[0] == pytest.approx(0) and upper.ci()[1] == pytest.approx(1)


def test_a_chosen_rule_keeps_its_honest_gain():
    table = confounded(3_000).assign(y=lambda t: t["y"] + 2 * t["z"] * t["x"])
    best = iv.best_rule(fit := cells(table, strata=["x"]), 0.4)
    honest, plain = (iv.sensitivity(fit, rule, NONE) for rule in (best, best.policy))
    assert honest.estimate.value == pytest.approx(best.gain.value)
    assert honest.estimate.value != plain.estimate.value and honest.scale == plain.scale


def test_poor_overlap_cannot_make_the_bounds_narrow():
    rng, n = np.random.default_rng(0), 1_000
    x = rng.normal(size=n)
    z = (rng.random(n) < expit(4 * x)).astype(int)
    z[np.argsort(x)[:5]] = 1
    table = pd.DataFrame({"x": x, "z": z, "a": z * (x > 0), "y": z + rng.normal(size=n)})
    hidden = iv.sensitivity(iv.fit(iv.Study(table, "z", "a", "y", ["x"]), "glm"), ALL, NONE)
    assert POOR_OVERLAP in hidden.warnings and hidden.scale > 2


@pytest.mark.slow
def test_the_interval_holds_the_truth_in_the_worst_case():
    world = World("raised to 80%, less today", worst=True, clustered=True)
    runs = pd.DataFrame(world.run(seed, "glm") for seed in range(40))
    assert runs["covers"].mean() >= 0.9 and runs["plain"].mean() < 0.6
    assert runs["bounds"].mean() == pytest.approx(1, abs=0.05)


def test_the_published_pension_analysis(reference):
    table = iv.read_table(reference("pension.rda"))
    hidden = iv.sensitivity(
        iv.fit(iv.Study(table, "e401", "p401", "net_tfa", COVARIATES)), ALL, NONE
    )
    assert hidden.robustness_value == pytest.approx(0.06, abs=0.01)
    assert hidden.estimate.value == pytest.approx(8074, abs=600)


def test_what_it_cannot_do_is_refused_in_words(hidden):
    table = confounded(200)
    gaps = table.assign(y=table["y"].mask(table.index < 20))
    amounts = iv.Study(table.assign(z=np.linspace(0, 1, 200)), "z", "a", "y")
    for call, why in [
        (lambda: iv.sensitivity(cells(gaps, missing_outcome="weight"), ALL), "missing outcomes"),
        (lambda: iv.sensitivity(iv.fit(amounts, "glm", score="gaussian"), iv.Shift(0.1)), "shifts"),
        (lambda: hidden.benchmark("y"), "not one of the covariates"),
        (lambda: hidden.benchmark([]), "Name a covariate"),
        (lambda: hidden.bounds(4, 0.03), "outcome share"),
        (lambda: hidden.bounds(0.04, 1), "under 1"),
    ]:
        with pytest.raises(iv.InputError, match=why):
            call()
