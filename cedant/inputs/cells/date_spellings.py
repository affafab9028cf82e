"""Lists every date that the text of one cell may mean.

`03/04/2024` may be in March or in April, and only the rest of its column can tell. The parsers of
dateutil and pandas do not serve here: they give a single reading, know no ranges of dates, and know
only English months.
"""

import re
from calendar import monthrange
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

from cedant.inputs.cells.typed_names import squash, words
from cedant.inputs.cells.vocabulary import DATE_FILLERS, MONTHS, MORE_MONTHS

FIRST_YEAR, LAST_YEAR = 1800, 2199
CENTURY_TURN = 50  # 49 is 2049, and 50 is 1950
ANY = "any"  # the key of a reading that holds whatever the order of day and month
# A time of day with its zone. RE2 and `re` read the pattern alike.
TIME = r"(?i)(?:T|,?\s+|:)\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?\s*(?:[ap]\.?m\.?)?\s*" + (
    r"(?:Z|UTC|GMT|[A-Z]{1,3}T)?(?:[-+]\d\d(?::?\d\d)?)?$"
)

_EXCEL_EPOCH = date(1899, 12, 30)
_DAYS_TO_1904 = (date(1904, 1, 1) - _EXCEL_EPOCH).days
_SERIAL = r"(\d{5})(?:[.,]\d+)?"  # Excel's count of days, such as 45292 for 1 January 2024
_YEAR = r"(?:[afup]y|cy|uwy|')? ?(\d{1,2}|\d{4})(?:\.0*)?"
_THREE_FIELDS = r"(\d{1,4}) ?([-/. ]) ?(\d\d?) ?\2 ?(\d{1,4})\.?"
_ISO_DAY = re.compile(r"(\d{4})-(\d\d)-(\d\d)")
_ROMAN = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii")
# A quarter or a half-year: 2024Q1, T1 2024, 2024-H2, S2 24 or 1H24.
_KIND = "(?P<kind>[qths]|hy|hj)"
_PARTS_OF_A_YEAR = (
    rf"(?P<year>\d{{4}})[-/_ ]*{_KIND} ?(?P<n>[1-4])",
    rf"{_KIND}(?P<n>[1-4])[-/_ ']+(?P<year>\d{{4}}|\d\d)",
    r"(?P<kind>q)(?P<n>[1-4])(?P<year>\d{4}|\d\d)",
    rf"(?P<n>[1-4])\.? ?{_KIND}[-/_ ']*(?P<year>\d{{4}}|\d\d)",
)
_UNTIL = r"(?:\s*-\s*|\s*/\s*|\s+(?:to|bis|au|al|do)\s+)"


class Span(NamedTuple):
    """The first and last day that a date may be: one day, or a whole month, quarter or year."""

    first: date
    last: date


# What a text means under each order of its fields ("dmy", "mdy", "ymd", "ym"), or under ANY.
Readings = dict[str, Span]


def _month_prefixes() -> dict[str, int]:
    """The month's number for each name, and for each prefix that fits only one month."""
    months: dict[str, set[int]] = {}
    spelled = [f"{names} {more}" for names, more in zip(MONTHS, MORE_MONTHS, strict=True)]
    for number, names in enumerate(spelled, start=1):
        for name in names.split():
            for length in range(3, len(name) + 1):
                months.setdefault(name[:length], set()).add(number)
    full_names = {name: number for number, names in enumerate(spelled, 1) for name in names.split()}
    full_names["mar"] = 3  # though the Finnish November begins so too
    return {
        prefix: min(numbers) for prefix, numbers in months.items() if len(numbers) == 1
    } | full_names


_MONTHS = _month_prefixes()


@lru_cache(maxsize=1 << 14)
def read_date(cell: str, lenient: bool = True, from_1904: bool = False) -> Readings:
    """Every reading of the cell that is a real date, or none.

    A range is read as its start. `lenient` accepts more spellings, and is for a column that is
    known to hold dates: elsewhere, `Fr. 2000` and `1.2.2024 10.50` hold amounts. `from_1904` is for
    a workbook whose serial days count from 1904.
    """
    if (iso := _ISO_DAY.fullmatch(cell)) and (day := _span(*iso.groups())):  # the usual case
        return {ANY: day}
    if len(cell) > 80 or cell.startswith(("#", "//", "--")):
        return {}
    text = re.sub(TIME, "", cell).lower().rstrip("*†‡ ").removeprefix("=").strip('"')
    text = re.sub("[–—−]", "-", " ".join(text.split()))
    if from_1904 and (serial := re.fullmatch(_SERIAL, text)):
        text = str(min(int(serial[1]) + _DAYS_TO_1904, 99_999))
    readings = {order: span for order, span in _readings(text).items() if span}
    if readings or not lenient or (plainer := _plainer(text)) == text:
        return readings
    return {order: span for order, span in _readings(plainer).items() if span}


def _plainer(text: str) -> str:
    """Rewrite a date that fits no spelling, without weekdays, times and national customs."""
    if (day := re.match(r"([^\W\d]+)[.,]* ", text)) and squash(day[1]) in DATE_FILLERS:
        text = text[day.end() :]
    text = re.sub(r",? (?:klo |kl\.? |um |à )?\d\d?[.:h]\d\d[\d.:,]* ?(?:[ap]m|uhr|h)?$", "", text)
    text = re.sub(r"(?<=\d)\.? ?[rг]\.?$", "", text)
    text = re.sub(r"^([12])[., ']?(\d{3})(?:[.,]00?)?$", r"\1\2", text)  # 2,021 and 2021,00
    text = re.sub(r"^(\d\d?)/(\d\d?)[- ](\d{4})$", r"\1.\2.\3", text)  # 15/1-2021
    text = re.sub(r"^(\d{4})\.(0[1-9]|1[0-2])$", r"\1m\2", text)
    text = re.sub(r"^(\d{3}(?:19|20)\d\d)$", r"0\1", text)  # Excel drops the 0 of 02032021
    text = re.sub(r"^((?:19|20)\d{6})[0-2]\d[0-5]\d$", r"\1", text)
    if (roman := re.fullmatch(r"(\d\d?)[-. ]+([ivx]+)[-. ]+(\d+)", text)) and roman[2] in _ROMAN:
        return f"{roman[1]} {MONTHS[_ROMAN.index(roman[2])].split()[0]} {roman[3]}"
    return text.replace("..", " to ")


def is_date(cell: str) -> bool:
    """Whether the cell can only be a date, unlike 2024 or 45000."""
    return not re.fullmatch(r"[\d.,]{1,7}|\d+[.,]\d+", cell) and bool(
        read_date(cell, lenient=False)
    )


def date_within(text: str) -> date | None:
    """The date that stands somewhere in a header, title or file name, or None.

    A month or year gives its last day, so `Incurred 2023` gives 31 December 2023. Of several dates
    the most precise is taken, and of those the latest.
    """
    parts = re.split(r"[\s_(),:@\[\]]+", re.sub(r"(?<=[^\W\d])[-/]?(?=\d{4})", " ", text[:200]))
    phrases = (
        " ".join(parts[start : start + length]).strip("-./")
        for start in range(len(parts))
        for length in (1, 2, 3)
    )
    spans = [
        span
        for phrase in phrases
        if re.search(r"\d{4}|\D\d\d$", phrase) and not re.fullmatch(r"\d{5}|\d{7}", phrase)
        for order, span in read_date(phrase, lenient=False).items()
        if order != "ymd" or (len(phrase) == 8 and phrase.isdecimal())
    ]
    return max(spans, key=lambda s: (s.first - s.last, s.last)).last if spans else None


def age_within(header: str) -> int | None:
    """The age of development in a header such as `12`, `24 months` or `Dev 2`, or None."""
    match = re.fullmatch(r"\D*(\d{1,3})(?:\.0)?\D*", header)
    return int(match[1]) if match else None


def _readings(text: str) -> dict[str, Span | None]:
    """The readings under the first spelling that fits, with None for impossible dates."""
    if match := re.fullmatch(rf"'?{_THREE_FIELDS}(?:{_UNTIL}\d[-\d/. ]*)?", text):
        return _in_any_order(match[1], match[3], match[4])
    if match := re.fullmatch(_YEAR, text):
        return {ANY: _span(match[1])}
    if match := re.fullmatch(_SERIAL, text):
        day = _EXCEL_EPOCH + timedelta(int(match[1]))
        return {ANY: Span(day, day) if day.year < 2100 else None}
    if match := re.fullmatch(r"(\d{6}|\d{8})(?:\.0)?|(\d{8})t?\d{6}z?", text):
        digits = match[1] or match[2]
        year_first = _span(digits[:-4], digits[-4:-2], digits[-2:])
        year_last = _in_any_order(digits[:2], digits[2:4], digits[4:])
        month = _span(digits[:4], digits[4:]) if len(digits) == 6 else None
        return year_last | {"ymd": year_first, "ym": month}
    if match := re.fullmatch(r"(?:[afu]y ?)?(\d{4}) ?[-/] ?(\d{4}|\d\d?)", text):
        as_month = _span(match[1], match[2]) if len(match[2]) < 4 else None
        next_year = int(match[2]) in (int(match[1]) + 1, (int(match[1]) + 1) % 100)
        return {ANY: _span(match[1]) if next_year or len(match[2]) == 4 else as_month}
    if match := re.fullmatch(r"(?P<month>\d\d?)[-/.](?P<year>\d{4})", text) or re.fullmatch(
        r"(?P<year>\d{4})m(?P<month>\d\d?)", text
    ):
        return {ANY: _span(match["year"], match["month"])}
    if match := next(filter(None, (re.fullmatch(part, text) for part in _PARTS_OF_A_YEAR)), None):
        months = 3 if match["kind"] in ("q", "t") else 6
        first, last = (_span(match["year"], months * int(match["n"]) - k) for k in (months - 1, 0))
        return {ANY: first and last and Span(first.first, last.last)}
    if match := re.fullmatch(
        r"(\d\d?)\.?(?:(\d\d?)\.?)? ?- ?(\d\d?)[./](\d\d?)[./](\d{4}|\d\d)", text
    ):
        start = int(match[2] or match[4])  # 1.-3.2.2024, or 30.12.-2.1.2024
        return {"dmy": _span(str(_full_year(match[5]) - (start > int(match[4]))), start, match[1])}
    return _with_month_name(text)


def _in_any_order(first: str, second: str, third: str) -> dict[str, Span | None]:
    """The readings of three numbers as day, month and year, in each order that they allow."""
    if len(first) == 4:
        return {ANY: _span(first, second, third)}
    year_first = _span(first, second, third) if len(first) == len(third) == 2 else None
    if len(third) not in (2, 4):
        return {}
    return {
        "dmy": _span(third, second, first),
        "mdy": _span(third, first, second),
        "ymd": year_first,
    }


def _with_month_name(text: str) -> dict[str, Span | None]:
    """The reading of a date that names its month, such as `5 March 2024` or `Jan-24`."""
    text = re.sub(r"\d\d?:\d\d(:\d\d)?( [a-z]{1,3}t| utc)?", " ", text)
    parts = [word for word in words(text) if word not in DATE_FILLERS]
    months = [_MONTHS[word] for word in parts if word in _MONTHS]
    numbers = [word for word in parts if word.isdecimal()]
    if not months or not numbers or len(months) + len(numbers) < len(parts):
        return {}
    years = [number for number in numbers if len(number) == 4]
    if not years and len(numbers) == 1 and not re.fullmatch(r"\D+[-'’]\d\d", text):
        return {}  # 5 Jan has no year, while Jan-24 is how Excel shows a month
    year = years[0] if years else numbers[-1]
    days = [number for number in (numbers if years else numbers[:-1]) if len(number) < 3]
    if len(years) < 2 and parts[-1] == year and months[0] > months[-1]:  # 28 Dec - 3 Jan 2024
        year = str(_full_year(year) - 1)
    return {ANY: _span(year, months[0], days[0] if days else None)}


def _full_year(year: str) -> int:
    if len(year) > 2:
        return int(year)
    return int(year) + (2000 if int(year) < CENTURY_TURN else 1900)


def _span(year: str, month: str | int | None = None, day: str | None = None) -> Span | None:
    """The day, month or year that these fields give, or None if it is no real date."""
    full = _full_year(year)
    if not FIRST_YEAR <= full <= LAST_YEAR:
        return None
    try:
        if month is None:
            return Span(date(full, 1, 1), date(full, 12, 31))
        first = date(full, int(month), int(day or 1))
    except ValueError:
        return None
    if date(1899, 12, 30) <= first <= date(1900, 1, 1):  # an empty date in Excel or a database
        return None
    return Span(first, first if day else first.replace(day=monthrange(full, int(month))[1]))
