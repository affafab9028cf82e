"""From tables to rows: each table's columns are read, and its notes and totals set aside."""

import re
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from cedant.arrays import Flags, Floats
from cedant.errors import StudyError
from cedant.inputs.cells.amount_spellings import is_placeholder
from cedant.inputs.cells.amounts import NumberColumn, without_dust
from cedant.inputs.cells.currency import Currencies, currency_of_rows
from cedant.inputs.cells.date_spellings import date_within
from cedant.inputs.cells.dates import DateColumn, day_number
from cedant.inputs.cells.table import Table, check_size, listed
from cedant.inputs.cells.text_column import distinct, side_by_side, spread
from cedant.inputs.cells.typed_names import bare_name, fold
from cedant.inputs.cells.vocabulary import NO, UNLIMITED, YES
from cedant.inputs.claims.columns.amount_columns import choose_amount
from cedant.inputs.claims.columns.claim_columns import ClaimColumns
from cedant.inputs.claims.row_kinds import against_claims, rows_with
from cedant.inputs.claims.rows import Rows
from cedant.inputs.layout.set_aside import Reason, set_aside
from cedant.inputs.layout.total_rows import RowAccount
from cedant.study.claims import Claims

TERMS = ("deductible", "limit", "censored", "sum_insured")


def read_rows(tables: Iterable[Table], claims: Claims, currencies: Currencies) -> Rows:
    """The rows of all tables. `currencies` learns which they are in."""
    parts, empty = list[Rows](), []
    for table in tables:
        if len(table):
            parts.append(_read_table(table, claims, currencies))
            check_size(table.name, sum(len(part.amount) for part in parts), 0)
        else:
            empty.append(table.name)
    if not parts:
        cure = "Add a row for each claim."
        raise StudyError("There are no claims in it.", cure, place=", ".join(empty))
    rows = _joined(parts) if len(parts) > 1 else parts[0]
    rows.warnings += [f"{name} holds no claims." for name in empty]
    return rows


def line_spellings(texts: list[str]) -> list[str]:
    """Without the formula that makes Excel keep a cell as text."""
    return [re.sub('^="(.*)"$', r"\1", text) for text in texts]


def _read_table(table: Table, claims: Claims, currencies: Currencies) -> Rows:
    columns = ClaimColumns.named_in(table, claims)
    columns.recognise_by_headers()
    choose_amount(columns)
    columns.recognise_rest()
    chosen = columns.chosen
    if claims.date_format is not None and "date" not in chosen:
        cure = "Name the column under `columns`, or remove `date_format`."
        raise StudyError(f"{table.name} has no date column.", cure, ("claims", "date_format"))
    readers: dict[str, Callable[[], Any]] = {
        "amount": lambda: {column: NumberColumn.of(table, column) for column in columns.parts},
        "date": lambda: DateColumn.of(table, chosen["date"], claims.date_format),
        "line": lambda: distinct(table.cells[chosen["line"]]),
    }
    found: list[Any] = side_by_side(lambda r: readers[r]() if r in chosen else None, readers)
    parts, dates, lines = found
    readable = {column: numbers.is_number() for column, numbers in parts.items()}
    incomplete = np.zeros(len(table), bool)
    if dates is not None:
        readable[chosen["date"]] = dates.is_date()
        incomplete |= ~readable[chosen["date"]]
    if lines is not None:
        incomplete |= spread([not spelling for spelling in lines[0]], lines[1])
    keys = [chosen[role] for role in ("line", "id") if role in chosen]
    coded = {chosen["line"]: lines} if lines else {}
    account = RowAccount.of(table, chosen["amount"], readable, incomplete, keys, coded)
    rows, kept = Rows([columns], np.zeros(0), account.reasons), _chosen_rows(columns)
    if "only" in columns.lists and not (kept & account.used).any():
        account.reasons[kept & (account.reasons == Reason.TOTAL)] = Reason.USED
    _read_amounts(rows, parts, account.used & kept)
    if lines is not None:
        rows.line, rows.spellings = lines[1], line_spellings(lines[0])
        account.mark_line_sums(rows.amount, *lines)
    account.mark_sums(rows.amount, dated=dates is not None)
    set_aside(rows.reason, ~kept, Reason.FILTERED)
    account.mark_missing(chosen["amount"], rows.amount)
    used = account.used
    if claims.recoveries:
        against_claims(rows, used & np.all(_matches(columns, "recoveries"), axis=0))
    signs = (list(parts.values()), chosen.get("currency"))
    if claims.exchange_rates is None:
        currencies.check(table, *signs, used)
    else:
        rows.signs, rows.currency = currency_of_rows(table, *signs, used)
    # A row of no amount is set aside whatever else it holds.
    wanted = used & (rows.amount != 0)
    if dates is not None:
        valued = bool(claims.columns.valuation or claims.columns.valuations)
        dated = used & readable[chosen["date"]] & valued  # a claim now at 0 has a history
        rows.dates, rows.date = dates.values(wanted | dated), dates.codes
    _read_terms(rows, [parts[chosen["amount"]]], wanted, currencies)
    return rows


def _matches(columns: ClaimColumns, key: str) -> list[Flags]:
    values = columns.claims.row_choices.get(key, {}).values()
    places = zip(columns.lists.get(key, ()), values, strict=True)
    return [rows_with(columns.table.cells[column], wanted) for column, wanted in places]


def _chosen_rows(columns: ClaimColumns) -> Flags:
    """Those that match every column of `only`, and none of `except`."""
    kept = np.ones(len(columns.table), bool)
    for matches in _matches(columns, "only"):
        kept &= matches
    for matches in _matches(columns, "except"):
        kept &= ~matches
    return kept


def _read_amounts(rows: Rows, parts: dict[int, NumberColumn], wanted: Flags) -> None:
    """Paid + outstanding − recovered, in which an empty cell is 0 unless all are empty."""
    columns, claims = rows.columns[0], rows.claims
    values = {}
    for column, numbers in parts.items():
        others = [other for other in parts.values() if other is not numbers]
        values[column] = numbers.values(wanted, claims.decimal, beside=others)
        if claims.unit is not None:
            values[column] = values[column] * claims.unit
    for column in columns.lists.get("recovered", ()):  # with a minus sign or without
        values[column] = values[column] * (-1 if np.nansum(values[column][wanted]) > 0 else 1)
    if "valuations" in columns.lists:
        days = {_day_in_header(columns, column): column for column in values}
        if len(days) < len(values):
            cure = "Name one column for each valuation."
            raise StudyError("Two headers hold the same date.", cure, (*columns.key, "valuations"))
        rows.by_valuation = {day: values[days[day]] for day in sorted(days)}
        rows.amount = np.full(len(wanted), np.nan)
        for amounts in rows.by_valuation.values():
            rows.amount = np.where(np.isnan(amounts), rows.amount, amounts)
        return
    rows.amount = _added(list(values.values()))
    if "outstanding" in columns.lists:
        rows.paid = np.nan_to_num(_added([values[column] for column in columns.lists["paid"]]))


def _added(parts: list[Floats]) -> Floats:
    if len(parts) == 1:
        return parts[0]
    total, size = np.nansum(parts, axis=0), np.nansum(np.abs(parts), axis=0)
    return np.where(np.isnan(parts).all(axis=0), np.nan, without_dust(total, size))


def _day_in_header(columns: ClaimColumns, column: int) -> int:
    if (day := date_within(columns.table.headers[column])) is None:
        raise StudyError(
            f"The header {columns.samples[column].quoted} holds no year or date.",
            "Write in it when the claims were valued, as in `Incurred 2023`.",
            (*columns.key, "valuations"),
        )
    return day_number(day)


def _read_terms(
    rows: Rows, beside: list[NumberColumn], wanted: Flags, currencies: Currencies
) -> None:
    table, chosen, claims = rows.tables[0], rows.columns[0].chosen, rows.claims
    for role in TERMS:
        if role == "censored" and role in chosen:
            rows.terms[role] = _read_flags(table, chosen[role], wanted)
        elif role in chosen:
            terms = NumberColumn.of(table, chosen[role])
            blanks = UNLIMITED if role == "limit" else ()
            values = terms.values(wanted, claims.decimal, blanks, beside=beside)
            rows.terms[role] = values * abs(claims.unit or 1)
            if claims.exchange_rates is None:
                currencies.note(table, terms, wanted)
            if role != "limit" and (bad := wanted & (values < 0)).any():
                raise table.error(chosen[role], bad.argmax(), "is negative", "Correct it.")


def _read_flags(table: Table, column: int, wanted: Flags) -> Floats:
    texts, codes = distinct(table.cells[column])
    meanings = [
        1.0 if fold(text) in YES else 0.0 if fold(text) in NO or is_placeholder(text) else np.nan
        for text in texts
    ]
    values = np.array(meanings)[codes]
    if (bad := np.isnan(values) & wanted).any():
        raise table.error(column, bad.argmax(), "is neither yes nor no", "Write 1 or 0.")
    return values


def _joined(parts: list[Rows]) -> Rows:
    for role in ("date", "line"):
        having = {part.has(role): part.tables[0].name for part in parts}
        if len(having) > 1:
            raise StudyError(
                f"{having[True]} has a {role} column, and {having[False]} has none.",
                f"Give all files the same columns, or set `{role}: null` to use none.",
                ("claims", "columns", role),
            )
    rows = Rows(
        [part.columns[0] for part in parts],
        np.concatenate([part.amount for part in parts]),
        np.concatenate([part.reason for part in parts]),
        terms={role: np.concatenate([p.terms[role] for p in parts]) for role in parts[0].terms},
    )
    for day in parts[0].by_valuation:
        rows.by_valuation[day] = np.concatenate([part.by_valuation[day] for part in parts])
    if len(paid := [part.paid for part in parts if part.paid is not None]) == len(parts):
        rows.paid = np.concatenate(paid)
    headers = {bare_name(h): h for c in rows.columns if (h := c.table.headers[c.parts[0]])}
    if len(headers) > 1:
        rows.warnings.append(
            f"The files head their amounts differently: {listed([*headers.values()])}. "
            "Check that these mean the same."
        )
    dates, lines, currencies = [], [], []
    for part in parts:
        if part.date is not None:
            dates.append(part.date + len(rows.dates))
            rows.dates = np.concatenate([rows.dates, part.dates])
        if part.line is not None:
            lines.append(part.line + len(rows.spellings))
            rows.spellings += part.spellings
        if part.currency is not None:
            currencies.append(part.currency + len(rows.signs))
            rows.signs += part.signs
    rows.date, rows.line, rows.currency = (
        np.concatenate(codes) if codes else None for codes in (dates, lines, currencies)
    )
    return rows
