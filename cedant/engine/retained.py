"""What the insurer retains of some lines after some treaties, and how its loss is computed.

Its sources of loss stay open for as long as each loss's net depends on that claim or event alone.
A treaty on the year closes them, exactly. A treaty that needs single losses after that, or yearly
terms on counts that do not split, falls back on simulation.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import chain

import numpy as np

from cedant.aggregation.copula import Copula
from cedant.aggregation.expression import Loss, Sum, covered, summed
from cedant.aggregation.joint import Margin
from cedant.aggregation.resolution import Resolution
from cedant.aggregation.shock import shocked
from cedant.arrays import Floats
from cedant.caching import cached_property
from cedant.cover import NOTHING, WHOLE, Cover
from cedant.engine.scenarios.settlement import Lines, Settlement, Step
from cedant.engine.scenarios.simulation import (
    Experiment,
    Figure,
    can_enumerate,
    enumerated,
    simulated,
)
from cedant.errors import StudyError
from cedant.losses.attritional import AttritionalLosses
from cedant.losses.book import Book
from cedant.losses.risks import Risks
from cedant.losses.settled import Settled
from cedant.losses.source import Losses, Scenario
from cedant.losses.unit import Unit
from cedant.treaties.treaty import Tower, Treaty, left_by

LossIn = Callable[[Scenario], Loss]
Sources = tuple[Losses, ...]
SumsInsured = Mapping[int, Floats]  # for each line with risks, what is kept of each class's


@dataclass(frozen=True, eq=False)
class Retained:
    """Lines whose year is computed as one. Where a figure has no exact form, it is simulated.

    `exact` is the loss L that later treaties see. If there are side payments H, which they do not
    see, `with_payments(c)` is the loss c(L) + H where that has an exact form.
    """

    books: Mapping[int, Book]
    copula: Copula | None
    steps: tuple[Step, ...] = ()
    exact: LossIn | None = None
    sources: Sources | None = None  # independent of each other
    with_payments: Callable[[Cover], LossIn | None] | None = None
    highest_factor: float = 1.0  # that a shock may put on the amounts

    @classmethod
    def gross(
        cls, line: int, book: Book, copula: Copula | None, highest_factor: float
    ) -> "Retained":
        sources = book.sources
        return cls({line: book}, copula, (), total(sources), sources, None, highest_factor)

    @classmethod
    def pooled(cls, parts: Sequence["Retained"]) -> "Retained":
        """The parts as one, for a treaty that looks at their year together."""
        if len(parts) == 1:
            return parts[0]
        subject = together(parts, [part.subject for part in parts])
        paying = [part for part in parts if part.with_payments]
        return cls(
            {line: book for part in parts for line, book in part.books.items()},
            parts[0].copula,
            tuple(step for part in parts for step in part.steps),
            subject,
            with_payments=partial(_with_margins, subject, paying) if paying else None,
            highest_factor=parts[0].highest_factor,
        )

    @cached_property
    def subject(self) -> LossIn:
        return self.exact or self.one_by_one(Settlement.subject)

    @cached_property
    def loss(self) -> LossIn:
        return self.year(WHOLE) or self.one_by_one()

    def seen(self, treaty: Treaty, band: Cover, sums: SumsInsured) -> LossIn:
        """The year's sum of what falls into `band`, by the treaty's unit."""
        if (sources := self.open_to((treaty,))) is None:
            if treaty.unit is Unit.YEAR:
                return mapped_loss(self.subject, band)
            return self.one_by_one(partial(_ceded, self.books, treaty, band), treaty)
        band = band.stretched(treaty.scale_on(next(iter(self.books.values()))).factor)
        seen = tuple(s for s in sources if s.unit <= treaty.unit or _by_premium(treaty, s))
        return total(self._through(seen, treaty, band, sums, ceded=True))

    def open_to(self, layers: Tower) -> Sources | None:
        """Its sources, if the treaty can be applied to each of them alone."""
        books, first = self.books.values(), layers[0]
        scales = {tuple(layer.scale_on(book).factor for layer in layers) for book in books}
        if self.sources is None or len(scales) > 1:
            return None
        settled = (each.before for each in self.sources if isinstance(each, Settled))
        lowest = min(layer.bottom * scale for layer, scale in zip(layers, *scales, strict=True))
        for source in chain.from_iterable(settled) if first.unit < Unit.YEAR else ():
            if first.unit is Unit.RISK or self.may_exceed(source, lowest):
                return None
        return self.sources

    def may_exceed(self, source: Losses, amount: float) -> bool:
        """Whether any one of the source's losses can."""
        if source.clustered or source.catalogue:
            return True
        none_above = source.none_above(self.highest_factor, Resolution())
        return bool(none_above(np.array([amount]), [1.0])[0, 0] < 1.0 - 1e-12)

    def after(self, step: Step, sums: SumsInsured) -> "Retained":
        """After a treaty on all its lines."""
        first, sources = step.layers[0], None
        steps = (*self.steps, step._replace(books=self.books))
        after = Retained(self.books, self.copula, steps, highest_factor=self.highest_factor)
        of_each = first.proportional or first.unit is not Unit.YEAR
        plain = of_each and all(year.leaves_each_loss for year in step.years)
        if plain and (before := self.open_to(step.layers)):
            left = left_by(step.layers_on(next(iter(self.books))))
            sources = self._through(before, first, left, sums)
        if first.unit is Unit.YEAR:
            year = step.years[0]
            left = WHOLE - first.band + first.band.then(year.kept)
            side = first.band.then(year.side_payment)
            exact = (
                total(sources)
                if sources
                else mapped_loss(self.subject, left)
                if left.rises
                else None
            )
            after = replace(after, exact=exact, sources=sources)
            if side == NOTHING and not self.with_payments:
                return after
            return replace(after, with_payments=lambda later: self.year(left.then(later) + side))
        paying = self.with_payments or any(year.side_payment != NOTHING for year in step.years)
        exact = total(sources) if sources else None
        return replace(
            after, exact=exact, sources=sources, with_payments=not_exact if paying else None
        )

    def one_by_one(
        self, figure: Figure = Settlement.net, next_treaty: Treaty | None = None
    ) -> LossIn:
        """A figure that has no transform: from each year of a year table, or else simulated."""
        if not can_enumerate(self.books):
            return self.sampled(figure, next_treaty)
        return cache(
            lambda scenario: enumerated(Experiment(self.books, self.steps, scenario, figure))
        )

    def sampled(
        self,
        figure: Figure = Settlement.net,
        next_treaty: Treaty | None = None,
    ) -> LossIn:
        """A figure of the year, from claims that are drawn and settled one by one."""
        if self.copula and len(self.books) > 1:
            raise StudyError(
                "A copula joins the lines' yearly totals and says nothing of their single claims, "
                "which this treaty on several lines needs for its own yearly terms or an earlier "
                "treaty's.",
                "Put the treaty on each line, or express the dependence by shocks.",
            )

        def loss(scenario: Scenario) -> Loss:
            @cache
            def gross(line: int) -> Loss:
                # Only its mean is used, which a factor of mean 1 on the counts leaves alone.
                own = total(self.books[line].sources)
                return shocked(
                    scenario.amounts_cv,
                    lambda factor: own(Scenario(scenario.counts, scenario.amounts * factor)),
                )

            return simulated(
                Experiment(self.books, self.steps, scenario, figure, next_treaty), gross
            )

        return cache(loss)

    def year(self, cover: Cover) -> LossIn | None:
        """cover(L) + H, if it has an exact form."""
        if not cover.rises:
            return None
        return self.with_payments(cover) if self.with_payments else mapped_loss(self.subject, cover)

    def _through(
        self, sources: Sources, treaty: Treaty, cover: Cover, sums: SumsInsured, ceded: bool = False
    ) -> Sources:
        """The sources after a cover, which a surplus replaces by its share of each risk."""

        def one(source: Losses) -> Losses:
            if treaty.unit is Unit.RISK and isinstance(source, Risks):
                own = source.sums_insured
                line = next(
                    k for k, b in self.books.items() if b.risks and b.risks.sums_insured is own
                )
                kept = treaty.kept_shares(sums[line])
                return source.shared(1.0 - kept if ceded else kept)
            if isinstance(source, AttritionalLosses) and _by_premium(treaty, source):
                share = self._kept_of_premium(treaty, source, sums)
                return source.through(Cover.linear(1.0 - share if ceded else share), Unit.YEAR)
            if source.unit > treaty.unit:
                return source
            return (source.ceded if ceded else source.through)(cover, treaty.unit)

        return tuple(map(one, sources))

    def _kept_of_premium(
        self, treaty: Treaty, small: AttritionalLosses, sums: SumsInsured
    ) -> float:
        line, book = next(e for e in self.books.items() if e[1].model.attritional is small.year)
        assert book.risks is not None
        return book.risks.by_premium(treaty.kept_shares(sums[line]), sums[line])


def _by_premium(treaty: Treaty, source: Losses) -> bool:
    """A surplus takes of the attritional losses the share that it takes of their line's premium."""
    return treaty.unit is Unit.RISK and isinstance(source, AttritionalLosses)


def together(parts: Sequence[Retained], losses: Sequence[LossIn]) -> LossIn:
    """The sum of one loss for each part."""
    if len(parts) == 1:
        return losses[0]

    pairs = list(zip(parts, losses, strict=True))
    return cache(lambda scenario: Sum(_margin(part, own(scenario)) for part, own in pairs))


def _with_margins(subject: LossIn, paying: Sequence[Retained], cover: Cover) -> LossIn | None:
    """Under a copula, a payment that rises with its line's year is drawn at that line's rank."""
    payments = [own for part in paying if part.copula and (own := part.year(NOTHING))]
    if len(payments) < len(paying):
        return None
    return cache(
        lambda scenario: Sum(
            [
                covered(subject(scenario), cover),
                *(_margin(part, own(scenario)) for part, own in zip(paying, payments, strict=True)),
            ]
        )
    )


def _margin(part: Retained, loss: Loss) -> Loss:
    """A part of several lines is made of their margins already."""
    return Margin(loss, part.copula, *part.books) if part.copula and len(part.books) == 1 else loss


def _ceded(
    books: Mapping[int, Book], treaty: Treaty, band: Cover, settlement: Settlement, _: Lines
) -> Floats:
    return settlement.ceded(books, treaty, band)


def not_exact(_: Cover) -> None:
    """Stands for side payments that only a simulation can add."""
    return None


def total(sources: Sources) -> LossIn:
    return cache(lambda scenario: summed(source.loss(scenario) for source in sources))


def mapped_loss(loss: LossIn, cover: Cover) -> LossIn:
    return loss if cover == WHOLE else cache(lambda scenario: covered(loss(scenario), cover))
