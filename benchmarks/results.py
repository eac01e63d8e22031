"""Where a benchmark finds real files, and how it puts its table into the manual."""

import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

ROOT = Path(__file__).parents[1]
REFERENCE_DATA = Path(os.environ.get("IVCORE_REFERENCE_DATA", ROOT.parent / "shared" / "data"))


def publish(page: str, name: str, rows: Iterable[Mapping[str, object]]) -> None:
    """Print the rows, and write them between `<!-- name -->` and `<!-- end -->` in docs/page."""
    records = list(rows)
    lines = [list(records[0]), ["---"] * len(records[0]), *(row.values() for row in records)]
    table = "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)
    print(table, end="\n\n", flush=True)
    path = ROOT / "docs" / page
    place = re.compile(rf"(<!-- {re.escape(name)} -->\n).*?(<!-- end -->)", re.DOTALL)
    text, count = place.subn(lambda m: f"{m[1]}{table}\n{m[2]}", path.read_text("utf-8"))
    if count != 1:
        raise SystemExit(f"docs/{page} needs one place marked <!-- {name} --> ... <!-- end -->")
    path.write_text(text, "utf-8")
