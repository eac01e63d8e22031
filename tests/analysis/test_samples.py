import pandas as pd
import pytest

import ivcore as iv
from ivcore.samples.catalogue import SAMPLES
from sample_data import rebuild
from ui.analysis.source import Source

RELEASED = {
    "401k": "0905351d23fba891",
    "card": "3278cb9d9077d50e",
    "toy": "5aa0121ec0e332c7",
    "three_arms": "576e832e9d15220e",
    "kl": "6fd5e38598cba319",
    "two_instruments": "dc73c028d81b92c1",
    "oregon": "c37f86b05c57bedb",
}


@pytest.mark.parametrize("name", SAMPLES)
def test_a_sample_keeps_the_digest_that_saved_analyses_know(name):
    assert Source.of_sample(name).origin.digests[0].startswith(RELEASED[name])


def test_the_script_rebuilds_every_file(tmp_path):
    rebuild.main(tmp_path)
    for name, sample in SAMPLES.items():
        shipped = iv.read_sample(name)
        pd.testing.assert_frame_equal(iv.read_table(tmp_path / sample.file), shipped, rtol=1e-6)
        assert iv.Study(shipped, **shipped.attrs["roles"]).n == len(shipped)


def test_simulated_samples_say_so():
    for name, sample in SAMPLES.items():
        said = [
            "simulated" in text.lower() for text in (sample.title, sample.population, sample.credit)
        ]
        assert said == [name not in ("401k", "card")] * 3


def test_an_unknown_sample_lists_the_others():
    with pytest.raises(iv.InputError, match="'401k', 'toy'"):
        iv.read_sample("../secret")
