"""The three verdicts, and the distance that was minimised."""

from dataclasses import fields

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import ivcore as iv

WITHIN, OUT, UNCLEAR = "within reach", "out of reach", "too close to tell"


def test_the_verdict_changes_at_the_ends_of_the_edges_interval(exact):
    # Wilson's interval for 280 of 400 runs from 0.653 to 0.743.
    fit = exact([0.2, 0.7], [400, 400])
    projections = [iv.project(fit, iv.UptakeTarget(p)) for p in (0.645, 0.66, 0.70002, 0.735, 0.75)]
    assert [each.verdict for each in projections] == [WITHIN, UNCLEAR, UNCLEAR, UNCLEAR, OUT]
    assert [each.reached for each in projections] == [True, True, False, False, False]


@pytest.mark.parametrize(
    ("shares", "verdict"),
    [((0.34, 0.33, 0.33), WITHIN), ((0.44, 0.44, 0.12), UNCLEAR), ((0.8, 0.1, 0.1), OUT)],
)
def test_three_levels_need_room_on_every_side(exact, shares, verdict):
    arms = [[0.7, 0.2, 0.1], [0.2, 0.7, 0.1], [0.15, 0.15, 0.7]]
    target = iv.UptakeTarget({"all": dict(enumerate(shares))})
    assert iv.project(exact(arms, [400] * 3), target).verdict == verdict


def test_the_risk_is_the_loss_that_was_asked_for(exact):
    fit, target = exact([0.5, 0.3], [400, 600]), iv.UptakeTarget(0.6)
    squares, kl = (iv.project(fit, target, loss) for loss in ("l2", "kl"))
    assert (squares.risk, squares.risk_today) == approx((0.1**2, 0.22**2))
    assert [kl.risk, kl.risk_today] == approx(
        [0.6 * np.log(0.6 / g) + 0.4 * np.log(0.4 / (1 - g)) for g in (0.5, 0.38)]
    )


def test_today_can_be_closer_than_any_rule_by_stratum():
    # The offer works only where x = 1, repels where x = 0, and goes mostly to the first.
    cells = [(1, 1, 1, 90), (1, 0, 0, 10), (0, 0, 1, 90), (0, 1, 0, 10)]
    table = pd.DataFrame(cells, columns=["x", "z", "a", "n"])
    fit = iv.fit(iv.Study(table, "z", "a", covariates=["x"], counts="n"), "saturated", folds=1)
    projection = iv.project(fit, iv.UptakeTarget(1))
    assert (projection.risk, projection.risk_today) == approx((0.5**2, 0.1**2))


def test_a_projection_can_still_be_made_from_the_fields_of_the_first_release():
    projection = iv.project(iv.fit(iv.world("toy").study(400), "glm"), iv.UptakeTarget(0.5))
    released = [
        getattr(projection, field.name) for field in fields(projection) if not field.kw_only
    ]
    again = iv.Projection(*released)
    assert (again.policy, again.estimate) == (projection.policy, projection.estimate)
