"""What ingestion hands on: each line's claims, and the account of every row."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cedant.distributions.line_model import RiskProfile
from cedant.distributions.model_tables import ModelTables
from cedant.inputs.history import LineHistory, Valuations
from cedant.results.claims_data import ClaimsData
from cedant.tables import Tables, document_table, read_document

CLAIM_COLUMNS = ("amount", "year", "day", "event", "deductible", "limit", "censored", "sum_insured")
RISK_COLUMNS = tuple(column.name for column in fields(RiskProfile))
VALUATION_COLUMNS = tuple(column.name for column in fields(Valuations))
_TEXT = pa.dictionary(pa.int32(), pa.string())
SOURCES = pa.schema({"file": _TEXT, "row": pa.int32()})
SET_ASIDE = pa.schema(
    {
        "file": _TEXT,
        "row": pa.int32(),
        "reason": _TEXT,
        "line": _TEXT,
        "amount": pa.float64(),
        "value": pa.string(),
    }
)


@dataclass(frozen=True, eq=False)
class Ledger:
    """`sources` has the file and first row of each claim used, line after line.

    `choices` are the keys of `claims` that say how the files were read. They are not stored.
    """

    lines: dict[str, LineHistory]
    summary: ClaimsData | None = None
    warnings: tuple[str, ...] = ()
    sources: pa.Table = field(default_factory=SOURCES.empty_table)
    set_aside: pa.Table = field(default_factory=SET_ASIDE.empty_table)
    choices: Mapping[str, object] = field(default_factory=dict)

    def to_tables(self) -> Tables:
        histories = self.lines.values()
        profiles = {line.name: line.risks for line in histories if line.risks is not None}
        claims = _stacked(self.lines, CLAIM_COLUMNS)
        if len(self.sources) == len(claims["line"]):
            claims |= {name: self.sources[name] for name in SOURCES.names}
        lines = {
            line.name: {
                "threshold": line.threshold,
                "observed": list(line.observed.items()),
                "years": line.years,
                "valuation_days": line.valuation_days,
            }
            for line in histories
        }
        summary = self.summary.document() if self.summary else {}
        document = {"lines": lines, "summary": summary, "warnings": self.warnings}
        valued = {line.name: line.valuations for line in histories if line.valuations is not None}
        optional = {"valuations": pa.table(_stacked(valued, VALUATION_COLUMNS))} if valued else {}
        return optional | {
            "claims": pa.table(claims),
            "set_aside": self.set_aside,
            "risks": pa.table(_stacked(profiles, RISK_COLUMNS)),
            "ledger": document_table(document),
            **{
                name: table
                for number, line in enumerate(histories, 1)
                for name, table in line.tables.to_tables(f"_{number}").items()
            },
        }

    @classmethod
    def from_tables(cls, tables: Tables) -> Self:
        document, claims = read_document(tables["ledger"]), tables["claims"]
        lines = {}
        for number, (name, line) in enumerate(document["lines"].items(), 1):
            columns = line | {"observed": dict(line["observed"])}
            columns["valuation_days"] = tuple(line.get("valuation_days", ()))
            columns["tables"] = ModelTables.from_tables(tables, f"_{number}")
            if len((risks := _columns_of(tables["risks"], name, RISK_COLUMNS)).get("count", ())):
                columns["risks"] = RiskProfile.of(**risks)
            if "valuations" in tables:
                valued = _columns_of(tables["valuations"], name, VALUATION_COLUMNS)
                columns["valuations"] = Valuations(**valued)
            lines[name] = LineHistory(name, **columns, **_columns_of(claims, name, CLAIM_COLUMNS))
        sources = claims if "row" in claims.column_names else SOURCES.empty_table()
        summary = ClaimsData.model_validate(document["summary"]) if document["summary"] else None
        warnings = tuple(document["warnings"])
        return cls(lines, summary, warnings, sources.select(SOURCES.names), tables["set_aside"])


def _stacked(parts: dict[str, Any], names: tuple[str, ...]) -> dict[str, Any]:
    """The parts' arrays end to end, with a column that says whose each row is."""
    sizes = [len(getattr(part, names[0])) for part in parts.values()]
    owner = np.repeat(np.arange(len(parts), dtype=np.int32), sizes)
    columns = {"line": pa.DictionaryArray.from_arrays(owner, pa.array(list(parts), pa.string()))}
    for name in names:
        arrays = [getattr(part, name) for part in parts.values()]
        if arrays and all(array is not None for array in arrays):
            columns[name] = np.concatenate(arrays)
    if "day" in columns:
        columns["day"] = pa.array(columns["day"].astype(np.int32), pa.date32())
    return columns


def _columns_of(table: pa.Table, line: str, names: tuple[str, ...]) -> dict[str, Any]:
    own = table.select([n for n in names if n in table.column_names])
    own = own.filter(pc.equal(table["line"], line))
    columns = {name: np.array(own[name].to_numpy()) for name in own.column_names}
    return columns | ({"day": columns["day"].astype(np.int64)} if "day" in columns else {})
