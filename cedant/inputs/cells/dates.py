"""Converts a column of text to dates, with one order of day, month and year for all its cells."""

import re
from dataclasses import dataclass
from datetime import date, datetime

import numpy as np
import pyarrow.compute as pc

from cedant.arrays import Flags
from cedant.inputs.cells.amount_spellings import is_placeholder
from cedant.inputs.cells.date_spellings import ANY, CENTURY_TURN, TIME, Readings, Span, read_date
from cedant.inputs.cells.table import CellTable
from cedant.inputs.cells.text_column import Codes, distinct, spread, tally

_EPOCH = date(1970, 1, 1).toordinal()
_ORDERS = {
    "ym": "year and month",
    "dmy": "day first",
    "mdy": "month first",
    "ymd": "year first",
}
_FIELDS = {"yyyy": "%Y", "yy": "%y", "mmmm": "%B", "mmm": "%b", "mm": "%m", "m": "%m", "dd": "%d"}
SETTLE = "Give `claims.date_format`, such as DD/MM/YYYY or MM/DD/YYYY."

# The record of one distinct date. `first` and `last` are its earliest and latest possible day,
# counted from 1970. They differ where only the month or year is known, or where day and month may
# be swapped, in which case `either` is true. A `year` of 0 means that the cell holds no date.
DATES = np.dtype([("year", "i8"), ("first", "i8"), ("last", "i8"), ("either", "?")])


def day_number(day: date) -> int:
    """The number of days since 1 January 1970."""
    return day.toordinal() - _EPOCH


@dataclass(eq=False)
class DateColumn:
    """A column's distinct texts, each with every date that it may mean."""

    table: CellTable
    column: int
    texts: list[str]
    readings: list[Readings]
    codes: Codes  # each cell's position in `texts`

    @classmethod
    def of(cls, table: CellTable, column: int, date_format: str | None) -> "DateColumn":
        """Read each distinct text of a column, under the study's `date_format` if it has one."""
        cells = table.cells[column]
        if date_format is None and any(":" in cell for cell in table.sample(column, 20)):
            cells = pc.replace_substring_regex(cells, TIME, "")  # leaves few distinct values
        texts, codes = distinct(cells)
        if date_format is None:
            readings = [read_date(text, from_1904=table.from_1904) for text in texts]
            return cls(table, column, texts, readings, codes)
        table.conventions["dates"] = date_format
        return cls(
            table, column, texts, [_in_stated_format(text, date_format) for text in texts], codes
        )

    def is_date(self) -> Flags:
        """Which cells can be read as a date."""
        return spread([bool(reading) for reading in self.readings], self.codes)

    def values(self, wanted: Flags) -> np.ndarray:
        """A `DATES` record for each distinct text, so that `values(...)[codes]` dates the cells.

        Only the texts of `wanted` cells are filled in. One that is neither a date nor a placeholder
        is an error.
        """
        used = np.flatnonzero(tally(self.codes, wanted, len(self.texts))).tolist()
        for code in used:
            if not self.readings[code] and not is_placeholder(self.texts[code]):
                cure = "Correct it, or say how dates are written with `claims.date_format`."
                raise self.table.error(
                    self.column, self._first(code, wanted), "is not a date", cure
                )
        orders = self._orders([c for c in used if self.readings[c].keys() - {ANY}], wanted)
        self.table.conventions.setdefault(
            "dates", " or ".join(_ORDERS[o] for o in orders) or "unambiguous"
        )
        dates = [(0, 0, 0, False)] * len(self.texts)
        for code in used:
            reading = self.readings[code]
            spans = {reading[order] for order in (*orders, ANY) if order in reading}
            spans = spans or set(reading.values())
            if len(spans) > 1 and len({span.first.year for span in spans}) > 1:
                fault = "may have its year first or last"
                cure = "Give `claims.date_format`, such as DD/MM/YY or YY/MM/DD."
                raise self.table.error(self.column, self._first(code, wanted), fault, cure)
            if spans:
                first, last = min(spans).first, max(spans).last
                dates[code] = (first.year, day_number(first), day_number(last), len(spans) > 1)
        return np.array(dates, DATES)

    def _first(self, code: int, wanted: Flags) -> int:
        """The index of the first wanted cell that has this text."""
        return int(((self.codes == code) & wanted).argmax())

    def _orders(self, codes: list[int], wanted: Flags) -> list[str]:
        """The orders of day, month and year that fit all these texts.

        Custom narrows them: dates with two dots, such as 03.04.2024, have the day first.
        """
        if not codes:
            return []
        readings, texts = [self.readings[c] for c in codes], [self.texts[c] for c in codes]
        orders = [order for order in _ORDERS if all(order in reading for reading in readings)]
        if "ym" in orders:
            return ["ym"]
        if not orders:
            examples = [
                next((text for text, r in zip(texts, readings, strict=True) if order not in r), "")
                for order in ("mdy", "dmy")
            ]
            self.table.warnings.append(
                f"In {self.table.name}, dates such as {examples[0]} and {examples[1]} put day and "
                "month in different orders. The years are not affected."
            )
            return ["dmy", "mdy"]
        dotted = "dmy" in orders and all(text.count(".") >= 2 for text in texts)
        if "ymd" in orders and len(orders) > 1:
            # Days mistaken for years scatter over three decades, so the year is last unless
            # reading it first gives the more compact history.
            spread_if_first, spread_if_last = (
                np.ptp([reading[order].first.year for reading in readings])
                for order in ("ymd", orders[0])
            )
            if spread_if_first >= spread_if_last or all(text.startswith("01") for text in texts):
                orders.remove("ymd")
            elif dotted and spread_if_last > 2 * spread_if_first + 5:
                self.table.warnings.append(
                    f"In {self.table.name}, dates such as {texts[0]} were read with the year last, "
                    f"which spreads them over {spread_if_last + 1} years. Confirm it with "
                    "`claims.date_format: DD.MM.YY`, or give YY.MM.DD."
                )
        return ["dmy"] if dotted else orders


def _in_stated_format(text: str, date_format: str) -> Readings:
    """The date under the study's format. A workbook's date cells and ISO dates need no format."""
    if "%" not in date_format:
        date_format = re.sub(
            "yyyy|yy|m{1,4}|dd?", lambda f: _FIELDS.get(f[0], "%d"), date_format.lower()
        )
    for candidate in (text, re.sub(TIME, "", text), re.split(" [-–] | to ", text)[0]):
        try:
            day = datetime.strptime(candidate, date_format).date()
        except (ValueError, re.error):
            continue
        if "%y" in date_format and day.year >= 2000 + CENTURY_TURN:
            day = day.replace(year=day.year - 100)
        if not re.search("%[yY]", date_format):
            return {}
        if re.search("%[dj]", date_format):
            return {ANY: Span(day, day)}
        return read_date(f"{day:%m/%Y}" if re.search("%[mbB]", date_format) else str(day.year))
    return read_date(text) if re.match(r"\d{4}-\d\d-\d\d", text) else {}
