import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from ivcore.cli import main
from ivcore.folders import DASHBOARD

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


@pytest.mark.parametrize(
    ("flag", "given"),
    [("--keep-for", "30"), ("--keep-for", "0h"), ("--keep-for", "soon"), ("--max-memory", "4h")],
)
def test_an_amount_needs_its_unit(flag, given, capsys):
    with pytest.raises(SystemExit, match="2"):
        main([flag, given])
    assert "with its unit, such as" in capsys.readouterr().err


def test_a_file_that_cannot_be_read_stops_the_start(tmp_path, capsys):
    assert main(["absent.csv"]) == main([str(tmp_path)]) == 1
    assert "absent.csv: No such file" in capsys.readouterr().err


@pytest.mark.parametrize("flags", [["--help"], ["--version"], ["run", "--help"]])
def test_help_and_version_import_no_statistics(flags):
    command = [sys.executable, "-X", "importtime", "-c", "from ivcore.cli import main; main()"]
    ran = subprocess.run([*command, *flags], capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in ran.stderr.splitlines()}
    assert "ivcore" in ran.stdout and "ivcore.cli" in imported
    assert not imported & {"numpy", "pandas", "scipy", "streamlit"}


@pytest.mark.skipif(not shutil.which("make"), reason="make is not installed")
def test_make_says_that_python_is_too_old_and_leaves_nothing_behind(tmp_path):
    for name in ("Makefile", "requirements.txt", "pyproject.toml"):
        shutil.copy(DASHBOARD / name, tmp_path)
    (old := tmp_path / "old").write_text(
        '#!/bin/sh\n[ "$1" = --version ] && echo Python 3.9.2 && exit\n'
        f'exec "{sys.executable}" -c "import sys; sys.version_info = (3, 9, 2); $2"\n'
    )
    old.chmod(0o755)
    ran = subprocess.run(["make", "run", f"PYTHON={old}"], cwd=tmp_path, capture_output=True)
    assert b"needs Python 3.11 or later" in ran.stderr and b"Python 3.9.2" in ran.stderr
    assert ran.returncode and not (tmp_path / ".venv").exists()
