from pathlib import Path

import pytest

from ivcore.cli import main

SAVED = Path(__file__).parent / "analysis" / "version_1"
LETTERS, DATA = str(SAVED / "letters.json"), str(SAVED / "simulated.csv")


def test_run_prints_the_results_and_writes_the_report(tmp_path, capsys):
    assert main(["run", LETTERS, "--data", DATA, "--report", str(tmp_path / "out.html")]) == 0
    for text in (capsys.readouterr().out, (tmp_path / "out.html").read_text("utf-8")):
        for part in (
            "Who should get the letter?",
            "“For other strata” is left out",
            "age is at least 21",
            "-99 in score",
            "0.0% to 90.0%",
            "58.0% at 2",
        ):
            assert part in text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([LETTERS], "needs its data"),
        ([LETTERS, "--data", LETTERS], "data differ"),
        ([LETTERS, "--data", "absent.csv"], "absent.csv: No such file"),
        ([DATA], "not a saved analysis"),
        ([LETTERS, "--data", DATA, "--report", "absent/out.html"], "No such file"),
    ],
)
def test_run_fails_in_words(arguments, message, capsys):
    assert main(["run", *arguments]) == 1
    assert message in capsys.readouterr().err


def test_a_report_never_overwrites_the_data(tmp_path, capsys):
    copy = tmp_path / "data.csv"
    copy.write_bytes(Path(DATA).read_bytes())
    assert main(["run", LETTERS, "--data", str(copy), "--report", str(copy)]) == 1
    assert "overwrite" in capsys.readouterr().err
    assert copy.read_bytes() == Path(DATA).read_bytes()


def test_a_bad_port_is_refused(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["--port", "99999"])
    assert "1 to 65535" in capsys.readouterr().err
