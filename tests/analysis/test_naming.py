import io
import json

import numpy as np
import pandas as pd
import pytest

import ivcore as iv
from ivcore.cli import main
from ivcore.samples.catalogue import SAMPLES
from ui.analysis.carrying import inherit, restore
from ui.analysis.choices import Fitting, Roles
from ui.analysis.names import Names
from ui.analysis.naming import Naming
from ui.analysis.saved import dumps, loads
from ui.analysis.source import File, Source
from ui.analysis.workspace import Workspace

QUICK = Fitting(learner="glm", folds=2)
ROLES = Roles.of("z", treatment="a", outcome="y", strata=["sex"])


@pytest.fixture(scope="module")
def stata():
    rng = np.random.default_rng(0)
    z, sex, size = rng.integers(2, size=(3, 400))
    table = pd.DataFrame({"z": z, "a": z * (rng.random(400) < 0.7), "y": rng.normal(size=400)})
    table = table.assign(sex=sex, size=size + 1, age=rng.integers(18, 70, 400))
    file = io.BytesIO()
    table.to_stata(
        file,
        write_index=False,
        variable_labels={"z": "Letter", "y": "Earnings", "sex": "Sex", "size": "Earnings"},
        value_labels={"sex": {0: "Men", 1: "Women"}, "size": {1: "2", 2: "4"}},
    )
    return Source.of_file(File("labelled.dta", file.getvalue()))


def naming(source, names=None, **roles):
    return Naming(
        source, iv.Study(source.table, **ROLES.but(**roles).arguments()), names or Names()
    )


def test_the_files_labels_are_the_defaults_and_the_users_come_first(stata):
    names = naming(stata)
    assert [names.column(column) for column in "zay"] == ["Letter", "a", "Earnings"]
    assert names.strata == ["Sex: Men", "Sex: Women"]
    assert [arm.full for arm in names.arms] == ["Letter = 0", "Letter = 1"]
    own = Names().with_column("sex", name="Gender").with_level("sex", 1, " Mothers ")
    assert naming(stata, own).strata == ["Gender: Men", "Mothers"]
    emptied = own.with_column("sex", name=" ").with_level("sex", 1, "")
    assert naming(stata, emptied).strata == names.strata


def test_a_label_that_is_a_number_is_not_taken_for_another_code(stata):
    levels = naming(stata, strata=["size"]).levels("size")
    assert [level.short for level in levels.values()] == ["2", "4"]


def test_values_taken_together_go_by_their_labels(stata):
    table = stata.table.assign(z=np.arange(400) % 3)
    table.attrs["value_labels"] = {"z": {1.0: "Post", 2.0: "Phone"}}
    names = naming(Source(table, stata.origin), positive={"z": [1, 2]})
    assert [arm.full for arm in names.arms] == ["Letter: 0", "Letter: Post or Phone"]


def test_no_two_things_have_one_name(stata):
    twins = Names().with_level("sex", 0, "Adults").with_level("sex", 1, "Adults")
    names = naming(stata, twins, covariates=["size"])
    assert names.strata == ["Adults (0)", "Adults (1)"]
    assert [names.column("y"), names.column("size")] == ["Earnings (y)", "Earnings (size)"]


def test_cuts_read_as_ranges_and_keep_their_keys(stata):
    names = naming(stata, strata=["age"], breaks={"age": [30, 50]})
    assert names.strata == ["age under 30", "age 30 to 49", "age 50 and over"]
    assert names.study.groups.keys == ("<30", "[30, 50)", ">=50")
    arms = naming(stata, instrument=["age"], breaks={"age": [30, 50]}).arms
    assert [arm.short for arm in arms] == ["under 30", "30 to 49", "50 and over"]
    own = Names().with_level("age", "<30", "Young")
    both = naming(stata, own, strata=["sex", "age"], breaks={"age": [30]})
    assert both.strata[:2] == ["Sex: Men, Young", "Sex: Men, age 30 and over"]


@pytest.mark.parametrize("name", SAMPLES)
def test_a_sample_names_every_column_stratum_and_arm(name):
    source = Source.of_sample(name)
    names = Naming(source, iv.Study(source.table, **source.roles.arguments()), Names())
    assert set(source.names.columns) == set(source.table.columns)
    for column in names.study.instruments + names.study.strata:
        assert all(level.is_named for level in names.levels(column).values())


def test_names_outlast_a_new_fit_a_save_and_the_command_line(stata, tmp_path, capsys):
    first = Workspace.start(stata, ROLES, QUICK)
    names = Names(people="tenants").with_column("y", name="Rent", unit="£", scale=1000)
    first.change(names=names.with_level("sex", 1, "Mothers"))
    without = Workspace.start(stata, ROLES.but(strata=[]), QUICK)
    inherit(without, first.analysis)
    again = Workspace.start(stata, ROLES, QUICK)
    inherit(again, without.analysis)
    again.change(rule=again.extremes()["Everybody"])
    saved, data, report = (tmp_path / name for name in ("a.json", "labelled.dta", "a.html"))
    saved.write_text(dumps(again.analysis), "utf-8")
    data.write_bytes(stata.files[0].data)
    assert restore(loads(saved.read_bytes()), stata).names.strata == ["Sex: Men", "Mothers"]
    assert main(["run", str(saved), "--data", str(data), "--report", str(report)]) == 0
    mean = 1000 * again.fit.tmle(iv.ByStratum(1)).value
    for text in (" ".join(capsys.readouterr().out.split()), report.read_text("utf-8")):
        assert "Mothers" in text and "400 tenants" in text
        assert f"“Rent” would be {'-' * (mean < 0)}£{abs(mean):,.0f} " in text

    other = Source.of_sample("toy")
    elsewhere = Workspace.start(other, other.roles, QUICK)
    inherit(elsewhere, again.analysis)
    assert elsewhere.analysis.names == Names()
    document = json.loads(saved.read_bytes())
    document["names"]["columns"]["y"]["scale"] = 0
    with pytest.raises(iv.InputError, match=r"damaged \(at names\.columns\.y\.scale"):
        loads(json.dumps(document).encode())
