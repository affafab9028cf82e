"""Simulated years: claims are drawn, and the treaties settle them level by level.

Each block of years and each line has a seed of its own. So the result does not depend on how
the blocks are spread, and every programme is tried on the same claims.
"""

import math
from collections import OrderedDict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache, lru_cache, partial
from threading import Lock

import numpy as np

from cedant.aggregation.expression import Amount, Loss
from cedant.aggregation.resolution import Deferred, Resolution
from cedant.arrays import Floats
from cedant.distributions.severities.tabulated import Tabulated
from cedant.engine.scenarios.settlement import Lines, Settlement, Step
from cedant.losses.book import Book
from cedant.losses.catastrophes.year_losses import YearLosses, yearly_loss
from cedant.losses.source import LossList, SampledYears, Scenario, gamma_factors, own_events
from cedant.losses.unit import Unit
from cedant.treaties.treaty import Treaty
from cedant.work import spread

CLAIMS_PER_BLOCK = 1 << 20
_KEPT_ROWS = 6_000_000
_HUGE = 1e100

Figure = Callable[[Settlement, Lines], Floats]


@dataclass(frozen=True, eq=False)
class Experiment:
    """What to simulate: some lines' losses, the treaties on them, and one figure of each year."""

    books: Mapping[int, Book]
    steps: tuple[Step, ...]
    scenario: Scenario
    figure: Figure = Settlement.net
    next_treaty: Treaty | None = None  # if the figure is what falls into one more

    def outcome(self, losses: LossList, years: int) -> Floats:
        settlement = Settlement(losses, years)
        for step in self.steps:
            settlement.apply(step)
        return np.maximum(self.figure(settlement, tuple(self.books)), 0.0)

    def small(self, line: int) -> float:
        """Claims up to this reach no layer on their own. Powers of 2 let searches share draws."""
        layers = [layer for step in self.steps if line in step.books for layer in step.layers]
        clustered = any(source.clustered for source in self.books[line].sources)
        units = (Unit.CLAIM,) if clustered else (Unit.CLAIM, Unit.EVENT)
        bottoms = [t.bottom for t in (*layers, self.next_treaty) if t and t.unit in units]
        least = min(bottoms, default=math.inf)
        return 2.0 ** math.floor(math.log2(least)) if 0.0 < least < math.inf else least


def simulated(experiment: Experiment, gross: Callable[[int], Loss]) -> Loss:
    """The experiment as a loss. `gross` gives a line's exact gross loss in the same scenario.

    A sample understates a heavy tail and never shows an infinite moment. So where a huge claim
    passes through to the outcome, the line's exact moments stand in for the sample's.
    """

    def build(resolution: Resolution) -> Loss:
        passing = {line: share_of_a_huge_claim(experiment, line) for line in experiment.books}
        heavy = {
            line: share
            for line, share in passing.items()
            if share > 1e-9 and math.isinf(resolution.cumulant(gross(line), 3))
        }
        outcomes, control = _years(experiment, heavy, resolution.draws, resolution.seed)

        @cache
        def moment(order: int) -> float:
            if any(math.isinf(resolution.cumulant(gross(line), order)) for line in heavy):
                return math.inf
            if order > 1:
                return float(np.mean((outcomes + (moment(1) - outcomes.mean())) ** order))
            exact = sum(
                share * resolution.cumulant(gross(line), 1) for line, share in heavy.items()
            )
            return float(np.mean(outcomes - control)) + exact

        return Amount(Tabulated.of_sample(outcomes, moment, bool(heavy)), float(outcomes.min()))

    return Deferred(build, sampled=True)


def can_enumerate(books: Mapping[int, Book]) -> bool:
    """Whether the lines hold nothing but year tables."""
    return all(isinstance(each, YearLosses) for book in books.values() for each in book.sources)


def enumerated(experiment: Experiment) -> Loss:
    """The experiment on every year of the lines' year tables, which is exact."""
    sources = tuple(
        (line, source)
        for line, book in experiment.books.items()
        for source in book.sources
        if isinstance(source, YearLosses)
    )
    chances, factor = sources[0][1].table.chances, experiment.scenario.amounts
    return yearly_loss(lambda: experiment.outcome(_listed(sources, factor), len(chances)), chances)


@lru_cache(maxsize=2)
def _listed(sources: tuple[tuple[int, YearLosses], ...], factor: float) -> LossList:
    return LossList.joined([source.listed(line, factor) for line, source in sources])


def share_of_a_huge_claim(experiment: Experiment, line: int, unit: Unit = Unit.RISK) -> float:
    """How much the treaties leave of a loss beyond all limits, which is known by this unit."""
    zero, one = np.zeros(1, dtype=np.int64), np.ones(1)
    claim = LossList(_HUGE * one, zero + line, zero, one, zero, one, zero + unit)
    return float(experiment.outcome(claim, 1)[0]) / _HUGE


def _years(
    experiment: Experiment, heavy: dict[int, float], years: int, seed: tuple[int, ...]
) -> tuple[Floats, Floats]:
    claims = sum(book.claims_a_year for book in experiment.books.values())
    span = 1 << max(int(math.log2(CLAIMS_PER_BLOCK / max(claims, 1.0))), 0)
    blocks = [((*seed, start), min(span, years - start)) for start in range(0, years, span)]
    outcomes, control = zip(*spread(partial(_block, experiment, heavy), blocks), strict=True)
    return np.concatenate(outcomes), np.concatenate(control)


def _block(
    experiment: Experiment, heavy: dict[int, float], block: tuple[tuple[int, ...], int]
) -> tuple[Floats, Floats]:
    seed, years = block
    lists = {
        line: _DRAWN.losses((book, line, experiment.scenario, experiment.small(line), seed, years))
        for line, book in experiment.books.items()
    }
    control = np.zeros(years)
    for line, share in heavy.items():
        control += share * np.bincount(lists[line].year, lists[line].amount, years)
    claims = LossList.joined(list(lists.values())) if len(lists) > 1 else lists.popitem()[1]
    return experiment.outcome(claims, years), control


def draw_losses(
    book: Book, line: int, scenario: Scenario, small: float, seed: tuple[int, ...], years: int
) -> LossList:
    """A line's gross losses. The shocks have a seed of their own, which all lines share."""
    shocks, generator = np.random.default_rng([*seed, 0]), np.random.default_rng([*seed, 1 + line])
    counts = scenario.counts * gamma_factors(shocks, scenario.counts_cv, years)
    amounts = scenario.amounts * gamma_factors(shocks, scenario.amounts_cv, years)
    lists = []
    for k, source in enumerate(book.sources):
        own = source.sample(
            SampledYears(generator, counts, amounts, small, line, own_events(line, k), seed)
        )
        by_risk = source.unit is Unit.RISK
        lists.append(own if by_risk else replace(own, sum_insured=np.zeros(len(own.amount))))
    return LossList.joined(lists)


_Draw = tuple[Book, int, Scenario, float, tuple[int, ...], int]


class _Drawn:
    """The latest draws, kept so that a search does not draw them again for each programme."""

    def __init__(self) -> None:
        self.kept: OrderedDict[_Draw, LossList] = OrderedDict()
        self.rows, self.lock = 0, Lock()

    def losses(self, draw: _Draw) -> LossList:
        losses = self.kept.get(draw) or draw_losses(*draw)
        with self.lock:
            self.rows += 0 if draw in self.kept else len(losses.amount)
            self.kept[draw] = losses
            self.kept.move_to_end(draw)
            while self.rows > _KEPT_ROWS:
                self.rows -= len(self.kept.popitem(last=False)[1].amount)
        return losses


_DRAWN = _Drawn()
