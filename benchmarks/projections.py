"""How well the projections do against known truths: python -m benchmarks.projections [PART]."""

import argparse
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import pandas as pd
from scipy import stats

import ivcore as iv
from benchmarks.results import publish
from ivcore.arrays import Array
from ivcore.projection.population import Resampled
from ivcore.projection.reach import OUT, UNCLEAR, WITHIN
from ivcore.projection.targets import Target
from ivcore.samples.catalogue import SAMPLES
from ivcore.simulation.generators import TOY_H, TOY_UPTAKE, kl_mean
from ui.analysis.choices import Fitting
from ui.analysis.source import Source
from ui.analysis.suggested_targets import opening_request
from ui.analysis.workspace import Workspace

Rows = list[dict[str, object]]
RUNS = 1_000


def share_of_gain(people: pd.DataFrame, encouraged: Array) -> float:
    """Of the log-likelihood gain from h* = 0.5 to each person's best h*, by the true density."""
    points = stats.norm.ppf((np.arange(400) + 0.5) / 400, 1, 0.5)
    w1, w2 = people["W1"].to_numpy()[:, None], people["W2"].to_numpy()[:, None]
    without, offered = (stats.norm.pdf(points, kl_mean(z, w1, w2), 0.2) for z in (0, 1))

    def likelihood(h: Array) -> float:
        return float(np.log(without * (1 - h[:, None]) + offered * h[:, None]).mean())

    half = best = np.full(len(people), 0.5)
    for _ in range(100):
        joint = offered * best[:, None]
        best = (joint / (joint + without * (1 - best[:, None]))).mean(axis=1)
    return (likelihood(encouraged) - likelihood(half)) / (likelihood(best) - likelihood(half))


def kl() -> Rows:
    """The paper's KL simulation, with the density estimated and the rule scored on new people."""
    world, rows = iv.world("kl"), Rows()
    people = world.sample(2_000, seed=1_000)
    for draw in (False, True):
        shares, seconds = [], []
        for seed in range(10):
            study, start = world.study(500, seed), time.process_time()
            fit = iv.fit(study, seed=seed, n_jobs=1)
            found = iv.project(fit, iv.NormalTarget(1, 0.5), "kl", "covariates", draw=draw)
            seconds.append(time.process_time() - start)
            shares.append(
                share_of_gain(people, fit.probabilities(found.policy, people)[1].to_numpy())
            )
        rows.append(
            {
                "soft labels": "one draw a row" if draw else "averaged over the target (default)",
                "mean share of the gain": f"{np.mean(shares):.1%}",
                "worst seed": f"{min(shares):.1%}",
                "median CPU seconds, fit and projection": f"{np.median(seconds):.1f}",
            }
        )
    return rows


def toy_sample(uptake: Array, rng: np.random.Generator, n: int = 2_000) -> pd.DataFrame:
    """The toy model, with P(A = 1 | Z, W) in `uptake`."""
    w = (rng.random(n) < 0.3) * 1
    z, u = (rng.random(n) < TOY_H[w]) * 1, rng.random(n)
    a = (u < uptake[z, w]) * 1
    return pd.DataFrame({"W": w, "Z": z, "A": a, "Y": 2 * a + w - u + rng.normal(0, 0.05, n)})


def even_sample(
    strata: int, uptake: list[float], rng: np.random.Generator, n: int = 3_000
) -> pd.DataFrame:
    """Equal strata and equal arms, with these uptakes. The mean outcome is 2 uptake - 0.5."""
    w, z, u = rng.integers(strata, size=n), rng.integers(len(uptake), size=n), rng.random(n)
    a = (u < np.array(uptake)[z]) * 1
    return pd.DataFrame({"W": w, "Z": z, "A": a, "Y": 2 * a - u + rng.normal(0, 0.3, n)})


def _scored(estimate: iv.Estimate | None, uptake: Array) -> tuple[float, float]:
    """Whether the 95% interval holds the toy model's outcome at these uptakes, and its width."""
    assert estimate is not None
    low, high = estimate.ci()
    return low <= [0.7, 0.3] @ (2 * uptake + [0, 1]) - 0.5 <= high, high - low


def _coverage(uptake: Array, targets: dict[str, tuple[float, float]]) -> Rows:
    runs: dict[str, list[list[float]]] = {name: [] for name in targets}
    for run in range(RUNS):
        table = toy_sample(uptake, np.random.default_rng(run))
        fit = iv.fit(iv.Study(table, "Z", "A", "Y", strata=["W"]), seed=run, n_jobs=1)
        for name, target in targets.items():
            found = iv.project(fit, iv.UptakeTarget(dict(enumerate(target))))
            closest = np.clip(target, uptake.min(axis=0), uptake.max(axis=0))
            h = fit.study.stratum_means(fit.probabilities(found.policy).to_numpy())
            implied = (h * uptake.T).sum(axis=1)
            runs[name].append(
                [*_scored(found.population_estimate, closest), *_scored(found.estimate, implied)]
            )
    means = {name: np.mean(own, axis=0) for name, own in runs.items()}
    return [
        {
            "case": name,
            "target": targets[name],
            "`population_estimate` covers": f"{covered:.1%}",
            "its width": f"{width:.3f}",
            "`estimate` covers the found rule's outcome": f"{fixed:.1%}",
            "with width": f"{fixed_width:.3f}",
        }
        for name, (covered, width, fixed, fixed_width) in means.items()
    ]


def population() -> Rows:
    """The toy model's bands are [0.3, 0.7] and [0.5, 0.8]."""
    targets = {"inside the band": (0.58, 0.68), "on its edge": (0.7, 0.8), "outside": (0.9, 0.3)}
    return _coverage(TOY_UPTAKE, targets)


def weak() -> Rows:
    """The same, with the second stratum's band narrowed to [0.77, 0.8]."""
    uptake = np.array([TOY_UPTAKE[0], [TOY_UPTAKE[1, 0], 0.77]])
    return _coverage(uptake, {"inside the weak band": (0.58, 0.785), "outside it": (0.58, 0.68)})


def many_strata() -> Rows:
    """Twenty strata, by cell means. Without an interval a run is left out, and counted."""
    rows = Rows()
    for case, uptake, target in (
        ("every target on an edge", [0.2, 0.7], 0.7),
        ("weak everywhere, target just outside", [0.4, 0.45], 0.5),
        ("no first stage, target far outside", [0.4, 0.4], 0.9),
    ):
        truth, covered = 2 * np.clip(target, uptake[0], uptake[1]) - 0.5, []
        for run in range(RUNS // 4):
            table = even_sample(20, uptake, np.random.default_rng(run))
            fit = iv.fit(
                iv.Study(table, "Z", "A", "Y", strata=["W"]), "saturated", 1, run, n_jobs=1
            )
            estimate = iv.project(fit, iv.UptakeTarget(target)).population_estimate
            if isinstance(estimate, Resampled):
                low, high = estimate.ci()
                covered.append(
                    [
                        low <= truth <= high,
                        abs(estimate.value - truth) < 1.96 * estimate.draws.std(),
                    ]
                )
        honest, plain = np.mean(covered, axis=0)
        rows.append(
            {
                "case": case,
                "band": uptake,
                "target": target,
                "runs with an interval": len(covered),
                "`ci()` covers": f"{honest:.1%}",
                "value ± 1.96 sd of the draws would cover": f"{plain:.1%}",
            }
        )
    return rows


@dataclass(frozen=True)
class Setting:
    """Equal strata and arms. The treatment's mean in arm z is `uptake[z]`, and Y = A - 2U + noise.

    A is 1{U < uptake}, or for an `amount` it is uptake - (U - 1/2) + noise.
    """

    name: str
    strata: int
    uptake: tuple[float, ...]
    rows: int = 4_000
    learner: str = "saturated"
    amount: bool = False
    clustered: bool = False
    weighted: bool = False

    def fit(self, run: int) -> iv.Fit:
        rng, n = np.random.default_rng(run), self.rows
        unit = np.arange(n) // (5 if self.clustered else 1)
        w, z = rng.integers(self.strata, size=n)[unit], rng.integers(len(self.uptake), size=n)[unit]
        # U is uniform, and most of a cluster share theirs.
        u = rng.random(n)
        if self.clustered:
            u = np.where(rng.random(n) < 0.7, rng.random(n)[unit], u)
        mean = np.array(self.uptake)[z]
        a = mean + 0.5 - u + rng.normal(0, 0.3, n) if self.amount else (u < mean) * 1
        table = pd.DataFrame({"W": w, "Z": z, "A": a, "Y": a - 2 * u + rng.normal(0, 0.3, n)})
        table = table.assign(unit=unit, weight=rng.lognormal(0, 0.7, n))
        study = iv.Study(
            table,
            "Z",
            "A",
            "Y",
            strata=["W"] if self.strata > 1 else [],
            cluster="unit" if self.clustered else None,
            weights="weight" if self.weighted else None,
        )
        return iv.fit(study, self.learner, 1 if self.learner == "saturated" else 5, run, n_jobs=1)

    def outcome(self, fit: iv.Fit, rule: iv.Rule) -> float:
        """The truth. The strata are equally large in the population."""
        chances = fit.study.stratum_means(fit.probabilities(rule).to_numpy())
        return float((chances @ self.uptake).mean() - 1)


WEAK, STRONG = (0.4, 0.45), (0.2, 0.7)
WEAK_WORLD = Setting("20 weak strata, default fit", 20, WEAK, learner="hal")


def _covers(estimate: iv.Estimate, truth: float) -> bool:
    low, high = estimate.ci()
    return low <= truth <= high


def chosen_row(
    setting: Setting, target: Target, loss: str, over: str, runs: int
) -> dict[str, object]:
    scores = []
    for run in range(runs):
        found = iv.project(fit := setting.fit(run), target, loss, over)
        truth, plain = setting.outcome(fit, found.policy), fit.tmle(found.policy)
        assert found.estimate is not None and found.change is not None
        scores.append(
            [
                _covers(plain, truth),
                _covers(found.estimate, truth),
                _covers(found.change, truth - np.mean(setting.uptake) + 1),
                (found.estimate.value - truth) / found.estimate.se,
                found.estimate.se / plain.se,
            ]
        )
    plain_covers, covers, change_covers, bias, widening = np.mean(scores, axis=0)
    return {
        "world": setting.name,
        "search": f"{loss}, {over}",
        "runs": runs,
        "`tmle(policy)` covers": f"{plain_covers:.1%}",
        "`estimate` covers": f"{covers:.1%}",
        "`change` covers": f"{change_covers:.1%}",
        "bias left, in errors": f"{bias:+.2f}",
        "error over `tmle`'s": f"{widening:.2f}",
    }


def chosen() -> Rows:
    """Whether `estimate` holds the true outcome of the rule that was reported."""
    share, moved = iv.UptakeTarget(0.6), iv.ShiftedTarget(0.01)
    amounts = Setting("10 weak strata, an amount", 10, WEAK, 2_000, amount=True)
    cases: list[tuple[Setting, Target, str, str]] = [
        (WEAK_WORLD, share, "l2", "strata"),
        (WEAK_WORLD, share, "l2", "covariates"),
        (Setting("20 strata, no first stage", 20, (0.4, 0.4)), share, "kl", "strata"),
        (Setting("one weak stratum", 1, WEAK, 400), share, "l2", "strata"),
        (Setting("100 small weak strata", 100, WEAK), share, "l2", "strata"),
        (Setting("20 weak strata, clusters", 20, WEAK, clustered=True), share, "l2", "strata"),
        (Setting("20 weak strata, weights", 20, WEAK, weighted=True), share, "l2", "strata"),
        (Setting("10 weak strata, three arms", 10, (0.4, 0.42, 0.45)), share, "l2", "strata"),
        (Setting("20 strong strata", 20, STRONG), share, "l2", "strata"),
        (Setting("2 strong strata", 2, STRONG), share, "l2", "strata"),
        (amounts, iv.ShiftedTarget(0.2), "l2", "strata"),
        (amounts, moved, "kl", "strata"),
        (amounts, iv.ShiftedTarget(0.2), "l2", "covariates"),
    ]
    return [chosen_row(*case, RUNS // 2 if case is cases[0] else RUNS // 5) for case in cases]


def contrast_row(setting: Setting, targets: tuple[float, float], runs: int) -> dict[str, object]:
    """The treatment adds 1 to everybody's outcome, so the truth is the difference in uptake."""
    truth = -np.diff(np.clip(targets, min(setting.uptake), max(setting.uptake)))[0]
    scores = []
    for run in range(runs):
        estimate = iv.contrast_targets(setting.fit(run), *map(iv.UptakeTarget, targets))
        scores.append([_covers(estimate, truth), np.ptp(estimate.ci())])
    covers, width = np.mean(scores, axis=0)
    return {
        "world": setting.name,
        "band": list(setting.uptake),
        "targets": targets,
        "runs": runs,
        "truth": f"{truth:z.2f}",
        "covers": f"{covers:.1%}",
        "width": f"{width:.3f}",
    }


CONTRASTS = [
    (Setting("2 strata", 2, STRONG, 2_000), (0.6, 0.3)),
    (Setting("2 strata", 2, STRONG, 2_000), (0.7, 0.4)),
    (Setting("2 strata", 2, STRONG, 2_000), (0.9, 0.1)),
    (Setting("2 strata, clusters", 2, STRONG, 2_000, clustered=True), (0.6, 0.3)),
    (Setting("2 strata, weights", 2, STRONG, 2_000, weighted=True), (0.6, 0.3)),
    (Setting("one stratum", 1, (0.4, 0.5), 1_000), (0.48, 0.42)),
    (Setting("one stratum", 1, (0.4, 0.4), 1_000), (0.6, 0.2)),
    (Setting("20 strata", 20, STRONG), (0.7, 0.2)),
    (Setting("20 strata", 20, WEAK), (0.6, 0.3)),
    (Setting("20 strata", 20, WEAK), (0.44, 0.41)),
    (Setting("20 strata", 20, (0.4, 0.4)), (0.9, 0.1)),
]


def contrasts() -> Rows:
    return [contrast_row(s, pair, RUNS * (1 if s.strata > 2 else 2) // 5) for s, pair in CONTRASTS]


def verdicts() -> Rows:
    """How often each verdict is given, where the truth is known."""
    rows, runs = Rows(), RUNS // 10
    amounts = Setting("2 strata, an amount", 2, STRONG, 2_000, amount=True)
    cases: list[tuple[Setting, Target, str, str]] = [
        (Setting("one stratum", 1, STRONG, 1_000), iv.UptakeTarget(0.5), "strata", "well inside"),
        (Setting("one stratum", 1, STRONG, 1_000), iv.UptakeTarget(0.7), "strata", "on the edge"),
        (Setting("one stratum", 1, STRONG, 1_000), iv.UptakeTarget(0.8), "strata", "0.1 outside"),
        (Setting("20 strata", 20, STRONG), iv.UptakeTarget(0.7), "strata", "on every edge"),
        (WEAK_WORLD, iv.UptakeTarget(0.42), "covariates", "inside"),
        (
            replace(amounts, clustered=True, name="2 strata, an amount, clusters"),
            iv.ShiftedTarget(0),
            "strata",
            "today's law",
        ),
        (amounts, iv.ShiftedTarget(0.5), "strata", "0.25 outside"),
    ]
    for setting, target, over, truth in cases:
        said = [iv.project(setting.fit(run), target, over=over).verdict for run in range(runs)]
        shares = {name: f"{said.count(name) / runs:.1%}" for name in (WITHIN, UNCLEAR, OUT)}
        rows.append({"world": setting.name, "over": over, "the target is": truth, **shares})
    return rows


def chosen_shift() -> Rows:
    """A shift is not corrected. A = 1{U < Phi(slope Z)} and Y = A - 2U + noise, with a normal Z."""
    rows = Rows()
    for slope, goal in ((0.15, 0.55), (0.8, 0.6)):
        covered = []
        for run in range(RUNS // 4):
            rng = np.random.default_rng(run)
            z, u = rng.normal(size=1_000), rng.random(1_000)
            a = (u < stats.norm.cdf(slope * z)) * 1
            table = pd.DataFrame({"Z": z, "A": a, "Y": a - 2 * u + rng.normal(0, 0.3, 1_000)})
            fit = iv.fit(iv.Study(table, "Z", "A", "Y"), "glm", 5, run, score="gaussian", n_jobs=1)
            with suppress(iv.InputError):  # no shift detectably moves the treatment
                found = iv.project(fit, iv.UptakeTarget(goal))
                assert isinstance(found.policy, iv.Shift) and found.estimate is not None
                truth = stats.norm.cdf(slope * found.policy.beta / np.hypot(1, slope)) - 1
                covered.append(_covers(found.estimate, truth))
        row = {"slope": slope, "target": goal, "runs not refused": len(covered)}
        rows.append({**row, "`estimate` covers": f"{np.mean(covered):.1%}"})
    return rows


def samples() -> Rows:
    """Every sample at the target that Project opens on, with each search that it offers."""
    rows = Rows()
    for name in SAMPLES:
        source = Source.of_sample(name)
        workspace = Workspace.start(source, source.opening_roles, Fitting())
        opening, study = opening_request(workspace), workspace.study
        spaces = ["strata", "covariates"] if study.covariates else ["strata"]
        searches = list(product(("l2", "kl"), spaces)) if study.z.levels else [("l2", "shift")]
        row = dict.fromkeys(
            map(", ".join, [*product(("l2", "kl"), ("strata", "covariates")), ("l2", "shift")]), ""
        )
        for loss, over in searches:
            row[f"{loss}, {over}"] = workspace.projection(opening.but(loss=loss, over=over)).verdict
        rows.append({"sample": name, **row})
    return rows


def shift() -> Rows:
    """In this world a shift moves the treatment by exactly 3 b1 - 5 b2."""
    studies = [iv.world("two_instruments").study(2_000, seed) for seed in range(10)]
    start = time.process_time()
    fits, rows = [iv.fit(study, seed=s, n_jobs=1) for s, study in enumerate(studies)], Rows()
    fitting = (time.process_time() - start) / len(fits)
    for by in (-2, -1, -0.5, 0.5, 1, 2):
        start = time.process_time()
        rules = [iv.project(fit, iv.ShiftedTarget(by)).policy for fit in fits]
        seconds = (time.process_time() - start) / len(fits)
        moves = np.array([rule.beta for rule in rules if isinstance(rule, iv.Shift)]) @ [3, -5]
        rows.append(
            {
                "`by`": by,
                "mean 3β₁ - 5β₂": f"{moves.mean():.3f}",
                "worst error": f"{np.abs(moves / by - 1).max():.1%}",
                "CPU seconds: the fit, once": f"{fitting:.1f}",
                "a projection": f"{seconds:.2f}",
            }
        )
    return rows


def publish_parts(description: str | None, *tables: Callable[[], Rows]) -> None:
    """Write the table named on the command line, or every one, into the page on validation."""
    parts = {table.__name__: table for table in tables}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("part", nargs="?", choices=parts, help="the default is all of them")
    asked = parser.parse_args().part
    for name in [asked] if asked else parts:
        publish("validation.md", name, parts[name]())


if __name__ == "__main__":
    publish_parts(
        __doc__,
        kl,
        population,
        weak,
        many_strata,
        chosen,
        chosen_shift,
        verdicts,
        contrasts,
        samples,
        shift,
    )
