"""The result's `data`: what was read from the claims files, and what became of each row."""

from typing import Literal, TypeVar

from cedant.results.frozen import EMPTY, Map, Real, Record, section


class RowCounts(Record):
    read: int
    used: int
    set_aside: int


class AmountTotals(Record):
    read: Real
    used: Real
    set_aside: Real


class SetAside(Record):
    """The rows that were set aside for one reason."""

    rows: int
    amount: Real


_Sums = TypeVar("_Sums", RowCounts, AmountTotals, SetAside)


class ColumnRole(Record):
    """`role` is a key of the study, or `unused`, or `pointed out` where a warning tells of it."""

    column: str
    role: str
    note: str  # what its cells show


class FileRead(Record):
    """How one file was read. A convention that does not apply to its format is left out."""

    name: str
    rows: int
    format: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    encoding_guessed: bool = False
    separator: str | None = None
    header_row: int | None = None
    columns: Map[str, str] = EMPTY  # the header that serves each role
    decimal: str | None = None
    dates: str | None = None
    roles: tuple[ColumnRole, ...] = ()  # of every column


class TableAccount(Record):
    """How a table of one line was read. Its rows and amounts are not among the claims'."""

    line: str
    kind: Literal["event_table", "year_table", "risks"]
    rows: RowCounts
    amounts: AmountTotals
    set_aside: Map[str, SetAside]
    files: tuple[FileRead, ...]


class TableRead(TableAccount):
    """A line's event table or year table."""

    events: int  # in a year table, each time that one occurs
    events_a_year: Real
    expected_loss: Real  # a year
    largest: Real
    secondary_uncertainty: bool = False
    years: int | None = None
    samples: int = 1


class ClaimsData(Record):
    rows: RowCounts
    amounts: AmountTotals
    set_aside: Map[str, SetAside]  # by reason
    claims: int
    repeated_rows: int
    currency: str | None
    years: float | None
    files: tuple[FileRead, ...]
    tables: tuple[TableRead, ...] = section(())

    def beside(self, other: "ClaimsData") -> "ClaimsData":
        """The account of two listings together."""
        both = self.set_aside.keys() & other.set_aside.keys()
        return ClaimsData(
            rows=_added(self.rows, other.rows),
            amounts=_added(self.amounts, other.amounts),
            set_aside={**self.set_aside, **other.set_aside}
            | {reason: _added(self.set_aside[reason], other.set_aside[reason]) for reason in both},
            claims=self.claims + other.claims,
            repeated_rows=self.repeated_rows + other.repeated_rows,
            currency=other.currency or self.currency,
            years=max(filter(None, (self.years, other.years)), default=None),
            files=self.files + other.files,
        )


def _added(one: _Sums, other: _Sums) -> _Sums:
    return type(one)(**{key: value + getattr(other, key) for key, value in one})


NO_CLAIMS = ClaimsData(
    rows=RowCounts(read=0, used=0, set_aside=0),
    amounts=AmountTotals(read=0.0, used=0.0, set_aside=0.0),
    set_aside={},
    claims=0,
    repeated_rows=0,
    currency=None,
    years=None,
    files=(),
)
