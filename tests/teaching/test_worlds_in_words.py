import pytest

import ivcore as iv
from ivcore.simulation.worlds import WORLDS
from ui.simulation_worlds import description


@pytest.mark.parametrize("name", [*WORLDS, "custom"])
def test_every_world_is_described_with_its_rule(name):
    rule = {
        "kl": "encourages 70% of people.",
        "two_instruments": "adds 0.25 to Z1 and 0 to Z2.",
        "price": "adds 0.25 to discount.",
        "three_arms": "50% '3 visit' where area is rural",
        "oregon": "77.78% where depression is 0",
        "toy": "70% where W is 0, and 40% where W is 1.",
        "block_amounts": "adds 0.25 to z.",
    }.get(name, "70% where S is 0, and 40% where S is 1.")
    if name in ("sites", "lotteries", "pairs", "few_clusters", "rare_uptake", "confounders"):
        rule = "encourages 80% of people."
    assert rule in description(iv.world(name))
