"""One cover with all its terms fixed: a proportional treaty, or one layer.

The engine works with these objects. A tower is a tuple of them, and a treaty with open terms
becomes one for each choice that the optimiser tries.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import pairwise
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from cedant.arrays import Floats
from cedant.cover import WHOLE, Cover
from cedant.errors import StudyError
from cedant.losses.unit import Unit
from cedant.notation.formats import money, percent
from cedant.treaties.clauses.clause import Clause, LayerScale
from cedant.treaties.panel import Panel, signed_to
from cedant.treaties.prices.original_terms import OriginalTerms
from cedant.treaties.prices.price import Price
from cedant.treaties.registry import clauses_on
from cedant.treaties.year import TreatyYear
from cedant.work.caching import cached_property

if TYPE_CHECKING:  # so that showing a stored result loads no numerical method
    from cedant.losses.book import Book

_UNSCALED = LayerScale()
_LARGE_PREMIUM = 2.0**50  # above any real premium, for trying what a clause does at that end


@dataclass(frozen=True, kw_only=True)
class Treaty(ABC):
    """A proportional treaty or one layer, with every term fixed.

    Its type (a subclass in `types/`) says which losses it sees and what it is ceded of each. Its
    clauses then turn the year's ceded losses into a recovery, later premiums and a commission.
    "100% of the cover" means before the share `placed` is taken.
    """

    type: ClassVar[str]
    unit: ClassVar[Unit]  # what one loss is to it: a risk's claim, a claim, an event or the year
    subject: ClassVar[str]  # what it acts on, in words
    proportional: ClassVar[bool] = False
    main_term: ClassVar[str] = "retention"  # the term that says how much the buyer keeps
    unbought: ClassVar[float] = math.inf  # the main term's value at which nothing is ceded

    placed: float = 1.0  # the share of the cover that is bought
    # Where the study gave a `top`: the layer still ends there when its retention moves.
    fixed_top: float | None = field(default=None, compare=False)
    clauses: tuple[Clause, ...] = ()  # the price among them, in the order in which they apply
    # Once the premium is agreed: the year at that premium, which another model does not reprice.
    signed: TreatyYear | None = None
    written_lines: Panel = ()  # the reinsurers' shares as typed, before they are scaled to `placed`
    quote: int | None = None  # its number among the treaty's quotes

    def __init_subclass__(cls) -> None:
        """Keep the quick hash below in every subclass.

        A dataclass would otherwise hash all its clauses, at each of a search's many look-ups.
        """
        cls.__hash__ = Treaty.__hash__  # type: ignore[method-assign]

    def __hash__(self) -> int:
        return self._main_terms_hash

    @cached_property
    def _main_terms_hash(self) -> int:
        premium = self.signed.initial_premium if self.signed else 0.0
        return hash((self.bottom, self.width, self.share, self.main_value, premium))

    @property
    @abstractmethod
    def bottom(self) -> float:
        """Where the cover starts: a layer's or a surplus's retention, and 0 for a quota share."""

    @property
    @abstractmethod
    def width(self) -> float:
        """How far the cover reaches above `bottom`: a layer's limit, or a surplus's capacity."""

    @abstractmethod
    def own_terms(self) -> dict[str, float]:
        """The terms of the treaty's type, such as retention and limit, by their study keys."""

    @abstractmethod
    def headline(self) -> str:
        """The main terms, as a broker would say them."""

    @property
    def top(self) -> float:
        """Where the cover ends: 15m for the layer 10m xs 5m."""
        return self.bottom + self.width

    @property
    def share(self) -> float:
        """The share that the reinsurers take of the part of a loss from `bottom` to `top`."""
        return self.placed

    @property
    def panel(self) -> Panel:
        """Each reinsurer's signed line, as a share of 100%. They add up to `placed`."""
        return signed_to(self.written_lines, self.placed)

    @property
    def adds_up_losses(self) -> bool:
        """Whether the treaty recovers on a sum of claims, and so cannot be applied to each."""
        return self.unit > Unit.CLAIM and not self.proportional

    @cached_property
    def bare_band(self) -> Cover:
        """The map from one loss to the part in 100% of the cover, before any clause.

        For a surplus, it maps a risk's sum insured to the part that is ceded.
        """
        return Cover.layer(self.bottom, self.width)

    @cached_property
    def band(self) -> Cover:
        """The map from one loss to what 100% of the cover is ceded of it.

        A layer's clauses on each loss are in it. A proportional treaty's are not, since they act
        before its share is taken.
        """
        return self.bare_band if self.proportional else self.on_each_loss(self.bare_band)

    def on_each_loss(self, ceded: Cover) -> Cover:
        """The map `ceded` of one loss, after all the treaty's clauses on each loss.

        A proportional treaty takes its share afterwards.
        """
        for clause in self.clauses:
            ceded = clause.on_each_loss(ceded)
        return ceded

    @cached_property
    def has_clauses_on_losses(self) -> bool:
        """Whether a clause acts on each loss or event, so the treaty is settled loss by loss."""
        on_losses = self.unit < Unit.YEAR or self.proportional
        probe = WHOLE if self.proportional else self.bare_band
        return on_losses and (self.on_each_loss(probe) != probe or self.event_cover != WHOLE)

    @cached_property
    def event_cover(self) -> Cover:
        """The map from the sum that one event cedes to what counts of it towards the year."""
        counted = WHOLE
        for clause in self.clauses:
            counted = clause.on_each_event(counted)
        return counted

    def ceded_shares(self, sums_insured: Floats) -> Floats:
        """The share of each risk's premium and claims that 100% of the treaty takes.

        It is 0 unless the treaty is proportional.
        """
        return np.zeros(len(sums_insured))

    def kept_shares(self, sums_insured: Floats) -> Floats:
        """The share of each risk that the buyer keeps, given the share that is placed."""
        return 1.0 - self.placed * self.ceded_shares(sums_insured)

    def check_subject(self, books: Sequence["Book"]) -> None:  # noqa: B027 (most act on anything)
        """Refuse lines that lack what the treaty acts on, such as events or sums insured."""

    @property
    def main_value(self) -> float:
        """The retention or, for a quota share, the share that is retained."""
        return self.own_terms()[self.main_term]

    def value_of(self, term: str) -> float:
        """The value of any term that the optimiser can choose, by its study key."""
        return {"top": self.top, "placed": self.placed, **self.own_terms()}[term]

    def with_terms(self, values: Mapping[str, Any]) -> Self | None:
        """The treaty with other values for these terms, or None if it would cover nothing."""
        changed = replace(self, **values)
        return changed if changed.main_value < self.unbought and changed.placed > 0.0 else None

    @cached_property
    def price(self) -> Price:
        """The clause that sets the initial premium. Without one, it is original terms."""
        return next(
            (clause for clause in self.clauses if isinstance(clause, Price)), _ORIGINAL_TERMS
        )

    @property
    def in_loss_ratios(self) -> bool:
        """Whether the retention or the limit is a share of the subject premium (a stop loss)."""
        return False

    def in_amounts(self, subject_premium: float) -> Self:
        """The treaty with any retention or limit in loss ratios turned into an amount."""
        return self

    def with_band(self, retention: float, limit: float) -> Self:
        """Another layer with the same clauses. A proportional treaty has no band to move."""
        return self

    def scale_on(self, book: "Book") -> LayerScale:
        """The factors by which expenses and an index raise retention and limit on one line.

        Unless a clause says otherwise, a layer shares the claims expenses pro rata.
        """
        on_losses = book.policy.expenses and Unit.RISK < self.unit < Unit.YEAR
        scale = LayerScale(1.0 + book.policy.expenses) if on_losses else _UNSCALED
        for clause in self.clauses:
            scale = clause.scale(scale, book)
        return scale

    def stretched(self, factor: float) -> Self:
        """The treaty with its retention and its limit both multiplied by `factor`."""
        return self if factor == 1.0 else self.with_band(factor * self.bottom, factor * self.width)

    def year(self, premium: float, subject_premium: float, scale: LayerScale) -> TreatyYear:
        """What the treaty pays and costs in a year, at this initial premium for 100% of it.

        `subject_premium` may be infinite, which stands for unknown, unless the treaty
        `reads_subject_premium`.
        """
        limit = self.width * scale.factor
        year = TreatyYear(premium, subject_premium, limit, scale.expenses, self.placed)
        for clause in self.clauses:
            year = clause.apply(year)
        return year

    @cached_property
    def unit_year(self) -> TreatyYear:
        """The treaty's year at an initial premium and a subject premium of 1.

        It shows the year's shape before the price is known. Its recovery is the real one only for a
        treaty without yearly terms.
        """
        return self.year(1.0, 1.0, LayerScale())

    @cached_property
    def reads_subject_premium(self) -> bool:
        """Whether any clause needs the subject premium to work out the year.

        That is found by trying the year without one, so that no clause has to declare it.
        """
        try:
            self.year(1.0, math.inf, LayerScale())
        except StudyError:
            return True
        return False

    @cached_property
    def has_yearly_terms(self) -> bool:
        """Whether a clause can make the cost of a loss depend on the year's other losses.

        Reinstatements, an aggregate deductible and a sliding commission do. The answer is needed
        before the premiums are known, and a clause may act only above or below some premium. So a
        clause that reads the subject premium always counts, and the others are tried at a very
        small and a very large initial premium.
        """
        return (
            not self.unit_year.is_plain
            or self.reads_subject_premium
            or not self.year(_LARGE_PREMIUM, 1.0, LayerScale()).is_plain
        )

    @property
    def acts_on_the_year(self) -> bool:
        """Whether the treaty has yearly terms or is a stop loss, and so needs the year's total."""
        return self.has_yearly_terms or (self.unit is Unit.YEAR and not self.proportional)

    def terms(self) -> dict[str, Any]:
        """All the treaty's terms and clauses but its price, as a study writes them."""
        terms: dict[str, Any] = {**self.own_terms()}
        for kind in clauses_on(self.type):
            terms |= kind.absent() if kind.always_shown else {}
        for clause in self.clauses:
            if not isinstance(clause, Price):
                terms |= clause.model_dump(mode="json", by_alias=True)
        return terms

    def as_ceded(self) -> str:
        """The main terms as the reinsurer sees them: "40% ceded" in place of "60% retained"."""
        return self.headline()

    def main_terms(self) -> str:
        """The headline, with the share that is placed."""
        return self.headline() + (
            f", {percent(self.placed, 4)} placed" if self.placed < 1.0 else ""
        )

    def cover_terms(self) -> str:
        """What 100% of the treaty covers, in a broker's words, with nothing of what it costs."""
        clauses = (clause.wording() for clause in self.clauses if not clause.is_part_of_the_price)
        return ", ".join(filter(None, (self.as_ceded(), *clauses)))

    def wording(self) -> str:
        """The main terms, the share that is placed and the clauses, in a broker's words."""
        clauses = (clause.wording() for clause in self.clauses)
        return ", ".join(filter(None, (self.main_terms(), *clauses)))


_ORIGINAL_TERMS = OriginalTerms()
# The layers of one treaty that are bought. They all see the same loss.
Tower = tuple[Treaty, ...]


@lru_cache(maxsize=256)  # every resample asks for the same layers
def left_by(layers: Tower) -> Cover:
    """The map from one loss to what the buyer keeps of it under a tower, before yearly terms."""
    return Cover.combined([(1.0, WHOLE), *((-layer.placed, layer.band) for layer in layers)])


def in_plain_words(layers: Tower, currency: str, briefly: bool = False) -> str:
    """What the reinsurer takes, for a reader who knows no slips. `briefly` is the amounts alone."""
    spans: list[tuple[float, float, float]] = []
    for layer in sorted(layers, key=lambda layer: layer.bottom):
        joins = spans and math.isclose(spans[-1][1], layer.bottom) and spans[-1][2] == layer.share
        spans.append((spans.pop()[0] if joins else layer.bottom, layer.top, layer.share))
    parts = []
    for low, high, share in spans:
        start, end = (money(amount, currency, 4) for amount in (low, high))
        span = f"above {start}" if math.isinf(high) else f"from {start} to {end}"
        parts.append(span + (f" ({percent(share)} of it)" if share < 1.0 else ""))
    covered = ("" if briefly else f"the part of {layers[0].subject} ") + " and ".join(parts)
    if spans[0][:2] == (0.0, math.inf):
        covered = f"{percent(spans[0][2])} of {layers[0].subject}"
        if layers[0].proportional and (placed := layers[0].placed) < 1.0:
            cession = percent(layers[0].share / placed, 4)
            covered = f"{cession} of {layers[0].subject} ({percent(placed, 4)} of it)"
    if briefly:
        return covered
    clauses = dict.fromkeys(clause.in_plain_words for layer in layers for clause in layer.clauses)
    count = f"in {len(layers)} layers" if layers[1:] else ""
    return ", ".join(filter(None, (covered, count, *clauses)))


def overlap(layers: Sequence[Treaty]) -> tuple[Treaty, Treaty] | None:
    """Two layers that would pay the same loss, if there are any."""
    ordered = sorted(layers, key=lambda layer: layer.bottom)
    return next((p for p in pairwise(ordered) if p[0].top > p[1].bottom * (1.0 + 1e-12)), None)
