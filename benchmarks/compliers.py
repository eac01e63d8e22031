"""Who is moved, and the referee's table: python -m benchmarks.compliers [PART] [--runs N].

PART is coverage (the default), or peer, which needs --pyfixest-python and the reference data.
"""

import argparse
import json
import subprocess
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

import ivcore as iv
from benchmarks.results import REFERENCE_DATA, ROOT, publish
from ivcore.arrays import Array
from ivcore.classical_iv.profiles import complier_profile, rule_profile
from ivcore.estimation.estimate import critical_value

GROUPS = ("compliers", "always_takers", "never_takers", "moved_in", "moved_out")
SHARE = 0.45
"""The rule offers this to all alike, which is more than some have today and less than others."""


@dataclass(frozen=True)
class Design:
    """The offer and the treatment both depend on a normal x and a binary b."""

    title: str
    rows: int = 2_000
    roles: dict[str, Any] = field(default_factory=dict)
    learner: str = "glm"
    push: float = 2.0
    one_sided: bool = False
    group: int = 1
    missing: float = 0.0

    def sample(self, seed: int, rows: int = 0) -> pd.DataFrame:
        """With each row's true chances h, g0 and g1."""
        rng, n = np.random.default_rng(seed), rows or self.rows
        group = np.arange(n) // self.group
        shared = rng.normal(size=(3, group.max() + 1))[:, group]
        if self.group <= 1:
            shared = np.zeros_like(shared)
        x, b = rng.normal(size=n) + 0.5 * shared[0], rng.random(n) < 0.4
        by_block = 0.5 * shared[1] if "blocks" in self.roles else 0
        h = expit(0.7 * x - 0.5 * b + by_block)
        index = -1.5 + 0.8 * x + 0.5 * b + 0.5 * shared[1]
        g0 = np.zeros(n) if self.one_sided else expit(index)
        g1 = expit(index + self.push)
        z, u = rng.random(n) < h, rng.random(n)
        a = u < np.where(z, g1, g0)
        table = pd.DataFrame(
            {"x": x, "b": b, "z": z, "a": a, "h": h, "g0": g0, "g1": g1}, dtype=float
        )
        weight = np.exp(0.3 * x + 0.3 * rng.normal(size=n)) if "weights" in self.roles else 1.0
        other = np.where(rng.random(n) < self.missing * (0.5 + b), np.nan, x + rng.normal(size=n))
        more = {"group": group, "weight": weight, "s": rng.integers(20, size=n), "other": other}
        return table.assign(y=a + x + u + rng.normal(size=n), **more)

    @property
    def column(self) -> str:
        """The covariate whose means are checked."""
        return "other" if self.missing else "x"

    def truths(self, rows: int = 2_000_000) -> Array:
        """By group. NaN for one that is empty."""
        table = self.sample(2**31, rows).dropna(subset=self.column)
        moved, more = table["g1"] - table["g0"], SHARE - table["h"]
        chances = moved, table["g0"], 1 - table["g1"], moved * more.clip(0), moved * (-more).clip(0)
        weights = [chance * table["weight"] for chance in chances]
        return np.array([w @ table[self.column] / w.sum() if w.any() else np.nan for w in weights])

    def fit(self, seed: int) -> iv.Fit:
        covariates = list(dict.fromkeys([self.column, "x", "b"]))
        study = iv.Study(self.sample(seed), "z", "a", None, covariates, **self.roles)
        return iv.fit(study, self.learner, seed=seed, n_jobs=1)


DESIGNS = [
    Design("2,000 rows"),
    Design("the same, default learner", learner="hal"),
    Design("500 rows", rows=500),
    Design("nobody treated without the offer", one_sided=True),
    Design("survey weights", roles={"weights": "weight"}),
    Design("40 clusters of 50", roles={"cluster": "group"}, group=50),
    Design("100 blocks of 20", roles={"blocks": "group"}, group=20),
    Design("20 strata", roles={"strata": ["s"]}),
    Design("a fifth of a covariate missing", missing=0.2),
    Design("a weak first stage", push=0.35),
]


def one_run(design: Design, seed: int) -> Array:
    """By group: its mean, and the half-width of its interval as the page shows it."""
    fit, found = design.fit(seed), []
    for profile in (
        complier_profile(fit, (0, 1)),
        rule_profile(fit, iv.ByStratum(SHARE), iv.Natural()),
    ):
        critical = [critical_value(0.95, df=size.df) for size in profile.sizes.values()]
        found += [*zip(profile.means[0], critical * profile.errors[0], strict=True)][1:]
    return np.array(found)


def coverage(runs: int) -> None:
    rows = []
    for design in DESIGNS:
        means, half_widths = np.transpose([one_run(design, seed) for seed in range(runs)])
        covered = np.abs(means - design.truths()[:, None]) <= half_widths
        row = {"design": design.title, "runs": f"{runs:,}"}
        for group, hits, given in zip(GROUPS, covered, np.isfinite(means), strict=True):
            some = "" if given.all() else f" of {given.sum():,}"
            row[group.replace("_t", "-t").replace("_", " ")] = (
                f"{hits[given].mean():.1%}{some}" if given.any() else "none"
            )
        print(row, flush=True)
        rows.append(row)
    publish("classical.md", "complier coverage", rows)


STUDIES: dict[str, dict[str, Any]] = {
    "jtpa.dta": {
        "roles": ("assignmt", "training", "earnings", ["sex", "age", "black", "prevearn"])
    },
    "card.xlsx": {"roles": ("nearc4", "educ", "lwage", ["exper", "black"]), "weights": "weight"},
    "thornton.csv": {
        "roles": ("any", "got", "anycond", []),
        "blocks": "villnum",
        "cluster": "villnum",
    },
    "fhl.rda": {
        "roles": ("lenience", "dallowed", "ln_total_patents_appl", []),
        "blocks": "ind_year",
        "cluster": "gau",
    },
}


def _pyfixest(python: str, study: iv.Study, table: pd.DataFrame) -> dict[str, list[float]]:
    """On the rows that the study uses."""
    rows = table.loc[study.index]
    columns: dict[str, Any] = {"z": study.z.values.ravel(), "a": study.a.values, "weight": study.w}
    columns |= {"y": study.y.values if study.y else 0, "cluster": study.cluster_codes}
    columns |= {"block": study.blocking.codes if study.blocking else 0}
    columns |= {f"x{j}": rows[name].to_numpy(float) for j, name in enumerate(study.covariates)}
    with tempfile.TemporaryDirectory() as folder:
        pd.DataFrame(columns).to_csv(path := Path(folder) / "rows.csv", index=False)
        command = [python, str(ROOT / "benchmarks/peers/pyfixest_table.py"), str(path)]
        printed = subprocess.run(command, capture_output=True, check=True).stdout
    return dict(json.loads(printed))


def peer(python: str) -> None:
    rows = []
    for file, options in STUDIES.items():
        table, options = iv.read_table(REFERENCE_DATA / file), dict(options)
        study = iv.Study(table, *options.pop("roles"), **options)
        ours = iv.classical(iv.fit(study, "glm", score="gaussian", n_jobs=1)).table
        ours = ours.rename(lambda key: key.partition("[")[0])
        theirs = _pyfixest(python, study, table)
        for program, numbers in (
            ("ivcore", {k: ours.loc[k].tolist() for k in theirs}),
            ("pyfixest", theirs),
        ):
            cells = {
                key.removeprefix("linear_").replace("_", " "): f"{value:.5g}"
                + ("" if key == "effective_f" else f" ({se:.4g})")
                for key, (value, se, *_) in numbers.items()
            }
            rows.append({"file": file, "by": program} | cells)
    publish("classical.md", "beside pyfixest", rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", default="coverage", choices=["coverage", "peer"])
    parser.add_argument("--runs", type=int, default=500)
    parser.add_argument("--pyfixest-python", help="an interpreter that has pyfixest")
    given = parser.parse_args()
    if given.part == "coverage":
        coverage(given.runs)
    elif given.pyfixest_python:
        peer(given.pyfixest_python)
    else:
        parser.error("peer needs --pyfixest-python")
