"""A cross-fitted regression's predictions, with the instrument set to any values."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ivcore.arrays import Array
from ivcore.errors import InputError
from ivcore.estimation.small_samples import Step
from ivcore.learners.task import Model


@dataclass(frozen=True, eq=False)
class Features:
    """What a learner is given, as a function of each row's instrument.

    Attributes:
        covariates: rows by terms. They come last.
        with_instrument: false where the instrument is itself the response.
        arms: how many the instrument has, or 0 for an amount.
        centre: what is subtracted from an amount.
    """

    covariates: Array
    with_instrument: bool
    arms: int
    centre: Array | float

    def __call__(self, z: Array) -> Array:
        if not self.with_instrument:
            return self.covariates
        if not self.arms:
            return np.hstack([z - self.centre, self.covariates])
        indicators = np.eye(self.arms)[z]
        if self.arms == 2:
            indicators = indicators[:, 1:]
        return np.hstack([indicators, self.covariates])


@dataclass(frozen=True, eq=False)
class Predictions:
    """Call it with each row's instrument, for what the model trained without that row predicts.

    Attributes:
        title: what is predicted, for an error.
        fold: each row's.
        constants: arms by outputs: the response where it never varies in an arm, and else NaN.
        steps: adjustments to the model's predictions, in order.
    """

    title: str
    model: Model
    features: Features
    fold: Array
    constants: Array
    steps: tuple[Step, ...] = ()

    def __call__(self, z: Array) -> Array:
        return self.adjusted(z, self.unadjusted(z))

    def unadjusted(self, z: Array) -> Array:
        """The model's predictions, before the `steps` and the `constants`."""
        predicted = self.model.predict(self.features(z), self.fold)
        if not np.isfinite(predicted).all():
            raise InputError(
                f"The learner for {self.title} predicted a missing value. Try another."
            )
        return predicted

    def adjusted(self, z: Array, predicted: Array) -> Array:
        """The `unadjusted` predictions at `z`, after the `steps` and the `constants`."""
        for step in self.steps:
            predicted = step(z, predicted)
        if not self.features.arms:
            return predicted
        return np.where(np.isnan(self.constants[z]), predicted, self.constants[z])


@dataclass(frozen=True, eq=False)
class CachedByArm:
    """Keeps the predictions for everybody in one arm, which each further outcome asks for again."""

    predict: Callable[[Array], Array]
    by_arm: dict[int, Array] = field(default_factory=dict)

    def __call__(self, z: Array) -> Array:
        if np.ptp(z):
            return self.predict(z)
        arm = int(z[0])
        if arm not in self.by_arm:
            self.by_arm[arm] = self.predict(z)
        return self.by_arm[arm]
