"""Events of a catalogue in one line, or in several at once."""

import math
from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import lru_cache, partial, reduce
from operator import add
from typing import NamedTuple, Self

import numpy as np

from cedant.aggregation.expression import Amount, Loss
from cedant.aggregation.resolution import Deferred, Resolution
from cedant.arrays import Floats, Ints
from cedant.cover import WHOLE, Cover
from cedant.distributions.frequencies import Frequency, Poisson
from cedant.distributions.severities.mapped import mapped
from cedant.distributions.severities.severity import Severity
from cedant.losses.catastrophes.event_slices import Slices
from cedant.losses.event_order import EventOrder
from cedant.losses.sampled_years import SampledYears
from cedant.losses.source import Losses, Scenario
from cedant.losses.unit import Unit

_BELOW_ONE = 1.0 - 1e-8  # so that a position is never rounded up to the next event


class CatalogueLosses(Losses):
    """Each line meets the catalogue's events at a multiple of their rates, its intensity.

    Where those differ, a line meets every event that a line of lower intensity meets.
    """

    @property
    @abstractmethod
    def rates(self) -> Floats: ...

    @property
    @abstractmethod
    def intensities(self) -> frozenset[float]:
        """Of its lines. It is empty for counts that are not Poisson."""

    @abstractmethod
    def slices(self, intensity: float, factor: float, resolution: Resolution) -> Slices:
        """The losses in its lines of at least this intensity, at `factor` times their amounts."""

    @property
    def scales(self) -> bool:
        """Whether a factor on the gross amounts is the same factor on what is left of them."""
        return False

    def joined(self, other: Losses) -> Losses | None:
        assert isinstance(other, CatalogueLosses)
        if not (self.intensities and other.intensities):
            return None
        kind = JointEvents if self.unit is Unit.EVENT else _JointClaims
        return kind((self, other))


Members = tuple[CatalogueLosses, ...]


@dataclass(frozen=True)
class JointEvents(CatalogueLosses):
    """The sum of each event's losses in several lines, which move together."""

    unit = Unit.EVENT

    members: Members
    on_events: Cover = WHOLE

    @property
    def catalogue(self) -> str | None:
        return self.members[0].catalogue

    @property
    def rates(self) -> Floats:
        return self.members[0].rates

    @property
    def intensities(self) -> frozenset[float]:
        return frozenset().union(*(member.intensities for member in self.members))

    @property
    def scales(self) -> bool:
        return self.on_events.is_share and all(member.scales for member in self.members)

    def slices(self, intensity: float, factor: float, resolution: Resolution) -> Slices:
        return _sum(self.members, intensity, factor, resolution).through(self.on_events)

    def occurrences(self, scenario: Scenario) -> list[tuple[Frequency, Loss]]:
        levels, rate = sorted(self.intensities), float(self.rates.sum()) * scenario.counts
        return [
            (Poisson(rate * (level - below)), Deferred(partial(self._event, level, scenario)))
            for level, below in zip(levels, [0.0, *levels], strict=False)
        ]

    def through(self, cover: Cover, unit: Unit) -> Self:
        of_claims = self.unit < Unit.EVENT and unit is not Unit.EVENT and self.on_events == WHOLE
        if not of_claims:
            return replace(self, on_events=self.on_events.then(cover))
        members = tuple(member.through(cover, unit) for member in self.members)
        return replace(self, members=members)

    def _event(self, intensity: float, scenario: Scenario, resolution: Resolution) -> Loss:
        factor, cover = scenario.amounts, self.on_events
        if all(member.scales for member in self.members):
            factor, cover = 1.0, Cover.linear(factor).then(cover)
        if self.unit is Unit.EVENT:  # no lattice enters a table's losses
            resolution = Resolution(merged=resolution.merged)
        return Amount(mapped(_law(self.members, intensity, factor, resolution), cover))


def _sum(members: Members, intensity: float, factor: float, resolution: Resolution) -> Slices:
    hit = (member for member in members if max(member.intensities) >= intensity)
    return reduce(add, (member.slices(intensity, factor, resolution) for member in hit))


@lru_cache(maxsize=64)
def _law(members: Members, intensity: float, factor: float, resolution: Resolution) -> Severity:
    """Kept, because a search mostly moves the layers above the lines."""
    return _sum(members, intensity, factor, resolution).law()


class _JointClaims(JointEvents):
    unit = Unit.CLAIM

    @property
    def clustered(self) -> bool:
        return True


class Arrivals(NamedTuple):
    """Events in simulated years."""

    year: Ints
    time: Floats
    event: Ints  # the id of this occurrence
    position: Floats  # as in `Slices`


def arrivals(
    rates: Floats, intensity: Floats, years: SampledYears, generator: np.random.Generator
) -> Arrivals:
    """The events that a line meets at each year's intensity. All lines draw the same ones."""
    events = years.events or EventOrder(rates, np.arange(len(rates)))
    rounds, first, yearly = [], -int(generator.integers(1 << 61)), events.rate * years.counts
    for reached in range(max(math.ceil(intensity.max()), 1)):
        year, choice = years.arrivals(yearly, generator, evenly=not reached)
        needs, time, level = generator.random((3, count := len(year)))
        if not reached:  # where in its range of losses each year's largest event lies
            largest = year[: np.count_nonzero(-np.log1p(-years.evenly(0)) < yearly)]
            level[: len(largest)] = years.evenly(2)[largest]
        ids, first = np.arange(first, first - count, -1), first - count
        if intensity.min() < reached + 1:
            met = np.flatnonzero(reached + needs < intensity[year])
            year, time, ids, choice, level = year[met], time[met], ids[met], choice[met], level[met]
        rounds.append((year, time, ids, events.picked(choice) + level * _BELOW_ONE))
    return Arrivals(*(map(np.concatenate, zip(*rounds, strict=True)) if rounds[1:] else rounds[0]))
