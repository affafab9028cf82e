"""One table of a user's file, as columns of text, before anything is made of the cells."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cedant.arrays import Flags, Floats, Ints
from cedant.errors import StudyError

MAX_BYTES = 2_000_000_000
MAX_ROWS = 50_000_000
MAX_COLUMNS = 2_000

Cells = Any  # a chunked Arrow array of trimmed text, without nulls


@dataclass(eq=False)
class Table:
    """Rows that are not blank. `rows` numbers them as a spreadsheet would."""

    name: str
    headers: list[str]  # empty strings where there is no header
    cells: list[Cells]
    rows: Ints
    stored: dict[int, Floats] = field(default_factory=dict)  # cells that the file types as numbers
    found: dict[str, Any] = field(default_factory=dict)  # the conventions, for the summary
    warnings: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.rows)

    def label(self, column: int) -> str:
        return self.headers[column] or f"column {column + 1}"

    def cell(self, column: int, index: int | np.integer[Any]) -> str:
        return str(self.cells[column][int(index)].as_py())

    def pick(self, column: int, indices: Ints) -> Cells:
        return self.cells[column].take(indices) if len(indices) else self.cells[column][:0]

    def sample(self, column: int, size: int = 300) -> list[str]:
        """The first cells of a column that are not empty."""
        return [cell for cell in self.cells[column][: 20 * size].to_pylist() if cell][:size]

    def filled(self, column: int) -> Flags:
        return flags(pc.not_equal(self.cells[column], ""))

    def error(self, column: int, index: int | np.integer[Any], fault: str, cure: str) -> StudyError:
        cause = f"{self.cell(column, index)[:60]!r} in `{self.label(column)}` {fault}."
        return StudyError(cause, cure, place=f"{self.name}, row {self.rows[index]}")

    def without_blank_rows(self) -> "Table":
        filled = np.zeros(len(self), bool)
        for column in range(len(self.cells)):
            if not filled.all():
                filled |= self.filled(column)
        if not filled.all():
            for column, cells in enumerate(self.cells):
                self.cells[column] = cells.filter(filled)
            self.stored = {column: numbers[filled] for column, numbers in self.stored.items()}
            self.rows = self.rows[filled]
        return self


def flags(mask: Any) -> Flags:
    return np.array(mask.to_numpy(zero_copy_only=False), dtype=bool)


def text_cells(values: Sequence[str]) -> Cells:
    return pc.utf8_trim_whitespace(pa.chunked_array([values], pa.string()))


def distinct(cells: Cells) -> tuple[list[str], Ints]:
    """The distinct values in order of appearance, and each cell's position among them."""
    encoded = pc.dictionary_encode(cells)
    if not len(encoded):
        return [], np.zeros(0, np.int64)
    codes = np.concatenate([chunk.indices.to_numpy() for chunk in encoded.chunks], dtype=np.int64)
    return encoded.chunks[-1].dictionary.to_pylist(), codes


def check_size(name: str, rows: int, columns: int) -> None:
    if rows > MAX_ROWS or columns > MAX_COLUMNS:
        raise StudyError(
            f"The table has {rows:,} rows and {columns:,} columns; the limits are {MAX_ROWS:,} "
            f"and {MAX_COLUMNS:,}.",
            "Leave out what is not needed, such as claims under a threshold.",
            place=name,
        )


def listed(items: Sequence[object], most: int = 5) -> str:
    """`a, b and c`, or `a, b and 7 more`."""
    shown = [str(item) for item in items[:most]]
    if len(items) > most:
        shown.append(f"{len(items) - most:,} more")
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
