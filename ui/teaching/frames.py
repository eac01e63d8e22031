"""What each lesson shows at one position of its slider, for the sample that `seed` draws."""

from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from ivcore.checking.sensitivity import sensitivity
from ivcore.estimation.estimate import Estimate
from ivcore.estimation.fit import Fit, fit
from ivcore.estimation.rules import ByStratum
from ivcore.projection.project import project
from ivcore.projection.targets import UptakeTarget
from ivcore.simulation import generators as g
from ivcore.simulation.worlds import world
from ui.teaching.pitfalls import GAIN, Contacts, Sites, best_looking
from ui.teaching.readings import Frame, Readout, gap, less, mean, wald
from ui.teaching.town import PEOPLE, Town, analysed

_DRAWN = 240
_ALL, _NONE = ByStratum(1.0), ByStratum(0.0)


@lru_cache(maxsize=4)
def _usual(seed: int) -> Fit:
    return analysed(Town().sample(seed))


def _wald(town: Town, sample: pd.DataFrame) -> Readout:
    """The Wald ratio, beside the true effect on compliers."""
    limit = town.seen_gap(town.earnings) / town.seen_gap(town.TAKES)
    return Readout.of(town.effects[1], wald(sample), limit)


def _types(town: Town, h: float) -> dict[str, Any]:
    return {"shares": town.shares.tolist(), "effects": town.effects, "h": h}


def _arrows(town: Town) -> dict[str, float]:
    return {name: getattr(town, name) for name in ("strength", "confounding", "leak", "favour")}


def confounding(seed: int, confounding: float) -> Frame:
    town = Town(confounding=confounding)
    sample = town.sample(seed)
    limit = town.seen(town.earnings, town.TAKES) - town.seen(town.earnings, 1 - town.TAKES)
    naive = Readout.of(town.effects[1], gap(sample["Y"], sample["A"]), limit)
    return Frame(
        {"naive": naive, "wald": _wald(town, sample)},
        sample[["drive", "A", "Y"]].head(_DRAWN).round(2).to_dict("list")
        | {"means": sample.groupby("A")["Y"].mean().tolist()},
    )


def instrument(seed: int, **setting: Any) -> Frame:
    town = Town(**setting)
    return Frame({"wald": _wald(town, town.sample(seed))}, _arrows(town))


def uptake(seed: int, h: float) -> Frame:
    town, fitted, rule = Town(), _usual(seed), ByStratum(h)
    readings = {
        "uptake": Readout.of(town.uptake(h), fitted.uptake(rule)),
        "outcome": Readout.of(town.outcome(h), fitted.tmle(rule)),
    }
    return Frame(readings, _types(town, h))


def band(seed: int, strength: float) -> Frame:
    town = Town(strength=strength)
    fitted = analysed(town.sample(seed))
    none = Readout.of(town.uptake(0), fitted.uptake(_NONE))
    everybody = Readout.of(town.uptake(1), fitted.uptake(_ALL))
    gain = Readout.of(town.outcome(1) - town.outcome(0), fitted.contrast(_ALL, _NONE))
    return Frame({"none": none, "all": everybody, "gain": gain})


def defiers(seed: int, defiers: float) -> Frame:
    """Theorem 5: a contrast of rules is their gap in uptake times the Wald ratio, defiers or no."""
    town = Town(defiers=defiers, effects=(2.0, 2.0, 8.0, 2.0))
    sample = town.sample(seed)
    contrast = analysed(sample).contrast(ByStratum(0.75), ByStratum(0.25))
    gain = Readout.of(town.outcome(0.75) - town.outcome(0.25), contrast)
    return Frame({"wald": _wald(town, sample), "gain": gain}, _types(town, 0.5))


def assigning(seed: int, spread: float) -> Frame:
    """Remark S1: always-takers gain `spread` more than compliers, and never-takers that less."""
    town, h = Town(effects=(2 + spread, 2.0, 2.0, 2 - spread)), 0.75
    share = town.uptake(h)
    encouraged = analysed(town.sample(seed)).tmle(ByStratum(h))
    assigned = mean(town.sample(seed, assign=share)["Y"])
    readings = {
        "encouraged": Readout.of(town.outcome(h), encouraged),
        "assigned": Readout.of(town.assigned(share), assigned),
        "gap": Readout.of(town.outcome(h) - town.assigned(share), less(encouraged, assigned)),
    }
    return Frame(readings, _types(town, h) | {"uptake": share})


def _linear(z: Any, w: Any, y: Any, weights: Any = 1.0) -> Any:
    """Weighted least squares of y on z and w: the intercept and the two slopes."""
    design = np.column_stack([np.ones(len(y)), z, w])
    return np.linalg.solve((design.T * weights) @ design, (design.T * weights) @ y)


@lru_cache(maxsize=4)
def _paper(seed: int) -> tuple[Estimate, Any]:
    toy = world("toy")
    study, sample = toy.study(PEOPLE, seed, known_h=toy.known_h), toy.sample(PEOPLE, seed)
    fitted = fit(study, "glm", 1, targeting="pooled", fluctuation="linear", n_jobs=1)
    return fitted.tmle(toy.rule), _linear(*sample[["Z", "W", "Y"]].to_numpy().T)


def targeting(seed: int, step: float) -> Frame:
    """The paper's toy model, with its linear regression moved by `step` times TMLE's shift."""
    truth, (estimate, slopes) = world("toy").truth, _paper(seed)
    assert estimate.untargeted is not None
    z, w = np.array([0, 1, 0, 1]), np.array([0, 0, 1, 1])
    cells, design = 2 * g.TOY_UPTAKE[z, w] + w - 0.5, np.column_stack([np.ones(4), z, w])
    today, ruled = (np.where(w, 0.3, 0.7) * np.where(z, h[w], 1 - h[w]) for h in (g.TOY_H, g.RULE))
    limit = float(ruled @ design @ _linear(z, w, cells, today))
    shift = step * (estimate.value - estimate.untargeted)
    shifted = Readout(truth, estimate.untargeted + shift, None, limit + step * (truth - limit))
    readings = {"shifted": shifted, "tmle": Readout.of(truth, estimate)}
    drawing = {"cells": cells, "model": design @ slopes + shift, "ruled": ruled}
    return Frame(readings, {name: values.tolist() for name, values in drawing.items()})


def projection(seed: int, target: float) -> Frame:
    town, fitted = Town(), _usual(seed)
    closest = project(fitted, UptakeTarget(target))
    assert closest.population_estimate is not None
    h = float(np.clip((target - town.uptake(0)) / town.strength, 0, 1))
    # The closest uptake rises with both ends of the band, so their intervals carry over to it.
    low, high = np.clip(target, fitted.uptake(_NONE).ci(), fitted.uptake(_ALL).ci()).tolist()
    readings = {
        "uptake": Readout(town.uptake(h), fitted.uptake(closest.policy).value, (low, high)),
        "outcome": Readout.of(town.outcome(h), closest.population_estimate),
    }
    return Frame(readings, {"band": [town.uptake(0), town.uptake(1)], "h": h})


def broken(seed: int, **setting: Any) -> Frame:
    """Letters for all against none, when randomisation or exclusion fails."""
    town = Town(**setting)
    fitted = analysed(town.sample(seed))
    contrast, limit = fitted.contrast(_ALL, _NONE), town.seen_gap(town.earnings)
    gain, seen = town.outcome(1) - town.outcome(0), town.seen(town.TAKES, np.arange(2)[:, None])
    readings = {
        "uptake": Readout.of(town.uptake(1), fitted.uptake(_ALL), seen),
        "gain": Readout.of(gain, contrast, limit),
        "through": Readout.of(gain - town.leak, contrast, limit),
    }
    return Frame(readings, _arrows(town))


def sites(seed: int, extra: float) -> Frame:
    """Letters for all against none, when the poor site's chance is `extra` above the rich one's."""
    town = Sites(extra)
    sample = town.sample(seed)
    within = analysed(sample, blocks="site").contrast(_ALL, _NONE)
    readings = {
        "pooled": Readout.of(GAIN, gap(sample["Y"], sample["Z"]), town.pooled),
        "within": Readout.of(GAIN, within),
    }
    parts = [rows.groupby("Z")["Y"] for _, rows in (*sample.groupby("site"), ("all", sample))]
    drawing = {
        "means": [part.mean().tolist() for part in parts],
        "people": [part.size().tolist() for part in parts],
        "chances": [*town.chances.tolist(), 0.5],
    }
    return Frame(readings, drawing)


def winner(seed: int, groups: float) -> Frame:
    """A letter's gain in the best-looking of groups that do not differ, and in a second study."""
    count = round(groups)
    first = Town().sample(2 * seed).assign(group=np.arange(PEOPLE) % count)
    fitted = analysed(first, strata=["group"], breaks={"group": None})
    gains = fitted.by_stratum("outcome", _ALL, _NONE)
    best = int(np.argmax([gain.value for gain in gains]))
    # Whichever group won, its people are like the town's.
    again = Town().sample(2 * seed + 1)
    readings = {
        "apparent": Readout.of(GAIN, gains[best], best_looking(count)),
        "again": Readout.of(GAIN, gap(again["Y"], again["Z"])),
    }
    return Frame(readings, {"gains": [[gain.value, *gain.ci()] for gain in gains], "best": best})


def hidden_cause(seed: int, strength: float) -> Frame:
    """The data look the same at every strength, while ever less of the gain is the letter's."""
    town = Contacts(strength)
    hidden = sensitivity(analysed(town.sample(seed)), _ALL, _NONE)
    readings = {
        "plain": Readout.of(town.gain, hidden.estimate, GAIN),
        "lower": Readout.of(town.gain, hidden.bounds(strength, strength)[0]),
    }
    bounds = []
    for share in np.linspace(0, strength, 4).tolist():
        lower, upper = hidden.bounds(share, share)
        bounds.append([share, lower.value, upper.value, lower.ci()[0], upper.ci()[1]])
    return Frame(readings, {"bounds": bounds, "robustness": hidden.robustness_value})
