"""The TMLE against a slow, obvious one on the same folds, and against closed forms."""

import numpy as np
import pytest
import statsmodels.api as sm
from pytest import approx
from scipy.optimize import brentq
from scipy.special import expit, logit
from sklearn.base import clone
from sklearn.dummy import DummyClassifier, DummyRegressor
from sklearn.linear_model import LinearRegression, LogisticRegression

import ivcore as iv
from ivcore.estimation.tmle import tmle
from ivcore.policy.comparison import joint_rank
from tests.leverage import with_leverage

SHARES = {0: 0.7, 1: 0.4}
RULE = iv.ByStratum(SHARES)
LEARNERS = (LinearRegression(), LogisticRegression(tol=1e-10, max_iter=500))


def held_out(features, response, weights, fold, at, cells, train=True):
    """Predictions at each matrix in `at`, from a model that never saw the row's fold.

    With few clusters, `cells` has each row's own cell and then its cell in each of `at`, and the
    models are made to agree on each cell's mean.
    """
    binary = set(response) == {0, 1}
    predicted = np.empty((len(at), len(fold)))
    models = []
    for rows in ((fold != k) & train for k in range(3)):
        model = clone(LEARNERS[binary]).fit(features[rows], response[rows], weights[rows])
        models.append((lambda x, m=model: m.predict_proba(x)[:, 1]) if binary else model.predict)
    for k, model in enumerate(models):
        for row, new in zip(predicted, at, strict=True):
            row[fold == k] = model(new[fold == k])
    if cells:
        sums = np.array([np.bincount(cells[0], weights * model(features)) for model in models])
        means = sums / np.bincount(cells[0], weights)
        scale, back = (logit, expit) if binary else (np.asarray, np.asarray)
        moves = scale(means.mean(axis=0)) - scale(means)
        predicted = back(scale(predicted) + moves[fold, np.array(cells[1:])])
    return predicted


def slow_scores(table, outcome, w, fold, targeting, cluster):
    """Each row's (h*/h) (Y - Q*) + sum_z h* Q*, each row's plug-in, and its untargeted one."""
    x, z, s = table[["x", "c", "s"]].to_numpy(), table["z"].to_numpy(), table["s"].to_numpy()
    y, rows, cell = table[outcome].to_numpy(), np.arange(len(table)), 2 * s + z
    seen = ~np.isnan(y)
    y = np.where(seen, y, y[seen][0])
    with_z = [np.column_stack([arm + 0 * z, x]) for arm in (0, 1, z)]
    few = cluster is not None
    cells_by_arm = [cell, 2 * s, 2 * s + 1] if few else []
    initial = held_out(with_z[2], y, w, fold, with_z[:2], cells_by_arm, seen)
    (h,) = held_out(x, z, w, fold, [x], [s, s] if few else [])
    inverse, stand_in = np.where(z, 1 / h, 1 / (1 - h)), seen * 1.0
    if not seen.all():
        cells = [cell, cell] if few else []
        stand_in /= held_out(with_z[2], seen * 1, w, fold, with_z[2:], cells)[0]
    for members in (cell == k for k in range(4)):
        inverse[members] *= w[s == s[members][0]].sum() / (w @ (inverse * members))
        stand_in[members] *= w[members].sum() / (w @ (stand_in * members))
    chance = np.array([1 - table["s"].map(SHARES), table["s"].map(SHARES)])
    clever, low, span = chance[z, rows] * inverse * stand_in, y.min(), np.ptp(y)
    start, scaled = logit((initial - low) / span), (y - low) / span

    def intercept(members):
        return brentq(
            lambda e: (w * clever * members) @ (scaled - expit(start[z, rows] + e)), -9, 9
        )

    if targeting == "pooled":
        moves = intercept(True)
    else:
        moves = np.array([intercept(cell == k) for k in range(4)]).reshape(2, 2)[s].T
    q = low + span * expit(start + moves)
    plug_in = (chance * q).sum(axis=0)
    residuals = clever * (y - q[z, rows])
    scores = with_leverage(residuals + plug_in, s, w, cluster, residuals, z, inverse * stand_in)
    return scores, plug_in, (chance * initial).sum(axis=0)


@pytest.mark.parametrize("targeting", ["cells", "pooled"])
@pytest.mark.parametrize("outcome", ["y", "good"])
@pytest.mark.parametrize("design", ["plain", "weighted and clustered", "missing outcomes"])
def test_agrees_with_a_slow_tmle(people, study_of, mean_and_se, targeting, outcome, design):
    table, options = people(), {}
    if design != "plain":
        options = {"weights": "w", "cluster": "home"}
    if design == "missing outcomes":
        lost = np.random.default_rng(1).random(len(table)) < expit(table["z"] - table["c"] - 1)
        table[outcome], options["missing_outcome"] = table[outcome].mask(lost), "weight"
    w = table["w"].to_numpy() / table["w"].mean() if options else np.ones(len(table))
    cluster = table["home"] if options else None
    fit = iv.fit(study_of(table, outcome, **options), LEARNERS, folds=3, n_jobs=1)
    scores, plug_in, untargeted = slow_scores(
        table, outcome, w, fit.nuisances[0].task.fold, targeting, cluster
    )

    diagnostics = fit.tmle(RULE, targeting)
    assert (diagnostics.value, diagnostics.se) == approx(mean_and_se(scores, w, cluster), rel=1e-6)
    assert diagnostics.value == approx(np.average(plug_in, weights=w), rel=1e-6)
    assert diagnostics.untargeted == approx(np.average(untargeted, weights=w), rel=1e-6)
    influence = fit.diagnostics(RULE, targeting).influence.to_numpy()
    assert influence == approx(scores - diagnostics.value, abs=1e-5)
    if design != "missing outcomes":
        change = fit.contrast(RULE, iv.Natural(), targeting)
        expected = mean_and_se(
            scores - with_leverage(table[outcome], table["s"], w, cluster), w, cluster
        )
        assert (change.value, change.se) == approx(expected, abs=1e-6)


@pytest.mark.parametrize("fluctuation", ["logistic", "linear"])
def test_both_targetings_solve_their_influence_curve_equations(people, study_of, fluctuation):
    study = study_of(people(), weights="w")
    engine = iv.fit(study, "glm", fluctuation=fluctuation).discrete
    split, pooled_rule = engine.splits[0], engine.intervention(RULE, 0, "pooled")

    def in_cells(residuals):
        return study.cell_sums(study.w * split.propensity.inverse * residuals)

    for q in split.regressions:
        ((name, j),) = q.response.columns.items()
        values = q.response.values[:, j]
        assert abs(in_cells(values - q.fitted[:, j])).max() > 0.1
        assert abs(in_cells(values - study.at_arm(split.predictions[name]))).max() < 1e-8
        # What the influence curve adds to the plug-in is (h*/h) (Y - Q*).
        pooled = tmle(study, q, pooled_rule, fluctuation)
        weighted = pooled.influence - pooled.plug_in
        assert abs(study.w @ weighted).max() < 1e-8
        assert abs(in_cells(weighted[:, j] / pooled_rule.density_ratio)).max() > 0.1


def test_the_estimator_of_the_papers_table_1(mean_and_se):
    world = iv.world("toy")
    table = world.sample(500)
    study = world.study(500, known_h={0: 0.3, 1: 0.8})
    estimate = iv.fit(study, "glm", 1, targeting="pooled", fluctuation="linear").tmle(RULE)

    w, z, y = (table[name].to_numpy() for name in "WZY")
    line = sm.OLS(y, np.column_stack([np.ones(500), z, w])).fit()
    rule, h = np.where(w, 0.4, 0.7), np.where(w, 0.8, 0.3)
    plug_in = line.params[0] + line.params[1] * rule + line.params[2] * w
    clever = np.where(z, rule / h, (1 - rule) / (1 - h))
    move = np.average(line.resid, weights=clever)
    assert estimate.untargeted == approx(plug_in.mean(), abs=1e-5)
    assert estimate.value == approx(plug_in.mean() + move, abs=1e-5)
    assert estimate.se == approx(mean_and_se(clever * (line.resid - move) + plug_in)[1], rel=1e-5)


@pytest.mark.parametrize("wrong", ["outcome", "instrument"])
def test_one_right_model_is_enough(people, study_of, wrong):
    study = study_of(people(8000), covariates=["x", "c"])
    blind = (DummyRegressor(), DummyClassifier())
    right = {"outcome": "glm", "treatment": blind, "instrument": "glm"}
    both_right, one_wrong, both_wrong = (
        iv.fit(study, learner, folds=2).contrast(iv.ByStratum(1), iv.ByStratum(0))
        for learner in (right, right | {wrong: blind}, blind)
    )
    latent = np.random.default_rng(0).normal(-1, np.hypot(0.5, 1), 400_000)
    truth = 2 * (expit(latent + 2) - expit(latent)).mean()
    assert abs(both_right.value - truth) < 3 * both_right.se
    assert abs(one_wrong.value - truth) < 3 * one_wrong.se
    assert both_wrong.value - truth > 8 * both_wrong.se


def test_today_is_the_mean_outcome(people, study_of, mean_and_se):
    table = people()
    fit = iv.fit(study_of(table, weights="w", cluster="home"), "glm")
    for estimate, column in ((fit.tmle(iv.Natural()), "y"), (fit.uptake(iv.Natural()), "a")):
        scores = with_leverage(table[column], table.s, table.w, table.home)
        assert (estimate.value, estimate.se) == approx(mean_and_se(scores, table.w, table.home))


def test_stratum_outcomes_are_differences_of_means(people, cell_means):
    table = people()
    effects = cell_means(table).outcomes(iv.ByStratum(1), iv.ByStratum(0))
    cells = table.groupby(["s", "z"])["y"]
    means, variances = cells.mean().unstack(), (cells.var() / cells.size()).unstack()
    assert effects["outcome"].tolist() == approx((means[1] - means[0]).tolist())
    assert effects["se"].tolist() == approx(np.sqrt(variances.sum(axis=1)).tolist())


def test_diagnostics_report_the_weights(people, cell_means):
    table = people().set_axis(range(1200, 0, -2))
    diagnostics = cell_means(table, weights="w").diagnostics(RULE)
    in_stratum = table.groupby("s")["w"].transform("sum")
    h = table.groupby(["s", "z"])["w"].transform("sum") / in_stratum
    weights = np.where(table["z"], table["s"].map(SHARES), 1 - table["s"].map(SHARES)) / h
    full = weights * table["w"]
    assert diagnostics.weights.to_dict() == approx(weights.to_dict())
    assert diagnostics.largest_weight == approx(weights.max())
    assert diagnostics.effective_n == approx(full.sum() ** 2 / (full**2).sum())
    assert diagnostics.unsupported == 0


def test_scheffes_interval_spans_today_and_every_stratum_rule(people, study_of):
    fit = iv.fit(study_of(people()), "glm")
    rules = [iv.ByStratum({0: p, 1: q}) for p in (0, 0.3, 1) for q in (0, 1)] + [iv.Natural()]
    assert fit.rank == np.linalg.matrix_rank([fit.diagnostics(r).influence for r in rules]) == 4
    rules += [iv.FromToday({0: p, 1: q}) for p in (0.1, None, 0.9) for q in (0.2, 0.8)]
    spanned = np.linalg.matrix_rank([fit.diagnostics(r).influence for r in rules])
    assert joint_rank(fit, [], "explored") == spanned == 5
    estimate = iv.Estimate(10, 2)
    assert estimate.ci() == approx((10 - 2 * 1.959964, 10 + 2 * 1.959964))
    assert estimate.ci(0.9) == approx((10 - 2 * 1.644854, 10 + 2 * 1.644854))
    assert estimate.ci(rank=4)[1] == approx(10 + 2 * 9.487729**0.5)
