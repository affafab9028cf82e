"""Text files: CSV, TSV, and columns set apart by spaces."""

import csv
import io
import re
from collections import Counter
from collections.abc import Sequence
from itertools import islice, pairwise
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from cedant.claims.header import (
    SAMPLE_ROWS,
    Knows,
    Row,
    find_header,
    header_score,
    holds_values,
    is_comment,
    unread_values,
)
from cedant.claims.numerals import is_number
from cedant.claims.table import Table, check_size, flags, text_cells
from cedant.claims.vocabulary import CURRENCIES, TOTAL
from cedant.errors import StudyError
from cedant.study.claims import FileFormat
from cedant.text import decode

_SAMPLE_BYTES = 120_000  # under the csv module's limit on one cell
_NONE, _ALIGNED = "\x1f", "  "  # a single column, and columns two or more spaces apart
_NAMES = {_NONE: "none", _ALIGNED: "spaces", " ": "space", "\t": "tab"}
_QUOTE_CURE = "Put quotes around a cell that holds the separator, or give `separator`."


def read_delimited(path: Path, form: FileFormat, knows: Knows) -> Table:
    name = path.name
    data, encoding = _as_utf8(path.read_bytes(), name, form.encoding)
    separator = form.separator
    if declared := re.match(rb'"?sep=([ -~\t])"?[,;\t]*(?=[\r\n])', data):
        separator, data = separator or declared[1].decode(), data[declared.end() :]
    separator = separator or _find_separator(_head(data), name, knows)
    found = {"format": "text", "encoding": encoding, "separator": _NAMES.get(separator, separator)}
    data, delimiter = _regular(data, separator)
    sample = _split(_head(data), delimiter)
    header, start = find_header(sample, knows)
    headers = [] if header is None else list(sample[header])
    widths = Counter(len(row) for row in sample[start:] if holds_values(row))
    width = max(widths, key=lambda w: (widths[w], w == len(headers)), default=len(headers) or 1)
    body = [row for row in sample[start:] if len(row) == width]
    if headers and width == len(headers) + 1 and _counts_rows(body):
        headers.insert(0, "")  # R leaves the column of row names out of the header
    if headers:
        headers[0] = headers[0].lstrip("# ") or headers[0]
    line_ends = data.count(b"\n") or data.count(b"\r")
    check_size(name, line_ends, max(width, len(headers)))
    table = _parse(data, name, delimiter, width, start, len(headers), separator in (" ", _ALIGNED))
    del data
    for column in range(len(headers) or width, width):
        if (stray := table.filled(column)).any():
            raise _too_many_cells(name, table.rows[stray.argmax()], len(headers))
    table.headers = headers + [""] * (len(table.cells) - len(headers))
    table.found = found | {"header_row": None if header is None else header + 1}
    table.warnings = unread_values(name, sample[: header or 0], headers)
    if len(table) + start < line_ends:
        _refuse_open_quotes(table, delimiter)
    for column, cells in enumerate(table.cells):
        table.cells[column] = pc.utf8_trim_whitespace(cells)
    return table.without_blank_rows()


def _as_utf8(data: bytes, name: str, encoding: str | None) -> tuple[bytes, str]:
    if encoding is None and data.isascii() and b"\0" not in data[:4096]:
        return data.rstrip(b"\x1a\0"), "utf-8"
    text, encoding = decode(data, name, encoding)
    del data
    text = text.rstrip("\x1a\0").replace("\ufeff", "").replace("\u200b", "")
    if "\0" in text[:4096]:
        cure = "Save it as CSV, xlsx or Parquet, or give its `encoding`."
        raise StudyError("This is not a table of text.", cure, place=name)
    return text.encode(errors="replace"), encoding


def _head(data: bytes) -> str:
    text = data[:_SAMPLE_BYTES].decode(errors="ignore")
    return text if len(data) <= _SAMPLE_BYTES else re.sub(r"[\r\n][^\r\n]*$", "", text)


def _regular(data: bytes, separator: str) -> tuple[bytes, str]:
    """The text with one character between cells, and nothing between that and a quote."""
    if separator in (" ", _ALIGNED):
        data = re.sub(rb"(?m)^[ \t]+|[ \t]+(?=\r?$)", b"", data)
        if separator == " ":
            return re.sub(rb"[ \t]{2,}|\t", b" ", data), " "
        return re.sub(rb"[ \t]{2,}", b"\t", data), "\t"
    mark = separator.encode()
    if mark + b' "' in data[:_SAMPLE_BYTES]:
        data = re.sub(re.escape(mark) + b' +"(?![' + re.escape(mark) + b"\r\n])", mark + b'"', data)
    return data, separator


def _split(text: str, delimiter: str) -> list[list[str]]:
    rows = csv.reader(io.StringIO(text[:_SAMPLE_BYTES], newline=""), delimiter=delimiter)
    return [[cell.strip() for cell in row] for row in islice(rows, SAMPLE_ROWS)]


def _find_separator(head: str, name: str, knows: Knows) -> str:
    """The separator that sets values free in the most rows; on a tie, the less usual sign."""
    head = "".join(head.splitlines(keepends=True)[:SAMPLE_ROWS])
    splits: dict[str, list[list[str]]] = {}
    for separator in (_NONE, "\t", ";", "|", ",", _ALIGNED, " "):
        if separator == _NONE or separator in head:
            text, delimiter = _regular(head.encode(), separator)
            splits[separator] = _split(text.decode(), delimiter)

    def merit(separator: str) -> tuple[int, int]:
        rows = [row for row in splits[separator] if len(row) > 1 or separator == _NONE]
        widths = Counter(len(row) for row in rows if holds_values(row) and not is_comment(row))
        width, count = max(widths.items(), key=lambda item: item[1], default=(0, 0))
        named = [row for row in rows[:40] if len(row) >= width and header_score(row, knows) > 0]
        if separator != _NONE and not separator.startswith(" "):
            count = widths.total()  # rows may leave out their last cells
        return count * (1 if separator.startswith(" ") and not named else 2), bool(named)

    merits = {separator: merit(separator) for separator in splits}
    best = max(merits, key=merits.__getitem__)
    if best == _NONE:
        for separator in splits.keys() & {",", " "}:
            if _is_two_columns(splits[separator], separator, name, knows):
                return separator
    if not merits[best][0]:
        return max(
            splits, key=lambda s: max((header_score(r, knows) for r in splits[s]), default=0)
        )
    return best


def _is_two_columns(rows: Sequence[Row], separator: str, name: str, knows: Knows) -> bool:
    """Whether 2020,770 is a year and an amount, where it could also be one number."""
    header, start = find_header(rows, knows)
    body = [row for row in rows[start:] if holds_values(row) and not is_comment(row)]
    if not body or any(len(row) < 2 for row in body):
        return False
    if header is not None:
        names = [cell for cell in rows[header] if cell.lower() not in CURRENCIES]
        separate = separator == "," or not knows(" ".join(names))
        return len(names) == len(body[0]) and separate
    if len(body) > 1 and (
        _counts_rows(body) or all(re.fullmatch(r"(19|20)\d\d", r[0]) for r in body)
    ):
        raise StudyError(
            f"{separator.join(body[0])!r} may be one number, or two columns.",
            "Add a header, or give `separator`: this sign for two columns, or ';' for one.",
            place=name,
        )
    return False


def _counts_rows(rows: Sequence[Row]) -> bool:
    return bool(rows) and all(row[0] == str(number) for number, row in enumerate(rows, start=1))


def _parse(
    data: bytes, name: str, delimiter: str, width: int, start: int, named: int, spaced: bool
) -> Table:
    """The rows from `start`. Arrow reads those with `width` cells, and Python the few others."""
    ragged: dict[int, str] = {}

    def keep(row: pyarrow.csv.InvalidRow) -> str:
        ragged[row.number] = row.text
        return "skip"

    names = [str(column) for column in range(width)]
    try:
        cells = pyarrow.csv.read_csv(
            pa.BufferReader(data or b"\n"),
            # Only a single thread knows the numbers of the rows.
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=1 << 22),
            pyarrow.csv.ParseOptions(
                delimiter=delimiter,
                newlines_in_values=True,
                ignore_empty_lines=False,
                invalid_row_handler=keep,
            ),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()), check_utf8=False
            ),
        ).columns
    except pa.ArrowInvalid:
        cure = "Look for a quote that is never closed, or save the table as CSV again."
        raise StudyError("A row is megabytes long.", cure, place=name) from None
    rows = np.arange(1, len(cells[0]) + len(ragged) + 1)
    if ragged:
        rows = np.delete(rows, np.fromiter(ragged, np.int64) - 1)
    above = int(np.searchsorted(rows, start, side="right"))
    rows, cells = rows[above:], [column[above:] for column in cells]
    full = max(width, named)
    cells += [pa.chunked_array([pa.repeat("", len(rows))])] * (full - width)
    others = {
        number: _fitted(text, delimiter, full, named or width, spaced, name, number)
        for number, text in ragged.items()
        if number > start and text.strip()
    }
    if others:
        rows = np.concatenate([rows, list(others)])
        order = np.argsort(rows, kind="stable")
        for column, extra in enumerate(zip(*others.values(), strict=True)):
            chunks = cells[column].chunks + text_cells(extra).chunks
            cells[column] = pa.chunked_array(chunks).take(order)
        rows = rows[order]
    return Table(name, [], cells, rows)


def _fitted(
    text: str, delimiter: str, width: int, named: int, spaced: bool, name: str, number: int
) -> list[str]:
    """A row with too few or too many cells, where none of its values can have slipped."""
    row = next(iter(_split(text, delimiter)), [])
    if len(row) < named and _swallowed_rows(
        text.count("\n") + text.count("\r"), text, delimiter, width
    ):
        raise _open_quote(name, number)
    if (is_comment(row) and (len(row) > width or not holds_values(row[1:]))) or (
        len(row) != named and not holds_values(row) and (spaced or any(row[named:]))
    ):
        row = [text]
    elif spaced and len(row) != named:
        if len(row) > 2 or not re.match(f"(?i){TOTAL}", row[0]):
            cause = f"The row has {len(row)} cells, and the table has {named} columns."
            cure = "Fill every cell, or set the columns apart with commas or tabs."
            raise StudyError(cause, cure, place=f"{name}, row {number}")
        row[1:1] = [""] * (named - 2)
    elif len(row) > width:
        cut = any(a[-1:].isdigit() and is_number(f"{a},{b}") for a, b in pairwise(row) if b)
        if any(row[named:]) or (cut and delimiter == ","):
            raise _too_many_cells(name, number, named)
    return (row + [""] * width)[:width]


def _swallowed_rows(line_ends: int, text: str, delimiter: str, width: int) -> bool:
    return line_ends > 0 and text.count(delimiter) >= width - 1


def _refuse_open_quotes(table: Table, delimiter: str) -> None:
    """A quote that is never closed turns the rows after it into one cell."""
    whole_row = rf"[\r\n](?:[^\r\n]*\x{{{ord(delimiter):x}}}){{{min(len(table.cells) - 1, 99)}}}"
    for column, cells in enumerate(table.cells):
        for index in np.flatnonzero(flags(pc.match_substring_regex(cells, whole_row))):
            lines = table.cell(column, index).splitlines()[1:]
            rows = [[cell.strip() for cell in line.split(delimiter)] for line in lines]
            if any(len(row) == len(table.cells) and holds_values(row) for row in rows):
                raise _open_quote(table.name, table.rows[index])


def _open_quote(name: str, row: int) -> StudyError:
    cause = "A quote opens here and takes in the rows after it."
    return StudyError(cause, "Close the quote, or remove it.", place=f"{name}, row {row}")


def _too_many_cells(name: str, row: int, columns: int) -> StudyError:
    cause = (
        f"The row has more cells than the table's {columns} columns, so values may have slipped."
    )
    return StudyError(cause, _QUOTE_CURE, place=f"{name}, row {row}")
