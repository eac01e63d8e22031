"""Messages keep their kind and their parts, from where they arise to where they are read."""

import copy
import io
import json
import pickle
import re
from functools import cache

import numpy as np
import pandas as pd
import pytest

import ivcore as iv
from ivcore.errors import UnplacedRowsError, number
from ivcore.notices import (
    PREPARE_COLUMNS,
    Arm,
    Column,
    ForPython,
    Level,
    Notice,
    Phrase,
    Row,
    RuleName,
    Stratum,
    argument,
    first_few,
    kind_of,
    message_of,
)
from ui.analysis.names import Names
from ui.analysis.naming import Naming
from ui.analysis.origin import DataFile, Origin
from ui.analysis.source import Source
from ui.faults import explained
from ui.wording.telling import tell

# Every column's code starts with "c_", so that one which is left in a message shows.
ROLES = {"instrument": "c_z", "treatment": "c_a", "outcome": "c_y"}
ROLES |= {"covariates": ["c_x"], "strata": ["c_s"]}
ROWS = 400


def people(**changes):
    rng, row = np.random.default_rng(0), np.arange(ROWS)
    z, s, x = rng.integers(0, 2, ROWS), rng.integers(0, 2, ROWS), rng.normal(size=ROWS)
    a = (rng.random(ROWS) < 0.2 + 0.5 * z).astype(int)
    y = 2 * a + x + s + rng.normal(size=ROWS)
    columns = {"c_z": z, "c_a": a, "c_y": y, "c_x": x, "c_s": s, "c_site": row % 8}
    return pd.DataFrame(columns | {"c_v": rng.random(ROWS)}).assign(**changes)


def first(rows, column, value):
    """A change for `people`: one value in the first few rows of a column."""
    return {column: lambda table: table[column].mask(table.index < rows, value)}


def gaps_in_one_arm(column):
    return {column: lambda table: table[column].mask((table["c_z"] == 1) & (table.index < 150))}


WITH_V = {"covariates": ["c_x", "c_v"]}
ALTERNATING = np.arange(ROWS) % 2
# For each kind of notice, the changes to the table and to the roles that give a study one.
STUDIES = {
    "dropped_rows": (first(9, "c_y", np.nan), {}),
    "filtered_rows": ({}, {"keep": {"c_site": [0, 1, 2, 3]}}),
    "zero_weights": (first(5, "c_v", 0), {"weights": "c_v"}),
    "imputed_covariates": (first(9, "c_x", np.nan), {}),
    "missing_outcomes_weighted": (first(40, "c_y", np.nan), {"missing_outcome": "weight"}),
    "uneven_missing_outcomes": (gaps_in_one_arm("c_y"), {}),
    "uneven_dropped_rows": (gaps_in_one_arm("c_a"), {}),
    "possible_missing_code": (first(9, "c_x", -99), {}),
    "stray_third_value": (first(1, "c_a", 2), {}),
    "values_differ_in_case": ({"c_v": np.resize(["north", "North", "south"], ROWS)}, WITH_V),
    "labels_as_amount": ({}, {"covariates": ["c_site"]}),
    "covariate_like_id": ({"c_v": np.arange(ROWS)}, WITH_V),
    "constant_covariate": ({"c_v": 1}, WITH_V),
    "collinear_covariates": ({"c_v": lambda table: 2 * table["c_x"]}, WITH_V),
    "dates_as_days": ({"c_v": pd.date_range("2020", periods=ROWS)}, WITH_V),
    "numbers_as_categories": ({"c_z": np.arange(ROWS) % 3}, {}),
    "treatment_is_instrument": ({"c_a": lambda table: table["c_z"]}, {}),
    "few_units": ({}, {"cluster": "c_site"}),
    "thin_cells": (first(20, "c_s", 2), {}),
    "empty_cells": (first(40, "c_s", 2) | first(40, "c_z", 1), {}),
    "lone_stratum": (first(1, "c_s", 2), {}),
    "lone_arm": ({"c_z": lambda table: (table["c_site"] == 0).astype(int)}, {"cluster": "c_site"}),
    "rare_outcome": ({"c_y": (np.arange(ROWS) < 12).astype(int)}, {}),
    "strata_set_aside": (first(20, "c_s", 2), {"set_aside": [2]}),
    "absent_stratum_to_set_aside": ({}, {"set_aside": [7]}),
    "compared_within_blocks": ({"c_site": np.arange(ROWS) // 10}, {"blocks": "c_site"}),
    "blocks_set_aside": (first(30, "c_site", 9) | first(30, "c_z", 1), {"blocks": "c_site"}),
    "unbalanced_lottery": ({"c_x": lambda t: t["c_x"] + t["c_z"]}, {"lottery": True}),
    "heaped_instrument": ({"c_z": lambda t: t["c_z"] * t["c_v"]}, {}),
    "bounded_instrument": ({"c_z": lambda table: table["c_v"]}, {}),
}
# Studies that are sound until they are fitted.
FITS = {
    "a weak instrument": ({"c_z": ALTERNATING}, {}),
    "an outlier": (first(1, "c_y", 500.0), {}),
    "a wrong known h": ({}, {"known_h": 0.2}),
    "defiers": ({"c_a": lambda t: t["c_a"].where(t["c_s"] == 0, 1 - t["c_a"])}, {}),
    "two instruments": ({"c_z": lambda t: t["c_x"] + t["c_z"]}, {"instrument": ["c_z", "c_v"]}),
}
REFUSED = {
    "has only one value": ({"c_a": 1}, {}),
    "must be numbers": ({"c_y": np.resize([*"1234", "some"], ROWS)}, {}),
    "holds dates": ({"c_y": pd.date_range("2020", periods=ROWS)}, {}),
    "Say which one counts": ({"c_z": np.resize(["east", "west"], ROWS)}, {}),
    "too many to be": ({"c_z": np.arange(ROWS) % 20}, {"instrument_kind": "discrete"}),
    "is for two-valued columns": ({}, {"positive": {"c_y": 1}}),
    "has no value": ({}, {"positive": {"c_a": [5]}}),
    "which is not a stratum": ({}, {"breaks": {"c_x": 2}}),
    "is both": ({}, {"categorical": ["c_x"], "continuous": ["c_x"]}),
    "repeats the treatment": ({"c_x": lambda table: table["c_a"]}, {}),
    "different values in": ({"c_x": [f"p{k}" for k in range(ROWS)]}, {}),
    "No row is complete": ({"c_y": np.nan}, {}),
    "rows are usable": (first(ROWS - 3, "c_y", np.nan), {}),
    "The filter asks for": ({}, {"keep": {"c_s": [5]}}),
    "must be a finite number": ({}, {"keep": {"c_x": {"min": "low"}}}),
    "in one cluster": ({"c_site": 1}, {"cluster": "c_site"}),
    "too few rows to compare": ({"c_site": lambda table: table["c_z"]}, {"blocks": "c_site"}),
    "gives no chance": ({}, {"known_h": {0: 0.5, 1: 0}}),
    "between 0 and 1": ({}, {"known_h": {0: 0.5, 1: 70}}),
    "a probability lies": ({"c_v": 2}, {"known_h": "c_v"}),
    "number of groups": ({}, {"strata": ["c_x"], "breaks": {"c_x": 1}}),
}


def study_of(changes, roles):
    return iv.Study(people(**changes), **ROLES | roles)


def names_for(study, chosen=None):
    """A name for every column, and so for every arm and stratum."""
    table = people()
    if chosen is None:
        chosen = Names()
        for column in table:
            chosen = chosen.with_column(column, name=f"Name of {column[2:].upper()}")
    source = Source(table, Origin(files=[DataFile(name="people.csv", sha256="")]))
    return Naming(source, study, chosen, further=list(table))


def assert_fit_for_a_reader(message, names):
    told = tell(message, names)
    # Advice about a "column" sends the reader to the file, where only the code will find it.
    about_the_study = re.sub(r"[Cc]olumn 'c_\w+'", "", told)
    assert not re.search(r"\bc_|`|with index|\w=\S", about_the_study), told
    assert "`" not in tell(message)
    assert kind_of(told) == kind_of(message) and tell(told, names) == told
    assert not re.search(r"Prepare columns|\b[Oo]n (Data|Decide|Explore|Estimate)\b", message)


def warnings_of(result):
    if isinstance(result, pd.DataFrame):
        return [*result.attrs.get("warnings", ()), *result.attrs.get("notes", ())]
    return list(getattr(result, "warnings", ()))


@cache
def messages_about(case):
    """A study, the notices of its fit and of what is asked of that, and the errors."""
    study = study_of(*(STUDIES | FITS)[case])
    notices, errors = [*study.warnings, *study.notes], []
    try:
        fit = iv.fit(study, learner="glm", folds=1)
    except iv.InputError as error:
        return study, notices, [message_of(error)]
    notices += [*fit.warnings, *fit.notes]
    rule = iv.ByStratum(0.9) if study.z.levels else iv.Shift([0.5] * len(study.instruments))
    for question in (
        lambda: fit.tmle(rule),
        lambda: iv.compare(fit, {"Most": rule}),
        lambda: iv.classical(fit).late,
        lambda: iv.who_is_moved(fit, rule),
        lambda: iv.sensitivity(fit, rule),
        lambda: iv.dose_response(fit),
        lambda: iv.best_rule(fit, 0.5),
        lambda: iv.project(fit, iv.UptakeTarget(0.95)),
    ):
        try:
            notices += warnings_of(question())
        except iv.InputError as error:
            errors.append(message_of(error))
    return study, notices, errors


@pytest.mark.parametrize("kind", STUDIES)
def test_a_study_gives_the_kind_of_notice_that_its_fault_calls_for(kind):
    study, sound = study_of(*STUDIES[kind]), study_of({}, {})
    assert kind in map(kind_of, study.warnings + study.notes)
    assert sound.warnings + sound.notes == ()


@pytest.mark.parametrize("case", STUDIES | FITS)
def test_every_warning_and_note_is_a_notice_with_a_kind(case):
    _, notices, _ = messages_about(case)
    assert notices
    assert [notice for notice in notices if not re.fullmatch("[a-z_]+", kind_of(notice))] == []


@pytest.mark.parametrize("case", STUDIES | FITS)
def test_no_code_or_argument_reaches_a_reader(case):
    study, notices, errors = messages_about(case)
    for message in notices + errors:
        assert_fit_for_a_reader(message, names_for(study))


@pytest.mark.parametrize("complaint", REFUSED)
def test_a_refused_study_is_explained_without_codes_or_arguments(complaint):
    with pytest.raises(iv.InputError, match=complaint) as refusal:
        study_of(*REFUSED[complaint])
    message = explained(pickle.loads(pickle.dumps(refusal.value)))
    assert message == str(refusal.value) and "c_" in message
    assert_fit_for_a_reader(message, names_for(study_of({}, {})))


def test_reading_and_preparing_give_notices_too():
    text = "Survey of 2020\n\nid,pay,share\n" + "".join(f"{k},{k},NA\n" for k in range(30))
    table = iv.read_table(io.StringIO(text))
    kinds = [note.kind for note in table.attrs["reading"]["notes"]]
    assert kinds == ["lines_above_skipped", "words_as_missing"]
    step = {"kind": "logarithm", "column": "pay", "name": "log pay"}
    with pytest.raises(iv.InputError, match=r"Add 1 first \(`plus`\), or leave") as refusal:
        iv.prepare(table, [step])
    assert tell(refusal.value).endswith("Add 1 first, or leave those rows empty.")
    (record,) = iv.prepare(table, [step | {"undefined": "missing"}]).attrs["preparation"]
    assert [note.kind for note in record["notes"]] == ["undefined_rows"]


@pytest.fixture(scope="module")
def names():
    chosen = Names().with_column("c_a", name="Course").with_column("c_z", name="Offer")
    chosen = chosen.with_level("c_z", 1, "Letter").with_level("c_s", 0, "Men")
    study = study_of(first(20, "c_s", 2), {"set_aside": [2]})
    return names_for(study, chosen.with_level("c_s", 2, "Others").with_level("c_a", 1, "Went"))


@pytest.mark.parametrize(
    ("part", "in_python", "told"),
    [
        (Column("c_a"), "'c_a'", "“Course”"),
        (Column("absent"), "'absent'", "'absent'"),
        (Arm("c_z", 1), "c_z = 1", "“Letter”"),
        (Arm("c_z", 0), "c_z = 0", "“Offer = 0”"),
        (Arm("c_z", 5), "c_z = 5", "“Offer = 5”"),
        (Level("c_z", 0), "0", "“Offer = 0”"),
        (Level("c_a", 1), "1", "“Went”"),
        (Level("c_a", 0), "0", "0"),
        (Stratum(0, "c_s = 0"), "c_s = 0", "“Men”"),
        (Stratum(0, "c_s = 0", place=True), "where c_s = 0", "among “Men”"),
        (Stratum(2, "c_s = 2"), "c_s = 2", "“Others”"),
        (Stratum(0, "other = 0"), "other = 0", "other = 0"),
        (Row(16, "the row with index 'q'"), "the row with index 'q'", "row 17 of the data"),
        (RuleName("c_a"), "'c_a'", "“c_a”"),
        (argument("breaks"), " (`breaks`)", ""),
        (PREPARE_COLUMNS, " (`prepare`)", " under Prepare columns"),
        (ForPython("`keep`", "The filter"), "`keep`", "The filter"),
    ],
)
def test_each_part_is_worded_for_python_and_for_a_reader(names, part, in_python, told):
    assert (Phrase(part), tell(Phrase(part), names)) == (in_python, told)


def test_without_names_the_codes_stay_and_can_still_be_named(names):
    notice = Notice("some_kind", "Cut ", Column("c_z"), argument("breaks"), ".")
    assert (tell(notice), tell(notice).kind) == ("Cut 'c_z'.", "some_kind")
    assert tell(tell(notice), names) == "Cut “Offer”."


AWKWARD = ["{0} {x} {", 'it\'s "so"', "'c_a'", "c_z = 1", "pay (`net`)", "the row with index 3"]


@pytest.mark.parametrize("text", AWKWARD)
def test_what_the_user_wrote_is_not_mangled(text):
    values = np.resize([text, text.upper(), "other"], ROWS)
    study = study_of({"c_v": values} | first(9, "c_x", np.nan), WITH_V)
    names = names_for(study, Names().with_column("c_x", name=text).with_column("c_a", name="No"))
    told = {notice.kind: tell(notice, names) for notice in study.warnings}
    assert f"(“{text}” in 9)" in told["imputed_covariates"]
    assert f"'{text}'" in told["values_differ_in_case"]
    assert tell(text, names) == text


NOTICE = Notice("thin_cells", "Few have ", Arm("z", 1), " ", Stratum((0, "f"), "s = 0", True))


@pytest.mark.parametrize(
    "carry",
    [
        copy.copy,
        copy.deepcopy,
        lambda notice: pickle.loads(pickle.dumps(notice)),
        lambda notice: pickle.loads(pickle.dumps(notice, protocol=0)),
    ],
)
def test_a_copy_of_a_notice_keeps_its_kind_and_parts(carry):
    carried = carry(NOTICE)
    assert (carried, carried.kind, carried.parts) == (NOTICE, "thin_cells", NOTICE.parts)


def test_a_table_carries_notices_and_saves_them_as_text():
    table = pd.DataFrame({"x": [1, 2]})
    table.attrs["warnings"] = [NOTICE]
    (carried,) = pickle.loads(pickle.dumps(table.assign(y=1).head(1))).attrs["warnings"]
    assert (carried.kind, carried.parts) == ("thin_cells", NOTICE.parts)
    saved = {"warnings": ["Few have z = 1 where s = 0"]}
    assert pd.read_parquet(io.BytesIO(table.to_parquet())).attrs == saved
    assert json.loads(json.dumps(table.attrs)) == saved


def test_errors_keep_their_parts():
    with pytest.raises(iv.InputError) as refusal:
        number("many", Phrase("The cost of ", Arm("z", 1)))
    assert Arm("z", 1) in message_of(refusal.value).parts
    unplaced = pickle.loads(pickle.dumps(UnplacedRowsError(NOTICE, [True], "Why.")))
    assert message_of(unplaced).parts == NOTICE.parts


def test_a_long_list_counts_the_rest():
    columns = [Column(name) for name in "abc"]
    assert first_few(columns) == "'a', 'b', 'c'"
    assert first_few(columns, 2) == "'a', 'b' and 1 more"
    assert first_few(columns, 2, "; ") == "'a'; 'b'; and 1 more"


def test_a_study_is_pickled_with_its_notices():
    study = study_of(*STUDIES["blocks_set_aside"])
    again = pickle.loads(pickle.dumps(study))
    assert [(w.kind, w.parts) for w in again.warnings] == [
        (w.kind, w.parts) for w in study.warnings
    ]
    first_fit, second_fit = (iv.fit(each, learner="glm", folds=1) for each in (study, again))
    assert first_fit.tmle(iv.ByStratum(1)).value == second_fit.tmle(iv.ByStratum(1)).value


def test_a_study_prints_with_its_warnings_and_shows_in_a_notebook():
    table = people(**first(20, "c_s", 2)).rename(columns={"c_x": "<b>"})
    study = iv.Study(table, **ROLES | {"covariates": ["<b>"]})
    text, html = str(study), study._repr_html_()
    assert text.startswith("Study of 400 rows\n") and "'c_z', binary: 0, 1" in text
    assert study.warnings[0] in text and "Few rows have" in html
    assert "&lt;b&gt;" in html and "<b>" not in html
    assert "\n" not in repr(study)
