"""The rows of the claims files, each with its values or the reason why it has none."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from cedant.arrays import Flags, Floats, Ints
from cedant.errors import Key
from cedant.inputs.cells.dates import DATES
from cedant.inputs.cells.table import Table
from cedant.inputs.cells.text_column import Cells, Codes
from cedant.inputs.cells.typed_names import squash
from cedant.inputs.claims.columns.claim_columns import ClaimColumns
from cedant.inputs.claims.readings import Ambiguity, Reading, advice
from cedant.inputs.layout.column_samples import ColumnSample
from cedant.inputs.layout.header_meanings import Meaning
from cedant.inputs.layout.set_aside import Reason, Reasons
from cedant.study.claims import Claims


@dataclass(eq=False)
class Rows:
    """The rows of all tables, one after the other. A column that the files lack is None."""

    columns: list[ClaimColumns]  # of each table
    amount: Floats  # NaN where there is none
    reason: Reasons
    date: Codes | None = None  # into `dates`
    dates: np.ndarray = field(default_factory=lambda: np.zeros(0, DATES))
    line: Codes | None = None  # into `spellings`
    spellings: list[str] = field(default_factory=list)
    currency: Codes | None = None  # into `signs`; only where amounts are to be converted
    signs: list[str] = field(default_factory=list)
    terms: dict[str, Floats] = field(default_factory=dict)  # NaN where empty
    paid: Floats | None = None  # where the amount holds a reserve too
    valued: Ints | None = None  # the day of each row's valuation, or else its place in their order
    valued_by_date: bool = True
    by_valuation: dict[int, Floats] = field(default_factory=dict)  # day to that day's column
    choices: dict[str, object] = field(default_factory=dict)  # keys of `claims` that were inferred
    warnings: list[str] = field(default_factory=list)

    @property
    def tables(self) -> list[Table]:
        return [columns.table for columns in self.columns]

    @property
    def claims(self) -> Claims:
        return self.columns[0].claims

    @property
    def used(self) -> Flags:
        return np.asarray(self.reason == Reason.USED)

    @property
    def starts(self) -> Ints:
        return np.cumsum([0, *map(len, self.tables)])

    @property
    def name(self) -> str:
        """Of the files, for messages."""
        return self.tables[0].name + (" and the other files" if self.columns[1:] else "")

    def has(self, role: str) -> bool:
        return all(role in columns.chosen for columns in self.columns)

    def text(self, role: str) -> Cells | None:
        if not self.has(role):
            return None
        return self._joined([columns.chosen[role] for columns in self.columns])

    def unused(self) -> list[ColumnSample]:
        """The first table's columns that have no role, and that every table has."""
        return [sample for sample in self.columns[0].unused() if None not in self.places(sample)]

    def places(self, sample: ColumnSample) -> list[int | None]:
        """In each table, the column with the same header, or else with one that means the same."""
        role = next((r for r, c in self.columns[0].chosen.items() if c == sample.column), "")
        if self.has(role):
            return [columns.chosen[role] for columns in self.columns]
        places: list[int | None] = [sample.column]
        for columns in self.columns[1:]:
            headers = list(map(squash, columns.table.headers))
            if sample.header and squash(sample.header) in headers:
                places.append(headers.index(squash(sample.header)))
            else:
                alike = len(headers) == len(sample.table.cells)
                others = [s for s in columns.samples if s.meaning == sample.meaning]
                telling = sample.meaning & (Meaning.CLAIM_NUMBER | Meaning.VALUATION)
                others = [s for s in others if telling or (alike and s.column == sample.column)]
                places.append(others[0].column if len(others) == 1 else None)
        return places

    def cells(self, sample: ColumnSample) -> Cells:
        """A column of the first table, continued through the others."""
        return self._joined([place for place in self.places(sample) if place is not None])

    def assign(self, role: str, sample: ColumnSample) -> None:
        if role == "id" and self.has(role):
            return
        for columns, place in zip(self.columns, self.places(sample), strict=True):
            assert place is not None
            if role in ("only", "recoveries"):
                columns.lists.setdefault(role, []).append(place)
            else:
                columns.chosen[role] = place

    def point_out(self, sample: ColumnSample, note: str, readings: Sequence[Reading]) -> None:
        """Warn of an unused column. `note` says what it does."""
        for columns, place in zip(self.columns, self.places(sample), strict=True):
            columns.pointed_out[place or 0] = note
        self.warnings.append(f"In {self.name}, {sample.quoted} {note}. {advice(readings)}")

    def stop_or_warn(self, cause: str, readings: Sequence[Reading], key: Key) -> None:
        """A study that names its amount is read as it says, with a warning."""
        if not self.claims.columns.names_amount:
            raise Ambiguity.of(cause, readings, self.claims, key)
        self.warnings.append(f"{cause} {advice(readings)}")

    def sources(self, indices: Ints | Codes) -> dict[str, pa.Array]:
        """The file and row of each index."""
        files, numbers = np.zeros(len(indices), np.int32), self.tables[0].rows
        if len(self.tables) > 1:
            files[:] = self.table_of(indices)
            numbers = np.concatenate([table.rows for table in self.tables])
        names = pa.array([table.name for table in self.tables], pa.string())
        return {
            "file": pa.DictionaryArray.from_arrays(files, names, safe=False),
            "row": pa.array(numbers.take(indices)),
        }

    def table_of(self, indices: Ints | Codes) -> Ints:
        return np.searchsorted(self.starts, indices, side="right") - 1

    def place(self, index: int | np.integer) -> str:
        source = self.sources(np.array([index]))
        return f"{source['file'][0]}, row {source['row'][0]}"

    def _joined(self, places: list[int]) -> Cells:
        cells = (table.cells[place] for table, place in zip(self.tables, places, strict=True))
        return pa.chunked_array([chunk for column in cells for chunk in column.chunks], pa.string())
