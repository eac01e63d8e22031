"""The town in three studies that mislead: by pooling sites, picking a winner, or a hidden cause."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import integrate, special

from ivcore.arrays import Array
from ui.teaching.town import BASE, PEOPLE, Town

GAIN = Town().outcome(1) - Town().outcome(0)
"""What a letter adds to earnings in the usual town."""
_LEVELS = np.array([-3.0, 0.0, 3.0])
_SPREAD = 3.0


@dataclass(frozen=True)
class Sites:
    """A poor, a middling and a rich site of equal size, each with its own lottery.

    `extra` is the poor site's chance of a letter, less the rich one's.
    """

    extra: float

    @property
    def chances(self) -> Array:
        return 0.5 + self.extra * np.array([0.5, 0.0, -0.5])

    @property
    def pooled(self) -> float:
        """Earnings with a letter less those without, in an endless study."""
        with_letter, without = (
            np.average(_LEVELS, weights=weights) for weights in (self.chances, 1 - self.chances)
        )
        return float(GAIN + with_letter - without)

    def sample(self, seed: int, n: int = PEOPLE) -> pd.DataFrame:
        site = np.arange(n) % len(_LEVELS)
        people = Town().sample(seed, n, letters=self.chances[site])
        return people.assign(site=site, Y=people["Y"] + _LEVELS[site])


def best_looking(groups: int) -> float:
    """The expected highest estimate of a letter's gain, among equal groups that do not differ."""
    se = np.sqrt(2 * (Town().variance(0) + Town().variance(1)) * groups / PEOPLE)
    # The mean of the highest of these normal draws, as the integral of its two tails.
    highest, _ = integrate.quad(
        lambda x: 1 - special.ndtr(x) ** groups - special.ndtr(-x) ** groups, 0, np.inf
    )
    return float(GAIN + se * highest)


@dataclass(frozen=True)
class Contacts:
    """Half of the people have good contacts, which bring them both letters and earnings.

    Contacts explain a share `strength` of the variance of Z, and of that of Y given Z. The course
    does whatever keeps the gap in earnings by letter at GAIN, and the noise keeps their spread.
    """

    strength: float

    @property
    def favour(self) -> float:
        """The chance of a letter is a half, plus or minus this."""
        return float(np.sqrt(self.strength) / 2)

    @property
    def premium(self) -> float:
        """What contacts add to earnings, and their lack takes away."""
        return float(_SPREAD * np.sqrt(self.strength / (1 - self.strength)))

    @property
    def gain(self) -> float:
        """What a letter truly adds to earnings."""
        return GAIN - 4 * self.favour * self.premium

    def sample(self, seed: int, n: int = PEOPLE) -> pd.DataFrame:
        rng, town = np.random.default_rng(seed), Town()
        contacts, noise = rng.choice([-1, 1], n), rng.normal(size=n)
        z = (rng.random(n) < 0.5 + self.favour * contacts).astype(int)
        a = (rng.random(n) < np.array([town.uptake(0), town.uptake(1)])[z]).astype(int)
        effect = self.gain / town.strength
        # Uptake varies as much with a letter as without.
        left = _SPREAD**2 * (1 - self.strength) - effect**2 * town.uptake(0) * (1 - town.uptake(0))
        y = BASE + effect * a + self.premium * contacts + np.sqrt(left) * noise
        return pd.DataFrame({"contacts": contacts, "Z": z, "A": a, "Y": y})
