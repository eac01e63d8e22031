"""The Highly Adaptive Lasso as scikit-learn estimators."""

import warnings
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import check_cv
from sklearn.utils import check_random_state
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_array, check_is_fitted, validate_data

from ivcore.arrays import Array, distinct_rows
from ivcore.errors import InputError, number, whole_number
from ivcore.learners.folds import deal_folds
from ivcore.learners.hal.problem import ROUNDING, Problem, mean_response, predict_linear
from ivcore.learners.hal.solver import LEAST_PENALTY, Path, cross_validate, solve_all_rows
from ivcore.parallel import single_threaded


class _HAL(BaseEstimator):
    def __init__(
        self,
        max_degree: int = 2,
        n_knots: int | Sequence[int] = (50, 15, 5),
        cv: Any = 5,
        random_state: Any = None,
        *,
        penalty: float | None = None,
        max_interactions: int = 45,
        tol: float = 1e-4,
        warm_start: bool = False,
        n_jobs: int | None = -1,
    ) -> None:
        self.max_degree = max_degree
        self.n_knots = n_knots
        self.cv = cv
        self.random_state = random_state
        self.penalty = penalty
        self.max_interactions = max_interactions
        self.tol = tol
        self.warm_start = warm_start
        self.n_jobs = n_jobs

    def _knot_counts(self) -> list[int]:
        degree = whole_number(self.max_degree, "max_degree", 1)
        given = np.atleast_1d(np.array(self.n_knots, object)).tolist()
        counts = [whole_number(count, "Each of n_knots", 1) for count in given or [0]]
        counts = (counts + counts[-1:] * degree)[:degree]
        for power, count in enumerate(counts, 1):
            if count**power > 100_000:
                raise InputError(
                    f"{count} knots at degree {power} make {count**power:,} functions for each "
                    "set of columns, and the limit is 100,000. Lower n_knots or max_degree."
                )
        return counts

    def _folds(self, features: Array, response: Array, used: Array, groups: Any) -> Array:
        """The fold of each row that has weight."""
        if self.penalty is not None:
            return np.zeros(used.sum(), np.intp)
        if groups is not None and np.shape(groups) != used.shape:
            raise InputError(f"groups must hold one label for each of the {len(used)} rows.")
        label: Array = np.zeros(len(used), np.intp)
        if isinstance(self, ClassifierMixin):
            label = response.argmax(axis=1) if response.shape[1] > 1 else response[:, 0] > 0.5
        cluster = np.arange(len(used)) if groups is None else np.asarray(groups)
        cluster = pd.factorize(cluster[used], use_na_sentinel=False)[0]
        if isinstance(self.cv, int | np.integer):
            rng = np.random.default_rng(check_random_state(self.random_state).randint(2**31))
            fold = deal_folds(cluster, label[used], whole_number(self.cv, "cv", 2), rng)
        else:
            fold, times = np.zeros((2, len(used)), np.intp)
            for k, (_, test) in enumerate(check_cv(self.cv).split(features, label, groups)):
                fold[test] = k
                times[test] += 1
            if (times != 1).any():
                raise InputError("cv must hold out each row exactly once, as KFold does.")
            fold = np.unique(fold[used], return_inverse=True)[1]
            if len(distinct_rows([cluster, fold], len(fold))[1]) > cluster.max() + 1:
                raise InputError(
                    "cv puts rows of one group in different folds. Give a number of folds, or a "
                    "splitter that keeps groups whole, as GroupKFold does."
                )
        if fold.max() == 0:
            raise InputError(
                "Choosing the penalty needs more than 1 sample (or group) with weight. "
                "Give more rows, or set `penalty`."
            )
        return fold

    def _fit(
        self, features: Array, response: Array, weights: Array, groups: Any, scale: float = 1.0
    ) -> None:
        """Fit a response that has been divided by `scale`."""
        used = weights > 0
        start: Array | None
        tolerance = number(self.tol, "tol", 1e-12)
        if self.n_jobs is not None and whole_number(self.n_jobs, "n_jobs", -1) == 0:
            raise InputError("n_jobs must not be 0. Give a number of threads, or -1 for all cores.")
        with single_threaded():
            problem = Problem(
                features[used],
                response[used],
                weights[used],
                self._folds(features, response, used, groups),
                logistic=isinstance(self, ClassifierMixin),
                n_knots=self._knot_counts(),
                max_interactions=whole_number(self.max_interactions, "max_interactions", 1),
                n_jobs=self.n_jobs,
            )
            if self.penalty is None:
                path = cross_validate(problem)
                penalty, start = path.penalty, path.coefficients[:1]
            else:
                penalty = max(self._fixed_penalty() / scale, LEAST_PENALTY)
                path = Path(np.empty(0), np.empty(0), penalty, np.empty(0))
                start = self._previous(problem) if self.warm_start else None
            solver = solve_all_rows(problem, penalty, tolerance, start)
        self.basis_ = problem.basis
        self._coefficients: Array = solver.coefficients.reshape(-1, problem.basis.size)
        self._scale = scale
        self.penalties_ = path.penalties * scale
        self.cv_losses_ = (path.losses + problem.merged_loss(response[used])) * scale**2
        self.penalty_, self.n_iter_ = penalty * scale, solver.steps
        self.violation_ = solver.violation(penalty)
        self.screened_ = problem.allowed is not None
        if self.violation_ > max(tolerance, ROUNDING / penalty):
            warnings.warn(
                f"HAL stopped with its optimality conditions off by {self.violation_:.2g} of the "
                "penalty. Raise `penalty` or `tol`.",
                ConvergenceWarning,
                stacklevel=3,
            )

    def _fixed_penalty(self) -> float:
        penalty = number(self.penalty, "penalty")
        if penalty <= 0:
            raise InputError(
                f"penalty must be above 0, or None to cross-validate it, but it is {penalty:g}."
            )
        return penalty

    def _previous(self, problem: Problem) -> Array | None:
        """The last fit's coefficients, if they belong to the same basis."""
        if not hasattr(self, "basis_") or len(self._coefficients) != problem.response.shape[1]:
            return None
        old, new = self.basis_, problem.basis
        same = old.blocks == new.blocks and np.array_equal(old.rank, new.rank)
        return self._coefficients.reshape(1, -1) if same else None

    def _linear(self, X: ArrayLike) -> Array:
        check_is_fitted(self)
        features = validate_data(self, X, reset=False, dtype=np.float64)
        return predict_linear(self.basis_, self._coefficients, features) * self._scale

    def basis_functions(self) -> pd.DataFrame:
        """The functions that the lasso kept.

        Returns:
            Largest first: `function` in words, `conditions` as (column position, knot) pairs, and
            `coefficient`. Beyond two classes there is a `class`.
        """
        check_is_fitted(self)
        names = getattr(self, "feature_names_in_", [f"x{j}" for j in range(self.n_features_in_)])
        rows = []
        for output, function in np.argwhere(self._coefficients[:, 1:]):
            conditions = self.basis_.conditions(function + 1)
            words = " and ".join(f"{names[j]} >= {knot:.6g}" for j, knot in conditions)
            value = self._coefficients[output, function + 1] * self._scale
            rows.append((words, conditions, value, output))
        table = pd.DataFrame(rows, columns=["function", "conditions", "coefficient", "class"])
        if len(self._coefficients) > 1:
            table["class"] = self.classes_[table["class"].to_numpy(int)]
        else:
            del table["class"]
        return table.sort_values("coefficient", key=abs, ascending=False, ignore_index=True)


def _weights(sample_weight: ArrayLike | None, rows: int) -> Array:
    if sample_weight is None:
        return np.ones(rows)
    weights = check_array(sample_weight, ensure_2d=False, dtype=float, input_name="sample_weight")
    if weights.shape != (rows,):
        raise InputError(f"sample_weight must have shape ({rows},), but has {weights.shape}.")
    if (weights < 0).any() or not weights.any():
        raise InputError("sample_weight must not be negative, and weights must not all be zero.")
    return np.asarray(weights)


class HALRegressor(RegressorMixin, _HAL):
    """Zero-order Highly Adaptive Lasso for a numeric response.

    Minimises mean (y - f(x))^2 / 2 + penalty * sum |coefficient| over sums f of indicators
    1{x_j >= knot} and their products.

    Args:
        max_degree: the most columns in one product.
        n_knots: knots a column at each degree, at weighted quantiles; the last number repeats.
        cv: folds for choosing the penalty, or a splitter that holds out each row once.
        random_state: seeds the folds.
        penalty: a fixed penalty, in place of cross-validation.
        max_interactions: with more sets of columns than this at a degree, keep the most
            promising, and set `screened_`.
        tol: the breach of the optimality conditions to stop at, as a share of the penalty.
        warm_start: with a fixed penalty, start from the last fit.
        n_jobs: threads for the passes over a long table. The result does not depend on it.

    After `fit` there are `penalty_`, `intercept_`, `screened_`, `violation_` (the breach left),
    `n_iter_`, `basis_functions()`, and `penalties_` and `cv_losses_` (empty at a fixed penalty).
    """

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        groups: ArrayLike | None = None,
    ) -> Self:
        """Fit, choosing the penalty by cross-validation unless it is fixed.

        Args:
            X: rows by numeric columns.
            y: the response.
            sample_weight: each row's weight.
            groups: labels; rows with the same one stay in one fold.

        Returns:
            This estimator.
        """
        features, response = validate_data(self, X, y, y_numeric=True, dtype=np.float64)
        weights = _weights(sample_weight, len(features))
        response = np.where(weights > 0, response, response[weights.argmax()]).astype(float)
        spread = float(np.ptp(response))
        if spread and not 1e-100 < spread < 1e100:
            raise InputError(f"y spans {spread:.3g}, which cannot be squared safely. Rescale it.")
        self._centre = float(np.average(response, weights=weights) if spread else response[0])
        centred = response - self._centre
        scale = float(np.sqrt(np.average(centred**2, weights=weights))) if spread else 1.0
        self._fit(features, centred[:, None] / scale, weights, groups, scale)
        self.intercept_ = self._centre + float(self._coefficients[0, 0]) * scale
        return self

    def predict(self, X: ArrayLike) -> Array:
        """Predict the response.

        Args:
            X: rows, with the columns that `fit` was given.

        Returns:
            Its fitted mean for each row.
        """
        return self._linear(X)[:, 0] + self._centre


class HALClassifier(ClassifierMixin, _HAL):
    """Zero-order Highly Adaptive Lasso for class probabilities: logistic, or softmax beyond two.

    Minimises mean log loss + penalty * sum |coefficient|. The attributes are those of
    `HALRegressor`, and `classes_`.

    Args:
        max_degree, n_knots, cv, random_state, penalty: as for `HALRegressor`.
        max_interactions, tol, warm_start, n_jobs: likewise.
    """

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        groups: ArrayLike | None = None,
    ) -> Self:
        """Fit to labels or to soft labels.

        Args:
            X, sample_weight, groups: as for `HALRegressor.fit`.
            y: labels; or soft labels, which are a column of probabilities of class 1, or a column
                for each of the classes 0, 1, ... with rows that sum to one.

        Returns:
            This estimator.
        """
        features, labels = validate_data(self, X, y, multi_output=True, dtype=np.float64)
        weights = _weights(sample_weight, len(features))
        if labels.ndim == 2 and labels.shape[1] == 1:
            features, labels = validate_data(self, X, y, dtype=np.float64)
        self.classes_, shares = _class_shares(labels)
        if (weights @ shares > 0).sum() < 2:
            raise InputError("y holds only one class, and a classifier needs at least two.")
        self._fit(features, shares[:, 1:] if shares.shape[1] == 2 else shares, weights, groups)
        self.intercept_ = self._coefficients[:, 0].copy()
        return self

    def predict_proba(self, X: ArrayLike) -> Array:
        """Predict the chance of each class.

        Args:
            X: rows, with the columns that `fit` was given.

        Returns:
            Rows by classes, in the order of `classes_`.
        """
        mean = mean_response(self._linear(X), logistic=True)
        return np.hstack([1 - mean, mean]) if mean.shape[1] == 1 else mean

    def predict(self, X: ArrayLike) -> Array:
        """Predict the class.

        Args:
            X: rows, with the columns that `fit` was given.

        Returns:
            The likeliest for each row.
        """
        likeliest = self.predict_proba(X).argmax(axis=1)
        return np.asarray(self.classes_[likeliest])


def _class_shares(labels: Array) -> tuple[Array, Array]:
    """The classes, and each row's share in each."""
    if labels.ndim == 2:
        if (
            labels.dtype.kind not in "fiub"
            or (labels < 0).any()
            or not np.allclose(labels.sum(1), 1)
        ):
            raise InputError("Each row of soft labels must be probabilities that sum to one.")
        return np.arange(labels.shape[1]), labels.astype(float)
    if labels.dtype.kind == "f" and labels.min() >= 0 and labels.max() <= 1 and (labels % 1).any():
        return np.arange(2), np.column_stack([1 - labels, labels]).astype(float)
    check_classification_targets(labels)
    classes, codes = np.unique(labels, return_inverse=True)
    return classes, np.eye(len(classes))[codes]
