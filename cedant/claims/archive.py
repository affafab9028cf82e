"""What must be seen in an xlsx file's own XML: its true size, and the errors in its cells."""

import re
import zipfile
from pathlib import Path, PurePosixPath
from xml.etree import ElementTree

from cedant.errors import StudyError

MAX_UNPACKED_BYTES = 1_000_000_000
MAX_SHEET_CELLS = 100_000_000  # from A1 to the last cell, which is what is held in memory

Errors = dict[tuple[int, int], str]  # by row and column, from 0

_ERROR = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>]* t="e"[^>]*>(?:<f[^>]*/>|<f[^<]*</f>)?<v>([^<]*)')


def check_unpacked(name: str, size: int, limit: int) -> None:
    if size > limit:
        cause = f"The file unpacks to {size:,} bytes, and the limit is {limit:,}."
        raise StudyError(cause, "Save only the columns and rows needed, as CSV.", place=name)


def survey(path: Path) -> dict[str, Errors]:
    """Each sheet's cells such as #REF!, which the workbook reader gives as empty.

    Refuses a small file that would fill the memory, by its packing or by one far cell.
    """
    if not zipfile.is_zipfile(path):
        return {}
    with zipfile.ZipFile(path) as archive:
        check_unpacked(path.name, sum(m.file_size for m in archive.infolist()), MAX_UNPACKED_BYTES)
        errors = {
            PurePosixPath(member).name: _survey_sheet(archive, member, path.name)
            for member in archive.namelist()
            if re.search(r"worksheets/[^/]*\.xml$", member)
        }
        if not any(errors.values()):
            return {}
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        parts = {link.get("Id"): PurePosixPath(link.get("Target", "")).name for link in links}
        sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        return {
            sheet.attrib["name"]: errors.get(parts[link], {})
            for sheet in sheets
            for attribute, link in sheet.attrib.items()
            if attribute.endswith("}id")
        }


def _survey_sheet(archive: zipfile.ZipFile, member: str, name: str) -> Errors:
    rows, columns, errors, block = 0, 26, {}, b""
    with archive.open(member) as sheet:
        while more := sheet.read(1 << 24):
            block = block[-10_000:] + more  # a cell may straddle two blocks
            rows = max([rows, *map(int, re.findall(rb'row r="(\d{1,9})"', block))])
            wide = set(re.findall(rb' r="([A-Z]{2,4})\d', block))
            columns = max([columns, *map(_column_number, wide)])
            for letters, row, error in _ERROR.findall(block) if b't="e"' in block else ():
                errors[int(row) - 1, _column_number(letters) - 1] = error.decode(errors="replace")
    if rows * columns > MAX_SHEET_CELLS:
        raise StudyError(
            f"A sheet reaches to row {rows:,} and column {columns:,}; the limit is "
            f"{MAX_SHEET_CELLS:,} cells.",
            "Delete the rows and columns beyond the table, or save it as CSV.",
            place=name,
        )
    return errors


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number
