"""The `ivcore` command: start the dashboard, or repeat a saved analysis.

Each job imports what it needs, so that `--help` and `--version` answer at once.
"""

import argparse
import errno
import gc
import re
import sys
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

from ivcore import limits
from ivcore.folders import DASHBOARD
from ivcore.version import __version__

_SECONDS = {"s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}
_BYTES = {"mb": 2**20, "m": 2**20, "gb": 2**30, "g": 2**30}


def _port(text: str) -> int:
    if not text.isdecimal() or not 0 < int(text) < 2**16:
        raise argparse.ArgumentTypeError(f"a port is a number from 1 to 65535, not {text!r}")
    return int(text)


def _amount(units: Mapping[str, int], examples: str, text: str) -> float:
    match = re.fullmatch(r"(\d{1,9}(?:\.\d+)?) ?([a-z]+)", text.lower())
    if not match or match[2] not in units or not float(match[1]):
        raise argparse.ArgumentTypeError(
            f"give a number above 0 with its unit, such as {examples}, not {text!r}"
        )
    return float(match[1]) * units[match[2]]


def _parser(running: bool) -> argparse.ArgumentParser:
    """argparse cannot offer a choice between a command and a file, so `running` makes it."""
    parser = argparse.ArgumentParser(
        "ivcore",
        description="Start the dashboard.",
        epilog="`ivcore run` repeats a saved analysis without a browser; see `ivcore run --help`.",
    )
    parser.add_argument("--version", action="version", version=f"ivcore {__version__}")
    parser.add_argument("--port", type=_port, help="default: the first free one from 8501")
    parser.add_argument(
        "--host", default="127.0.0.1", help="default: 127.0.0.1, this computer only"
    )
    parser.add_argument("--no-browser", action="store_true", help="do not open a browser")
    parser.add_argument(
        "--keep-for",
        type=partial(_amount, _SECONDS, "90s, 30m, 12h or 2d"),
        metavar="TIME",
        help="how long idle work stays in memory; default: 12h, or 30m when serving others",
    )
    parser.add_argument(
        "--max-memory",
        type=partial(_amount, _BYTES, "800MB or 4GB"),
        metavar="SIZE",
        help="refuse uploads that would take the server past this, such as 4GB; "
        "default: half of the computer's memory",
    )
    if not running:
        parser.add_argument(
            "file", nargs="?", type=Path, metavar="FILE", help="data or a saved analysis to open"
        )
        return parser
    commands = parser.add_subparsers(dest="command", required=True)
    run = commands.add_parser("run", help="repeat a saved analysis")
    run.add_argument("analysis", type=Path, help="the JSON file that Save made")
    run.add_argument(
        "--data",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help="the data, unless they are a sample; once for each file, if there are several",
    )
    run.add_argument("--report", type=Path, metavar="OUT.html", help="also write the HTML report")
    return parser


def _check_readable(path: Path) -> None:
    with path.open("rb"):
        if path.stat().st_size > limits.MOST_BYTES:
            raise OSError(errno.EFBIG, f"Over the limit of {limits.MOST_BYTES // 2**20} MB", path)


def _serve(given: argparse.Namespace) -> int:
    if given.file:
        _check_readable(given.file)
    gc.disable()  # until ui/warming.py has imported all: collecting is a fifth of that time
    try:
        from ui.server import serve

        browser = not given.no_browser
        serve(given.host, given.port, browser, given.keep_for, given.max_memory, given.file)
    finally:
        gc.enable()
    return 0


def _repeat(given: argparse.Namespace) -> int:
    from ivcore.errors import InputError
    from ui.repeating import repeat

    try:
        repeat(given.analysis, given.data, given.report)
    except InputError as error:
        print(f"ivcore: {error}", file=sys.stderr)
        return 1
    return 0


def main(arguments: Sequence[str] | None = None) -> int:
    arguments = sys.argv[1:] if arguments is None else arguments
    running = "run" in arguments
    given = _parser(running).parse_args(arguments)
    sys.path.insert(0, str(DASHBOARD))  # where `ui` is
    try:
        return _repeat(given) if running else _serve(given)
    except OSError as error:
        print(f"ivcore: {error.filename or 'cannot start'}: {error.strerror}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
