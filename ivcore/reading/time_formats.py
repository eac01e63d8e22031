"""Stata, SPSS and SAS store a date or time as a number, which only its display format explains."""

import re
from typing import TypeVar

import pandas as pd

from ivcore.errors import quoted
from ivcore.reading.options import Reading
from ivcore.reading.times import DAY, dates, hours

Meaning = TypeVar("Meaning")

_LONGEST_DURATION = 10 * 365 * DAY
_ORIGINS = {"Stata": "1960-01-01", "SPSS": "1582-10-14", "SAS": "1960-01-01"}
# Each pattern is of a whole format, and stands with the seconds in its unit.
_DATES: dict[str, dict[str, float]] = {
    "Stata": {r"%d|%td(D_m_Y|CCYY-NN-DD)?": DAY, r"%t[cC]": 0.001},
    "SPSS": {r"[AEJS]?DATE|DATETIME|YMDHMS": 1},
    "SAS": {
        r"DATE|WEEKDAT[EX]|(DDMMYY|MMDDYY|YYMMDD)[BCDNPS]?|(IS|E|B)8601DA": DAY,
        r"DATETIME|DTDATE|DATEAMPM|MDYAMPM|(IS|E|B)8601D[TN]": 1,
    },
}
_CLOCKS: dict[str, dict[str, float]] = {
    "Stata": {r"%tcHH:MM(:SS)?": 0.001},
    "SPSS": {r"[DM]?TIME": 1},
    "SAS": {r"TIME|HHMM|HOUR|MMSS|TOD|TIMEAMPM|(IS|E|B)8601TM": 1},
}
# Periods, and dates in a style of the user's own, stay counts: those can be cut and filtered.
_COUNTS = {
    "Stata": {
        r"%-?t?d.*": "days",
        r"%-?t[cC].*": "milliseconds",
        r"%-?tw.*": "weeks (52 a year)",
        r"%-?tm.*": "months",
        r"%-?tq.*": "quarters",
        r"%-?th.*": "half-years",
    },
    "SPSS": {r"MOYR|QYR|WKYR": "seconds"},
    "SAS": {
        r"MON(YY|TH|NAME)|YEAR|QTRR?|(YYQR?|YYMM|MMYY)[CDNPS]?|YYMON|WORDDAT[EX]|JULIAN": "days"
    },
}


def with_times(table: pd.DataFrame, formats: dict[str, str | None], reading: Reading) -> None:
    """Turn numbers into dates or hours, or else say in a note what they count."""
    program = reading.format.split()[0]
    origin = _ORIGINS[program]
    for name, shown in formats.items():
        if not shown or table[name].dtype.kind not in "iuf":
            continue
        shown = shown if program == "Stata" else shown.upper().rstrip("0123456789.")
        if unit := _lookup(_DATES[program], shown):
            table[name] = dates(table[name], unit, origin, reading)
        elif unit := _lookup(_CLOCKS[program], shown):
            seconds = table[name] * unit
            # Such a format can also show the time of a whole date, and hide its day.
            dated = seconds.abs().median() > _LONGEST_DURATION
            table[name] = dates(seconds, 1, origin, reading) if dated else hours(seconds, reading)
        elif period := _lookup(_COUNTS[program], shown):
            reading.add_note(
                "times_left_as_numbers",
                f"The dates in {quoted(name)} were read as {program} stores them: as the number "
                f"of {period} since {origin}.",
            )


def _lookup(meanings: dict[str, Meaning], shown: str) -> Meaning | None:
    return next((meanings[pattern] for pattern in meanings if re.fullmatch(pattern, shown)), None)
