"""The difference that one target makes against another: the paper's Theorem 5."""

from dataclasses import replace

from ivcore.errors import InputError
from ivcore.estimation.estimate import Estimate
from ivcore.estimation.fit import Fit, check_fit, check_outcome
from ivcore.notices import Column, ForPython, Notice, Part, Phrase
from ivcore.parallel import single_threaded
from ivcore.projection.over_strata import check_open_arms, closest_rules
from ivcore.projection.population import population_estimate
from ivcore.projection.simplex import implied
from ivcore.projection.targets import UptakeTarget, check_target
from ivcore.projection.verdict import EXACT, total_variation
from ivcore.study.checks import stratum_names


def contrast_targets(
    fit: Fit, target: UptakeTarget, baseline: UptakeTarget, *, weighted: bool = True
) -> Estimate:
    """How much better or worse aiming at one target does than aiming at another.

    Each target stands for the population's closest rule by stratum, under least squares. With two
    arms, two treatment levels and both targets within reach, the contrast is the mean over strata
    of the difference in uptake times the Wald ratio.

    Args:
        fit: a study with an outcome, an instrument with arms, and a categorical treatment.
        target, baseline: the shares treated that are aimed at.
        weighted: as for `project`.

    Returns:
        The outcome for `target` less that for `baseline`. Its interval allows for both rules
        having been estimated, which that of `Fit.contrast` does not.
    """
    check_fit(fit, "contrast_targets")
    check_outcome(study := fit.study)
    if not (study.z.levels and study.a.levels):
        raise InputError(
            Phrase(
                "A contrast of targets needs an instrument with arms and a treatment with levels, "
                "but ",
                Column(study.a.name if study.z.levels else study.z.name),
                " is continuous. Cut it into groups, or compare the two rules that were found.",
            )
        )
    check_open_arms(study)
    aims, warnings = [], list(fit.warnings)
    with single_threaded():
        other = ForPython("baseline target", "pinned target")
        aimed: list[tuple[Part, UptakeTarget]] = [("target", target), (other, baseline)]
        for name, asked in aimed:
            check_target(asked, study)
            closest = closest_rules(fit, asked, "l2", weighted, False)
            # Two arms tie only by chance, which resampling allows for.
            if (tied := closest.tied & (study.available.sum(axis=1) > 2)).any():
                raise InputError(
                    Phrase(
                        "Several rules come equally close to the ",
                        name,
                        " for ",
                        stratum_names(study, tied),
                        ", and their outcomes may differ, so the target has no one outcome. "
                        "Compare the two rules that were found.",
                    )
                )
            reached = implied(closest.rules, fit.discrete.operator)
            if (missed := total_variation(closest.target, reached) > EXACT).any():
                warnings.append(
                    Notice(
                        "target_not_met",
                        "No rule meets the ",
                        name,
                        " in these data for ",
                        stratum_names(study, missed),
                        ", so the contrast is for the closest rule there.",
                    )
                )
            aims.append((closest.target, closest.rules))
        estimate = population_estimate(fit, aims, weighted)
    if estimate is None:
        why = f"{len(study.groups)} strata are too many to resample. Merge some."
        if study.lone.arms.any():
            why = Phrase("an arm rests on ", study.units.one, ".")
        raise InputError(Phrase("No interval can be built for this contrast: ", why))
    return replace(estimate, warnings=(*warnings, *estimate.warnings))
