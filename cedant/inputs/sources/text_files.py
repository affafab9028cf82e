"""Reads text files: CSV, TSV, and columns set apart by spaces.

The encoding, the separator and the header are detected unless the study gives them.
"""

import codecs
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from cedant.errors import StudyError
from cedant.inputs.cells.amount_spellings import is_number
from cedant.inputs.cells.table import MAX_ROWS, CellTable, check_size
from cedant.inputs.cells.typed_names import plain_text
from cedant.inputs.cells.vocabulary import CURRENCIES
from cedant.inputs.layout.header import (
    SAMPLE_ROWS,
    HeaderScorer,
    Heading,
    Row,
    header_score,
    holds_values,
    is_data,
    separator_within,
)
from cedant.inputs.sources.delimited import SAMPLE_BYTES, TextLayout, split_rows
from cedant.notation.encodings import decode
from cedant.study.claims import FileFormat

# Stand-ins for a separator: for a single column, and for columns two or more spaces apart.
_NONE, _ALIGNED = "\x1f", "  "
_RARE = ("~", "^", ":")  # these count as separators only if they also split a header
_NAMES = {_NONE: "none", _ALIGNED: "spaces", " ": "space", "\t": "tab"}


def read_delimited(path: Path, form: FileFormat, scorer: HeaderScorer) -> CellTable:
    """The table in a text file. Any setting that `form` leaves open is detected."""
    name = path.name
    clean, quoted = _scan(path) if form.encoding is None else (False, True)
    if clean:  # Arrow streams the file itself, and only its start is needed here
        with path.open("rb") as file:
            data, encoding = file.read(2 * SAMPLE_BYTES).removeprefix(codecs.BOM_UTF8), "utf-8"
    else:
        data, encoding = _as_utf8(path.read_bytes(), name, form.encoding)
    declared = re.match(rb'"?sep=([ -~\t])"?[,;\t]*(?=[\r\n])', data)
    separator = form.separator or (declared and declared[1].decode())
    separator = separator or _find_separator(_head(data), name, scorer)
    spaced = separator in (" ", _ALIGNED)
    if clean and (
        spaced
        or declared
        or not separator.isascii()
        or not data
        or f'{separator} "'.encode() in data
    ):
        clean, data = False, path.read_bytes().removeprefix(codecs.BOM_UTF8)
    data, delimiter = _regular(data[declared.end() :] if declared else data, separator)
    sample = split_rows(_head(data), delimiter)
    heading = Heading.of(sample, scorer)
    headers, start = heading.names, heading.start
    widths = Counter(len(row) for row in sample[start:] if holds_values(row))
    width = max(widths, key=lambda w: (widths[w], w == len(headers)), default=len(headers) or 1)
    body = [row for row in sample[start:] if len(row) == width]
    if headers and width == len(headers) + 1 and _counts_rows(body):
        headers.insert(0, "")  # R leaves the column of row names out of the header
    if headers:
        headers[0] = headers[0].lstrip("# ") or headers[0]
    _check_size(path, data, max(width, len(headers)))
    layout = TextLayout(name, delimiter, start, width, len(headers) or width, spaced)
    table = layout.parse(path if clean else data, quoted if clean else b'"' in data)
    table.conventions = {
        "format": "text",
        "encoding": encoding,
        "encoding_guessed": form.encoding is None and not encoding.startswith("utf"),
        "separator": _NAMES.get(separator, separator),
    }
    return heading.put_on(table)


def split_single_column(table: CellTable, scorer: HeaderScorer) -> CellTable:
    """Split a table that has each whole row in one cell, and return any other table as it is.

    Excel makes such a table when it opens a CSV file and expects another separator.
    """
    filled = [c for c, header in enumerate(table.headers) if header or table.sample(c, 1)]
    if len(filled) != 1 or not len(table):
        return table
    header, cells = table.headers[filled[0]], table.cells[filled[0]]
    separator = separator_within(header, scorer)
    if separator is None or separator not in table.cell(filled[0], 0):
        return table
    names = split_rows(header, separator)[0]
    gaps = np.diff(table.rows, prepend=1).tolist()  # so that rows keep their numbers
    text = "".join("\n" * n + cell for n, cell in zip(gaps, cells.to_pylist(), strict=True))
    layout = TextLayout(table.name, separator, 1, len(names), len(names), False)
    inner = layout.parse(f"{header}{text}\n".encode(), '"' in text)
    inner.headers = names
    inner.conventions, inner.warnings = table.conventions | {"separator": separator}, table.warnings
    inner.from_1904 = table.from_1904
    return inner.without_blank_rows()


def _blocks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        yield from iter(lambda: file.read(1 << 16), b"")


def _scan(path: Path) -> tuple[bool, bool]:
    """Whether the file is UTF-8 text that needs no cleaning, and whether it holds a quote."""
    quoted = False
    try:
        for text in codecs.iterdecode(_blocks(path), "utf-8-sig"):
            if plain_text(text) != text:
                return False, True
            quoted = quoted or '"' in text
    except UnicodeDecodeError:
        return False, True
    return True, quoted


def _check_size(path: Path, start: bytes, columns: int) -> None:
    """Refuse too large a table. Its rows are counted only if its start suggests too many."""
    likely = start.count(b"\n", 0, SAMPLE_BYTES) * path.stat().st_size / SAMPLE_BYTES
    rows = sum(block.count(b"\n") for block in _blocks(path)) if likely > MAX_ROWS / 2 else 0
    check_size(path.name, rows, columns)


def _as_utf8(data: bytes, name: str, encoding: str | None) -> tuple[bytes, str]:
    """The file as clean UTF-8, and the name of its original encoding. Binary data is refused."""
    text, encoding = decode(data, name, encoding)
    del data
    if len(re.findall("[\1-\10\16-\31]", text[:4096])) > len(text[:4096]) / 50:
        cure = "Save it as CSV, xlsx or Parquet, or give its `encoding`."
        raise StudyError("This is not a table of text.", cure, place=name)
    return plain_text(text).encode(errors="replace"), encoding


def _head(data: bytes) -> str:
    """The start of the file as text, cut at the end of a line."""
    text = data[:SAMPLE_BYTES].decode(errors="ignore")
    last = max(text.rfind("\r"), text.rfind("\n"))
    return text if len(data) <= SAMPLE_BYTES or last < 0 else text[:last]


def _regular(data: bytes, separator: str) -> tuple[bytes, str]:
    """The text rewritten with a single byte between cells, and the delimiter that it now has.

    Spaces between a delimiter and an opening quote are removed too.
    """
    if separator in (" ", _ALIGNED):
        data = re.sub(rb"(?m)^[ \t]+|[ \t]+(?=\r?$)", b"", data)
        if separator == " ":
            return re.sub(rb"[ \t]{2,}|\t", b" ", data), " "
        return re.sub(rb"[ \t]{2,}", b"\t", data), "\t"
    if not separator.isascii():  # Arrow splits at one byte
        data, separator = data.replace(separator.encode(), b"\x01"), "\x01"
    mark = separator.encode()
    if mark + b' "' in data[:SAMPLE_BYTES]:
        data = re.sub(re.escape(mark) + b' +"(?![' + re.escape(mark) + b"\r\n])", mark + b'"', data)
    return data, separator


def _find_separator(head: str, name: str, scorer: HeaderScorer) -> str:
    """The separator that gives numbers or dates a cell to themselves in the most rows.

    On a tie, one that also gives a known header wins, and then the one that is tried first, so a
    semicolon wins over a comma.
    """
    head = "".join(head.splitlines(keepends=True)[:SAMPLE_ROWS])
    splits: dict[str, list[list[str]]] = {}
    for separator in (_NONE, "\t", ";", "|", "¦", *_RARE, ",", _ALIGNED, " "):
        if separator == _NONE or separator in head:
            text, delimiter = _regular(head.encode(), separator)
            splits[separator] = split_rows(text.decode(), delimiter)

    def merit(separator: str) -> tuple[int, int]:
        rows = [row for row in splits[separator] if len(row) > 1 or separator == _NONE]
        widths = Counter(len(row) for row in rows if is_data(row))
        width, count = max(widths.items(), key=lambda item: item[1], default=(0, 0))
        named = [row for row in rows[:40] if len(row) >= width and header_score(row, scorer) > 0]
        if separator in _RARE and not any(len(row) == width for row in named):
            return 0, False
        if separator != _NONE and not separator.startswith(" "):
            count = widths.total()  # rows may leave out their last cells
        return count * (1 if separator.startswith(" ") and not named else 2), bool(named)

    merits = {separator: merit(separator) for separator in splits}
    best = max(merits, key=merits.__getitem__)
    if best == _NONE:
        for separator in splits.keys() & {",", " "}:
            if _is_two_columns(splits[separator], separator, name, scorer):
                return separator
    if not merits[best][0]:
        return max(
            splits, key=lambda s: max((header_score(r, scorer) for r in splits[s]), default=0)
        )
    return best


def _is_two_columns(rows: Sequence[Row], separator: str, name: str, scorer: HeaderScorer) -> bool:
    """Whether rows such as `2020,770` are two columns, where each could also be one number.

    A header decides. Without one, rows that start with a year or their row number are an error.
    """
    heading = Heading.of(rows, scorer)
    body = list(filter(is_data, rows[heading.start :]))
    if not body or any(len(row) < 2 for row in body):
        return False
    if heading.row is not None:
        header = rows[heading.row - 1]
        if is_number(separator.join(header)):
            return False
        names = [cell for cell in header if cell.lower() not in CURRENCIES]
        separate = separator == "," or not scorer(" ".join(names))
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
    """Whether the first column numbers the rows 1, 2, 3 and so on."""
    return bool(rows) and all(row[0] == str(number) for number, row in enumerate(rows, start=1))
