"""TMLE for an instrument with arms, and the cell summary that makes stratum rules free."""

from dataclasses import dataclass

import numpy as np

from ivcore.arrays import Array, ratio
from ivcore.errors import InputError
from ivcore.estimation.moments import Moments
from ivcore.estimation.nuisances import Nuisances, responses
from ivcore.estimation.positivity import in_gap, least_chance
from ivcore.estimation.rules import ByCovariates, ByStratum, Incremental, Natural, Rule
from ivcore.study.checks import cell_names
from ivcore.study.study import Study


@dataclass(frozen=True, eq=False)
class Split:
    """One repeat of the cross-fitting. Predictions are rows by arms by the response's columns."""

    nuisances: Nuisances
    h: Array
    truncated: Array
    """Rows by arms: where people like this one hardly ever get the arm."""
    floor: Array
    """Strata by arms: the least h that a weight may divide by."""
    inverse: Array
    """1 / h(Z | W), truncated, then scaled so that each cell stands for its whole stratum."""
    initial: dict[str, Array]
    targeted: dict[str, Array]


class Arms:
    """Turns a rule into row scores, whose weighted mean is the estimate.

    A score has a column for each reported column of the treatment, and then the outcome. The
    summary holds, for each stratum and such column, a slot for each arm and a last for today.
    """

    def __init__(self, study: Study, nuisances: list[Nuisances], fluctuation: str) -> None:
        self.study, self.responses, self._fluctuation = study, responses(study), fluctuation
        self.arms = len(study.z.levels)
        self._rows = np.arange(study.n)
        self._seen: Array = study.cell_sums(study.observed) > 0
        self.available: Array = self._seen.copy()
        if study.h is not None:
            self.available &= ~(study.stratum_means(study.h == 0) > 0)
        self.splits = [self._prepare(own) for own in nuisances]
        self.summary = Moments.of(
            study, (self.cell_scores(s).reshape(study.n, -1) for s in self.splits)
        )
        initial = np.mean([self._join(split.initial) for split in self.splits], axis=0)
        self._plug_in = study.stratum_means(initial) * self.summary.table[:, :1, None]
        self.natural: Array = (
            study.cell_sums(study.w) / np.bincount(study.groups.codes, study.w)[:, None]
        )
        self.truncated: Array = study.stratum_means(
            np.mean([s.truncated for s in self.splits], axis=0)
        )

    def _prepare(self, nuisances: Nuisances) -> Split:
        study = self.study
        mass = study.cell_sums(study.w)
        share = mass / mass.sum(axis=1, keepdims=True)
        codes = study.groups.codes
        least = least_chance(share)
        floor = least[codes]
        if study.h is None:
            h = np.maximum(nuisances.regressions["instrument"].fitted, 1e-12)
            h = h * (share > 0)[codes]
            h /= h.sum(axis=1, keepdims=True)
            gaps = [in_gap(study, codes, h[:, z], study.z.values == z) for z in range(self.arms)]
            scarce, capped = (h < floor) | np.column_stack(gaps), np.maximum(h, floor)
        else:
            h, scarce, capped = study.h, study.h < floor, study.h
            least = np.zeros(least.shape)
        inverse = 1 / capped[self._rows, study.z.values]
        inverse *= ratio(
            mass.sum(axis=1, keepdims=True), study.cell_sums(study.w * inverse)
        ).ravel()[study.cells]
        initial = {
            name: np.stack(
                [nuisances.regressions[name].at(np.full(study.n, z)) for z in range(self.arms)], 1
            )
            for name in self.responses
        }
        targeted = {
            name: self._target_cells(nuisances, name, own, inverse) for name, own in initial.items()
        }
        return Split(nuisances, h, scarce, least, inverse, initial, targeted)

    def _target_cells(
        self, nuisances: Nuisances, name: str, initial: Array, weight: Array
    ) -> Array:
        """The update with one intercept for each (stratum, arm) cell."""
        study = self.study
        update = self.responses[name].target(
            nuisances.regressions[name].fitted,
            study.w * weight * nuisances.observed_weights(name),
            study.cells,
            self._seen.size,
            self._fluctuation,
        )
        first = study.groups.codes * self.arms
        return np.stack([update(initial[:, z], first + z) for z in range(self.arms)], 1)

    def _join(self, by_response: dict[str, Array]) -> Array:
        return np.concatenate([self.responses[k].reported(v) for k, v in by_response.items()], -1)

    def _residuals(self, split: Split, q: dict[str, Array]) -> Array:
        """Y - Q(Z, W), weighted up where other outcomes are missing."""
        return self._join(
            {
                name: (response.values - q[name][self._rows, self.study.z.values])
                * split.nuisances.observed_weights(name)[:, None]
                for name, response in self.responses.items()
            }
        )

    def weighted_residuals(self, split: Split) -> Array:
        """(Y - Q*) / h at each row's own arm, rows by columns."""
        return np.asarray(split.inverse[:, None] * self._residuals(split, split.targeted))

    def cell_scores(self, split: Split) -> Array:
        """Rows by columns by slots: 1{Z = z} (Y - Q) / h + Q(z, W) for each arm, then Y."""
        z, q = self.study.z.values, self._join(split.targeted)
        scores = np.concatenate([q, self._today(split)[:, None]], axis=1)
        scores[self._rows, z] += self.weighted_residuals(split)
        return scores.transpose(0, 2, 1)

    def _today(self, split: Split) -> Array:
        """The responses themselves, or where outcomes are missing, the score of their mean."""
        if self.study.observed.all():
            return self._join({name: own.values for name, own in self.responses.items()})
        ones = np.ones(self.study.n)
        q = {k: self._target_cells(split.nuisances, k, v, ones) for k, v in split.initial.items()}
        filled = self._join(q)[self._rows, self.study.z.values]
        return np.asarray(filled + self._residuals(split, q))

    def slots(self, rule: Rule, targeting: str) -> Array | None:
        """The rule as strata-by-slots weights on the summary, if it is in the summary."""
        slots = np.zeros((len(self.available), self.arms + 1))
        if isinstance(rule, Natural):
            slots[:, -1] = 1
            self._check_today()
        elif isinstance(rule, ByStratum) and targeting == "cells":
            slots[:, :-1] = self.check_positivity(rule.table(self.study))
        else:
            return None
        return slots

    def check_positivity(self, table: Array) -> Array:
        if (impossible := (table > 0) & ~self.available).any():
            raise InputError(
                f"The rule sends people to {cell_names(self.study, impossible)}, which the data "
                "never show (positivity), so its effect is not identified. Give that arm a share "
                "of zero there, or merge strata."
            )
        return table

    def _check_today(self) -> None:
        if (unseen := (self.natural > 0) & ~self._seen).any():
            raise InputError(
                f"Every outcome is missing for {cell_names(self.study, unseen)}, so no row can "
                "stand for those people (positivity), and today's outcome is not identified. "
                "Merge strata, or drop the rows that lack an outcome."
            )

    def _multipliers(self, rule: Incremental) -> Array:
        """By row. A known h may give a chance to an arm that no row of the stratum has."""
        self._check_today()
        study, multipliers = self.study, rule.multipliers(self.study)
        if study.h is not None:
            moved = study.h * (multipliers[:, -1:] != 1)
            self.check_positivity(study.stratum_means(moved) * ~self._seen)
        return multipliers

    def untargeted(self, slots: Array) -> Array | None:
        """G-computation from the initial fits, for a rule in the summary. Today needs none."""
        return None if slots[:, -1].any() else np.einsum("sz,szj->j", slots[:, :-1], self._plug_in)

    def chances(self, rule: Rule, split: Split) -> Array:
        """h*(z | W) as the estimate uses it, rows by arms."""
        if isinstance(rule, ByStratum):
            return np.asarray(
                self.check_positivity(rule.table(self.study))[self.study.groups.codes]
            )
        if isinstance(rule, ByCovariates):
            return rule.held_out
        odds = split.h * self._multipliers(rule) if isinstance(rule, Incremental) else split.h
        return np.asarray(odds / odds.sum(axis=1, keepdims=True))

    def density_ratio(self, rule: Rule, repeat: int, targeting: str) -> Array:
        """h*(Z | W) / h(Z | W) for each row."""
        split, z = self.splits[repeat], self.study.z.values
        if isinstance(rule, Natural):
            return np.ones(self.study.n)
        if isinstance(rule, Incremental):
            multipliers = self._multipliers(rule)
            weight = np.minimum(
                multipliers[self._rows, z] / (split.h * multipliers).sum(axis=1),
                ratio(np.ones(1), split.floor.ravel()[self.study.cells], np.inf),
            )
            return np.asarray(weight / self.study.stratum_means(weight)[self.study.groups.codes])
        chance = self.chances(rule, split)[self._rows, z]
        if targeting == "pooled" and self.study.h is not None:
            return np.asarray(chance / self.study.h[self._rows, z])
        return np.asarray(chance * split.inverse)

    def scores(self, rule: Rule, repeat: int, targeting: str) -> tuple[Array, Array | None]:
        """(h*/h) (Y - Q*) + sum_z h*(z | W) Q*(z, W) for each row, and the untargeted value."""
        study, split = self.study, self.splits[repeat]
        if (slots := self.slots(rule, targeting)) is not None:
            scores = np.einsum("ijz,iz->ij", self.cell_scores(split), slots[study.groups.codes])
            return scores, self.untargeted(slots)
        chances, weight = self.chances(rule, split), self.density_ratio(rule, repeat, targeting)
        plug_in = study.w @ np.einsum("iz,izj->ij", chances, self._join(split.initial)) / study.n
        if isinstance(rule, Incremental):
            return self._incremental(split, chances, weight), plug_in
        group = study.groups.codes * (targeting != "pooled")
        q = {name: self._fluctuate(split, name, weight, group) for name in self.responses}
        mean = np.einsum("iz,izj->ij", chances, self._join(q))
        return weight[:, None] * self._residuals(split, q) + mean, plug_in

    def _incremental(self, split: Split, chances: Array, weight: Array) -> Array:
        """(h*/h) (Y - Q*) + (h*/h) (Q* - m*) + m*, where m(W) = sum_z h*(z | W) Q*(z, W).

        The middle term is for h being estimated (Kennedy 2019). A second update, of m toward Q*,
        makes it average zero like the first, so the estimate stays in the response's range.
        """
        study, codes, own = self.study, self.study.groups.codes, (self._rows, self.study.z.values)
        q, means = {}, {}
        for name, response in self.responses.items():
            q[name] = self._target_cells(split.nuisances, name, split.initial[name], weight)
            m = np.einsum("iz,izj->ij", chances, q[name])
            update = response.target(
                m, study.w * weight, codes, len(study.groups), self._fluctuation, q[name][own]
            )
            means[name] = update(m, codes)
        mean = self._join(means)
        residual = self._residuals(split, q) + self._join(q)[own] - mean
        return np.asarray(weight[:, None] * residual + mean)

    def _fluctuate(self, split: Split, name: str, weight: Array, group: Array) -> Array:
        """The paper's update: one intercept a group, fitted with weights h*/h."""
        nuisances = split.nuisances
        update = self.responses[name].target(
            nuisances.regressions[name].fitted,
            self.study.w * weight * nuisances.observed_weights(name),
            group,
            int(group.max()) + 1,
            self._fluctuation,
        )
        return np.stack(
            [update(split.initial[name][:, z], group) for z in range(self.arms)], axis=1
        )

    def loadings(self, slots: Array, column: int) -> Array:
        """Strata by summary columns: the weights `slots` on one response column."""
        loadings = np.zeros(self.summary.table.shape)
        start = 1 + column * (self.arms + 1)
        loadings[:, start : start + self.arms + 1] = slots
        return loadings

    def arm_means(self, column: int) -> tuple[Array, Array]:
        """E[Q(z, W) | S = s] as strata by arms, still centred, and the gradient of each.

        A cell that the data never show has mean NaN.
        """
        picks = np.eye(self.arms + 1)[: self.arms, None, :]
        means, gradients = zip(
            *(self.summary.within(self.loadings(p, column)) for p in picks), strict=True
        )
        return np.where(self.available, np.stack(means, axis=1), np.nan), np.stack(
            gradients, axis=1
        )

    def unsupported(self, rule: Rule) -> float:
        """The share of people whom the rule sends to an arm that their like hardly ever get."""
        sent = [(self.chances(rule, split) * split.truncated).sum(axis=1) for split in self.splits]
        return float(np.average(np.mean(sent, axis=0), weights=self.study.w))
