"""The `ivcore` command: start the dashboard, or repeat a saved analysis."""

import argparse
import sys
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from ivcore.analysis.carrying import restore
from ivcore.analysis.saved import loads
from ivcore.analysis.source import File, Source
from ivcore.errors import InputError
from ivcore.folders import DASHBOARD
from ivcore.reading.options import check_size
from ivcore.reporting.report import html_report, text_report
from ivcore.version import __version__


def _port(text: str) -> int:
    if not text.isdecimal() or not 0 < int(text) < 2**16:
        raise argparse.ArgumentTypeError(f"a port is a number from 1 to 65535, not {text!r}")
    return int(text)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("ivcore", description="With no command, start the dashboard.")
    parser.add_argument("--version", action="version", version=f"ivcore {__version__}")
    parser.add_argument("--port", type=_port, help="default: the first free one from 8501")
    parser.add_argument(
        "--host", default="127.0.0.1", help="default: 127.0.0.1, this computer only"
    )
    parser.add_argument("--no-browser", action="store_true", help="do not open a browser")
    run = parser.add_subparsers(dest="command").add_parser("run", help="repeat a saved analysis")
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


def _file(path: Path) -> File:
    check_size(size=path.stat().st_size)
    return File(path.name, path.read_bytes())


def _repeat(saved: Path, data: list[Path], report: Path | None) -> None:
    if report and report.exists() and any(report.samefile(path) for path in (saved, *data)):
        raise InputError(f"The report would overwrite {report}. Give it another name.")
    analysis = loads(_file(saved).data)
    workspace = restore(analysis, Source.again(analysis.data, [*map(_file, data)]))
    encoding = sys.stdout.encoding or "utf-8"
    print(text_report(workspace).encode(encoding, "replace").decode(encoding))
    if report:
        report.write_text(html_report(workspace), "utf-8")


def _dotted(options: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in options.items():
        if isinstance(value, Mapping):
            yield from _dotted(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def _serve(host: str, port: int | None, browser: bool) -> None:
    # Imported only here: the rest of the package never needs it.
    import streamlit as st
    from streamlit import net_util

    # Streamlit's own search for this file depends on the folder that it is started from.
    config = dict(_dotted(tomllib.loads((DASHBOARD / ".streamlit/config.toml").read_text("utf-8"))))
    config |= {"server.address": host} | ({"server.port": port} if port else {})
    config |= {} if browser else {"server.headless": True}
    # Streamlit asks another host for this one's public address, and has no option to stop it.
    net_util.get_external_ip = lambda: None  # type: ignore[assignment]
    sys.path.insert(0, str(DASHBOARD))
    st.App(DASHBOARD / "app.py").run(config=config)


def main(arguments: Sequence[str] | None = None) -> int:
    given = _parser().parse_args(arguments)
    try:
        if given.command == "run":
            _repeat(given.analysis, given.data, given.report)
        else:
            _serve(given.host, given.port, not given.no_browser)
    except InputError as error:
        print(f"ivcore: {error}", file=sys.stderr)
        return 1
    except OSError as error:
        print(f"ivcore: {error.filename or 'cannot start'}: {error.strerror}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0
