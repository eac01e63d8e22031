"""Times DoubleML's IIVM on a CSV whose columns are instrument, treatment, outcome, covariates.

It runs under an interpreter that has DoubleML, and so imports nothing of ivcore.
"""

import json
import sys
from statistics import median
from time import process_time

import doubleml
import pandas as pd
from sklearn.ensemble import HistGradientBoostingClassifier, HistGradientBoostingRegressor
from threadpoolctl import threadpool_limits


def seconds(table: pd.DataFrame) -> float:
    instrument, treatment, outcome, *covariates = table.columns
    data = doubleml.DoubleMLData(
        table, y_col=outcome, d_cols=treatment, x_cols=covariates, z_cols=instrument
    )
    always_takers = bool(table.loc[table[instrument] == 0, treatment].any())
    start = process_time()
    doubleml.DoubleMLIIVM(
        data,
        ml_g=HistGradientBoostingRegressor(random_state=0),
        ml_m=HistGradientBoostingClassifier(random_state=0),
        ml_r=HistGradientBoostingClassifier(random_state=0),
        n_folds=5,
        subgroups={"always_takers": always_takers, "never_takers": True},
    ).fit()
    return process_time() - start


if __name__ == "__main__":
    rows = pd.read_csv(sys.argv[1])
    with threadpool_limits(1):
        timings = [seconds(rows) for _ in range(int(sys.argv[2]))]
    print(json.dumps([median(timings), doubleml.__version__]))
