"""The steps that measure estimation error: before the decision, and after it."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain

from cedant.claims import Ledger
from cedant.errors import StudyError
from cedant.findings import Findings
from cedant.fitting import LineFit
from cedant.reinsurance.book import Book
from cedant.reinsurance.optimiser import Optimiser
from cedant.steps.books import books_of, books_under
from cedant.study.schema import Study
from cedant.uncertainty.intervals import figure_intervals, predictive_chances, resample_rows
from cedant.uncertainty.resamples import Refit, Resamples, refit_batch
from cedant.uncertainty.sensitivity import check_stresses, sensitivity_findings, variations, vary
from cedant.uncertainty.trial import Held, Trial, figures_under, trial
from cedant.work import spread

_BATCH = 10
# A share of resamples without a feasible programme that is worth a warning.
_OFTEN = 0.05


def resample_fits(study: Study, ledger: Ledger, fits: Sequence[LineFit]) -> Resamples:
    """Fit each line that has estimated parameters again, to resamples of its history."""
    count, fitted = study.uncertainty.resamples, [fit for fit in fits if fit.fitted]
    if not (count and fitted):
        return Resamples()
    batches = [
        (study, ledger.lines[fit.model.name], fit, numbers)
        for fit in fitted
        for numbers in _batches(count)
    ]
    refits = list(chain.from_iterable(spread(refit_batch, batches, "Resampling")))
    lines: dict[str, Sequence[Refit]] = {fit.model.name: [fit.model] * count for fit in fits}
    lines |= {fit.model.name: refits[k * count : (k + 1) * count] for k, fit in enumerate(fitted)}
    resamples = Resamples(lines)
    warnings = tuple(_on_failures(resamples))
    for number, limit in enumerate(study.appetite):
        if limit.basis == "predictive" and not resamples.refits:
            cause = f"A predictive limit needs resamples that can be fitted. {warnings[0]}"
            cure = "Choose a simpler model for that line, or remove `basis`."
            raise StudyError(cause, cure, ("appetite", number, "basis"))
    return Resamples(lines, warnings)


def assess(
    study: Study, fits: Sequence[LineFit], gross: Findings, decision: Findings, resamples: Resamples
) -> Findings:
    """Intervals, predictive chances, and the recommendation under other models and stresses."""
    check_stresses(study, [fit.model.name for fit in fits])
    if not fits:
        return Findings()
    books, point = books_of(study, fits, gross), tuple(decision.state["point"])
    refits = [books_under(study, models, gross) for models in resamples.refits]
    limits = decision.result["appetite"]
    achieved = [limit["achieved"] for limit in limits]
    if refits:
        error = _estimation_error(study, books, refits, point, achieved)
    else:
        error = Findings() if any(fit.fitted for fit in fits) else _without_error(study, achieved)
    counted = refits if any(limit.basis == "predictive" for limit in study.appetite) else []
    cases = list(variations(study, fits, books))
    blocks = spread(partial(vary, study, books, counted, point), cases, "Stress testing")
    holds = all(limit["holds"] for limit in limits)
    return Findings.together(
        _counts(study, resamples), error, sensitivity_findings(study, blocks, holds)
    )


def _estimation_error(
    study: Study,
    books: Sequence[Book],
    refits: Sequence[Sequence[Book]],
    point: tuple[float | None, ...],
    achieved: Sequence[float],
) -> Findings:
    optimiser = Optimiser(study, books)
    layout, held = optimiser.layout, Held.of(optimiser, point)
    searched = len(refits) if layout.open else 0
    pieces = [[(refits[k], k < searched) for k in numbers] for numbers in _batches(len(refits))]
    done = spread(partial(_trials, study, held), pieces, "Solving the resamples")
    trials = list(chain.from_iterable(done))
    own = figures_under(optimiser.quick, layout, held)
    return Findings.together(
        figure_intervals(layout, held, own, trials, study.uncertainty.confidence),
        predictive_chances(study, achieved, trials),
        _searches(trials[:searched]),
        Findings(tables={"resamples": resample_rows(layout, trials, searched)}),
    )


def _trials(study: Study, held: Held, piece: Sequence[tuple[Sequence[Book], bool]]) -> list[Trial]:
    return [trial(study, books, held, search) for books, search in piece]


def _searches(trials: Sequence[Trial]) -> Findings:
    unsolved = Counter(each.unsolved for each in trials if each.unsolved)
    infeasible = sum(each.best is None for each in trials) - unsolved.total()
    block = {
        "reoptimised": len(trials),
        "unsolved": unsolved.total(),
        "infeasible_share": infeasible / len(trials) if trials else None,
    }
    warnings = [
        f"{count} of {len(trials)} resamples have no best programme, and are left out of the "
        f"retentions' intervals. {cause}"
        for cause, count in unsolved.items()
    ]
    if trials and infeasible >= _OFTEN * len(trials):
        warnings.append(
            f"In {infeasible} of {len(trials)} resamples no programme meets the appetite at "
            "today's premium. The retentions' intervals leave those out."
        )
    return Findings({"uncertainty": block}, warnings=tuple(warnings))


def _without_error(study: Study, achieved: Sequence[float]) -> Findings:
    """Stated parameters are taken as certain."""
    warnings = (
        "Nothing is fitted, so `basis: predictive` has no estimation error to count: the limit "
        "holds under the stated parameters."
        for limit in study.appetite
        if limit.basis == "predictive"
    )
    return Findings({"appetite": [{"predictive": own} for own in achieved]}, {}, tuple(warnings))


def _counts(study: Study, resamples: Resamples) -> Findings:
    drawn, used, settings = resamples.drawn, len(resamples.refits), study.uncertainty
    if not drawn:
        return Findings()
    failed = {name: reasons.total() for name, reasons in resamples.failures.items()}
    block = {"resamples": drawn, "used": used, "failed": drawn - used, "failed_by_line": failed}
    block |= {"confidence": settings.confidence, "seed": settings.seed}  # type: ignore[dict-item]
    warnings, enough = list(resamples.warnings), round(2.0 / (1.0 - settings.confidence))
    if 0 < used < enough - 1:
        warnings.append(
            f"{used} resamples are too few for {100 * settings.confidence:g}% intervals, which "
            f"come out too narrow. Raise `uncertainty.resamples` to well above {enough}."
        )
    return Findings({"uncertainty": block}, warnings=tuple(warnings))


def _on_failures(resamples: Resamples) -> Iterator[str]:
    for name, reasons in resamples.failures.items():
        yield (
            f"{reasons.total()} of {resamples.drawn} resamples of {name} could not be fitted, most "
            f"often because {reasons.most_common(1)[0][0].rstrip('.')}. Intervals and predictive "
            "chances leave them out, and may understate the error."
        )


def _batches(count: int) -> list[range]:
    return [range(start, min(start + _BATCH, count)) for start in range(0, count, _BATCH)]
