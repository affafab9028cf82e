"""Treaties applied to individual losses, simulated or actual."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from cedant.arrays import Floats, Ints
from cedant.cover import WHOLE, Cover
from cedant.losses.book import Book
from cedant.losses.risks import Risks
from cedant.losses.source import LossList
from cedant.losses.unit import Unit
from cedant.treaties.treaty import Tower, Treaty
from cedant.treaties.year import TreatyYear

Lines = tuple[int, ...]


class Step(NamedTuple):
    """A treaty on some lines, with each layer's year."""

    books: Mapping[int, Book]
    layers: Tower
    years: tuple[TreatyYear, ...]

    def layers_on(self, line: int) -> Tower:
        """As they work on one line, with its claims expenses and its payment pattern."""
        return tuple(each.stretched(each.scale_on(self.books[line]).factor) for each in self.layers)


class _Units(NamedTuple):
    """Claims or events."""

    of_row: Ints
    sizes: Floats
    years: Ints


class Settlement:
    """The years' accounts, as one treaty after another takes its part of the losses."""

    def __init__(self, losses: LossList, years: int, repeats: Floats | None = None) -> None:
        """With `repeats`, each row stands for so many like losses, and its amount for them all."""
        self.losses, self.years, self.repeats = losses, years, repeats
        self.amounts = losses.amount * (1.0 if repeats is None else repeats)
        self.sums_insured = losses.sum_insured.copy()
        self.profiles: dict[int, Floats] = {}  # what is kept of each class of a line's risks
        # What belongs to no single loss, by the lines that it concerns.
        self.extras: dict[Lines, Floats] = {}
        self.side_payments: dict[Lines, Floats] = {}

    def subject(self, lines: Lines) -> Floats:
        """Each year's loss on these lines, as the next treaty on the year sees it."""
        rows = self._rows(lines)
        return self._by_year(self.losses.year[rows], self.amounts[rows]) + _on(lines, self.extras)

    def net(self, lines: Lines) -> Floats:
        """What each year costs on these lines so far."""
        return self.subject(lines) + _on(lines, self.side_payments)

    def largest(self, lines: Lines) -> Floats:
        """Each year's largest event or claim on these lines."""
        units, largest = self._units(self._rows(lines), Unit.EVENT), np.zeros(self.years)
        np.maximum.at(largest, units.years, units.sizes)
        return largest

    def ceded(self, books: Mapping[int, Book], treaty: Treaty, band: Cover) -> Floats:
        """Each year's sum of what falls into `band`, as the treaty measures these lines' losses."""
        lines = tuple(books)
        if treaty.unit is Unit.YEAR:
            return band(np.maximum(self.subject(lines), 0.0))
        rows = self._rows(lines)
        if treaty.unit is Unit.RISK:
            shares = 1.0 - self._kept_shares(books, treaty, rows)
            return self._by_year(self.losses.year[rows], self.amounts[rows] * shares)
        units = self._units(rows, treaty.unit)
        return self._by_year(units.years, self._parts(books, treaty, band, rows, units))

    def apply(self, step: Step) -> None:
        first, year, lines = step.layers[0], step.years[0], tuple(step.books)
        rows = self._rows(lines)
        if Unit.RISK < first.unit < Unit.YEAR:
            self._recover_in_turn(step, rows)
            return
        ceded = self.ceded(step.books, first, first.band)
        if first.proportional:  # its share comes off each loss, so that later layers see that
            shares = self._kept_shares(step.books, first, rows)
            for line, (_, sums) in self._risks(step.books).items():
                self.profiles[line] = sums * first.kept_shares(sums)
            self.amounts[rows] *= shares
            self.sums_insured[rows] *= shares
            for scope, extra in self.extras.items():
                if first.unit is Unit.YEAR and set(scope) <= set(lines):
                    self.extras[scope] = extra * (1.0 - first.share)
        _add(self.extras, lines, year.kept(ceded) - (0.0 if first.proportional else ceded))
        _add(self.side_payments, lines, year.side_payment(ceded))

    def _risks(self, books: Mapping[int, Book]) -> dict[int, tuple[Risks, Floats]]:
        """Of the lines that have attritional losses beside them."""
        return {
            line: (book.risks, self.profiles.get(line, book.risks.sums_insured))
            for line, book in books.items()
            if book.risks and book.model.attritional
        }

    def _kept_shares(self, books: Mapping[int, Book], treaty: Treaty, rows: Ints) -> Floats:
        """What a proportional treaty leaves of each loss."""
        shares = treaty.kept_shares(self.sums_insured[rows])
        for line, (risks, sums) in self._risks(books).items():
            whole = (self.losses.unit[rows] == Unit.YEAR) & (self.losses.sum_insured[rows] == 0.0)
            own = whole & (self.losses.line[rows] == line)
            shares[own] = risks.by_premium(treaty.kept_shares(sums), sums)
        return shares

    def _recover_in_turn(self, step: Step, rows: Ints) -> None:
        unit, lines = step.layers[0].unit, tuple(step.books)
        unit_of, sizes, years = units = self._units(rows, unit)
        recovered = np.zeros(len(sizes))
        for layer, year in zip(step.layers, step.years, strict=True):
            parts = self._parts(step.books, layer, layer.band, rows, units)
            recovered += layer.placed * _in_turn(year.recovery, parts, years)
            if not year.is_plain:
                ceded = self._by_year(years, parts)
                _add(self.extras, lines, layer.placed * year.reinstatement_premium(ceded))
                _add(self.side_payments, lines, year.side_payment(ceded))
        # An event's recovery goes to its losses in proportion.
        share = np.divide(recovered, sizes, out=np.zeros(len(sizes)), where=sizes > 0.0)
        self.amounts[rows] -= self._known_by(rows, unit) * share[unit_of]

    def _units(self, rows: Ints, unit: Unit) -> _Units:
        amounts, years = self._known_by(rows, unit), self.losses.year[rows]
        if unit is Unit.CLAIM:
            return _Units(np.arange(len(rows)), amounts, years)
        events = self.losses.event[rows]
        starts = (np.diff(years, prepend=-1) != 0) | (np.diff(events, prepend=0) != 0)
        unit_of = np.cumsum(starts) - 1
        return _Units(unit_of, np.bincount(unit_of, amounts).astype(float), years[starts])

    def _parts(
        self, books: Mapping[int, Book], treaty: Treaty, band: Cover, rows: Ints, units: _Units
    ) -> Floats:
        """Of each unit in the band. An event in several lines has each part deflated on its own."""
        factors = {line: treaty.scale_on(book).factor for line, book in books.items()}
        if len(distinct := set(factors.values())) == 1 and self.repeats is None:
            return band.stretched(distinct.pop())(units.sizes)
        by_line = np.array([factors.get(line, 1.0) for line in range(max(factors) + 1)])
        deflated = self._known_by(rows, treaty.unit) / by_line[self.losses.line[rows]]
        deflated /= 1.0 if self.repeats is None else self.repeats[rows]
        measured = np.bincount(units.of_row, deflated).astype(float)
        return np.asarray(band(measured) * units.sizes / np.maximum(measured, 1e-300))

    def _known_by(self, rows: Ints, unit: Unit) -> Floats:
        return np.where(self.losses.unit[rows] <= unit, self.amounts[rows], 0.0)

    def _rows(self, lines: Lines) -> Ints:
        return np.flatnonzero(np.isin(self.losses.line, lines))

    def _by_year(self, years: Ints, amounts: Floats) -> Floats:
        return np.bincount(years, amounts, self.years).astype(float)


def _in_turn(recovery: Cover, parts: Floats, years: Ints) -> Floats:
    """What each loss recovers, as the year's deductible and limit are used up in turn."""
    if recovery == WHOLE:
        return parts
    hits = np.flatnonzero(parts)
    rank = np.arange(len(hits)) - years[hits].searchsorted(years[hits])
    # Adding within each year, turn by turn, keeps one year's huge claim out of the next's sum.
    before = np.zeros(len(hits))
    by_rank = np.argsort(rank, kind="stable")
    for turn in np.split(by_rank, np.cumsum(np.bincount(rank)))[1:]:
        before[turn] = before[turn - 1] + parts[hits[turn - 1]]
    recoveries = np.zeros(len(parts))
    recoveries[hits] = recovery(before + parts[hits]) - recovery(before)
    return recoveries


def _on(lines: Lines, payments: dict[Lines, Floats]) -> Floats | int:
    return sum(amounts for scope, amounts in payments.items() if set(scope) <= set(lines))


def _add(payments: dict[Lines, Floats], lines: Lines, amounts: Floats) -> None:
    payments[lines] = payments.get(lines, 0.0) + amounts
