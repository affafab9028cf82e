"""Estimation error: the recommendation tried, and searched for again, on each resample."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import chain

from cedant.aggregation.methods.approximations import APPROXIMATIONS
from cedant.analysis.uncertainty.intervals import (
    Intervals,
    on_chances,
    predictive_chances,
    resample_rows,
)
from cedant.analysis.uncertainty.resamples import Resamples
from cedant.analysis.uncertainty.signed_programme import (
    Search,
    SignedProgramme,
    Trial,
    search_again,
    trial,
)
from cedant.distributions.line_model import LineModel
from cedant.engine.account import Account
from cedant.errors import StudyError
from cedant.losses.book import Book, books_under
from cedant.optimisation.optimiser import Optimiser
from cedant.optimisation.predictive import predictive_loss
from cedant.optimisation.search.variables import Term
from cedant.results.confidence import (
    FigureInterval,
    PlaceIntervals,
    PredictiveChance,
    Resample,
    TreatyIntervals,
    Uncertainty,
)
from cedant.results.frozen import EMPTY, Map, Record
from cedant.results.places import ByPlace
from cedant.study.schema import Study
from cedant.work import spread

Models = Sequence[LineModel]  # one for each line
Outcome = tuple[Trial | str, Search | None]  # a trial, or why it has no figures

_BATCH = 10
# The first searches show what one costs, and as many follow as the budget (in transforms) allows.
_FIRST_SEARCHES, _BUDGET = 20, 60_000
# A share of resamples without a feasible programme that is worth a warning.
_OFTEN = 0.05


class EstimationFigures(Record):
    """All that the resamples say. Each part is empty if none of them gave figures."""

    uncertainty: Uncertainty | None = None
    chances: tuple[PredictiveChance, ...] = ()  # by limit
    places: ByPlace[PlaceIntervals] = EMPTY
    slots: Map[int, TreatyIntervals | None] = EMPTY
    intervals: tuple[FigureInterval, ...] = ()
    resamples: tuple[Resample, ...] = ()


def batches(start: int, stop: int) -> list[range]:
    """The numbers of the resamples, in pieces of work."""
    return [range(first, min(first + _BATCH, stop)) for first in range(start, stop, _BATCH)]


def estimation_error(
    optimiser: Optimiser,
    held: SignedProgramme,
    resamples: Resamples,
    achieved: Sequence[float],
) -> tuple[EstimationFigures, list[str]]:
    """The figures and their warnings. `achieved` is each limit's chance as fitted."""
    study, layout = optimiser.study, optimiser.layout
    confidence, refits = study.uncertainty.confidence, resamples.refits
    outcomes = _outcomes(optimiser, held, refits)
    every = [each for each, _ in outcomes]
    trials = [each for each in every if isinstance(each, Trial)]
    searches = [search for _, search in outcomes if search]
    infeasible = sum(each.best is None and not each.unsolved for each in searches)
    counts = Uncertainty(
        resamples=resamples.drawn,
        used=len(trials),
        failed=resamples.drawn - len(trials),
        failed_fits={name: reasons.total() for name, reasons in resamples.failures.items()},
        confidence=confidence,
        seed=study.uncertainty.seed,
        reoptimised=len(searches),
        unsolved=sum(bool(each.unsolved) for each in searches),
        infeasible_share=infeasible / len(searches) if searches else None,
    )
    warnings = [
        *resamples.warnings,
        *_on_trials(counts, every),
        *_on_searches(study, searches, infeasible, len(refits)),
    ]
    if not trials:
        return EstimationFigures(uncertainty=counts), warnings
    fitted = trial(optimiser, held)
    intervals = Intervals(fitted, trials, confidence)
    chosen = [held.programme, *(each.best for each in searches if each.best is not None)]
    figures = EstimationFigures(
        uncertainty=counts,
        chances=tuple(
            _with_capitals(optimiser, held, refits, predictive_chances(trials, confidence))
        ),
        places={place: intervals.of_place(place) for place in fitted.gross},
        slots={n: intervals.of_slot(n, slot, chosen) for n, slot in enumerate(layout.slots)},
        intervals=tuple(intervals.rows),
        resamples=tuple(resample_rows(layout, every, searches)),
    )
    # Resamples are always compounded exactly, and like is compared with like.
    achieved = fitted.achieved if study.aggregate.method in APPROXIMATIONS else achieved
    return figures, [*warnings, *on_chances(study, achieved, figures.chances)]


def _with_capitals(
    optimiser: Optimiser,
    held: SignedProgramme,
    refits: Sequence[Models],
    chances: Iterable[PredictiveChance],
) -> Iterator[PredictiveChance]:
    """A chance says nothing of a limit on TVaR, so that gets its predictive TVaR too."""
    study, layout, books = optimiser.study, optimiser.layout, optimiser.quick.books
    for limit, chance in zip(study.appetite, chances, strict=True):
        if limit.measure == "tvar":
            accounts = [Account.of_resample(study, books_under(books, own)) for own in refits]
            guess = limit.capital + held.net_premium
            loss = predictive_loss(accounts, layout, held.signed, limit.risks()[0], guess)
            chance = PredictiveChance(**chance.given(), predictive_capital=loss - held.net_premium)
        yield chance


def _outcomes(
    optimiser: Optimiser, held: SignedProgramme, refits: Sequence[Models]
) -> list[Outcome]:
    study, count, terms = optimiser.study, len(refits), optimiser.open.terms

    def run(start: int, stop: int, searched: int, label: str) -> list[Outcome]:
        pieces = [[(refits[k], k < searched) for k in batch] for batch in batches(start, stop)]
        batch = partial(_batch, study, optimiser.quick.books, held, terms)
        return list(chain.from_iterable(spread(batch, pieces, label)))

    wanted = study.uncertainty.reoptimise if optimiser.layout.open else 0
    first: list[Outcome] = []
    if wanted is None:
        first = run(0, min(_FIRST_SEARCHES, count), count, "Solving the first resamples")
        spent = sum(search.effort for _, search in first if search)
        wanted = int(_BUDGET * len(first) / max(spent, 1.0)) // _BATCH * _BATCH
    return first + run(len(first), count, wanted, "Solving the resamples")


def _batch(
    study: Study,
    books: Sequence[Book],
    held: SignedProgramme,
    terms: list[Term],
    piece: Sequence[tuple[Models, bool]],
) -> list[Outcome]:
    """Each resample's terms range as the recommendation's did."""
    outcomes: list[Outcome] = []
    question = Optimiser(study, books)
    for models, searched in piece:
        optimiser = question.on_resample(books_under(books, models), terms)
        tried: Trial | str
        try:
            tried = trial(optimiser, held)
        except StudyError as refusal:
            tried = refusal.cause
        outcomes.append((tried, search_again(optimiser, held.point) if searched else None))
    return outcomes


def _on_trials(counts: Uncertainty, trials: Sequence[Trial | str]) -> Iterator[str]:
    for cause, count in Counter(each for each in trials if isinstance(each, str)).items():
        yield (
            f"{count} of {counts.resamples} resamples give no figures, so intervals and predictive "
            f"chances may understate the error. {cause}"
        )
    enough = round(2.0 / (1.0 - counts.confidence))
    if 0 < counts.used < enough - 1:
        yield (
            f"{counts.used} resamples are too few for {100 * counts.confidence:g}% intervals, "
            f"which come out too narrow. Raise `uncertainty.resamples` to well above {enough}."
        )


def _on_searches(
    study: Study, searches: Sequence[Search], infeasible: int, refits: int
) -> Iterator[str]:
    if 0 < len(searches) < refits and study.uncertainty.reoptimise is None:
        yield (
            f"The search is slow for this programme, so the best terms' intervals rest on "
            f"{len(searches)} of the {refits} resamples. `uncertainty.reoptimise` asks for more."
        )
    for cause, number in Counter(each.unsolved for each in searches if each.unsolved).items():
        yield (
            f"{number} of {len(searches)} resamples have no best programme, and the best "
            f"terms' intervals leave them out. {cause}"
        )
    if searches and infeasible >= _OFTEN * len(searches):
        yield (
            f"The risk may be larger than estimated: in {infeasible} of {len(searches)} "
            "resamples no programme is found that meets the appetite at today's premium. "
            "The `intervals` of the best terms leave those out."
        )
