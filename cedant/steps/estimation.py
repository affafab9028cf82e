"""The steps that measure estimation error: before the decision, and after it."""

from collections.abc import Iterator, Sequence
from functools import partial

from cedant.analysis.uncertainty.estimation_error import (
    EstimationFigures,
    estimation_error,
)
from cedant.analysis.uncertainty.resamples import Refit, Resamples, resample_line
from cedant.analysis.uncertainty.sensitivity import (
    check_stresses,
    on_sensitivity,
    variations,
    vary,
)
from cedant.analysis.uncertainty.signed_programme import SignedProgramme
from cedant.analysis.uncertainty.weighted_models import on_priced_model, weighted_models
from cedant.errors import StudyError
from cedant.fitting import LineFit
from cedant.inputs import Ledger
from cedant.losses.book import books_under
from cedant.optimisation.optimiser import Optimiser
from cedant.results.confidence import PredictiveChance
from cedant.steps.books import books_of
from cedant.steps.decision import corrections
from cedant.steps.output import Assessment, Decision, GrossLosses
from cedant.study.schema import Study
from cedant.work import announce, duration, spread

_A_RESAMPLE = 0.01  # seconds for each line, on an ordinary core
_NO_ERROR = (
    "Nothing is fitted, so `basis: predictive` has no estimation error to count: the limit holds "
    "under the stated parameters."
)


def resample_fits(study: Study, ledger: Ledger, fits: Sequence[LineFit]) -> Resamples:
    """Draw plausible models for each line of which something was estimated."""
    count, fitted = study.uncertainty.resamples, [fit for fit in fits if fit.fitted]
    if not (count and fitted):
        return Resamples()
    pieces = [(study, ledger.lines[fit.model.name], fit) for fit in fitted]
    seconds = count * len(fits) * _A_RESAMPLE * (4.0 if study.predictive else 1.0)
    label = f"Drawing {count:,} resamples, which makes this run take {duration(seconds)}"
    announce(label := label if seconds > 120.0 else "Resampling")
    drawn = spread(resample_line, pieces, label)
    lines: dict[str, Sequence[Refit]] = {fit.model.name: [fit.model] * count for fit in fits}
    lines |= {fit.model.name: own for fit, own in zip(fitted, drawn, strict=True)}
    resamples = Resamples(lines)
    warnings = tuple(_on_failures(resamples))
    if study.predictive and not resamples.refits:
        cause = f"A predictive basis needs resamples that can be fitted. {warnings[0]}"
        cure = "Choose a simpler model for that line, or remove `basis`."
        raise StudyError(cause, cure, study.predictive)
    return Resamples(lines, warnings)


def assess(
    study: Study,
    fits: Sequence[LineFit],
    gross: GrossLosses,
    decision: Decision,
    resamples: Resamples,
) -> Assessment:
    """Intervals, predictive chances, and the recommendation under other models and stresses."""
    check_stresses(study, [fit.model.name for fit in fits])
    if not fits:
        return Assessment()
    books = books_of(study, fits, gross.premiums)
    predictive = bool(study.predictive)
    refits = [books_under(books, models) for models in resamples.refits if predictive]
    optimiser = Optimiser(study, books, refits)
    held = SignedProgramme.of(optimiser, decision.point)
    achieved = [limit.achieved for limit in decision.appetite]
    if resamples.drawn:
        figures, warnings = estimation_error(optimiser, held, resamples, achieved)
    elif any(fit.fitted for fit in fits):
        figures, warnings = EstimationFigures(), []
    else:  # stated parameters are taken as certain
        chances = tuple(PredictiveChance(predictive=own) for own in achieved)
        figures, warnings = EstimationFigures(chances=chances), [_NO_ERROR] if predictive else []
    varied = partial(
        vary, study, books, refits, held, corrections(optimiser, decision.point, decision)
    )
    cases = spread(varied, list(variations(study, fits, books)), "Stress testing")
    warnings += on_sensitivity(study, cases, all(limit.holds for limit in decision.appetite))
    models = tuple(weighted_models(optimiser.quick, optimiser.layout, held, fits))
    warnings += on_priced_model(optimiser.layout, decision.slots, models)
    return Assessment(
        **figures.given(), models=models, sensitivity=tuple(cases), warnings=tuple(warnings)
    )


def _on_failures(resamples: Resamples) -> Iterator[str]:
    for name, reasons in resamples.failures.items():
        yield (
            f"{reasons.total()} of {resamples.drawn} resamples of {name} could not be fitted, most "
            f"often because {reasons.most_common(1)[0][0].rstrip('.')}. Intervals and predictive "
            "chances leave them out, and may understate the error."
        )
