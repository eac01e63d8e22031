"""`ivcore run`: a saved analysis, repeated without a browser."""

import sys
from pathlib import Path

from ivcore.errors import InputError
from ivcore.reading.options import check_size
from ui.analysis.carrying import restore
from ui.analysis.saved import loads
from ui.analysis.source import File, Source
from ui.files import html_report, text_report


def _file(path: Path) -> File:
    check_size(size=path.stat().st_size)
    return File(path.name, path.read_bytes())


def repeat(saved: Path, data: list[Path], report: Path | None) -> None:
    if report and report.exists() and any(report.samefile(path) for path in (saved, *data)):
        raise InputError(f"The report would overwrite {report}. Give it another name.")
    analysis = loads(_file(saved).data)
    workspace = restore(analysis, Source.again(analysis.data, [*map(_file, data)]))
    encoding = sys.stdout.encoding or "utf-8"
    print(text_report(workspace).encode(encoding, "replace").decode(encoding))
    if report:
        report.write_text(html_report(workspace), "utf-8")
