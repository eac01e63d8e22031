import numpy as np
import pandas as pd

EFFECT = 1.0


def courts(seed, rows=3000, judges=30, sittings=1):
    """Simulated cases. They go to judges at random within a sitting, and not between sittings."""
    rng = np.random.default_rng(seed)
    sitting, hidden = rng.integers(sittings, size=rows), rng.normal(size=rows)
    judge = (rng.integers(judges, size=sittings)[sitting] + rng.integers(6, size=rows)) % judges
    judge = judge if sittings > 1 else rng.integers(judges, size=rows)
    gravity = rng.normal(size=sittings)[sitting]
    jailed = 0.6 * rng.normal(size=judges)[judge] + 0.6 * gravity + hidden > 0
    score = EFFECT * jailed + hidden + gravity + 0.5 * rng.normal(size=rows)
    columns = {"judge": judge + 1, "sitting": sitting, "jailed": jailed * 1, "score": score}
    return pd.DataFrame(columns)
