"""Dates and durations, whichever format stored them."""

from datetime import time, timedelta

import numpy as np
import pandas as pd

from ivcore.arrays import Array
from ivcore.errors import agreeing, quoted
from ivcore.reading.options import Reading

DAY, HOUR = 86_400, 3_600
_FIRST, _END = (np.datetime64(year, "s").astype(float) for year in ("0001", "10000"))


def dates(counts: pd.Series, unit: float, origin: str, reading: Reading) -> pd.Series:
    """Dates from counts of `unit` seconds since `origin`. Any off the calendar become missing."""
    # Whole seconds and their fractions go separately, since a float cannot hold both exactly.
    with np.errstate(all="ignore"):
        seconds = counts.to_numpy(float, na_value=np.nan) * unit
        fraction, whole = np.modf(seconds)
    whole += np.datetime64(origin, "s").astype(float)
    valid = possible(whole, counts.name, reading)
    ticks = whole[valid].astype(np.int64) * 10**6
    ticks += 1_000 * np.rint(fraction[valid] * 1_000).astype(np.int64)
    moments = np.full(len(counts), np.datetime64("NaT", "us"))
    moments[valid] = ticks.astype("datetime64[us]")
    return pd.Series(moments, counts.index, name=counts.name)


def possible(seconds: Array, name: object, reading: Reading) -> Array:
    """Which times since 1970 are on the calendar. A note counts those that are not."""
    valid = (seconds >= _FIRST) & (seconds < _END)
    if far := int((~valid & ~np.isnan(seconds)).sum()):
        reading.add_note(
            "impossible_dates",
            f"In {quoted(name)}, {far:,} of the dates lay outside the years 1 to 9999, and "
            f"{agreeing(far, 'was', 'were')} read as missing.",
        )
    return np.asarray(valid)


def hours(seconds: pd.Series, reading: Reading) -> pd.Series:
    """A time of day or a duration, as a number of hours."""
    note_unit(seconds.name, "hours", reading)
    return seconds / HOUR


def note_unit(name: object, unit: str, reading: Reading) -> None:
    reading.add_note(
        "times_as_numbers", f"The times in {quoted(name)} were read as numbers of {unit}."
    )


def seconds_of(cell: time | timedelta) -> float:
    if isinstance(cell, timedelta):
        return cell.total_seconds()
    return cell.hour * HOUR + cell.minute * 60 + cell.second + cell.microsecond / 10**6
