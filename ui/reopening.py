"""Opening a saved analysis, from a file or from the browser, with the data that it needs."""

from functools import partial

from ivcore.errors import listed
from ui.analysis.carrying import restore
from ui.analysis.saved import Analysis
from ui.analysis.source import File, Source
from ui.analysis.workspace import Workspace
from ui.data.draft import Desk
from ui.escaping import markdown
from ui.uploads import uploader
from ui.visitor import Unopened, Visitor


def files_at_hand(visitor: Visitor, analysis: Analysis) -> list[File] | None:
    """All that it needs, if the visitor has given them already."""
    drafts = Desk.of(visitor).drafts.values()
    sources = [visitor.workspace.source, *(draft.source for draft in drafts if draft.source)]
    files = [*(f for s in sources for f in s.all_files), *(f for d in drafts for f in d.files)]
    at_hand = {file.record().sha256: file for file in {id(f): f for f in files}.values()}
    needed = [file.sha256 for file in analysis.data.needed]
    return [at_hand[digest] for digest in needed] if set(needed) <= set(at_hand) else None


def open_with(visitor: Visitor, analysis: Analysis, files: list[File]) -> None:
    def finish(opened: Workspace) -> None:
        visitor.adopt(opened)
        visitor.pages.pop("saved", None)
        Desk.of(visitor).following = None
        visitor.news = "The analysis is open, with its rules and settings."

    visitor.launch(
        "Opening",
        lambda report: restore(analysis, Source.again(analysis.data, files), report),
        finish,
    )


def open_or_wait(visitor: Visitor, analysis: Analysis, heading: str) -> None:
    """That of a sample opens at once. Any other waits for its data, under this heading."""
    visitor.unopened = Unopened(analysis, heading)
    if not analysis.data.needed:
        open_with(visitor, analysis, [])


def ask_for_data(visitor: Visitor, analysis: Analysis, lead: str, key: str) -> None:
    needed = analysis.data.needed
    uploader(
        markdown(f"{lead}: {listed(file.name for file in needed)}"),
        key,
        partial(open_with, visitor, analysis),
        accept_multiple_files=len(needed) > 1,
    )
