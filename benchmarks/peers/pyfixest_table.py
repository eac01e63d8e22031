"""pyfixest's estimates and errors for the least-squares rows of the referee's table.

It runs under an interpreter that has pyfixest, and so imports nothing of ivcore.
"""

import json
import sys

import pandas as pd
import pyfixest

if __name__ == "__main__":
    rows = pd.read_csv(sys.argv[1])
    controls = " + ".join(["1", *rows.filter(regex="^x")])
    vcov = "hetero" if rows["cluster"].is_unique else {"CRV1": "cluster"}
    effects = " | block" * (rows["block"].nunique() > 1)
    formulas = {
        "linear_first_stage": (f"a ~ z + {controls}{effects}", "z"),
        "linear_reduced_form": (f"y ~ z + {controls}{effects}", "z"),
        "two_stage": (f"y ~ {controls}{effects} | a ~ z", "a"),
        "naive": ("y ~ a", "a"),
    }
    found = {}
    for name, (formula, term) in formulas.items():
        model = pyfixest.feols(formula, rows, vcov=vcov, weights="weight")
        found[name] = [float(model.coef()[term]), float(model.se()[term])]
    # With one instrument, the effective F is the first stage's squared robust t.
    value, se = found["linear_first_stage"]
    print(json.dumps(found | {"effective_f": [(value / se) ** 2, 0]}))
