"""From rows to claims: payments with one id are summed, and repeated rows are pointed out."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cedant.arrays import Floats, Ints
from cedant.claims.names import bare_name
from cedant.claims.numerals import is_placeholder
from cedant.claims.reasons import Reason
from cedant.claims.rows import Codes, Rows
from cedant.claims.table import Cells, counted, flags
from cedant.claims.vocabulary import ID_NAMES

NO_LINE = -1
_NO_KEY = r"(?i)^(?:|-+|\?+|n/?a|#n/a|null|none|nan|tbd|unknown)$"


@dataclass(eq=False)
class ClaimSet:
    """One element for each claim. `first` is its first row."""

    first: Ints
    amount: Floats
    line: Codes
    date: Codes | None
    terms: dict[str, Floats]
    members: Ints  # the rows that make up claims
    of_member: Ints | slice  # and the claim of each
    event: Ints | None = None


def gather(rows: Rows, line: Codes, warnings: list[str]) -> ClaimSet:
    """`line` is the line of each row, or NO_LINE."""
    members = np.flatnonzero(rows.reason == Reason.USED)
    pick = slice(None) if len(members) == len(rows.reason) else members
    claims = ClaimSet(
        members,
        rows.amount[pick],
        line[pick],
        None if rows.date is None else rows.date[pick],
        {role: values[pick] for role, values in rows.terms.items()},
        members,
        slice(None),
    )
    if (events := rows.text("event")) is not None:
        claims.event = _numbered(events, zero_is_none=True)[pick]
    if (ids := rows.text("id")) is None:
        warnings += _unused_ids(rows)
        return claims
    return _summed(claims, _numbered(ids)[pick], rows, warnings)


def _numbered(cells: Cells, zero_is_none: bool = False) -> Ints:
    """Equal numbers for equal cells, and a negative one of its own for each empty cell."""
    encoded = pc.dictionary_encode(cells)
    values = encoded.chunks[-1].dictionary
    codes = np.concatenate([chunk.indices.to_numpy() for chunk in encoded.chunks], dtype=np.int64)
    none = flags(pc.match_substring_regex(values, _NO_KEY + ("|^0$" if zero_is_none else "")))
    return np.where(none[codes], -1 - np.arange(len(codes)), codes)


def _summed(payments: ClaimSet, ids: Ints, rows: Rows, warnings: list[str]) -> ClaimSet:
    _, ids = np.unique(ids, return_inverse=True)
    count = int(ids.max(initial=-1)) + 1
    line_of_id = np.full(count, NO_LINE, np.int32)
    np.maximum.at(line_of_id, ids, payments.line)
    line = np.where(payments.line == NO_LINE, line_of_id[ids], payments.line)
    if (split := line != line_of_id[ids]).any():
        warnings.append(
            f"{counted(len(np.unique(ids[split])), 'id')} had payments in several lines, first in "
            f"{rows.place(payments.first[split.argmax()])}. Each line's part is one claim."
        )
    key = ids * (int(line.max(initial=0)) + 2) + line + 1
    _, first, claim = np.unique(key, return_index=True, return_inverse=True)
    order = np.argsort(first)
    first, claim = first[order], np.argsort(order)[claim]
    amount = np.bincount(claim, payments.amount, len(first)).astype(float)
    # 0.1 + 0.2 - 0.3 is a claim of zero: round away what binary fractions leave behind.
    several = np.bincount(claim, minlength=len(first)) > 1
    size = np.bincount(claim, np.abs(payments.amount), len(first))[several]
    scale = 10.0 ** np.clip(14 - np.ceil(np.log10(np.maximum(size, 1e-300))), 0, 22)
    amount[several] = np.round(amount[several] * scale) / scale
    date = None
    if payments.date is not None:
        by_day = np.lexsort((rows.dates["first"], rows.dates["year"] == 0))
        earliest = np.full(len(first), len(by_day) - 1)
        np.minimum.at(earliest, claim, np.argsort(by_day)[payments.date])
        date = by_day[earliest].astype(np.int32)
    terms = {role: np.full(len(first), np.nan) for role in payments.terms}
    for role, values in terms.items():
        np.fmax.at(values, claim, payments.terms[role])
    event = None
    if payments.event is not None:
        event = payments.event[first]
        np.maximum.at(event, claim, payments.event)
    members = payments.members
    return ClaimSet(members[first], amount, line[first], date, terms, members, claim, event)


def _unused_ids(rows: Rows) -> list[str]:
    table, chosen = rows.tables[0], rows.columns[0].values()
    for column, header in enumerate(table.headers):
        if column not in chosen and bare_name(header) in ID_NAMES:
            used = rows.reason[: min(len(table), 20_000)] == Reason.USED
            counts = pc.value_counts(table.cells[column][: len(used)].filter(used))
            repeats = counts.filter(pc.greater(counts.field("counts"), 1)).field("values")
            if example := next((v for v in repeats.to_pylist() if not is_placeholder(v)), None):
                return [
                    f"In {table.name}, `{header}` repeats values such as {example}, and each row "
                    "was taken for a claim. If the rows are payments, sum them with "
                    f"`claims.columns.id: {header}`."
                ]
    return []


def repeated_rows(rows: Rows) -> tuple[int, list[str]]:
    """How many used rows equal an earlier one in every cell, and the warning."""
    used = rows.reason == Reason.USED
    # Rows can be equal only if their amounts and dates are, and sorting numbers is quick.
    keys = rows.amount.view(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    if rows.date is not None:
        keys += rows.dates["first"].view(np.uint64)[rows.date]
    ordered = np.sort(keys)
    twice = ordered[1:][ordered[1:] == ordered[:-1]]
    del ordered
    if not len(twice):
        return 0, []
    suspects = np.flatnonzero(used & flags(pc.is_in(keys, pa.array(twice))))
    chunks = []
    for table, start in zip(rows.tables, rows.starts, strict=False):
        within = suspects[(suspects >= start) & (suspects < start + len(table))] - start
        cells = [table.pick(column, within) for column in range(len(table.cells))]
        chunks += pc.binary_join_element_wise(*cells, "\x1f").chunks
    encoded = pc.dictionary_encode(pa.chunked_array(chunks, pa.string()))
    codes = np.concatenate([[], *(chunk.indices.to_numpy() for chunk in encoded.chunks)])
    # Values are numbered in order of appearance, so a new one exceeds all before it.
    repeats = np.flatnonzero(codes[1:] <= np.maximum.accumulate(codes)[:-1]) + 1
    if not len(repeats):
        return 0, []
    original = suspects[(codes == codes[repeats[0]]).argmax()]
    return len(repeats), [
        f"Kept {counted(len(repeats), 'repeated row')}, equal to an earlier one in every cell: "
        f"{rows.place(suspects[repeats[0]])} repeats {rows.place(original)}. "
        "Delete any that is a duplicate and not a second claim."
    ]
