"""Studies whose files the first release read otherwise than today's does.

version_1/misread.json holds each as that release saved it. To add one, unpack the release with
`git archive 2bfc3bd`, and run this file with that folder and then the checkout on PYTHONPATH.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat

from tests.reading import r_files as r
from tests.reading.writers import bare_parquet, short_transport, stata, written
from ui.analysis.choices import Fitting, Roles
from ui.analysis.saved import dumps
from ui.analysis.source import File, Source
from ui.analysis.workspace import Workspace

SAVED = Path(__file__).with_name("version_1") / "misread.json"
ROWS = 420


def single(number):
    return float(np.float32(number))


def people(**columns):
    """Each of `columns` repeats its values, in runs long enough to hold every arm."""
    rng, z = np.random.default_rng(0), np.arange(ROWS) % 2
    a = (rng.random(ROWS) < 0.2 + 0.6 * z).astype(int)
    table = pd.DataFrame({"z": z, "a": a, "y": (a + rng.normal(size=ROWS)).round(2)})
    places = np.arange(ROWS) // 2
    return table.assign(**{name: np.array(v)[places % len(v)] for name, v in columns.items()})


def r_data(table, encoding="UTF-8", **columns):
    return r.rds(r.frame(**{name: r.vector(table[name]) for name in table}, **columns), encoding)


def singles():
    table = people(g=[2.3, 2.4, 0.7], dose=[0.1, 0.3, 0.3, 0.6, -9.9], age=[1.1, 1.2, 1.3, 1.4] * 7)
    table = table.assign(z=table["z"] * 0.1 + 0.1, a=table["a"] * 0.7)
    table.loc[::11, "y"] = -9.9
    arms = single(0.1), single(0.2)
    chances = [
        {"stratum": [single(g)], "chances": [[arms[0], 1 - p], [arms[1], p]]}
        for g, p in ((0.7, 0.25), (2.3, 0.5), (2.4, 0.75))
    ]
    return stata(table), {
        "strata": ["g"],
        "positive": {"z": arms[1], "a": single(0.7)},
        "known_h": chances,
        "missing_codes": {"y": [single(-9.9)]},
        "keep": {
            "dose": [single(0.1), single(0.3)],
            "age": {"min": single(1.2), "max": single(1.3)},
        },
    }


def cyrillic(encoding):
    return [town.encode(encoding) for town in ("Тверь", "ёлки", "Москва")]


def stata_in_cp1251(table):
    return stata(table.assign(g=table["g"].str.decode("latin-1")), version=117)


def duration_arms():
    table = people(g=[1, 2, 3], z=pd.to_timedelta([10, 2, 3, 4, 5, 6, 7], "D"))
    return table.to_parquet(), {"strata": ["g"]}


HOURS = people(g=[3_600.0, 25 * 3_600, 7_200])
NEW_YORK = {"class_": r.vector(["POSIXct"]), "tzone": r.vector(["America/New_York"])}
BY_G = {"strata": ["g"]}
STUDIES = {
    "singles": singles,
    "singles in Parquet": lambda: (people(g=np.float32([0.1, 123456700])).to_parquet(), BY_G),
    "widened singles in R": lambda: (r_data(people(g=[single(2.3), single(2.4)])), BY_G),
    "a cut at a single": lambda: (
        stata(people(g=[2.3, 2.4, 2.5])),
        BY_G | {"breaks": {"g": [single(2.4)]}},
    ),
    "quantiles of singles": lambda: (
        stata(people(g=[0.1, 0.1, 0.1, 2.3, 2.3, 40.7, 40.7, 40.7])),
        BY_G | {"breaks": {"g": 3}},
    ),
    "cuts that hid a stratum": lambda: (
        stata(people(g=[2.2, 2.3, 2.4])),
        BY_G | {"breaks": {"g": [2.3, 2.4]}},
    ),
    "cuts that hid an arm": lambda: (
        stata(people(g=[1, 2]).assign(z=np.resize([2.2, 2.3, 2.4, 2.4, 2.2], ROWS))),
        BY_G | {"breaks": {"z": [2.3, 2.4]}},
    ),
    "short numbers in SAS": lambda: (short_transport(people(g=[2.3, 0.7]), 4), BY_G),
    "a labelled missing code": lambda: (
        stata(people(g=[-9, 1, 2]), value_labels={"g": {-9: "Skipped", 1: "Low", 2: "High"}}),
        BY_G | {"missing_codes": {"g": [-9]}},
    ),
    "Cyrillic in Stata": lambda: (stata_in_cp1251(people(g=cyrillic("cp1251"))), BY_G),
    "Cyrillic in R": lambda: (r_data(people(g=cyrillic("cp1251")), "CP1251"), BY_G),
    "a Cyrillic name": lambda: (
        r_data(people(gXXXX=[1, 2]), "CP1251").replace(b"gXXXX", "город".encode("cp1251")),
        {"strata": ["ãîðîä"]},
    ),
    "NA in R's text": lambda: (
        r_data(people(), g=r.as_character(people(g=[r.NA, 10, 2])["g"])),
        BY_G,
    ),
    "R's time zone": lambda: (
        r_data(people(), g=r.vector(people(g=[1.6e9, 1.7e9])["g"], **NEW_YORK)),
        BY_G | {"keep": {"g": ["2020-09-13 12:26:40", "2023-11-14 22:13:20"]}},
    ),
    "hours in SPSS": lambda: (
        written(pyreadstat.write_sav, HOURS, variable_format={"g": "TIME8"}),
        BY_G,
    ),
    "durations in Parquet": lambda: (
        people(g=pd.to_timedelta(range(2, 30, 2), "D")).to_parquet(),
        BY_G,
    ),
    "durations as arms": duration_arms,
    "dates in Stata": lambda: (
        stata(people(g=pd.to_datetime(["2020-01-05", "2021-03-01"])), convert_dates={"g": "td"}),
        BY_G,
    ),
    "months in Stata": lambda: (
        stata(people(g=pd.to_datetime(["2020-01", "2021-03"])), convert_dates={"g": "tm"}),
        BY_G | {"breaks": {"g": [730.0]}},
    ),
    "long IDs": lambda: (
        people()
        .assign(g=pd.array([10**17 + 1, 10**17 + 2, None] * 140, "Int64"))
        .pipe(bare_parquet),
        BY_G,
    ),
    "notes above the header": lambda: (
        b"Site:,North,Wave:,second\nBy:,clerk,,\n" + people(g=[1, 2]).to_csv(index=False).encode(),
        {"instrument": ["Site:"], "treatment": "North", "outcome": "Wave:", "strata": ["second"]},
    ),
}


def numbered(count, width):
    """Shares that tell each row and column of a table from the others."""
    shares = np.arange(1, count + 1)[:, None] + np.arange(width) ** 2
    return (shares / shares.sum(axis=1, keepdims=True)).tolist()


def saved_by_the_release(data, roles):
    roles = Roles(**{"instrument": ["z"], "treatment": "a", "outcome": "y"} | roles)
    source = Source.of_file(File("data", data))
    workspace = Workspace.start(source, roles, Fitting(learner="glm", folds=2))
    scope = workspace.analysis.scope
    count, arms = len(scope.strata), len(scope.arms)
    rule = {"kind": "by_stratum", "shares": numbered(count, arms)}
    other = scope.but(strata=scope.strata[:1])
    workspace.change(
        rule=rule,
        kept=[
            {"name": "Mine", "rule": rule, "scope": scope},
            {"name": "Older", "rule": rule | {"shares": rule["shares"][:1]}, "scope": other},
        ],
        target={"target": {"kind": "uptake", "shares": numbered(count, 2)}},
        budget=workspace.first_budget().but(cap=[1 - k / 100 for k in range(count)]),
    )
    return json.loads(dumps(workspace.analysis))


if __name__ == "__main__":
    saved = json.loads(SAVED.read_text()) if SAVED.exists() else {}
    saved |= {k: saved_by_the_release(*STUDIES[k]()) for k in STUDIES if k not in saved}
    assert {analysis["format_version"] for analysis in saved.values()} == {1}
    lines = [f"{json.dumps(name)}: {json.dumps(analysis)}" for name, analysis in saved.items()]
    SAVED.write_text("{\n" + ",\n".join(lines) + "\n}\n")
