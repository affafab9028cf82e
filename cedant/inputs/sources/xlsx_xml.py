"""What must be seen in an xlsx file's own XML: its true size, and its errors and formats."""

import re
import zipfile
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from xml.etree import ElementTree

from cedant.errors import StudyError
from cedant.inputs.cells.vocabulary import CURRENCIES

MAX_UNPACKED_BYTES = 1_000_000_000
MAX_SHEET_CELLS = 100_000_000  # from A1 to the last cell, which is what is held in memory


@dataclass
class Marks:
    """What the workbook reader does not give of a sheet."""

    errors: dict[tuple[int, int], str] = field(default_factory=dict)  # by row and column, from 0
    formats: dict[int, dict[str, list[int]]] = field(default_factory=dict)  # as in `Table`


_ERROR = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>]* t="e"[^>]*>(?:<f[^>]*/>|<f[^<]*</f>)?<v>([^<]*)')


def check_unpacked(name: str, size: int, limit: int) -> None:
    if size > limit:
        cause = f"The file unpacks to {size:,} bytes, and the limit is {limit:,}."
        raise StudyError(cause, "Save only the columns and rows needed, as CSV.", place=name)


def survey(path: Path) -> dict[str, Marks]:
    """Each sheet's formats, and its cells such as #REF!, which the reader gives as empty.

    Refuses a small file that would fill the memory, by its packing or by one far cell.
    """
    if not zipfile.is_zipfile(path):
        return {}
    with zipfile.ZipFile(path) as archive:
        check_unpacked(path.name, sum(m.file_size for m in archive.infolist()), MAX_UNPACKED_BYTES)
        signs = _format_signs(archive)
        marks = {
            PurePosixPath(member).name: _survey_sheet(archive, member, path.name, signs)
            for member in archive.namelist()
            if re.search(r"worksheets/[^/]*\.xml$", member)
        }
        if not any(sheet.errors or sheet.formats for sheet in marks.values()):
            return {}
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        parts = {link.get("Id"): PurePosixPath(link.get("Target", "")).name for link in links}
        sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        return {
            sheet.attrib["name"]: marks.get(parts[link], Marks())
            for sheet in sheets
            for attribute, link in sheet.attrib.items()
            if attribute.endswith("}id")
        }


def _format_signs(archive: zipfile.ZipFile) -> dict[bytes, str]:
    """The styles that show a percent sign, and those that show a currency if there are several."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    codes = {"9": "%", "10": "%"}  # built in
    for form in styles.iterfind("{*}numFmts/{*}numFmt"):
        codes[form.get("numFmtId", "")] = form.get("formatCode", "")
    signs = {}
    for index, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf")):
        code = codes.get(style.get("numFmtId", ""), "").partition(";")[0]
        code = re.sub(r"\[\$([^-\]]*)[^\]]*\]", r"\1", code)  # [$€-407]
        sign = re.sub(r"""\[.*?\]|[_*].|[-#0?.,'"()\\\s]""", "", code).lower()
        if sign == "%" or sign in CURRENCIES:
            signs[b"%d" % index] = sign
    if len(set(signs.values()) - {"%"}) > 1:
        return signs
    return {style: sign for style, sign in signs.items() if sign == "%"}


def _survey_sheet(
    archive: zipfile.ZipFile, member: str, name: str, signs: dict[bytes, str]
) -> Marks:
    rows, columns, marks, block = 0, 26, Marks(), b""
    signed = re.compile(rb'<c r="([A-Z]+)(\d+)" s="(%s)"' % b"|".join(signs))
    with archive.open(member) as sheet:
        while more := sheet.read(1 << 24):
            block = block[-10_000:] + more  # a cell may straddle two blocks
            rows = max([rows, *map(int, re.findall(rb'row r="(\d{1,9})"', block))])
            wide = set(re.findall(rb' r="([A-Z]{2,4})\d', block))
            columns = max([columns, *map(_column_number, wide)])
            for letters, row, error in _ERROR.findall(block) if b't="e"' in block else ():
                place = int(row) - 1, _column_number(letters) - 1
                marks.errors[place] = error.decode(errors="replace")
            for letters, row, style in signed.findall(block) if signs else ():
                column = marks.formats.setdefault(_column_number(letters) - 1, {})
                column.setdefault(signs[style], []).append(int(row))
    if rows * columns > MAX_SHEET_CELLS:
        raise StudyError(
            f"A sheet reaches to row {rows:,} and column {columns:,}; the limit is "
            f"{MAX_SHEET_CELLS:,} cells.",
            "Delete the rows and columns beyond the table, or save it as CSV.",
            place=name,
        )
    return marks


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number
