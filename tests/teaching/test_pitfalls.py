"""The closed forms of the three misleading studies, against brute force."""

import numpy as np
import pytest
from pytest import approx

from ui.teaching.pitfalls import Contacts, Sites, best_looking
from ui.teaching.town import PEOPLE, Town


def by_letter(people, *within):
    means = people.groupby([*within, "Z"])["Y"].mean()
    return np.diff(means.to_numpy().reshape(-1, 2)).ravel()


def test_pooling_sites_is_biased_though_the_letter_gains_the_same_in_each():
    people = Sites(0.5).sample(0, 600_000)
    assert people.groupby("site")["Z"].mean().tolist() == approx([0.75, 0.5, 0.25], abs=0.005)
    assert by_letter(people, "site") == approx(0.8, abs=0.05)
    assert Sites(0.5).pooled == approx(0.8 - 4 * 0.5) == approx(by_letter(people)[0], abs=0.04)


@pytest.mark.parametrize("groups", [2, 20])
def test_the_best_looking_groups_mean_is_that_of_many_studies(groups):
    studies = 200
    people = Town().sample(0, studies * PEOPLE)
    people["group"] = np.arange(len(people)) // (PEOPLE // groups)
    highest = by_letter(people, "group").reshape(studies, groups).max(axis=1)
    assert best_looking(groups) == approx(highest.mean(), abs=3.5 * highest.std() / studies**0.5)


@pytest.mark.parametrize("strength", [0.05, 0.2])
def test_contacts_are_as_strong_as_stated_and_leave_the_data_looking_the_same(strength):
    people = Contacts(strength).sample(0, 600_000)
    residual = people["Y"] - people.groupby("Z")["Y"].transform("mean")
    left = people["Y"] - people.groupby(["Z", "contacts"])["Y"].transform("mean")
    assert people["Z"].corr(people["contacts"]) ** 2 == approx(strength, abs=0.004)
    assert 1 - left.var() / residual.var() == approx(strength, abs=0.004)
    assert [by_letter(people)[0], residual.std()] == approx([0.8, 3], abs=0.03)
    assert by_letter(people, "contacts") == approx(Contacts(strength).gain, abs=0.04)
    assert Contacts(strength).gain == approx(0.8 - 6 * strength / (1 - strength) ** 0.5)
