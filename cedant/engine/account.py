"""The insurer's whole account, on which any programme can be tried."""

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache

from cedant.aggregation.lattice.window import first_window
from cedant.engine.assumptions import Assumptions, Purpose, assumptions_of
from cedant.engine.portfolio import REMEMBERED, Combined, Gross, Portfolio, Reinsured
from cedant.engine.valuation import Priced
from cedant.errors import under_key
from cedant.losses.book import Book
from cedant.programme.checks import members
from cedant.programme.layout import ACCOUNT, Layout, Place, Programme
from cedant.study.schema import Study
from cedant.treaties.treaty import Treaty
from cedant.work.caching import cached_property

# With fewer claims a year, the year's loss is so spread out that a lattice from 0 resolves it.
_MANY_CLAIMS = 500


class Account:
    """All the lines and groups of a study, under one set of `Assumptions`.

    An account holds no programme. Given one, `net` returns the `Portfolio` that is left at a place,
    and `priced` the price of each treaty. Of the related classes, a `Book` is one line before any
    reinsurance, a `Portfolio` is one place after certain treaties, and `RetainedLosses` are the
    losses within a portfolio.

    `members` holds the names of the lines of each place. `inside` holds the places directly within
    each group, and within the account.
    """

    def __init__(
        self, study: Study, assumptions: Assumptions, like: "Account | None" = None
    ) -> None:
        """A line whose book is also in the account `like` reuses what is worked out there.

        That is right only if no shock or copula ties the lines.
        """
        self.study, self.assumptions = study, assumptions
        self.books = books = tuple(assumptions.books)
        self.resolution = assumptions.resolution
        self.members = members(study, [book.name for book in books])
        self._lines = {book.name: Gross(assumptions, line, book) for line, book in enumerate(books)}
        for name, line in like._lines.items() if like else ():
            self._lines[name] = line if line.book in books else self._lines[name]
        grouped = {
            n for place, names in self.members.items() if place[:1] == ("groups",) for n in names
        }
        self.inside: dict[Place, list[Place]] = {
            place: [("lines", name) for name in names]
            for place, names in self.members.items()
            if place[:1] == ("groups",)
        }
        self.inside[ACCOUNT] = [
            *self.inside,
            *(("lines", n) for n in self._lines if n not in grouped),
        ]
        self._combined = lru_cache(REMEMBERED)(Combined)
        self._gross_vars: dict[float, float] = {}
        self._last: tuple[Layout, Programme, Portfolio] | None = None

    @classmethod
    def of(cls, study: Study, books: Sequence[Book], purpose: Purpose = "report") -> "Account":
        """The account of these books, computed as finely as the purpose needs."""
        return cls(study, assumptions_of(study, books, purpose))

    @cached_property
    def is_large(self) -> bool:
        """Whether the account is so large that its year's loss lies in a narrow, high range."""
        resolution, claims = (
            self.assumptions.resolution,
            sum(book.claims_a_year for book in self.books),
        )
        if claims < _MANY_CLAIMS and not any(book.model.attritional for book in self.books):
            return False
        window = first_window(resolution.resolve(self.gross().loss), 0.01)
        return window.floor > window.top / 2.0

    def gross_var(self, level: float) -> float:
        """The VaR of the whole account's gross loss."""
        if level not in self._gross_vars:
            self._gross_vars[level] = self.resolution.locate(self.gross().loss, level)[1].var(level)
        return self._gross_vars[level]

    def gross(self, place: Place = ACCOUNT) -> Portfolio:
        """A place before any reinsurance."""
        return self.net(Layout((), {}), (), place)

    def net(self, layout: Layout, programme: Programme, place: Place = ACCOUNT) -> Portfolio:
        """A place after all its treaties, including those of the places within it."""
        last = self._last  # a search asks for several figures of one programme in turn
        if last and last[0] is layout and last[1] is programme and place == ACCOUNT:
            return last[2]
        portfolio = self.before(layout, programme, place)
        if place in layout.treaties:
            for layers in layout.bought(programme, place):
                portfolio = portfolio.after(layers)
        if place == ACCOUNT:
            self._last = layout, programme, portfolio
        return portfolio

    def before(self, layout: Layout, programme: Programme, place: Place) -> Portfolio:
        """A place as its first treaty sees it: after the treaties of the places within it."""
        if place not in self.inside:
            return self._lines[place[1]]
        inside = [self.net(layout, programme, member) for member in self.inside[place]]
        return inside[0] if len(inside) == 1 else self._combined(*inside)

    def treaties(
        self, layout: Layout, programme: Programme, places: Iterable[Place] | None = None
    ) -> Iterator[tuple[list[int], Reinsured]]:
        """Each treaty that the programme buys, in inuring order.

        Each comes as the numbers of its layers' slots, and the portfolio just after it.
        """
        for place in layout.treaties if places is None else places:
            portfolio = self.before(layout, programme, place)
            for numbers in layout.treaties[place]:
                if bought := {n: layer for n in numbers if (layer := programme[n]) is not None}:
                    portfolio = after = portfolio.after(tuple(bought.values()))
                    with under_key(*layout.slots[numbers[0]].key):
                        _ = after.parts  # so that a refusal names its treaty
                    yield list(bought), after

    def priced(
        self, layout: Layout, programme: Programme, places: Iterable[Place] | None = None
    ) -> dict[int, Priced]:
        """The price of each layer or treaty that the programme buys, by the number of its slot."""
        prices: dict[int, Priced] = {}
        for numbers, reinsured in self.treaties(layout, programme, places):
            with under_key(*layout.slots[numbers[0]].key):
                _ = reinsured.premium
            prices |= zip(numbers, reinsured.priced, strict=True)
        return prices

    def at_its_prices(self, layout: Layout, programme: Programme) -> Programme:
        """The programme *signed* at this account's premiums, so that it can meet other claims.

        Reinstatement premiums, commissions and terms in loss ratios then keep the amounts that they
        have here, whichever resample or stress the programme is tried on.
        """
        signed = list(programme)
        for place, treaties in layout.treaties.items():
            moving = [n for numbers in treaties for n in numbers if _moves_with_premium(signed[n])]
            prices = self.priced(layout, programme, [place]) if moving else {}
            for number in moving:
                signed[number] = prices[number].signed
        return tuple(signed)


def _moves_with_premium(treaty: Treaty | None) -> bool:
    """Whether what the treaty pays or costs in a year can depend on a premium."""
    return treaty is not None and (treaty.has_yearly_terms or treaty.in_loss_ratios)
