"""What every source of loss must tell: its year as an expression, and as a sample."""

import zlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from typing import ClassVar, NamedTuple, Self

import numpy as np

from cedant.aggregation.expression import Compound, Loss, summed
from cedant.aggregation.resolution import Resolution
from cedant.arrays import Floats, Ints
from cedant.cover import Cover
from cedant.distributions.frequencies import Frequency
from cedant.distributions.line_model import LineModel
from cedant.losses.policy import Policy
from cedant.losses.unit import Unit
from cedant.notation.section import Section


class Scenario(NamedTuple):
    """Factors on all counts and all amounts; one with a cv is drawn anew for each year."""

    counts: float = 1.0
    amounts: float = 1.0
    counts_cv: float = 0.0
    amounts_cv: float = 0.0


class SampledYears(NamedTuple):
    """The years to draw a source's losses for."""

    generator: np.random.Generator
    counts: Floats  # each year's factor on the claim rates
    amounts: Floats  # and on the amounts
    small: float  # no layer sees a claim up to this on its own, so such claims may be added up
    line: int
    first_event: int  # for events that it shares with no other source
    seed: tuple[int, ...]  # the same for all lines

    def shared(self, catalogue: str) -> np.random.Generator:
        """It draws the same for every line that holds this catalogue of events."""
        return np.random.default_rng([*self.seed, 0, 1 + zlib.crc32(catalogue.encode())])


@dataclass(frozen=True, eq=False)
class LossList:
    """Losses one by one, simulated or actual."""

    amount: Floats
    line: Ints
    year: Ints
    time: Floats  # orders a year's events
    event: Ints  # losses of one year with one id are one event, whatever their lines
    sum_insured: Floats  # 0 for a loss that is of no single risk
    unit: Ints  # a row that adds up small claims is known only by its event, or its year

    @classmethod
    def yearly(cls, amounts: Floats, line: int, event: int) -> "LossList":
        """One amount for each year, which no layer sees."""
        same = np.ones(len(amounts), dtype=np.int64)
        years, zeros = np.arange(len(amounts)), np.zeros(len(amounts))
        return cls(amounts, line * same, years, zeros - 1.0, event * same, zeros, Unit.YEAR * same)

    @classmethod
    def of_events(
        cls, amount: Floats, line: int, year: Ints, time: Floats, event: Ints
    ) -> "LossList":
        """Losses that are known only by their events. Those of 0 are left out."""
        hit = np.flatnonzero(amount)
        lines, units = (np.full(len(hit), value) for value in (line, Unit.EVENT))
        return cls(amount[hit], lines, year[hit], time[hit], event[hit], np.zeros(len(hit)), units)

    @classmethod
    def joined(cls, lists: Sequence["LossList"]) -> "LossList":
        """All the losses, in the order in which they happened."""
        whole = cls(*(np.concatenate([getattr(e, f.name) for e in lists]) for f in fields(cls)))
        order = np.lexsort((whole.event, whole.time, whole.year))
        return cls(*(getattr(whole, field.name)[order] for field in fields(cls)))


# The chance that no single loss of the year exceeds each amount: a row for each factor on counts.
NoneAbove = Callable[[Floats, Sequence[float]], Floats]


class Losses(ABC):
    """Losses of one kind, as the treaties so far leave them."""

    unit: ClassVar[Unit]

    @property
    def clustered(self) -> bool:
        """Whether its claims come several to an event."""
        return False

    @property
    def catalogue(self) -> str | None:
        """Losses with one catalogue come from the same events. All others are independent."""
        return None

    @abstractmethod
    def occurrences(self, scenario: Scenario) -> list[tuple[Frequency, Loss]]:
        """The year as independent compound sums: each one's count, and the cost of one."""

    @abstractmethod
    def through(self, cover: Cover, unit: Unit) -> Self:
        """After a cover on each claim or each event. One on the year is a plain share."""

    def ceded(self, band: Cover, unit: Unit) -> Self:
        """What falls into the band."""
        return self.through(band, unit)

    def joined(self, other: "Losses") -> "Losses | None":
        """With the losses of the same catalogue in other lines, if that has an exact form."""
        return None

    def loss(self, scenario: Scenario) -> Loss:
        """The year's total, as an expression that every method of aggregation can evaluate."""
        return summed(Compound(*each) for each in self.occurrences(scenario))

    def none_above(self, factor: float, resolution: Resolution) -> NoneAbove:
        """With `factor` on the amounts. For one count, P(largest ≤ x) = G_N(F(x))."""
        listed = self.occurrences(Scenario(amounts=factor)) if self.unit < Unit.YEAR else []
        laws = [(count, resolution.law(size)) for count, size in listed]

        def chances(amounts: Floats, on_counts: Sequence[float]) -> Floats:
            logs = np.zeros((len(on_counts), len(amounts)))
            for count, law in laws:
                offsets = -law.survival(amounts).astype(np.complex128)
                logs += [count.scaled(each).log_pgf(offsets).real for each in on_counts]
            return np.exp(logs)

        return chances


class LossSource(Losses):
    """One of the kinds of loss that a line is made of."""

    @property
    @abstractmethod
    def count(self) -> float:
        """How many amounts a simulated year draws, on average."""

    @property
    def sliced(self) -> bool:
        """Whether its sizes are approximated, as finely as an engine's `merged` says."""
        return False

    @abstractmethod
    def sample(self, years: SampledYears) -> LossList:
        """The gross losses of simulated years."""

    @abstractmethod
    def stressed(self, frequency: float, severity: float) -> Self:
        """With more or larger gross losses, by these factors."""

    def sizes(self, unit: Unit) -> list[tuple[float, Loss]]:
        """What a layer on this unit meets: how many losses a year, and the size of one."""
        return [(count.mean, size) for count, size in self.occurrences(Scenario())]


class StatedSource(Section):
    """The value of a line's key that states a source of its own, beside the line's claims."""

    @abstractmethod
    def source(self, model: LineModel, policy: Policy) -> LossSource:
        """`model` holds what the fit has settled for the line, and `policy` its claims expenses."""


def own_events(line: int, source: int) -> int:
    """The first of the event ids that belong to one source of one line, and to no other."""
    return ((line + 1) << 44) + (source << 40)


def gamma_factors(generator: np.random.Generator, cv: float, size: int) -> Floats:
    """Factors of mean 1."""
    return generator.gamma(cv**-2, cv**2, size) if cv else np.ones(size)
