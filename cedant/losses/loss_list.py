"""Losses one by one, simulated or actual."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from cedant.arrays import Flags, Floats, Ints
from cedant.losses.unit import Unit


@dataclass(frozen=True, eq=False)
class LossList:
    """Each field has an entry for each loss."""

    amount: Floats
    line: Ints
    year: Ints
    time: Floats  # orders a year's events
    event: Ints  # losses of one year with one id are one event, whatever their lines
    sum_insured: Floats  # 0 for a loss that is of no single risk
    unit: Ints  # a row that adds up small claims is known only by its event, or its year

    @property
    def nbytes(self) -> int:
        return len(fields(self)) * self.amount.nbytes

    def only(self, rows: Ints | Flags) -> "LossList":
        return LossList(*(getattr(self, field.name)[rows] for field in fields(self)))

    def order(self) -> Ints:
        """The rows, in the order in which the losses happened."""
        return np.lexsort((self.event, self.time, self.year))

    def with_events_together(self) -> "LossList":
        """All the claims of an event, in whichever lines, take the time of its first."""
        order = self.order()
        _, firsts, event = np.unique(self.event[order], return_index=True, return_inverse=True)
        first = order[firsts][event][np.argsort(order)]
        return replace(self, year=self.year[first], time=self.time[first])

    @classmethod
    def yearly(cls, amounts: Floats, line: int, event: int) -> "LossList":
        """One amount for each year, which no layer sees."""
        same = np.ones(len(amounts), dtype=np.int64)
        years, zeros = np.arange(len(amounts)), np.zeros(len(amounts))
        return cls(amounts, line * same, years, zeros, event * same, zeros, Unit.YEAR * same)

    @classmethod
    def of_events(
        cls, amount: Floats, line: int, year: Ints, time: Floats, event: Ints
    ) -> "LossList":
        """Losses that are known only by their events. Those of 0 are left out."""
        hit = np.flatnonzero(amount)
        lines, units = (np.full(len(hit), value) for value in (line, Unit.EVENT))
        return cls(amount[hit], lines, year[hit], time[hit], event[hit], np.zeros(len(hit)), units)

    @classmethod
    def chained(cls, lists: Sequence["LossList"]) -> "LossList":
        """One list after the other."""
        if len(lists) == 1:
            return lists[0]
        return cls(*(np.concatenate([getattr(e, f.name) for e in lists]) for f in fields(cls)))

    @classmethod
    def joined(cls, lists: Sequence["LossList"]) -> "LossList":
        """All the losses, in the order in which they happened."""
        whole = cls.chained(lists)
        return whole.only(whole.order())


def own_events(line: int, source: int) -> int:
    """The first of the event ids that belong to one source of one line, and to no other."""
    return ((line + 1) << 44) + (source << 40)
