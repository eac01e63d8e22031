"""What an analysis assumes and how it was done, in words."""

from importlib.metadata import version

from ivcore.errors import joined
from ivcore.estimation.positivity import LEAST_CHANCE
from ivcore.version import __version__
from ui.analysis.naming import Naming
from ui.analysis.workspace import Workspace
from ui.wording.hidden_cause import by_design, has_bounds
from ui.wording.telling import tell
from ui.wording.words import capital

LEARNERS = {
    "hal": "Highly Adaptive Lasso",
    "glm": "Linear and logistic regression",
    "boosting": "Boosted trees",
    "ensemble": "Ensemble of GLM, HAL and boosting",
    "saturated": "Cell means (saturated)",
}

NOT_ASSUMED = (
    "Not assumed: that the treatment is unconfounded, that its effect is the same for everybody, "
    "or that nobody does the opposite of what they are encouraged to do."
)
_FLOORED = f"was estimated, and floored at {LEAST_CHANCE:.0%} (or a tenth of a rare arm's share)"


def assumptions(names: Naming) -> dict[str, str]:
    """What the results assume, each under a short name."""
    study = names.study
    z, a = names.quoted(*study.instruments), names.quoted(study.treatment)
    y = names.quoted(study.outcome) if study.y else "any outcome"
    given = joined([names.column(c) for c in dict.fromkeys(study.covariates + study.strata)], 12)
    among = f"among {names.people} who are alike in the covariates ({given}), " if given else ""
    if study.blocking is not None:
        among = f"within each of the blocks of {names.quoted(*study.blocking.columns)}, {among}"
    basis = "The data cannot check this; it must come from how the encouragement was given."
    if by_design(study):
        basis = "It is stated to have been drawn by lot, which ensures this."
    if has_bounds(study):
        basis += " The bounds for a hidden cause say how far it may fail."
    assumed = {
        "As good as random": capital(f"{among}the encouragement ({z}) is unrelated to whatever ")
        + f"else drives {a} and {y}. {basis}",
        "Anyone could have had it": f"Every kind of person had some chance of each value of {z} "
        "that a rule gives them (positivity). The warnings say where this is thin.",
        "The same encouragement": f"A new rule changes only who gets which value of {z}. It works "
        "as it did in the study, and one person's encouragement does not change what others do.",
    }
    if study.y is not None:
        assumed["Only through the treatment"] = (
            f"To credit a change in {y} to {a}, {z} must have no other path to {y} (exclusion). "
            "The outcome of a rule holds without this."
        )
    if not study.observed.all():
        assumed["Missing at random"] = (
            f"Given {z} and the covariates, whether {y} was recorded is unrelated to its value."
        )
    return assumed


def _chance(workspace: Workspace) -> str:
    study = workspace.study
    if study.h is not None:
        return "was known by design"
    if not any(split.propensity.floor.any() for split in workspace.fit.discrete.splits):
        return f"was its observed share of each {'block' if study.blocking else 'stratum'}"
    if study.blocking:
        return f"{_FLOORED}, and scaled to each block's observed shares"
    return _FLOORED


def paragraph(workspace: Workspace) -> str:
    """A methods paragraph that can go into a paper."""
    study, fitting, names = workspace.study, workspace.analysis.fitting, workspace.names
    learner = {
        "hal": "the Highly Adaptive Lasso (Benkeser and van der Laan 2016) on top of linear terms",
        "glm": "linear and logistic regression",
        "boosting": "boosted trees",
        "ensemble": "a convex stack of regression, the Highly Adaptive Lasso and boosted trees",
        "saturated": "cell means",
    }[fitting.learner]
    splits = f", repeated {fitting.repeats} times" if fitting.repeats > 1 else ""
    crossed = (
        f"{fitting.folds}-fold cross-fitting{splits}" if fitting.folds > 1 else "no cross-fitting"
    )
    sentences = [
        "Each rule for the instrument implies a treatment distribution and an expected outcome "
        "(Meixide and van der Laan 2025). Both come from targeted maximum likelihood estimation "
        "(TMLE).",
        f"The regressions were fitted by {learner}, with {crossed} and seed {fitting.seed}.",
    ]
    if study.z.levels:
        chance = _chance(workspace)
        sentences += [
            f"Targeting used a {fitting.fluctuation} fluctuation for each stratum and arm.",
            f"The chance of each arm {chance}. The weights, one over that chance, were "
            "renormalised so that each arm stands for its whole stratum.",
        ]
        if any(saved.kind == "tilt" for saved in workspace.saved_rules().values()):
            sentences.append(
                "An average amount was reached by an exponential tilt: each person's chance of "
                "each arm was multiplied by exp(δ times the arm's mean amount), as in the "
                "incremental rules of Kennedy (2019). Intervals take δ as fixed."
            )
    else:
        sentences.append(
            "Shifts were estimated exactly, and not by their first-order tilt, with the influence "
            "curve of Díaz and van der Laan (2012) and a learned score."
        )
    if study.blocking is not None:
        sentences.append(
            f"People were compared within {len(study.blocking):,} "
            f"{tell(study.blocking.name, names)}, whose means entered the regressions "
            "(Mundlak 1978)."
        )
    errors = "Standard errors come from the efficient influence curve"
    if study.units.grouped:
        errors += f", summed within {tell(study.units.name, names)}"
    if study.weights is not None:
        errors += f", with the survey weights in {names.quoted(study.weights)}"
    sentences.append(
        f"{errors}. They are corrected for leverage, and intervals use Satterthwaite's degrees of "
        "freedom (Bell and McCaffrey 2002) and, for shares, Wilson's form."
    )
    if workspace.simultaneous is True:
        sentences.append(
            "Intervals for the outcomes of the rules compared, and for their differences from the "
            "baseline and from today, hold jointly if those rules were fixed in advance (by the "
            "largest |t|)."
        )
    elif workspace.simultaneous:
        sentences.append("Intervals for outcomes and differences hold jointly (Scheffé's method).")
    if has_bounds(study):
        sentences.append(
            "Bounds for an unmeasured cause of the instrument and the outcome follow Chernozhukov, "
            "Cinelli, Newey, Sharma and Syrgkanis (2022), with benchmarks from refitting without "
            "one covariate at a time."
        )
    if budget := workspace.analysis.budget:
        if budget.whom == "search":
            sentences.append(
                "Groups were sought by an exact search over trees of depth up to "
                f"{budget.depth} (Athey and Wager 2021), and used only if they held on other rows."
            )
        sentences.append(
            "The gain from a budget is that of spending it at random, plus the advantage of the "
            "rule, which is valued part by part, each with the rule learned on the parts before it "
            "(Luedtke and van der Laan 2016)."
        )
    return " ".join(sentences)


def versions() -> str:
    others = (f"{name} {version(name)}" for name in ("numpy", "scipy", "pandas", "scikit-learn"))
    return ", ".join([f"ivcore {__version__}", *others])
