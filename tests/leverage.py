"""The correction for leverage, written slowly from docs/methods.md, for the closed forms."""

import numpy as np
import pandas as pd


def with_leverage(scores, strata, w=1.0, cluster=None, residuals=0.0, arms=0, cell_weights=1.0):
    """`residuals` are the part of the scores that is H (Y - Q*), and `cell_weights` 1 / h."""
    columns = {"score": scores, "s": strata, "w": w, "r": residuals, "z": arms, "by": cell_weights}
    rows = pd.DataFrame({name: np.broadcast_to(x, len(scores)) for name, x in columns.items()})
    rows["unit"] = rows.index if cluster is None else np.asarray(cluster)
    rows["by"] = rows["by"] * rows["w"]

    def total(values, *keys):
        return values.groupby([rows[key] for key in keys]).transform("sum")

    def centred(values):
        return values - total(rows["w"] * values, "s") / total(rows["w"], "s")

    overall = total(rows["w"], "unit") / rows["w"].sum()
    in_cell = total(rows["by"], "unit", "s", "z") / total(rows["by"], "s", "z")
    residual_factor = np.sqrt(np.maximum((1 - overall) / (1 - in_cell), 1))
    factor = np.sqrt((1 - 1 / rows["unit"].nunique()) / (1 - overall))
    added = factor * (residual_factor - 1) * rows["r"] + (factor - 1) * centred(rows["score"])
    return (rows["score"] + centred(added)).to_numpy()
