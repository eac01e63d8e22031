"""Names beside the points of a figure, placed so that they do not meet."""

from collections.abc import Iterable, Sequence
from itertools import product

import plotly.graph_objects as go

from ui.escaping import plotted

Point = tuple[float, float]
_Box = tuple[float, float, float, float]

# In pixels. What is apart in the smallest plot, a phone's, is apart in any other.
_WIDTH, _HEIGHT, _LETTER, _LINE, _GAP = 240, 240, 6.2, 15, 6
_LENGTHS = (32, 26, 20)  # a long name is shortened further before it is left out
_SIDES = {
    "top right": (1, 1),
    "top left": (-1, 1),
    "bottom right": (1, -1),
    "bottom left": (-1, -1),
}


class Labels:
    """Places labels on axes with these ranges. The first get the best places; none hides a mark."""

    def __init__(self, across: Sequence[float], up: Sequence[float], marks: Iterable[Point]):
        self._ranges = across, up
        self._taken = [(x - 4, x + 4, y - 4, y + 4) for x, y in map(self._pixels, marks)]
        self._placed: list[tuple[Point, str, str]] = []

    def _pixels(self, point: Point) -> Point:
        (left, right), (low, high) = self._ranges
        return _WIDTH * (point[0] - left) / (right - left), _HEIGHT * (point[1] - low) / (
            high - low
        )

    def _is_free(self, box: _Box) -> bool:
        left, right, low, high = box
        inside = left >= 0 and right <= _WIDTH and low >= 0 and high <= _HEIGHT
        return inside and not any(
            right > a and left < b and high > c and low < d for a, b, c, d in self._taken
        )

    def add(self, text: str, points: Iterable[Point], sides: Iterable[str] = _SIDES) -> None:
        """Put a label at the first of `points` with room on one of its `sides`, if any has."""
        for length, point, side in product(_LENGTHS, points, sides):
            width = _LETTER * min(len(text), length)
            (x, y), (rightward, upward) = self._pixels(point), _SIDES[side]
            left, right = sorted(x + rightward * end for end in (_GAP, _GAP + width))
            low, high = sorted(y + upward * end for end in (0, _GAP + _LINE))
            if self._is_free((left, right, low, high)):
                self._taken.append((left, right, low, high))
                self._placed.append((point, plotted(text, length), side))
                return

    def trace(self) -> go.Scatter:
        return go.Scatter(
            x=[x for (x, _), _, _ in self._placed],
            y=[y for (_, y), _, _ in self._placed],
            text=[text for _, text, _ in self._placed],
            textposition=[side for _, _, side in self._placed],
            mode="markers+text",
            marker={"size": 7, "opacity": 0},  # which keeps the text off the point
            textfont_size=12,
            hoverinfo="skip",
            showlegend=False,
        )
