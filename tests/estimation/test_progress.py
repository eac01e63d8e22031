import pytest

import ivcore as iv


class Abandoned(Exception):
    pass


@pytest.fixture(scope="module", params=["nonlinear", "price"])
def study(request):
    return iv.world(request.param).study(200)


def test_progress_rises_from_zero_to_one_and_names_its_steps(study):
    heard = []
    iv.fit(study, repeats=2, score="gaussian", n_jobs=1, progress=lambda *news: heard.append(news))
    shares, steps = zip(*heard, strict=True)
    assert list(shares) == sorted(shares)
    assert (shares[0], shares[-1]) == (0, 1)
    assert len(set(shares)) > 10
    assert all(steps)
    assert any("the outcome" in step for step in steps)


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_raising_from_progress_abandons_the_fit_and_spoils_nothing(study, n_jobs):
    before, heard = iv.fit(study, score="gaussian"), []

    def impatient(share, step):
        heard.append(share)
        if share > 0.05:
            raise Abandoned

    with pytest.raises(Abandoned):
        iv.fit(study, score="gaussian", n_jobs=n_jobs, progress=impatient)
    assert max(heard) < 0.5
    rule = iv.Incremental(2) if study.z.levels else iv.Shift(0.2)
    assert iv.fit(study, score="gaussian").tmle(rule) == before.tmle(rule)
