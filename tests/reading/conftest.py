import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ivcore as iv


@pytest.fixture(scope="session")
def read():
    """Read text or bytes as an upload."""

    def read(data, **options):
        return iv.read_table(
            io.BytesIO(data.encode() if isinstance(data, str) else data), **options
        )

    return read


@pytest.fixture(scope="session")
def sample():
    """Part of the 401(k) study, with dollars, accents and gaps for a file format to get wrong."""
    table = pd.read_csv(Path(__file__).parents[2] / "sample_data" / "401k.csv", nrows=300)
    return pd.DataFrame(
        {
            "e401k": table["e401k"],
            "p401k": table["p401k"],
            "assets": (table["nettfa"] * 1000).round(2) + 0.25,
            "inc": table["inc"].mask(table.index % 17 == 3),
            "town": np.resize(["Zürich", "São Paulo", "New York"], len(table)),
            "marr": table["marr"],
        }
    )


@pytest.fixture
def saved(tmp_path):
    """The bytes that `write(path)` leaves."""

    def saved(write, name="data"):
        write(tmp_path / name)
        return (tmp_path / name).read_bytes()

    return saved
