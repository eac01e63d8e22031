"""What a view is, and how its blocks are collected."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from ivcore.errors import InputError
from ui.blocks.kinds import Block, Medium, Only, Text, Warnings
from ui.wording.words import Words

Blocks = Iterable[Block | Only]


@dataclass(frozen=True)
class View:
    """One result.

    Attributes:
        blocks: from a workspace's words to blocks. It yields none where it does not apply, and
            may raise `InputError` once it has yielded its heading.
        places: where the dashboard shows it, each a page and a section of that page.
        in_brief: whether the brief says it too, so that a report which opens with that need not.
    """

    blocks: Callable[[Words], Blocks]
    places: Sequence[tuple[str, str]] = ()
    in_brief: bool = False


def _is_empty(block: Block) -> bool:
    if isinstance(block, Text):
        return not block.whole
    return isinstance(block, Warnings) and not block.messages


def collect(views: Iterable[View], words: Words, medium: Medium) -> list[Block]:
    """The blocks of some views. One that cannot be computed says why in its place."""
    blocks: list[Block] = []
    for view in views:
        try:
            for block in view.blocks(words):
                if not isinstance(block, Only):
                    blocks.append(block)
                elif block.medium == medium:
                    blocks.append(block.block)
        except InputError as error:
            blocks.append(Warnings([f"This could not be computed. {words.tell(error)}"]))
    return [block for block in blocks if not _is_empty(block)]
