"""Adding the lines' event tables and year tables to the ledger."""

from dataclasses import replace
from typing import TypedDict

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cedant.distributions.model_tables import EventTable, ModelTables, YearTable
from cedant.errors import Key
from cedant.inputs.cells.currency import Currencies
from cedant.inputs.ledger import Ledger
from cedant.inputs.loss_tables.event_tables import event_tables
from cedant.inputs.loss_tables.model_rows import ModelRows, read_model_rows
from cedant.inputs.loss_tables.year_tables import Simulation, simulation_of, year_tables
from cedant.inputs.sources.table_files import Inputs
from cedant.results.claims_data import (
    NO_CLAIMS,
    AmountTotals,
    FileRead,
    RowCounts,
    SetAside,
    TableRead,
)
from cedant.study.schema import Study


def with_model_tables(study: Study, ledger: Ledger, inputs: Inputs) -> Ledger:
    warnings, currencies = list(ledger.warnings), Currencies()

    def read(kind: str) -> tuple[dict[str, ModelRows], dict[str, Key]]:
        specs = {line: spec for line in ledger.lines if (spec := getattr(study.line(line), kind))}
        keys: dict[str, Key] = {line: study.key_of(line, kind) for line in specs}
        return {
            line: read_model_rows(line, spec, inputs[spec.file], keys[line], currencies, warnings)
            for line, spec in specs.items()
        }, keys

    event_rows, keys = read("event_table")
    events = event_tables(event_rows, keys, warnings) if event_rows else {}
    year_rows, keys = read("year_table")
    simulations = {
        line: simulation_of(rows, spec.years, keys[line], warnings)
        for line, rows in year_rows.items()
        if (spec := study.line(line).year_table)
    }
    years = year_tables(year_rows, simulations, keys) if year_rows else {}
    if not (events or years):
        return ledger
    warnings += currencies.against(study.currency)
    summaries = (
        *(_of_events(line, event_rows[line], table) for line, table in events.items()),
        *(_of_years(line, year_rows[line], own, simulations[line]) for line, own in years.items()),
    )
    aside = [rows.set_aside for rows in (*event_rows.values(), *year_rows.values())]
    return replace(
        ledger,
        lines={
            line: replace(history, tables=ModelTables(events.get(line), years.get(line)))
            for line, history in ledger.lines.items()
        },
        summary=(ledger.summary or NO_CLAIMS).model_copy(update={"tables": summaries}),
        warnings=tuple(dict.fromkeys(warnings)),
        set_aside=pa.concat_tables([ledger.set_aside, *aside]),
    )


def _of_events(line: str, rows: ModelRows, table: EventTable) -> TableRead:
    hit = table.mean > 0.0
    return TableRead(
        line=line,
        kind="event_table",
        **_account(rows),
        events=int(hit.sum()),
        events_a_year=float(table.rate[hit].sum()),
        expected_loss=float(table.rate @ table.mean),
        largest=float(table.mean.max()),
        secondary_uncertainty=bool(table.sd.any()),
    )


def _of_years(line: str, rows: ModelRows, table: YearTable, simulation: Simulation) -> TableRead:
    hit, chances = table.loss > 0.0, table.chances[table.year]
    return TableRead(
        line=line,
        kind="year_table",
        **_account(rows),
        events=int(hit.sum()),
        events_a_year=float(chances[hit].sum()),
        expected_loss=float(chances @ table.loss),
        largest=float(table.loss.max()),
        years=simulation.years,
        samples=simulation.samples,
    )


class _Account(TypedDict):
    rows: RowCounts
    amounts: AmountTotals
    set_aside: dict[str, SetAside]
    files: tuple[FileRead, ...]


def _account(rows: ModelRows) -> _Account:
    aside, used = rows.set_aside, float(rows.values[rows.amount].sum())
    reasons = aside["reason"].cast(pa.string())
    amounts = {
        reason: aside["amount"].filter(pc.equal(reasons, reason)).to_numpy()
        for reason in reasons.unique().to_pylist()
    }
    parts = {k: SetAside(rows=len(own), amount=float(np.nansum(own))) for k, own in amounts.items()}
    unused = sum(part.amount for part in parts.values())
    return _Account(
        rows=RowCounts(read=len(rows) + len(aside), used=len(rows), set_aside=len(aside)),
        amounts=AmountTotals(read=used + unused, used=used, set_aside=unused),
        set_aside=parts,
        files=tuple(rows.files),
    )
