"""Cleaning one column, and coding it for its role."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype, is_bool_dtype, is_numeric_dtype

from ivcore.arrays import Array
from ivcore.errors import InputError, UnplacedRowsError, listed, one_of, quoted
from ivcore.notices import PREPARE_COLUMNS, Column, ForPython, Level, Phrase, argument, level_names
from ivcore.precision import as_typed, equal_to_any, typed_column, typed_values

KINDS = ("binary", "discrete", "continuous")
MOST_LEVELS = 12
_MOST_INFERRED_LEVELS = 6
_MANY_TEXTS = 1000
_ANSWERS = {"no": 0, "n": 0, "false": 0, "yes": 1, "y": 1, "true": 1}
_MISSING_CODES = (
    *(-1, -7, -8, -9, -66, -77, -88, -97, -98, -99, -777, -888, -997, -998, -999, -9999, -99999),
    *(7, 8, 9, 77, 88, 97, 98, 99, 777, 888, 997, 998, 999, 7777, 8888, 9997, 9998),
    *(10**digits - 1 for digits in range(4, 10)),
)
WRITTEN_DATE = re.compile(r"\d{4}[-/]\d\d?[-/]\d|\d\d?([-/.]\d\d?[-/.]|[- ]?[A-Za-z]{3}[- ]?)\d\d")
_MOMENT = re.compile(r"(\d{4}-\d\d-\d\d [\d:.]+)([-+]\d\d:\d\d)?")
NO_ANSWER = re.compile(
    r"[-.?\u2013\u2014]+|#?n[./]?a\.?|nan|null|missing.*|unknown|refus(ed|al)|dk"
    r"|(don['\u2019]?t|do not) know|no (answer|response)"
    r"|not (applicable|asked|answered|ascertained)|inapplicable",
    re.IGNORECASE,
)


@dataclass(frozen=True, eq=False)
class Variable:
    """A column in a role. With `levels`, `values` are positions in them; else they are amounts.

    The levels of a binary variable end with the one that counts as 1.
    """

    name: Any
    kind: str
    levels: tuple[Any, ...]
    values: Array

    @property
    def suffixes(self) -> list[str]:
        """What follows a name, for each number reported: one a level, or just the mean."""
        return [f"[{level}]" for level in self.levels] if self.kind == "discrete" else [""]

    def indicators(self) -> Array:
        return np.asarray(np.eye(len(self.levels))[self.values])

    def numbers(self) -> Array:
        """Rows by columns: an indicator for each level but the first, or the amounts."""
        return (
            self.indicators()[:, 1:] if self.levels else self.values.reshape(len(self.values), -1)
        )


def plain(value: Any) -> Any:
    """A cell as the simplest Python value: 1.0 is 1, and a date is its text."""
    if isinstance(value, np.generic):
        value = float(str(value)) if isinstance(value, np.floating) else value.item()
    if isinstance(value, datetime):
        return str(value).removesuffix(" 00:00:00")
    if isinstance(value, float):
        return int(value) if value.is_integer() and abs(value) < 2**53 else value
    return value if isinstance(value, int | str) else str(value)


def tidy(column: pd.Series) -> pd.Series:
    """Trim text, blank empty cells, and read text that is all numbers as numbers.

    Single-precision numbers become those that were typed, and durations numbers of days.
    """
    if isinstance(column.dtype, pd.SparseDtype):
        column = column.sparse.to_dense()
    if is_bool_dtype(column.dtype) and not is_text(column):
        return column
    if holds_durations(column):
        return pd.Series(pd.TimedeltaIndex(column) / pd.Timedelta(days=1), column.index)
    if column.dtype.kind == "M" or (column.dtype == object and infer_dtype(column) == "date"):
        return pd.Series(pd.DatetimeIndex(column), column.index)
    if column.dtype.kind in "iu":
        return column
    if column.dtype.kind == "f":
        return typed_column(column)
    try:
        codes, distinct = pd.factorize(column, sort=is_text(column))
    except (TypeError, NotImplementedError) as error:
        raise InputError(
            f"Column {quoted(column.name)} holds lists or other objects. Choose a column of "
            "numbers or text."
        ) from error
    if _are_plain_words(distinct):
        ranked, places = distinct.argsort(), np.full(len(distinct) + 1, -1)
        places[ranked] = np.arange(len(ranked))
        return pd.Series(pd.Categorical.from_codes(places[codes], distinct[ranked]), column.index)
    cells = [
        _spelling(cell) if isinstance(cell, str) else plain(cell) for cell in distinct.tolist()
    ]
    present = [cell for cell in cells if cell is not None]
    if all(isinstance(cell, bool) for cell in present):
        return pd.Series(pd.array([*cells, None], "boolean").take(codes), column.index)
    numbers = pd.to_numeric(pd.Series([*cells, None], dtype=object), errors="coerce")
    # Long identifiers would lose digits as floats.
    if numbers.count() == len(present) and not numbers.abs().between(2**53, np.inf, "left").any():
        return pd.Series(as_typed(numbers.to_numpy(float))[codes], column.index)
    texts = [None if cell is None else str(cell) for cell in cells]
    texts = _one_spelling_an_answer(texts, np.bincount(codes[codes >= 0], minlength=len(texts)))
    order = list(dict.fromkeys(text for text in texts if text))
    levels = pd.Index(order if is_text(column) else sorted(order))
    recoded = np.append(levels.get_indexer(pd.Index(texts, dtype=object)), -1)[codes]
    return pd.Series(pd.Categorical.from_codes(recoded, levels), column.index)


def _are_plain_words(distinct: pd.Index) -> bool:
    """Whether these are many texts with nothing to tidy, such as IDs, which can be left alone."""
    if distinct.dtype != "str" or len(distinct) < _MANY_TEXTS:
        return False
    words = pd.isna(pd.to_numeric(distinct[:1], errors="coerce")).all()
    return bool(words and distinct.str.fullmatch(r"[!-~]+( [!-~]+)*").all())


def holds_durations(column: pd.Series) -> bool:
    return column.dtype.kind == "m" or (
        column.dtype == object and infer_dtype(column) == "timedelta"
    )


def _spelling(text: str) -> str | None:
    """One spelling for all the texts that look the same on a screen. A blank one gives None."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", re.sub("[\u200b\ufeff]", "", text))
    return " ".join(text.split()) or None


def _one_spelling_an_answer(texts: list[str | None], counts: Array) -> list[str | None]:
    """In a column of nothing but yes and no, each takes its commonest spelling."""
    folded = {text.lower() for text in texts if text}
    # Beside 0 and 1, a lone letter could mean anything.
    answers = _ANSWERS if folded & {"n", "y"} else _ANSWERS | {"0": 0, "1": 1}
    if not folded <= set(answers):
        return texts
    tally: Counter[str] = Counter()
    for text, count in zip(texts, counts, strict=True):
        if text:
            tally[text] += count
    ranked = sorted(tally, key=lambda text: (text.isalpha(), tally[text], text))
    spellings = {answers[text.lower()]: text for text in ranked}
    if len(spellings) == 2 and not all(text.isalpha() for text in spellings.values()):
        spellings = {0: "no", 1: "yes"}
    return [text and spellings[answers[text.lower()]] for text in texts]


def is_text(column: pd.Series) -> bool:
    """Whether a tidied column holds text."""
    return isinstance(column.dtype, pd.CategoricalDtype)


def coded(column: pd.Series) -> tuple[Array, tuple[Any, ...]]:
    """Positions in the levels that occur (-1 where missing), and those levels in order."""
    codes, distinct = pd.factorize(column, sort=True)
    return codes, tuple(plain(level) for level in distinct)


def matches(column: pd.Series, values: list[Any]) -> Array:
    """Which rows of a tidied column equal one of `values`, given as the user might type them."""
    if column.dtype.kind == "f":
        return equal_to_any(column.to_numpy(), [_as_number(value) for value in values])
    if column.dtype.kind in "iu":
        typed = [
            int(text) if re.fullmatch(r"-?\d+", text) else plain(_as_number(value))
            for value, text in zip(values, map(str, values), strict=True)
        ]
        return column.isin([code for code in typed if isinstance(code, int)]).to_numpy(bool)
    codes, levels = coded(column)
    hits = [find_level(levels, value) for value in values]
    return np.isin(codes, [hit for hit in hits if hit is not None])


def _as_number(value: Any) -> float:
    try:
        return float(typed_values(float(plain(value))))
    except (TypeError, ValueError):
        return np.nan


def find_level(levels: tuple[Any, ...], value: Any) -> int | None:
    """The position of `value` among `levels`: equal, or else the only one that is spelt alike."""
    if (value := plain(value)) in levels:
        return levels.index(value)
    keys, key = [_likeness(level) for level in levels], _likeness(value)
    if all(word in _ANSWERS or word in (0, 1) for word in keys):
        keys, key = [_ANSWERS.get(word, word) for word in keys], _ANSWERS.get(key, key)
    return keys.index(key) if keys.count(key) == 1 else None


def _likeness(value: Any) -> Any:
    """A key that is the same for values which are spelt alike, such as 1, "1" and " 1.0"."""
    text = (_spelling(str(value)) or "").lower()
    if moment := _MOMENT.fullmatch(text):
        return moment[1].removesuffix(" 00:00:00")
    # Beyond a float's precision, different identifiers would be the same number.
    return number if abs(number := _as_number(text)) < 2**53 else text


def respelt(levels: tuple[Any, ...], known: tuple[Any, ...]) -> tuple[Any, ...]:
    """The levels of new rows as a study spells them. One that it does not know stays as it is."""
    places = [find_level(known, level) for level in levels]
    return tuple(new if at is None else known[at] for new, at in zip(levels, places, strict=True))


def refusal(message: str, column: pd.Series, values: list[Any], why: str) -> UnplacedRowsError:
    """An error about the rows of a tidied column that hold one of `values`."""
    (codes, levels), refused = coded(column), set(values)
    rows = np.array([*(level in refused for level in levels), False])[codes]
    reasons = [f"{quoted(column.name)} is {quoted(level)}, {why}." for level in levels]
    return UnplacedRowsError(message, rows, np.array(reasons, object)[codes[rows]])


def refuse_missing(column: pd.Series, message: str) -> None:
    if (absent := column.isna()).any():
        raise UnplacedRowsError(message, absent, f"{quoted(column.name)} is missing.")


def as_known(column: pd.Series, known: tuple[Any, ...]) -> pd.Series:
    """A tidied column of new rows, spelt as in a study. Values that it lacked are refused."""
    codes, levels = coded(column)
    spelt = respelt(levels, known)
    if unknown := [level for level in spelt if level not in known]:
        message = (
            f"Column {quoted(column.name)} has the value {listed(unknown)} in the new rows, but "
            f"the study had only {listed(known)}. Recode it or leave those rows out."
        )
        raise refusal(message, column, unknown, "which the study did not have")
    return pd.Series(np.array([*spelt, None], object)[codes], dtype=object, name=column.name)


def stray_text(column: pd.Series) -> list[str]:
    """The values of a text column that are not numbers."""
    levels = pd.Series(coded(column)[1], dtype=object)
    return list(levels[pd.to_numeric(levels, errors="coerce").isna()])


def _in_its_role(column: pd.Series, role: str) -> Phrase:
    """Such as "The outcome 'y'"."""
    return Phrase(f"The {role} ", Column(column.name))


def amounts(column: pd.Series, role: str, by_code: bool = False) -> Array:
    """A tidied column as floats.

    An error calls it by its `role`. With `by_code`, that error is about the file, so the column
    keeps its code even for a reader who has named it.
    """
    subject = f"The {role} {quoted(column.name)}" if by_code else _in_its_role(column, role)
    stray = stray_text(column) if is_text(column) else []
    dates = stray and len(stray) == column.nunique() and all(map(WRITTEN_DATE.match, stray[:20]))
    if stray and not dates:
        message = Phrase(
            subject,
            f" must be numbers, but holds text: {listed(stray, 4)}. Mark those values as missing",
            argument("missing_codes"),
            ", or take some values against the rest",
            PREPARE_COLUMNS,
            ".",
        )
        raise refusal(message, column, stray, "where a number is needed")
    if column.dtype.kind == "M" or dates:
        raise InputError(
            Phrase(
                subject,
                " holds dates. Turn them into days",
                PREPARE_COLUMNS,
                ", or choose another column.",
            )
        )
    if is_text(column):
        column = pd.to_numeric(column.astype(object))
    return column.to_numpy(float, na_value=np.nan)


def conventional(levels: tuple[Any, ...]) -> int | None:
    """Which of two levels counts as 1, where convention leaves no doubt."""
    answers = [_ANSWERS.get(level.lower()) if isinstance(level, str) else level for level in levels]
    return answers.index(1) if len(answers) == 2 and set(answers) == {0, 1} else None


def outcome_needs_positive(levels: tuple[Any, ...]) -> bool:
    """Whether a two-valued outcome is a code. Others, such as 0 and 100, are amounts."""
    return len(levels) == 2 and (
        all(isinstance(level, str) for level in levels) or set(levels) in ({0, 1}, {1, 2}, {-1, 1})
    )


def infer_kind(column: pd.Series) -> str:
    """Whether a tidied column is "binary", "discrete" or "continuous", by its values."""
    count = column.nunique()
    if count <= 2:
        return "binary"
    if is_text(column):
        mostly_numbers = len(stray_text(column)) < count / 2
        return "continuous" if mostly_numbers else "discrete"
    return "discrete" if count <= _MOST_INFERRED_LEVELS else "continuous"


def encode(column: pd.Series, role: str, kind: str | None, positive: Any) -> Variable:
    """Code a tidied column as the instrument, treatment or outcome."""
    if (count := column.nunique()) < 2:
        raise InputError(
            Phrase(
                _in_its_role(column, role),
                " has only one value, ",
                level_names(column.name, coded(column)[1]),
                ", in the rows used, so there is nothing to compare. Choose a column that varies, "
                "or keep more rows.",
            )
        )
    kind = infer_kind(column) if kind is None else one_of(kind, f"{role}_kind", KINDS)
    if positive is not None and (count != 2 or kind == "continuous"):
        raise InputError(
            Phrase(
                ForPython("`positive`", "A single value that counts as a yes"),
                " is for two-valued columns, but ",
                Column(column.name),
                f" is {kind} with {count:,} values. Give a list to take some against the rest, or "
                "leave it out.",
            )
        )
    if kind == "continuous":
        return Variable(column.name, kind, (), amounts(column, role))
    codes, levels = coded(column)
    if count > (2 if kind == "binary" else MOST_LEVELS):
        raise _too_many_levels(column, role, kind, levels)
    if count > 2:
        return Variable(column.name, kind, levels, codes)
    one = conventional(levels) if positive is None else find_level(levels, positive)
    if one is None:
        raise _unclear_positive(column, role, levels, positive)
    values = np.where(codes < 0, -1, codes == one)
    return Variable(column.name, "binary", (levels[1 - one], levels[one]), values)


def _too_many_levels(
    column: pd.Series, role: str, kind: str, levels: tuple[Any, ...]
) -> InputError:
    limit = "" if kind == "binary" else f" (the limit is {MOST_LEVELS})"
    message = Phrase(
        _in_its_role(column, role),
        f" has {len(levels):,} values (",
        level_names(column.name, levels, 5),
        f"), too many to be {kind}{limit}. Take some against the rest",
        argument("positive"),
        ", or merge them",
        PREPARE_COLUMNS,
        ".",
    )
    if role == "instrument":
        message += (
            " If they are judges or the like, use each case's leave-one-out mean, made there too."
        )
    return InputError(message)


def _unclear_positive(
    column: pd.Series, role: str, levels: tuple[Any, ...], positive: Any
) -> InputError:
    """The error for two levels of which neither is known to count as 1."""
    meaning = {"instrument": "encouraged", "treatment": "treated"}.get(role, "a yes")
    return InputError(
        Phrase(
            _in_its_role(column, role),
            " has the values ",
            Level(column.name, levels[0]),
            " and ",
            Level(column.name, levels[1]),
            "" if positive is None else f", and not {quoted(positive)}",
            f". Say which one counts as {meaning}",
            argument(f"positive={{{quoted(column.name)}: {quoted(levels[1])}}}"),
            ".",
        )
    )


def likely_missing_codes(column: pd.Series) -> list[Any]:
    """In a tidied column, the usual words for "no answer", or codes that stand apart."""
    if is_text(column):
        return [level for level in coded(column)[1] if NO_ANSWER.fullmatch(str(level))]
    if not is_numeric_dtype(column) or is_bool_dtype(column):
        return []
    values = column.dropna().to_numpy(float)
    if not np.isin(values, _MISSING_CODES).any():
        return []
    counts = pd.Series(values).value_counts(sort=False)
    codes = [code for code in _MISSING_CODES if code in counts.index]
    rest = counts.index.drop(codes)
    if len(rest) == 1 and 1 in rest and -1 in codes:
        codes.remove(-1)
        rest = counts.index.drop(codes)
    if len(rest) < 2:
        return []
    low, high = rest.min(), rest.max()

    def apart(code: int) -> bool:
        if code < 0:
            return bool(low >= 0 or code < 2 * low - 2)
        heaped = code > max(high + 2, 70) and counts[code] >= 5 * counts[high]
        return bool(heaped or code > high + (high - low) / 2 + 2)

    return [code for code in codes if apart(code)]
