"""A simulation's results as a table, and in words."""

import pandas as pd

from ivcore.deferred import stats
from ivcore.simulation.experiment import ESTIMATORS, QUANTITIES, Simulation
from ui.teaching.table_one import COLUMNS
from ui.wording.units import SHARE, Units

LEVEL = 0.95
_FALSE_ALARMS = 0.05
"""The chance that a verdict finds fault with a faultless table, however many rows it has."""


def truth(simulation: Simulation, of: str) -> float:
    return simulation.world.truth if of == "outcome" else float(getattr(simulation.world, of))


def summary(simulation: Simulation, of: str) -> pd.DataFrame:
    """`Simulation.summary`, with the runs `analysed` and the simulation error of the mean se."""
    groups = simulation.runs.groupby(["n", "estimator"], sort=False)
    value, se = QUANTITIES[of]
    table = simulation.summary(LEVEL, of).assign(analysed=groups[value].count())
    table.insert(list(table.columns).index("se") + 1, "se_error", groups[se].sem())
    return table


def _units(table: pd.DataFrame) -> Units:
    """Units that show two digits of a typical bias's error, and at least one of the smallest."""
    errors = table["bias_error"]
    return Units.resolving(min(errors.median(), 10 * errors.min()), percent=False)


def _coverage(row: pd.Series) -> str:
    """The coverage with its error. At 0% or 100% that is zero, so an exact bound stands in."""
    bound = 0.025 ** (1 / row["analysed"])
    if row["coverage"] in (0, 1):
        side = f"over {bound:.0%}" if row["coverage"] else f"under {1 - bound:.0%}"
        return f"{row['coverage']:.0%} (likely {side})"
    return f"{SHARE.level(row['coverage'])} ± {SHARE.bare(row['coverage_error'])}"


def shown(table: pd.DataFrame) -> pd.DataFrame:
    """`summary`, in words. Each ± is one simulation error."""
    units = _units(table)

    def cells(name: str, row: pd.Series) -> dict[str, str]:
        def pair(column: str) -> str:
            if pd.isna(row[f"{column}_error"]):
                return "none"
            value, error = row[column], row[f"{column}_error"]
            return f"{units.bare(value, column == 'bias')} ± {units.bare(error)}"

        return {
            "Estimator": ESTIMATORS[name],
            "Runs": f"{row['analysed']:,.0f}",
            "Bias": pair("bias"),
            "Actual spread": pair("sd"),
            "Reported standard error": pair("se"),
            "95% coverage": "no interval" if pd.isna(row["coverage"]) else _coverage(row),
            "Warned": f"{row['warned']:.0%}",
        }

    index = pd.Index([f"{n:,}" for n, _ in table.index], name="Rows")
    return pd.DataFrame([cells(name, table.loc[n, name]) for n, name in table.index], index)


def _named(place: tuple[int, str]) -> str:
    return f"“{ESTIMATORS[place[1]]}” at {place[0]:,} rows"


def _on_coverage(table: pd.DataFrame) -> str:
    rows = table.dropna(subset="coverage")
    if rows.empty:
        return "The plug-in reports no interval."
    counts = rows["analysed"].astype(int)
    hits = (rows["coverage"] * counts).round().astype(int)
    tests = [stats.binomtest(k, n, LEVEL).pvalue for k, n in zip(hits, counts, strict=True)]
    ends = dict.fromkeys(SHARE.level(end) for end in rows["coverage"].agg(["min", "max"]))
    opening = f"The 95% intervals held the truth in {' to '.join(ends)} of samples."
    off = rows["coverage"][pd.Series(tests, rows.index) * len(rows) < _FALSE_ALARMS]
    if not off.empty:
        way = "too seldom" if off.min() < LEVEL else "more often than promised"
        verdict = f"{opening} They held it {way} for {_named(off.index[off.argmin()])}."
        if len(off) > 1:
            verdict += f" In all, {len(off)} rows of the table are clearly off 95%."
        return verdict
    return f"{opening} Given {counts.min():,} runs, that agrees with the promised 95%."


def sentence(table: pd.DataFrame) -> str:
    """What `summary` shows about coverage and bias, beyond what chance explains."""
    table = table[table["analysed"] > 1]
    if table.empty:
        return "Too few samples could be analysed to say anything. Choose a larger sample size."
    ratios = (table["bias"] / table["bias_error"]).abs()
    chances = pd.Series(2 * stats.t.sf(ratios, table["analysed"] - 1), table.index)
    biased = table["bias"][chances * len(table) < _FALSE_ALARMS]
    if biased.empty:
        return f"{_on_coverage(table)} No bias stands out from the simulation error."
    worst = biased.index[biased.abs().argmax()]
    others = f", the largest of {len(biased)} clear biases" if len(biased) > 1 else ""
    size = Units.resolving(table.loc[worst, "bias_error"], False, digits=1).change(biased[worst])
    return f"{_on_coverage(table)} {_named(worst)} is biased by {size}{others}."


def shown_beside(table: pd.DataFrame) -> pd.DataFrame:
    """`beside_the_paper`, as the paper lays it out, with its figures in brackets."""
    pairs = table["ours"].map("{:.3f}".format) + table["paper"].map(" ({:.3f})".format)
    wide = pairs.unstack()[list(COLUMNS)]
    wide["Largest gap"] = table["gap"].groupby("n").max().map("{:.1f}".format)
    return wide.rename(index="{:,}".format).rename_axis("Rows")


def sentence_beside(table: pd.DataFrame) -> str:
    allowed = stats.norm.isf(_FALSE_ALARMS / 2 / len(table))
    if apart := int((~(table["gap"] <= allowed)).sum()):
        return (
            f"{apart} of these {len(table)} figures missed the paper's by more than chance allows."
        )
    return f"All {len(table)} figures agree with the paper's, within simulation error."
