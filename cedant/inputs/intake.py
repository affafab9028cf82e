"""From a study's files to its ledger."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from cedant.arrays import Flags, Floats, Ints
from cedant.errors import StudyError
from cedant.inputs.cells.currency import Currencies
from cedant.inputs.cells.table import Table, listed
from cedant.inputs.cells.text_column import side_by_side, spread, tally
from cedant.inputs.claims.columns.claim_columns import CLAIM_RANKS, ClaimColumns
from cedant.inputs.claims.columns.unused_columns import column_roles
from cedant.inputs.claims.interpretation import interpret
from cedant.inputs.claims.line_names import (
    assign_lines,
    declared_lines,
    doubtful_names,
    require_model,
)
from cedant.inputs.claims.observed_years import observed_years, outside_period
from cedant.inputs.claims.payments import (
    NO_LINE,
    ClaimSet,
    claim_values,
    events_of_rows,
    gather,
    valued_amounts,
)
from cedant.inputs.claims.repeats import repeated_rows
from cedant.inputs.claims.rows import Rows
from cedant.inputs.claims.units import convert
from cedant.inputs.history import LineHistory, Valuations
from cedant.inputs.layout.column_roles import knowing
from cedant.inputs.layout.set_aside import Reason, Reasons, set_aside
from cedant.inputs.ledger import Ledger
from cedant.inputs.loss_tables.table_intake import with_model_tables
from cedant.inputs.profiles.risk_profiles import read_profile
from cedant.inputs.reconciliation import by_reason, reconciled, rows_set_aside
from cedant.inputs.sources.frames import read_frame
from cedant.inputs.sources.table_files import (
    SQL,
    Inputs,
    input_files,
    open_tables,
    unused_settings,
)
from cedant.results.claims_data import ClaimsData, FileRead
from cedant.study.claims import Claims, as_tuple
from cedant.study.schema import Study


def ingest(study: Study, inputs: Inputs | None = None) -> Ledger:
    """Read claims, profiles and tables. `inputs` stands in for `input_files(study)`."""
    if inputs is None:
        with input_files(study) as files:
            return ingest(study, files)
    declared = declared_lines(study)
    if study.claims is not None:
        ledger = _read_claims(study, study.claims, declared, inputs)
    elif declared or study.has_no_lines:
        ledger = Ledger({name: _without_claims(study, name) for name in declared})
    else:
        cure = "Add `claims: {file: ...}`, or `lines` that state their frequency and severity."
        raise StudyError("The study has neither claims nor lines.", cure)
    warnings = list(ledger.warnings)
    lines = {
        name: replace(history, risks=read_profile(study, name, inputs, warnings))
        for name, history in ledger.lines.items()
    }
    ledger = replace(ledger, lines=lines, warnings=tuple(dict.fromkeys(warnings)))
    return with_model_tables(study, ledger, inputs)


def _without_claims(study: Study, name: str) -> LineHistory:
    require_model(study, name, [])
    return LineHistory(name, np.zeros(0), threshold=study.line(name).threshold or 0.0)


def _tables(section: Claims, inputs: Inputs) -> Iterable[Table]:
    if section._frame is not None:
        table = read_frame(section._frame)
        table.warnings += unused_settings(table, section)
        return [table]
    if section.file is None and section.sql is None:
        raise StudyError("No file is named.", "Give a path, a glob or a list.", ("claims", "file"))
    paths = [path for typed in as_tuple(section.file or SQL) for path in inputs[typed]]
    names = [*section.columns.names, *(c for own in section.row_choices.values() for c in own)]
    return open_tables(paths, section, knowing(names, CLAIM_RANKS))


def _read_claims(study: Study, section: Claims, declared: list[str], inputs: Inputs) -> Ledger:
    currencies = Currencies()
    rows = interpret(_tables(section, inputs), section, declared, currencies)
    warnings = rows.warnings
    warnings[:0] = [warning for table in rows.tables for warning in table.warnings]
    files = tuple(_file_read(columns, warnings) for columns in rows.columns)
    warnings += currencies.against(study.currency)
    names, line_of_row = assign_lines(rows, declared)
    warnings += [] if declared else doubtful_names(rows, names)
    claims = gather(rows, line_of_row)
    if section.exchange_rates is not None:
        convert(rows, claims, study.currency)
    events, valued = events_of_rows(rows), valued_amounts(rows, claims)
    values = claim_values(rows, claims, events)
    thresholds = [study.line(name).threshold or 0.0 for name in names]
    least = [
        0.0 if own.fits_attritional else own.threshold or 0.0 for own in map(study.line, names)
    ]
    reason, by_date = _screen(claims, values, rows, len(declared) or len(names), least)
    rows.reason[claims.members] = np.where(
        rows.used[claims.members], reason[claims.of_member], rows.reason[claims.members]
    )
    line_of_row[claims.members] = claims.line[claims.of_member]
    used = reason == Reason.USED
    sizes = tally(claims.line, used, len(names))
    for name, size in zip(declared, sizes, strict=False):
        if not size and len(claims.line):
            in_files = [names[code] for code in np.unique(claims.line) if code != NO_LINE]
            require_model(study, name, in_files)
    aside = rows_set_aside(rows, line_of_row, names)
    reasons = by_reason(rows, aside, warnings)
    if not used.any():
        cause = f"No claim is left to use. {' '.join(warnings)}"
        raise StudyError(cause, "Check the file and the study.", place=rows.tables[0].name)
    repeats = repeated_rows(rows, warnings)
    observed, years = observed_years(rows, by_date, study.year)
    if not declared and (gone := [n for n, size in zip(names, sizes, strict=True) if not size]):
        warnings.append(
            f"All claims of {listed(gone)} were set aside, so the study has no such line."
        )
    row_counts, amounts = reconciled(rows)
    summary = ClaimsData(
        rows=row_counts,
        amounts=amounts,
        set_aside=reasons,
        claims=int(used.sum()),
        repeated_rows=repeats,
        currency=currencies.name() if section.exchange_rates is None else study.currency,
        years=years,
        files=files,
    )
    choices = _choices(rows)
    for table in rows.tables:
        table.cells.clear()
    pa.default_memory_pool().release_unused()
    positions = range(len(declared)) if declared else np.flatnonzero(sizes).tolist()
    has_days = _has_days(claims, rows, used)
    valuation_days = tuple(np.unique(valued[1]).tolist()) if valued else ()

    def history(code: int) -> tuple[LineHistory, pa.Table]:
        own = claims.line == code
        pick = np.flatnonzero(used & own)
        columns = _columns(claims, values, rows, pick, has_days)
        columns |= {"threshold": thresholds[code], "observed": observed, "years": years}
        if valued is not None and claims.date is not None:
            columns["valuation_days"] = valuation_days
            columns["valuations"] = _valuations(
                valued,
                rows.dates["year"][claims.date],
                own & (reason != Reason.OUTSIDE_PERIOD),
                used,
            )
        return LineHistory(names[code], **columns), pa.table(rows.sources(claims.first.take(pick)))

    histories, sources = zip(*side_by_side(history, positions), strict=True)
    lines = {line.name: line for line in histories}
    return Ledger(lines, summary, tuple(warnings), pa.concat_tables(sources), aside, choices)


def _file_read(columns: ClaimColumns, warnings: list[str]) -> FileRead:
    table, found = columns.table, columns.table.found.copy()
    found["columns"] = {
        role: " + ".join(map(table.label, own)) for role, own in columns.roles().items()
    }
    return FileRead(
        name=table.name, rows=len(table), roles=column_roles(columns, warnings), **found
    )


def _choices(rows: Rows) -> dict[str, object]:
    """The keys that repeat this reading. A role is left out if the files head it differently."""
    found = [
        {role: [c.samples[column].key for column in own] for role, own in c.roles().items()}
        for c in rows.columns
    ]
    columns: dict[str, object] = {
        role: keys if keys[1:] or role == "valuations" else keys[0]
        for role, keys in found[0].items()
        if all(other.get(role) == keys for other in found)
    }
    if rows.valued is not None and not rows.has("valuation"):
        columns["valuation"] = rows.claims.columns.valuation or "file"
    return {"columns": columns} | rows.choices


def _valuations(
    valued: tuple[Ints, Ints, Floats], years: Ints, wanted: Flags, used: Flags
) -> Valuations:
    """Without valuations before the year of loss, for which a table of columns may hold 0."""
    claim, day, amount = valued
    year = years[claim]
    kept = (
        wanted[claim]
        & (year != 0)
        & (day.astype("datetime64[D]").astype("datetime64[Y]").astype(int) + 1970 >= year)
    )
    return Valuations(claim[kept], year[kept], day[kept], amount[kept], used[claim[kept]])


def _screen(
    claims: ClaimSet, values: dict[str, np.ndarray], rows: Rows, lines: int, thresholds: list[float]
) -> tuple[Reasons, Ints]:
    """Each claim's reason, and by date the number of claims that show it to be observed."""
    amount, period = values["amount"], rows.claims.period
    reason = np.zeros(len(amount), np.int8)
    set_aside(reason, np.isnan(amount), Reason.OUTSIDE_PERIOD)  # and so in need of no rate
    set_aside(reason, amount == 0, Reason.ZERO)
    set_aside(reason, amount < 0, Reason.NEGATIVE)
    observed = reason == Reason.USED
    _require(rows, claims, observed & (claims.line == NO_LINE), "line")
    set_aside(reason, claims.line >= lines, Reason.UNDECLARED_LINE)
    if period is not None and claims.date is not None:
        live = reason == Reason.USED
        outside = outside_period(rows, claims.date, claims.first, period, live, rows.warnings)
        outside &= (rows.dates["year"] != 0)[claims.date]
        set_aside(reason, outside, Reason.OUTSIDE_PERIOD)
        observed &= ~outside
    if any(thresholds):
        set_aside(reason, amount < np.array(thresholds)[claims.line], Reason.UNDER_THRESHOLD)
    if "deductible" in values:
        set_aside(reason, amount <= values["deductible"], Reason.UNDER_DEDUCTIBLE)
    if claims.date is None:
        return reason, np.zeros(0, np.int64)
    _require(
        rows, claims, (reason == Reason.USED) & spread(rows.dates["year"] == 0, claims.date), "date"
    )
    return reason, tally(claims.date, observed, len(rows.dates))


def _require(rows: Rows, claims: ClaimSet, lacking: Flags, role: str) -> None:
    if lacking.any():
        others = f" (like {lacking.sum() - 1:,} more)" if lacking.sum() > 1 else ""
        raise StudyError(
            f"The claim has no {role.replace('_', ' ')}{others}.",
            f"Fill it in, delete the row, or set `claims.columns.{role}: null` to use none.",
            place=rows.place(claims.first[lacking.argmax()]),
        )


def _has_days(claims: ClaimSet, rows: Rows, used: Flags) -> bool:
    vague = rows.dates["first"] != rows.dates["last"]
    return claims.date is not None and not (spread(vague, claims.date) & used).any()


def _columns(
    claims: ClaimSet, values: dict[str, np.ndarray], rows: Rows, pick: np.ndarray, has_days: bool
) -> dict[str, Any]:
    columns: dict[str, Any] = {"amount": values["amount"].take(pick)}
    terms = {role: own[pick] for role, own in values.items() if role != "amount"}
    if claims.date is not None:
        dates = claims.date.take(pick).astype(np.intp)
        columns["year"] = rows.dates["year"].take(dates)
        columns["day"] = rows.dates["first"].take(dates) if has_days else None
    if "deductible" in terms:
        columns["deductible"] = np.nan_to_num(terms["deductible"])
    if "censored" in terms:
        columns["censored"] = terms["censored"] > 0
    if "limit" in terms:
        columns["limit"] = np.where(terms["limit"] > 0, terms["limit"], np.inf)
        columns["censored"] = (columns["amount"] >= columns["limit"]) | columns.get(
            "censored", False
        )
    return columns | {role: terms.get(role) for role in ("sum_insured", "event")}
