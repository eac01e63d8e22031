import numpy as np
import pandas as pd
import pytest

import ivcore as iv


@pytest.fixture(scope="session")
def exact():
    """Fits one stratum whose arms have exactly these treatment shares and mean outcomes."""

    def make(shares, sizes, outcomes=None):
        parts = []
        for z, (masses, size) in enumerate(zip(shares, sizes, strict=True)):
            masses = [1 - masses, masses] if np.isscalar(masses) else masses
            a = np.repeat(range(len(masses)), np.round(np.multiply(masses, size)).astype(int))
            y = (outcomes[z] if outcomes else z) + np.linspace(-1, 1, size)
            parts.append(pd.DataFrame({"z": z, "a": a, "y": y}))
        kinds = {"treatment_kind": "discrete"} if np.ndim(shares) > 1 else {}
        kinds |= {"instrument_kind": "discrete"} if len(shares) > 2 else {}
        study = iv.Study(pd.concat(parts, ignore_index=True), "z", "a", "y", **kinds)
        return iv.fit(study, "saturated", folds=1)

    return make


@pytest.fixture(scope="session")
def toy():
    return iv.fit(iv.world("toy").study(5_000), "saturated", folds=1)


@pytest.fixture(scope="session")
def amounts():
    """The paper's KL simulation, whose treatment is continuous."""
    return iv.fit(iv.world("kl").study(500), n_jobs=1)
