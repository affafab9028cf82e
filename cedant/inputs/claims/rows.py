"""The rows of a listing of claims."""

from dataclasses import dataclass, field

import numpy as np

from cedant.arrays import Floats, Ints
from cedant.inputs.cells.dates import DATES
from cedant.inputs.cells.text_column import Codes
from cedant.inputs.claims.columns.claim_columns import ClaimColumns
from cedant.inputs.guards.table_rows import TableRows
from cedant.study.claims import Claims


@dataclass(eq=False)
class Rows(TableRows[ClaimColumns]):
    """A column that the files lack is None."""

    date: Codes | None = None  # into `dates`
    dates: np.ndarray = field(default_factory=lambda: np.zeros(0, DATES))
    line: Codes | None = None  # into `spellings`
    spellings: list[str] = field(default_factory=list)
    paid: Floats | None = None  # where the amount holds a reserve too
    valued: Ints | None = None  # the day of each row's valuation, or else its place in their order
    valued_by_date: bool = True
    booked: Ints | None = None  # the day of each movement
    by_valuation: dict[int, Floats] = field(default_factory=dict)  # the column of each day
    by_age: bool = False  # `by_valuation` has months since the year of loss began, and not days
    choices: dict[str, object] = field(default_factory=dict)  # keys of `claims` that were inferred

    @property
    def claims(self) -> Claims:
        return self.first.section

    @property
    def years(self) -> Ints:
        """Each row's year of loss, or 0."""
        return (
            np.zeros(len(self.amount), int) if self.date is None else self.dates["year"][self.date]
        )
