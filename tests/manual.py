"""Reading the manual's pages: their code, and the figures that the guide quotes."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
GUIDE = ROOT / "docs" / "guide.md"
_BLOCK = re.compile(r"^```python\n(.*?)^```", re.DOTALL | re.MULTILINE)
_AMOUNT = r"[-+]?\$?\d+(?:[,.]\d+)*%?"
_FIGURE = re.compile(rf"(?<![\w.,]){_AMOUNT}(?: \({_AMOUNT} to {_AMOUNT}\))?")


def code(text):
    return _BLOCK.findall(text)


def run(text):
    """The names that a page's Python blocks leave, run from top to bottom."""
    names = {}
    for block in code(text):
        exec(block, names)
    return names


def figures(text):
    """Each amount of money, percentage and large count, with its interval if one follows."""
    flat = " ".join(text.replace("\u2212", "-").split())
    return [figure for figure in _FIGURE.findall(flat) if re.search("[$%,]", figure)]


def not_shown(shown):
    """The figures of the guide's prose that are not in this text. What is typed is in backticks."""
    prose = re.sub(r"`[^`]*`", "", _BLOCK.sub("", GUIDE.read_text("utf-8")))
    known = {*figures(shown), *figures(shown.replace("(", " "))}
    return [figure for figure in figures(prose) if figure not in known]
