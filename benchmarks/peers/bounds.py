"""Our bounds beside DoubleML's: python -m benchmarks.peers.bounds PYTHON_WITH_DOUBLEML."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import ivcore as iv
from benchmarks.results import REFERENCE_DATA, publish

SHARES = 0.04, 0.03
COVARIATES = ["age", "inc", "educ", "fsize", "marr", "twoearn", "pira", "hown"]


def theirs(python: str, fit: iv.Fit) -> list[float]:
    study, (split,) = fit.study, fit.discrete.splits
    assert study.y is not None
    q = split.predictions["outcome"] + fit.engine.centres["outcome"]
    h = np.maximum(split.propensity.h, split.propensity.floor)[:, 1]
    rows = {"z": study.z.values, "y": study.y.values, "q0": q[:, 0], "q1": q[:, 1], "h": h}
    with tempfile.TemporaryDirectory() as folder:
        pd.DataFrame(rows).to_csv(path := Path(folder) / "predictions.csv", index=False)
        command = [python, Path(__file__).with_name("doubleml_bounds.py"), path, *map(str, SHARES)]
        return list(json.loads(subprocess.check_output(command)))  # type: ignore[arg-type]


def main(python: str) -> None:
    table = iv.read_table(REFERENCE_DATA / "pension.rda")
    fit = iv.fit(iv.Study(table, "e401", "p401", "net_tfa", COVARIATES))
    found = iv.sensitivity(fit, iv.ByStratum(1), iv.ByStratum(0))
    (lower, upper), (*peer, version) = found.bounds(*SHARES), theirs(python, fit)
    ours = [lower.value, upper.value, lower.se, upper.se, found.robustness_value]
    rows = {"ivcore": ours, f"DoubleML {version}": peer}
    titles = ["lower", "upper", "se of lower", "se of upper", "robustness value"]
    forms = ["{:.7f}", "{:.7f}", "{:.1f}", "{:.1f}", "{:.3%}"]
    shown = [
        {"": name} | {t: form.format(x) for t, form, x in zip(titles, forms, row, strict=True)}
        for name, row in rows.items()
    ]
    publish("validation.md", "bounds-peer", shown)


if __name__ == "__main__":
    main(sys.argv[1])
