"""The widths of pyfixest's 95% intervals for the effect of `a`, on each `run` of a CSV file.

It runs under an interpreter that has pyfixest, and so imports nothing of ivcore.
"""

import json
import sys

import pandas as pd
import pyfixest

if __name__ == "__main__":
    path, formula, cluster = sys.argv[1:]
    widths = []
    for _, rows in pd.read_csv(path).groupby("run"):
        vcov = {"CRV1": cluster} if cluster else "hetero"
        low, high = pyfixest.feols(formula, rows, vcov=vcov).confint().loc["a"]
        widths.append(float(high - low))
    print(json.dumps([widths, pyfixest.__version__]))
