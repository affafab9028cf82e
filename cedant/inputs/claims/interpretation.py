"""What the rows of a listing are, where the study leaves it open."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from cedant.errors import StudyError
from cedant.inputs.cells.currency import Currencies
from cedant.inputs.cells.dates import DateColumn
from cedant.inputs.cells.table import Table
from cedant.inputs.cells.text_column import distinct, spread
from cedant.inputs.cells.typed_names import bare_name, fold
from cedant.inputs.claims.doubtful_rows import point_out_rows
from cedant.inputs.claims.readings import advice, with_columns
from cedant.inputs.claims.recurrence.recurring_claims import id_columns, settle_recurring
from cedant.inputs.claims.row_kinds import check_choices, settle_kinds
from cedant.inputs.claims.row_values import line_spellings, read_rows
from cedant.inputs.claims.rows import Rows
from cedant.inputs.claims.units import check_signs, unit_warnings
from cedant.inputs.layout.header_meanings import Meaning
from cedant.inputs.layout.header_words import YEAR_OF_ACCOUNT_NAMES
from cedant.inputs.layout.set_aside import Reason
from cedant.inputs.layout.unlabelled_totals import mark_unlabelled_totals
from cedant.study.claims import Claims

_MOST_NOTES = 50


def interpret(
    tables: Iterable[Table], claims: Claims, declared: list[str], currencies: Currencies
) -> Rows:
    """The rows of the tables, with what the files prove about them. `declared` are the lines."""
    rows = read_rows(tables, claims, currencies)
    check_choices(rows)
    check_signs(rows)
    filtered = rows.reason == Reason.FILTERED
    called = [s for s in id_columns(rows) if rows.has("id") or Meaning.CLAIM_NUMBER in s.meaning]
    ids = called[0] if called else None
    in_parts = settle_kinds(rows, ids)
    places = rows.places(ids) if ids else [None] * len(rows.columns)
    data = (rows.used | filtered) & ~np.isnan(rows.amount)
    for columns, start, place in zip(rows.columns, rows.starts, places, strict=False):
        table, own = columns.table, slice(start, start + len(columns.table))
        mark_unlabelled_totals(table, rows.reason[own], rows.amount[own], data[own], place)
        notes = np.flatnonzero(rows.reason[own] == Reason.NOTE)[:_MOST_NOTES]
        notes = np.append(notes, np.flatnonzero(rows.reason[own][:1] | (rows.amount[own][:1] == 0)))
        texts = [table.cell(column, row) for row in notes for column in range(len(table.cells))]
        rows.warnings += unit_warnings(columns, texts)
    _recognise_year_of_account(rows)
    settle_recurring(rows, in_parts)
    _recognise_lines(rows, declared)
    point_out_rows(rows, ids, filtered)
    return rows


def _recognise_year_of_account(rows: Rows) -> None:
    """`YOA` or `UWY` dates the claims if nothing else does, and every claim has one."""
    for sample in [] if "date" in rows.columns[0].named or rows.has("date") else rows.unused():
        if bare_name(sample.header) in YEAR_OF_ACCOUNT_NAMES and not rows.has("date"):
            joined = replace(
                sample.table, cells=[rows.cells(sample)], rows=np.zeros(len(rows.amount), np.int32)
            )
            dates, live = DateColumn.of(joined, 0, None), rows.used & (rows.amount != 0)
            if dates.is_date()[live].all():
                with suppress(StudyError):
                    rows.dates, rows.date = dates.values(live), dates.codes
                    rows.assign("date", sample)


def _recognise_lines(rows: Rows, declared: list[str]) -> None:
    """A column that holds the declared lines' names, or is headed as the cover.

    Neither splits the claims of a lone declared line, or of a study that names its columns.
    """
    if "line" in rows.columns[0].named or rows.has("line") or len(declared) == 1:
        return
    covers = [s for s in rows.unused() if Meaning.COVER in s.meaning and s.holds_labels]
    as_it_stands = rows.claims.columns.names_amount or rows.has("id")
    for sample in rows.unused():
        labels = set(map(fold, sample.values))
        is_cover = covers == [sample] and len(labels) > 1
        if len(labels & set(map(fold, declared))) > 1 or (
            is_cover and (declared or not as_it_stands)
        ):
            texts, codes = distinct(rows.cells(sample))
            if declared or not (spread([not text for text in texts], codes) & rows.used).any():
                rows.assign("line", sample)
                rows.line, rows.spellings = codes, line_spellings(texts)
                one = with_columns("all claims are of one line", line=None)
                rows.warnings.append(
                    f"In {rows.name}, {sample.quoted} was taken for the line. {advice([one])}"
                )
                return
