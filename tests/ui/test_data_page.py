import pytest

import ivcore as iv
from tests.analysis.oregon_files import write_oregon


@pytest.mark.slow
def test_bad_input_names_its_cause_and_the_study_stays(visit, tmp_path):
    app = visit("compare").click("Add this rule").click("Edit").click("Keep for comparison")
    before = app.text
    assert "under this rule" in before
    (tmp_path / "empty.csv").write_text("")
    assert "empty" in app.go("data").pick("My own file").upload(tmp_path / "empty.csv").errors[0]
    table = iv.world("toy").sample(200).assign(flat=1, words=lambda t: t["Y"].astype(str))
    table.loc[3, "words"] = "pending"
    table.to_csv(tmp_path / "bad.csv", index=False)
    app.upload(tmp_path / "bad.csv").choose("Encouragement (Z)", "flat")
    assert "'flat' has only one value" in app.choose("Treatment (A)", "A").errors[0]
    assert "'A' is both" in app.choose("Encouragement (Z)", "A").errors[0]
    app.choose("Encouragement (Z)", "Z")
    assert "'pending'" in app.choose("Outcome (Y)", "words").errors[0]
    assert app.pick("Treat 'pending'").errors == []
    assert app.go("explore").text == before

    app.go("data").click("Confirm these roles").click("Go back to '401(k)")
    assert "My rule" in app.go("compare").text


def test_what_is_ambiguous_is_asked_and_detection_can_be_overruled(visit, tmp_path):
    rows = "".join(f"{k % 2};{k % 3 % 2};{k % 9 + 1},{100 + 7 * k}\n" for k in range(60))
    (tmp_path / "marks.csv").write_text("z;a;y\n" + rows)
    app = visit("data").pick("My own file").upload(tmp_path / "marks.csv")
    assert "Preview" not in app.text
    first = app.pick(app.options("radio", nth=-1)[0]).tables[0][1][3]
    assert first in ("1100", "1.1") and "Preview" in app.text
    app.choose("Decimal mark", "comma" if first == "1100" else "point")
    assert {first, app.tables[0][1][3]} == {"1100", "1.1"}


def test_the_oregon_preset_loads_the_papers_roles_and_policies(visit, tmp_path):
    people, paths = write_oregon(tmp_path)
    app = visit("data").pick("The Oregon lottery files").upload(*paths[:2])
    assert "these were not found" in app.text
    app.upload(*paths).click("Confirm these roles").go("compare")
    assert "Paper's high policy" in app.text
    assert f"{people['doctor_visit'][people['answered']].mean():.1%}" in app.text


def test_the_study_in_use_is_not_built_again(visit):
    visitor = visit("data").visitor
    assert visitor.pages["data"].drafts["sample"].study() is visitor.workspace.study
