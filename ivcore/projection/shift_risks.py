"""How far a shift of the instrument leaves the treatment from its target."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ivcore.arrays import Array, weighted_quantiles
from ivcore.deferred import sklearn
from ivcore.estimation.continuous import ContinuousEngine
from ivcore.estimation.fit import Fit
from ivcore.estimation.rules import Shift
from ivcore.learners.location import cross_fit_mean, cross_fit_scale
from ivcore.projection.blur import blurred, kernels

Gaps = Callable[[Shift], Array]
"""Gives, for a shift, the numbers whose sum of squares is its risk."""


def standardised_treatment(engine: ContinuousEngine) -> tuple[Array, Array]:
    """The e and the scale in A = mean(W) + scale(W) e."""
    a, w, task = engine.study.a.values, engine.study.w, engine.nuisances[0].task
    residual = a - cross_fit_mean(replace(task, response=a[:, None]))
    scale = cross_fit_scale(replace(task, response=residual[:, None]))
    scale = scale * np.sqrt(np.average((residual / scale) ** 2, weights=w))
    return residual / scale, scale


def density_gaps(
    engine: ContinuousEngine, e: Array, moves: Array, scale: Array, terms: Array
) -> Gaps:
    """The gaps between the target's density and a shift's, at each row.

    They are g*(A | W) - g(A | W) E[h*/h | A, W], where g* is g with e moved by `moves`.

    The law of e is a normal mixture whose size BIC chooses. The inner expectation is a log-linear
    regression on `terms`, fitted anew for each shift.
    """
    w, count = engine.study.w, min(len(e), 3_000)
    sample = weighted_quantiles(e, w, (np.arange(count) + 0.5) / count)[:, None]
    mixtures = [
        sklearn.mixture.GaussianMixture(k, reg_covar=0.01, random_state=0).fit(sample)
        for k in (1, 2, 3, 4)
    ]
    mixture = min(mixtures, key=lambda m: m.bic(sample))
    natural, wanted = (np.exp(mixture.score_samples(x[:, None])) / scale for x in (e, e - moves))

    def gaps(shift: Shift) -> Array:
        inner = sklearn.linear_model.PoissonRegressor(
            alpha=1e-6, solver="newton-cholesky", tol=1e-6
        )
        inner.fit(terms, engine.intervention(shift, 0, "cells").density_ratio, w)
        return np.asarray((wanted - natural * inner.predict(terms)) * np.sqrt(w / len(e)))

    return gaps


def share_gaps(fit: Fit, wanted: Array) -> Gaps:
    """The gaps in each stratum's shares, for a target that speaks of strata and not of people."""
    kernel = kernels(fit)
    root = np.sqrt(
        blurred(fit.engine.treatment_law.today, kernel) * fit.study.stratum_shares[:, None]
    )
    return lambda shift: (
        blurred(wanted - fit.distribution(shift).to_numpy(), kernel) * root
    ).ravel()


def mean_gaps(fit: Fit, wanted: Array) -> Gaps:
    """The gaps in each stratum's mean treatment."""
    root = np.sqrt(fit.study.stratum_shares)
    return lambda shift: (wanted - fit.implied(shift)["uptake"].to_numpy()) * root
