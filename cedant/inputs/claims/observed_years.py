"""How long claims were observed, year by year."""

from datetime import date

import numpy as np

from cedant.arrays import Flags, Ints
from cedant.errors import StudyError
from cedant.inputs.cells.dates import SETTLE, day_number
from cedant.inputs.cells.text_column import Codes
from cedant.inputs.claims.rows import Rows
from cedant.notation.formats import counted
from cedant.study.claims import Period

_EXPECTED_IN_A_GAP = 20  # so many claims are not all missing by chance
_CHANCE, _FEWEST_TO_JUDGE = 0.005, 10
_SHORTEST_GAP = 45  # days


def outside_period(
    rows: Rows, dates: Codes, first_rows: Codes, period: Period, live: Flags, warnings: list[str]
) -> Flags:
    start, end = day_number(period.start), day_number(period.end)
    first, last = rows.dates["first"], rows.dates["last"]
    first_in, last_in = (start <= first) & (first <= end), (start <= last) & (last <= end)
    if (open_question := (rows.dates["either"] & (first_in != last_in))[dates] & live).any():
        raise StudyError(
            "This date lies inside or outside the period, as day or month comes first.",
            SETTLE,
            place=rows.place(first_rows[open_question.argmax()]),
        )
    # A claim known only by its year or month counts if any of that was observed.
    outside: Flags = np.where(rows.dates["either"], ~first_in, (last < start) | (first > end))
    astride = (~outside & ~(first_in & last_in) & (rows.dates["year"] != 0))[dates] & live
    if astride.any():
        warnings.append(
            f"Kept {counted(int(astride.sum()), 'claim')} dated only by a year or month that lies "
            f"partly outside the period (first in {rows.place(first_rows[astride.argmax()])}). "
            "Give full dates, or a period of whole years."
        )
    return outside[dates]


def observed_years(
    rows: Rows, by_date: Ints, treaty_year: int | None
) -> tuple[dict[int, float], float | None]:
    """The share seen of each calendar year, and their sum. `by_date` counts the claims."""
    claims, warnings = rows.claims, rows.warnings
    by_year = np.bincount(rows.dates["year"], by_date)
    counts = {int(year): int(by_year[year]) for year in np.flatnonzero(by_year) if year}
    if claims.period is not None:
        shares = _shares_of(claims.period)
    elif not counts:
        return {}, claims.years
    elif claims.years is None:
        shares = dict.fromkeys(range(min(counts), max(counts) + 1), 1.0)
    else:
        shares = _spread(claims.years, counts, warnings)
    if counts:
        warnings += _long_gap(shares, counts) + _part_years(rows, by_date)
    if treaty_year and (late := sum(n for year, n in counts.items() if year > treaty_year)):
        warnings.append(
            f"The history has {counted(late, 'claim')} from after the treaty year {treaty_year}. "
            "They are used; give `claims.period` to leave them out."
        )
    return shares, claims.years or sum(shares.values())


def _part_years(rows: Rows, by_date: Ints) -> list[str]:
    """A warning if the claims begin or end so far within a year that it was observed only in part.

    Of n claims at a constant rate, the first and last lie within a share r of the time with
    probability n r^(n-1) - (n-1) r^n, the distribution of the range of a uniform sample.
    """
    dates = rows.dates[(by_date > 0) & (rows.dates["year"] != 0)]
    if rows.claims.period or rows.claims.years or len(dates) <= 2 * len(set(dates["year"])):
        return []
    first, last = (
        np.datetime64(int(day), "D").item() for day in (dates["first"].min(), dates["last"].max())
    )
    days, whole = (
        (last - first).days + 1,
        (date(last.year, 12, 31) - date(first.year, 1, 1)).days + 1,
    )
    n, share = int(by_date.sum()), days / whole
    by_chance = n * share ** (n - 1) - (n - 1) * share**n
    if whole - days < _SHORTEST_GAP or n < _FEWEST_TO_JUDGE or by_chance > _CHANCE:
        return []
    return [
        f"The claims run from {first} to {last}, yet their calendar years count as "
        "whole, which lowers the frequency. Say when claims were observed, as in "
        f"`claims.period: {{start: {first:%Y-%m}, end: {last:%Y-%m}}}`."
    ]


def _shares_of(period: Period) -> dict[int, float]:
    shares = {}
    for year in range(period.start.year, period.end.year + 1):
        first, last = date(year, 1, 1), date(year, 12, 31)
        seen = min(last, period.end) - max(first, period.start)
        shares[year] = (seen.days + 1) / ((last - first).days + 1)
    return shares


def _spread(years: float, counts: dict[int, int], warnings: list[str]) -> dict[int, float]:
    """Shares that sum to `years`, which says how long was observed but not when."""
    first, last = min(counts), max(counts)
    span = last - first + 1
    shares = dict.fromkeys(range(first, last + 1), 1.0)
    if years == span or (span == 1 and years < 1):
        return dict.fromkeys(shares, years / span)
    if years > span:
        earlier = range(first - int(np.ceil(years - span)), first)
        shares = {year: min(1.0, years - (last - year)) for year in earlier} | shares
        reading = "The other years are taken to lie before them, without claims."
    elif years > span - 2:
        rest = years - (span - 2)
        share = rest * counts[first] / (counts[first] + counts[last])
        shares[first] = min(max(share, rest - 1), 1.0)
        shares[last] = rest - shares[first]
        reading = f"{first} and {last} are taken to be observed in part."
    else:
        shares = dict.fromkeys(shares, years / span)
        reading = "Both cannot be right: the yearly frequency follows `years`."
    warnings.append(
        f"`claims.years` is {years:g}, while the claims fall in {counted(span, 'calendar year')}, "
        f"{first} to {last}. {reading} Give `claims.period` to say when claims were observed."
    )
    return shares


def _long_gap(shares: dict[int, float], counts: dict[int, int]) -> list[str]:
    """A slip in one date, or a missing file, adds empty years and lowers the frequency."""
    empty = [year for year in shares if year not in counts]
    usual = sum(counts.values()) / len(counts)
    if usual * sum(shares[year] for year in empty) < _EXPECTED_IN_A_GAP * max(1, len(empty) / 4):
        return []
    return [
        f"The observed years {min(shares)} to {max(shares)} include {len(empty)} without any "
        f"claim, from {empty[0]}, while the others average {usual:,.0f}. They count as claim-free "
        "and lower the frequency. Check for a mistyped date or missing data, or give "
        "`claims.period`."
    ]
