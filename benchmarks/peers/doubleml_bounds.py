"""DoubleML's bounds on given predictions. The CSV has z, y, q0, q1 and h; the shares follow it.

It runs under an interpreter that has DoubleML, and so imports nothing of ivcore.
"""

import json
import sys

import doubleml
import pandas as pd
from doubleml.utils import DMLDummyClassifier, DMLDummyRegressor

if __name__ == "__main__":
    rows = pd.read_csv(sys.argv[1])
    data = doubleml.DoubleMLData(rows, y_col="y", d_cols="z", x_cols=["h"])
    model = doubleml.DoubleMLIRM(data, DMLDummyRegressor(), DMLDummyClassifier())
    given = {"ml_g0": "q0", "ml_g1": "q1", "ml_m": "h"}
    model.fit(external_predictions={"z": {k: rows[[v]].to_numpy() for k, v in given.items()}})
    model.sensitivity_analysis(cf_y=float(sys.argv[2]), cf_d=float(sys.argv[3]))
    found = model.sensitivity_params
    ends = [found[part][side].item() for part in ("theta", "se") for side in ("lower", "upper")]
    print(json.dumps([*ends, found["rv"].item(), doubleml.__version__]))
