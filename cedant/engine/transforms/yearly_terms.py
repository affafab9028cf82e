"""One more treaty on several parts, and the exact year under a layer's yearly terms."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, lru_cache, partial, reduce

import numpy as np

from cedant.aggregation.expression import Loss, summed
from cedant.aggregation.resolution import ROUGH, Deferred, Resolution
from cedant.aggregation.shock import LossUnder
from cedant.aggregation.shock_values import NO_SHOCKS, Shocks
from cedant.cover import Cover
from cedant.distributions.frequencies import Frequency, PanjerFrequency, Poisson
from cedant.distributions.rows.row_counts import CountRows, fits_in_rows, is_poisson
from cedant.distributions.rows.row_law import MixedRows
from cedant.distributions.rows.row_severity import RowSeverity, rows_of
from cedant.distributions.severities.mixture import Mixture
from cedant.distributions.severities.severity import Severity
from cedant.engine.retained import Retained, Sources, SumsInsured, mapped_loss
from cedant.engine.scenarios.settlement import Settlement, Step
from cedant.engine.transforms.large_claim_rows import LargeClaimRows
from cedant.engine.transforms.large_claims import MOST_HITS, LargeClaims, SplitTower
from cedant.losses.catastrophes.year_losses import Accounts, YearLosses, YearlyTerms
from cedant.losses.loss_list import LossList
from cedant.losses.settled import Settled
from cedant.losses.source import Losses, Scenario
from cedant.losses.unit import Unit
from cedant.treaties.treaty import left_by

# The year of the losses that layers see, with this multiple of their side payments.
_Paying = Callable[[float], LossUnder | None]

_ROUGHEST = Resolution(512, merged=ROUGH, by_rows=True)


def after_treaty(parts: Sequence[Retained], step: Step, sums: SumsInsured) -> list[Retained]:
    """The parts after one more treaty on them all. They stay apart for as long as they can."""
    first, yearly = step.layers[0], any(layer.has_yearly_terms for layer in step.layers)
    if any(layer.has_clauses_on_losses for layer in step.layers):
        return [Retained.pooled(parts).after(step, sums)]
    if not yearly and (first.proportional or first.unit is not Unit.YEAR):
        return [part.after(step, sums) for part in parts]
    after = Retained.pooled(parts).after(step, sums)
    if first.proportional or first.unit is Unit.YEAR or (parts[1:] and after.assumptions.copula):
        return [after]
    opened = [part.open_to(step.layers) for part in parts]
    if not all(opened) or len({step.layers_on(line) for line in step.books}) > 1:
        return [after]
    sources = tuple(source for own in opened for source in own or ())
    line = next(iter(step.books))
    stretched = step._replace(layers=step.layers_on(line))
    lowest = min(layer.bottom for layer in stretched.layers)
    seen = tuple(source for source in sources if source.unit <= first.unit)
    if any(source.catalogue for source in seen):  # single claims may stay below a catastrophe layer
        seen = tuple(source for source in seen if after.may_exceed(source, lowest))
    rest, still_open = tuple(s for s in sources if all(s is not other for other in seen)), None
    paying: _Paying
    if len(seen) == 1 and isinstance(seen[0], YearLosses):
        settle = partial(_settle, step._replace(books={0: step.books[line]}))
        years = seen[0].under(YearlyTerms(lowest, settle))
        paying, still_open = lambda multiple: partial(years.year, side_payments=multiple), years
    elif _splits(seen, stretched):
        paying = partial(_split_year, seen, stretched)
    else:
        return [after]
    exact = paying(0.0)
    if still_open:
        after = replace(after, sources=(still_open, *rest))
    elif exact and not any(s.catalogue for s in seen) and any(s.catalogue for s in rest):
        after = replace(after, sources=after.sources or (Settled(exact, seen), *rest))

    def with_payments(later: Cover) -> LossUnder | None:
        """A later share scales the whole, so the side payments are scaled up beforehand."""
        if not (later.is_share and later.slopes[0]):
            return None
        whole = paying(1.0 / later.slopes[0])
        return whole and mapped_loss(_beside(whole, rest), later)

    earlier = any(part.with_payments for part in parts)
    own = with_payments if after.with_payments and not earlier else after.with_payments
    return [
        replace(after, exact=after.exact or (exact and _beside(exact, rest)), with_payments=own)
    ]


def _beside(year: LossUnder, rest: Sources) -> LossUnder:
    return cache(lambda shocks: summed([year(shocks), *(source.year(shocks) for source in rest)]))


def _settle(step: Step, events: LossList, years: int) -> Accounts:
    settlement = Settlement(events, years).after(step)
    extras, side = (own.get((0,), 0.0) for own in (settlement.extras, settlement.side_payments))
    return Accounts(settlement.amounts, extras, side)


def _splits(seen: Sources, step: Step) -> bool:
    """Whether the losses that the layers see are independent, alike, and few enough."""
    if not seen or any(isinstance(source, YearLosses) for source in seen):
        return False
    if step.layers[0].unit is Unit.CLAIM and any(source.clustered for source in seen):
        return False
    counts = [count for source in seen for count, _ in source.occurrences(Scenario())]
    if not all(map(is_poisson if counts[1:] else fits_in_rows, counts)):
        return False
    frequency, size = _one_count(seen, NO_SHOCKS, _ROUGHEST)
    lowest = min(layer.bottom for layer in step.layers if layer.has_yearly_terms)
    hits = frequency.thinned(float(size.survival(np.array([lowest]))[0]))
    return max(hits.mean, hits.variance / 3.0) <= MOST_HITS


def _split_year(seen: Sources, step: Step, multiple: float) -> LossUnder | None:
    kept = [y.kept + multiple * y.side_payment if multiple else y.kept for y in step.years]
    return _split(seen, step, kept)


def _split(seen: Sources, step: Step, kept: Sequence[Cover]) -> LossUnder | None:
    """The year under layers with yearly terms, each of which leaves `kept` of what it is ceded."""
    if not all(cover.rises for cover in kept):
        return None
    tower = SplitTower.of(step.layers, kept)
    left = left_by(tuple(layer for layer in step.layers if layer.bottom < tower.retention))
    large = _large_claims(seen, tower)
    return cache(lambda shocks: Deferred(lambda resolution: large(shocks, resolution)(left)))


@lru_cache(maxsize=16)
def _large_claims(
    sources: Sources, tower: SplitTower
) -> Callable[[Shocks, Resolution], Callable[[Cover], Loss]]:
    """The year, by what the layers below these leave. Kept, as a search mostly moves those."""

    @cache
    def large(shocks: Shocks, resolution: Resolution) -> Callable[[Cover], Loss]:
        frequency, claim = _one_count(sources, shocks, resolution)
        if frequency.has_rows or claim.has_rows:
            return partial(LargeClaimRows(frequency, claim, tower, resolution).net_year, exact=None)
        assert isinstance(frequency, PanjerFrequency)
        # Shrinking with the step puts what is left out into the stated error.
        exact = LargeClaims(frequency, claim, tower, max(0.1 / resolution.size**2, 1e-14))
        rows = cache(lambda: LargeClaimRows(frequency, claim, tower, resolution))

        def net_year(left: Cover) -> Loss:
            if resolution.by_rows and (resolution.smoothed or exact.is_smooth(left)):
                return rows().net_year(left, cache(lambda: exact.net_year(left)))
            return exact.net_year(left)

        return net_year

    return large


def _one_count(
    sources: Sequence[Losses], shocks: Shocks, resolution: Resolution
) -> tuple[Frequency, Severity]:
    """Several Poisson counts of losses are one count, of losses that are a mixture."""
    occurrences = [each for source in sources for each in source.occurrences_under(shocks)]
    frequency, size = occurrences[0]
    rate = sum(count.mean for count, _ in occurrences)
    if len(occurrences) == 1 or not rate:
        return frequency, resolution.law(size)
    laws = [resolution.law(size) for _, size in occurrences]
    typical = Mixture(laws, [count.mean / rate for count, _ in occurrences])
    if not any(count.has_rows for count, _ in occurrences):
        return Poisson(rate), typical
    rates = [count.row_cumulants[0] for count, _ in occurrences]
    whole = np.maximum(reduce(np.add, rates), 1e-300)
    rows = MixedRows([*map(rows_of, laws)], [part / whole for part in rates])
    return CountRows(whole, np.zeros(1)), RowSeverity(rows, typical)
