"""Whatever a study is saved as, it has the same strata, labels and estimate."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import ivcore as iv
from tests.reading import r_files as r
from tests.reading.writers import stata, written

ROWS, TOWNS = 240, {1: "Bern", 2: "São Paulo", 3: "Тверь"}


def saved_as(table):
    """The towns are text in CSV, a category in Parquet and R, and labelled codes in the others."""
    worded = table.assign(town=table["town"].map(TOWNS))
    singles = dict.fromkeys(table.select_dtypes("float"), "float32")
    factor = {"levels": r.vector(TOWNS.values()), "class_": r.vector(["factor"])}
    columns = {name: r.vector(table[name], **factor if name == "town" else {}) for name in table}
    return {
        "CSV": worded.to_csv(index=False),
        "Stata": stata(table, version=118, value_labels={"town": TOWNS}),
        "SPSS": written(pyreadstat.write_sav, table, variable_value_labels={"town": TOWNS}),
        "Parquet": worded.astype(singles | {"town": "category"}).to_parquet(),
        "R": r.rds(r.frame(**columns)),
    }


@pytest.mark.parametrize("seed", range(6))
def test_the_format_changes_nothing(read, seed):
    rng = np.random.default_rng(seed)
    grades = np.sort(rng.choice(999_999, 4, replace=False)) / 10 ** rng.integers(1, 6)
    z, place = np.arange(ROWS) % 2, np.arange(ROWS) // 2
    a = (rng.random(ROWS) < 0.2 + 0.6 * z).astype(int)
    table = pd.DataFrame({"z": z, "a": a, "town": place % 3 + 1, "gpa": grades[place % 4]}).assign(
        age=rng.integers(180, 230, ROWS) / 10,
        y=np.where(rng.random(ROWS) < 0.05, -9.9, (a + rng.normal(size=ROWS)).round(2)),
    )
    options = {
        "breaks": {"gpa": [[*grades[1:3]], 2, None][seed % 3]},
        "keep": {"age": {"min": 18.3, "max": 22.7}},
        "missing_codes": {"y": [-9.9]},
    }

    def results(data):
        study = iv.Study(data, "z", "a", "y", [], ["town", "gpa"], **options)
        estimate = iv.fit(study, learner="saturated", folds=1).tmle(iv.ByStratum(0.7))
        return study.groups.keys, study.groups.labels, study.n, estimate.value, estimate.se

    typed = results(table.assign(town=table["town"].map(TOWNS)))
    for kind, data in saved_as(table).items():
        assert results(read(data)) == typed, kind
