"""The one error that bad input raises, and the wording that its messages share."""

from collections.abc import Iterable
from typing import Any

import numpy as np


class InputError(ValueError):
    """Input that cannot be used. The message says what was found and what to do."""


class UnplacedRowsError(InputError):
    """Input that cannot be used because of some rows, without which the rest may do.

    `rows` is true for each of them. `reasons` holds a sentence for each, or one for all.
    """

    def __init__(self, message: str, rows: Any, reasons: Any) -> None:
        super().__init__(message)
        self.rows, self.reasons = np.asarray(rows, bool), reasons

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.args[0], self.rows, self.reasons)


def quoted(value: object) -> str:
    """A user's name or value as it appears in a message."""
    if isinstance(value, tuple):
        return "(" + ", ".join(quoted(part) for part in value) + ")"
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, str):
        return f"'{value if len(value) <= 80 else value[:77] + '...'}'"
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def listed(values: Iterable[object], most: int = 8) -> str:
    """The first few of `values`, for a message."""
    return joined([quoted(value) for value in values], most)


def joined(phrases: list[str], most: int = 8) -> str:
    """The first few of `phrases`, with a count of the rest."""
    more = len(phrases) - most
    return ", ".join(phrases[:most]) + (f" and {more:,} more" if more > 0 else "")


def counted(count: float, noun: str) -> str:
    """Such as "1 row" or "1,200 rows"."""
    return f"{count:,.0f} {agreeing(count, noun, noun + 's')}"


def agreeing(count: float, one: str, several: str) -> str:
    """The word that goes with a count, such as "was" or "were"."""
    return one if round(count) == 1 else several


def figure(value: float) -> str:
    """A size for a message: to four digits or else whole, and never as a power of ten if large."""
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e15 else f"{value:,.4g}"


def _finite(value: Any) -> bool:
    return abs(value) < 10**308 if isinstance(value, int) else bool(np.isfinite(value))


def _not_allowed(what: str, allowed: str, value: object, hint: str = "") -> InputError:
    # `what` may be a Phrase, whose parts `+` keeps and an f-string would lose.
    return InputError(what + f" must be {allowed}, but it is {quoted(value)}.{hint}")


def number(value: object, what: str, low: float = -np.inf, high: float = np.inf) -> float:
    """`value` as a finite float in [low, high], or an error about `what`."""
    if not isinstance(value, int | float | np.integer | np.floating) or not _finite(value):
        raise _not_allowed(what, "a finite number", value)
    if not low <= value <= high:
        allowed = f"at least {low:g}" if high == np.inf else f"between {low:g} and {high:g}"
        hint = " Write 70% as 0.7." if high == 1 and 1 < value <= 100 else ""
        raise _not_allowed(what, allowed, value, hint)
    return float(value)


def whole_number(value: object, what: str, low: int, high: float = np.inf) -> int:
    """`value` as an int in [low, high], or an error about `what`."""
    if isinstance(value, bool) or not isinstance(value, int | np.integer):
        raise _not_allowed(what, "a whole number", value)
    number(value, what, low, high)
    return int(value)


def one_of(value: object, what: str, allowed: Iterable[str]) -> str:
    """`value`, if it is among `allowed`."""
    choices = list(allowed)
    if not isinstance(value, str) or value not in choices:
        raise _not_allowed(what, f"one of {listed(choices)}", value)
    return value
