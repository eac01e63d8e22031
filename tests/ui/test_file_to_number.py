"""From an upload to an estimate, and from the pages to the files that they save."""

import subprocess
import sys

import numpy as np
import pytest

import ivcore as iv
from ivcore.cli import main
from ui.analysis.rules import SavedFromToday

pytestmark = pytest.mark.slow


def rules_shown(app):
    return app.go("compare").tables[0]


def test_an_upload_is_asked_about_and_then_gives_the_right_estimate(visit, tmp_path):
    table = iv.world("toy").sample(3000, seed=5)
    spoilt = table.assign(Z=table["Z"] + 1, A=table["A"].map({0: "No", 1: "yes"}))
    spoilt.loc[:49, "Y"] = -99
    spoilt.to_csv(tmp_path / "mine.csv", index=False, sep=";", decimal=",", encoding="cp1252")
    app = visit("data").load(tmp_path / "mine.csv", "Z", "A", "Y", strata=["W"], confirm=False)
    assert "Say above which counts as encouraged" in app.text
    app.choose("Counts as encouraged", "2").pick("Treat -99 in 'Y' as missing")
    assert "2,950 of 3,000 rows are used" in app.text
    assert "Study in use: 401(k)" in app.go("estimate").text  # nothing was confirmed
    app.go("data").click("Confirm these roles").go("estimate")
    app.choose("Learner", "Cell means").type("Folds", 1)
    assert "from the earlier settings" in app.text
    assert "from the earlier settings" not in app.click("Run TMLE").text

    app.go("explore").slide(SavedFromToday(shares=[[0.3, 0.7], [0.6, 0.4]]))
    rows = table[50:]
    means = rows.groupby(["W", "Z"])["Y"].mean().to_numpy().reshape(2, 2)
    by_hand = np.bincount(rows["W"]) / len(rows) @ (means * [[0.3, 0.7], [0.6, 0.4]]).sum(axis=1)
    assert f"would be {by_hand:.3f} " in app.text
    saved = iv.read_table(app.go("estimate").download("CSV", tmp_path))
    assert saved["outcome"][0] == pytest.approx(by_hand)
    assert "Study in use: 401(k)" in visit().text  # another visitor sees none of it


def test_three_rules_come_back_for_a_new_visitor_the_script_and_the_command(
    visit, tmp_path, capsys
):
    data = tmp_path / "mine.csv"
    iv.world("toy").sample(1500, seed=8).to_csv(data, index=False)
    app = visit("data").load(data, "Z", "A", "Y", strata=["W"]).go("explore")
    for name, share in (("Few", 10), ("Some", 45), ("Most", 80)):
        app.slide(SavedFromToday(shares=[[1 - share / 100, share / 100], None]))
        app.find("Name this rule", "text_input").set_value(name)
        app.click("Keep for comparison")
    shown = rules_shown(app)
    numbers = iv.read_table(app.download("CSV", tmp_path)).set_index("rule")
    assert list(numbers.index) == ["Today", "Nobody", "Everybody", "Few", "Some", "Most"]
    saved, script = (
        app.download("Analysis, to open again", tmp_path),
        app.download("Python script", tmp_path),
    )

    fresh = visit("data").pick("A saved analysis").upload(saved)
    (tmp_path / "other.csv").write_text(data.read_text() + "0,0,0,0\n")
    assert "The data differ" in fresh.upload(tmp_path / "other.csv", nth=1).errors[0]
    assert "Study in use: 401(k)" in fresh.text
    assert rules_shown(fresh.upload(data, nth=1)) == shown

    assert main(["run", str(saved), "--data", str(data)]) == 0
    printed = capsys.readouterr().out
    cells = [cell for row in shown[1:] for cell in row]
    assert len(cells) == 30 and all(cell in printed for cell in cells)
    ran = subprocess.run([sys.executable, script, data], capture_output=True, text=True, check=True)
    lines = ran.stdout.partition("\nRules\n")[2].splitlines()[2:8]
    table = [list(map(float, line.split()[1:])) for line in lines]
    assert table == pytest.approx(numbers.select_dtypes("number").to_numpy(), abs=1e-6)
