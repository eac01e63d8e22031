"""A simulation that a visitor asks for, and the limits that keep it from taking the server."""

import math
import threading
from dataclasses import dataclass

from joblib.externals.loky import get_reusable_executor

from ivcore.errors import InputError
from ivcore.estimation.rules import Shift
from ivcore.parallel import Progress
from ivcore.simulation.experiment import ESTIMATORS, Simulation, simulate
from ivcore.simulation.worlds import World, world

MOST_SECONDS = 900
MOST_SHIFTED_ROWS = 2_000
# Rough processor seconds for one fit, and more for each row. They only ration the work.
_COSTS = {"default": (0.15, 5e-5), "glm": (0.1, 2e-5), "paper": (0.03, 1e-5)}
_COSTS["no_design"] = _COSTS["default"]
_SHIFT_COST = (1.2, 1.5e-3)
_WORTH_WORKERS = 15

# joblib's workers are shared, and stopping a simulation ends them all. So simulations take turns.
_turn = threading.Lock()


@dataclass(frozen=True)
class SimulationPlan:
    """The world, sample sizes, estimators and runs that a visitor has chosen.

    `strength`, `confounding` and `defiers` matter only in the "custom" world.
    """

    name: str = "toy"
    strength: float = 0.4
    confounding: float = 1.0
    defiers: float = 0.0
    sizes: tuple[int, ...] = (1_000,)
    estimators: tuple[str, ...] = ("default", "plug_in")
    runs: int = 100
    seed: int = 0

    @property
    def settings(self) -> dict[str, float]:
        names = ("strength", "confounding", "defiers") if self.name == "custom" else ()
        return {name: getattr(self, name) for name in names}

    @property
    def world(self) -> World:
        return world(self.name, **self.settings)

    def same_as(self, other: "SimulationPlan") -> bool:
        """Whether the two give the same numbers."""
        return self.key == other.key

    @property
    def key(self) -> tuple[object, ...]:
        """The choices that decide the numbers."""
        return self.name, self.settings, set(self.sizes), set(self.estimators), self.runs, self.seed

    @property
    def _shifted(self) -> bool:
        """Whether it shifts an amount whose law is learned from covariates, which is slow.

        Read off the world, since there is no study to ask until a sample is drawn.
        """
        return isinstance(self.world.rule, Shift) and bool(self.world.roles["covariates"])

    @property
    def seconds(self) -> float:
        """Roughly how long it takes one processor. The plug-in shares the paper's fit."""
        kinds = {"paper" if name == "plug_in" else name for name in self.estimators}
        costs = [_SHIFT_COST if self._shifted else _COSTS[kind] for kind in kinds]
        return self.runs * sum(fixed + each * n for fixed, each in costs for n in self.sizes)

    def check(self) -> None:
        if not self.sizes or not self.estimators:
            raise InputError("Choose at least one sample size and one estimator.")
        advice = "For more, call ivcore.simulate from Python."
        if self._shifted and max(self.sizes) > MOST_SHIFTED_ROWS:
            raise InputError(
                "This world's instrument is slow to fit, so here its samples may have at most "
                f"{MOST_SHIFTED_ROWS:,} rows. {advice}"
            )
        if self.seconds > MOST_SECONDS:
            raise InputError(
                f"This is roughly {math.ceil(self.seconds / 60)} minutes of computing, and the "
                f"page allows {MOST_SECONDS // 60}. Choose fewer runs, sizes or estimators. "
                f"{advice}"
            )

    def run(self, progress: Progress) -> Simulation:
        self.check()
        while not _turn.acquire(timeout=0.25):
            progress(0.0, "Waiting for another simulation to end")
        jobs = -1 if self.seconds > _WORTH_WORKERS else 1
        try:
            names = sorted(self.estimators, key=list(ESTIMATORS).index)
            asked = self.world, sorted(self.sizes), names, self.runs, self.seed
            return simulate(*asked, n_jobs=jobs, progress=progress)
        finally:
            if jobs != 1:
                # Idle workers would hold their memory for minutes, and outlive the server.
                get_reusable_executor(reuse=True).shutdown(wait=False, kill_workers=True)
            _turn.release()
