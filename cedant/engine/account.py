"""The whole account: its lines, their groups, and any programme placed on them."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

from cedant.aggregation.copula import Copula
from cedant.aggregation.lattice.window import first_window
from cedant.aggregation.measure import resolution_for
from cedant.aggregation.resolution import ROUGH
from cedant.aggregation.settings import Dependence
from cedant.caching import cached_property
from cedant.engine.portfolio import REMEMBERED, Assumptions, Combined, Gross, Portfolio
from cedant.engine.valuation import Priced
from cedant.errors import under_key
from cedant.losses.book import Book
from cedant.programme.checks import members
from cedant.programme.layout import ACCOUNT, Layout, Place, Programme
from cedant.study.schema import Study
from cedant.treaties.treaty import Treaty

# Lattice points, sampled years and simulated claims: for a search, and for what is reported.
_QUICK = (2048, 1 << 16, 2e7)
_EXACT = (16384, 1 << 20, 1e8)
_COARSE = 1024  # points
_MANY_CLAIMS = 500  # fewer leave the year a spread that a lattice from 0 resolves


def assumptions_of(
    study: Study, books: Sequence[Book], exact: bool, dependence: Dependence | None = None
) -> Assumptions:
    dependence = dependence or study.dependence
    size, draws, claims = _EXACT if exact else _QUICK
    copula = Copula.of(dependence.copula, len(books)) if dependence.copula else None
    if copula is None:
        claims_a_year = sum(book.claims_a_year for book in books)
        draws = min(draws, 1 << max(int(math.log2(claims / max(claims_a_year, 1.0))), 11))
    if exact and study.aggregate.tolerance < 1e-6:
        size *= 8
    shocks = (dependence.frequency_shock, dependence.severity_shock)
    if copula and not exact:  # the sample's error is the larger
        size = _COARSE
    counts_cv, amounts_cv = (shock.cv if shock else 0.0 for shock in shocks)
    if counts_cv or amounts_cv:
        # Each value of a shock has a lattice and a sample of its own.
        size, draws = (4096 if exact else _COARSE), min(draws, 1 << 16)
    resolution = resolution_for(study.aggregate, size)._replace(draws=draws)
    rough = resolution._replace(merged=ROUGH, batched=True)
    return Assumptions(resolution if exact else rough, counts_cv, amounts_cv, copula)


class Account:
    def __init__(self, study: Study, books: Sequence[Book], assumptions: Assumptions) -> None:
        self.study, self.books, self.assumptions = study, tuple(books), assumptions
        self.resolution = assumptions.resolution
        self.members = members(study, [book.name for book in books])
        self._lines = {book.name: Gross(assumptions, line, book) for line, book in enumerate(books)}
        grouped = {
            n for place, names in self.members.items() if place[:1] == ("groups",) for n in names
        }
        self._inside: dict[Place, list[Place]] = {
            place: [("lines", name) for name in names]
            for place, names in self.members.items()
            if place[:1] == ("groups",)
        }
        self._inside[ACCOUNT] = [
            *self._inside,
            *(("lines", n) for n in self._lines if n not in grouped),
        ]
        self._combined = lru_cache(REMEMBERED)(Combined)

    @classmethod
    def of(
        cls, study: Study, books: Sequence[Book], exact: bool = True, price_level: float = 1.0
    ) -> "Account":
        return cls(
            study, books, replace(assumptions_of(study, books, exact), price_level=price_level)
        )

    @classmethod
    def of_resample(cls, study: Study, books: Sequence[Book]) -> "Account":
        """One of hundreds, whose scatter is a thousand times the error of a coarser lattice."""
        assumptions = assumptions_of(study, books, exact=False)
        return cls(
            study,
            books,
            replace(assumptions, resolution=assumptions.resolution._replace(size=_COARSE)),
        )

    @cached_property
    def is_large(self) -> bool:
        """Whether the year's loss may lie in a narrow range, far from 0."""
        resolution, claims = (
            self.assumptions.resolution,
            sum(book.claims_a_year for book in self.books),
        )
        if claims < _MANY_CLAIMS and not any(book.model.attritional for book in self.books):
            return False
        window = first_window(resolution.plain(self.gross().loss), 0.01)
        return window.floor > window.top / 2.0

    def gross(self, place: Place = ACCOUNT) -> Portfolio:
        return self.net(Layout((), {}), (), place)

    def net(self, layout: Layout, programme: Programme, place: Place = ACCOUNT) -> Portfolio:
        """A place after its own treaties and those of the places within it."""
        position = self.before(layout, programme, place)
        if place in layout.treaties:
            for layers in layout.bought(programme, place):
                position = position.after(layers)
        return position

    def before(self, layout: Layout, programme: Programme, place: Place) -> Portfolio:
        """A place as its first treaty sees it."""
        if place not in self._inside:
            return self._lines[place[1]]
        inside = [self.net(layout, programme, member) for member in self._inside[place]]
        return inside[0] if len(inside) == 1 else self._combined(*inside)

    def priced(self, layout: Layout, programme: Programme) -> dict[int, Priced]:
        """Each treaty that is bought, by the number of its slot."""
        prices: dict[int, Priced] = {}
        for place, treaties in layout.treaties.items():
            position = self.before(layout, programme, place)
            for numbers in treaties:
                bought = {n: layer for n in numbers if (layer := programme[n]) is not None}
                if bought:
                    position = after = position.after(tuple(bought.values()))
                    with under_key(*layout.slots[numbers[0]].key):
                        _ = after.premium, after.parts  # so that a refusal names its treaty
                    prices |= zip(bought, after.priced, strict=True)
        return prices

    def at_its_prices(self, layout: Layout, programme: Programme) -> Programme:
        """The programme with what depends on today's premiums fixed, to try on other claims."""
        prices = self.priced(layout, programme) if any(map(_moves_with_premium, programme)) else {}
        return tuple(
            prices[number].signed() if _moves_with_premium(treaty) else treaty
            for number, treaty in enumerate(programme)
        )


def _moves_with_premium(treaty: Treaty | None) -> bool:
    return treaty is not None and (treaty.has_yearly_terms or treaty.in_loss_ratios)
