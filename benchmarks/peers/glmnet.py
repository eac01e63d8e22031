"""R's cv.glmnet, handed the basis of a fitted HAL as an explicit matrix."""

import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from ivcore.arrays import Array
from ivcore.learners.hal.basis import Basis


def cv_glmnet(
    basis: Basis, features: Array, response: Array, fold: Array, new: Array, logistic: bool
) -> tuple[float, Array, str]:
    """The processor seconds in cv.glmnet alone, its predictions for `new`, and its version."""
    with TemporaryDirectory() as name:
        folder = Path(name)
        for part, rows in (("train", features), ("new", new)):
            basis.functions(np.arange(1, basis.size), basis.knots.bins(rows)).tofile(folder / part)
        response.astype(np.float64).tofile(folder / "response")
        fold.astype(np.int32).tofile(folder / "fold")
        script = Path(__file__).with_name("cv_glmnet.R")
        family = "binomial" if logistic else "gaussian"
        command = ["Rscript", str(script), name, family, str(len(new))]
        done = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True)
        seconds, version = done.stdout.split()
        return float(seconds), np.fromfile(folder / "predicted"), version
