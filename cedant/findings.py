"""What a step finds: its part of the result, its tables, and what later steps need of it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from cedant.tables import Tables, document_table, read_document, rows_table

Rows = list[dict[str, Any]]


@dataclass(frozen=True, eq=False)
class Findings:
    """`result` is merged into the run's result by key, and into its lists by position."""

    result: Mapping[str, Any] = field(default_factory=dict)
    tables: Mapping[str, Rows] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    state: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def together(cls, *parts: "Findings") -> "Findings":
        result: dict[str, Any] = {}
        tables: dict[str, Rows] = {}
        for part in parts:
            result = merged(result, part.result)
            tables |= {name: [*tables.get(name, ()), *rows] for name, rows in part.tables.items()}
        warnings = tuple(dict.fromkeys(warning for part in parts for warning in part.warnings))
        return cls(
            result, tables, warnings, {k: v for part in parts for k, v in part.state.items()}
        )

    def to_tables(self) -> Tables:
        document = {"result": self.result, "warnings": self.warnings, "state": self.state}
        tables = {name: rows_table(rows) for name, rows in self.tables.items() if rows}
        return {"findings": document_table(document), **tables}

    @classmethod
    def from_tables(cls, tables: Tables) -> "Findings":
        document = read_document(tables["findings"])
        rows = {name: table.to_pylist() for name, table in tables.items() if name != "findings"}
        return cls(document["result"], rows, tuple(document["warnings"]), document["state"])


def merged(base: Any, more: Any) -> Any:
    if isinstance(base, Mapping) and isinstance(more, Mapping):
        return {**base, **{key: merged(base.get(key), value) for key, value in more.items()}}
    if isinstance(base, list) and isinstance(more, list) and len(base) == len(more):
        return [merged(*pair) for pair in zip(base, more, strict=True)]
    return more


def at(path: tuple[str, ...], value: Any) -> Any:
    """`value`, nested under the keys of a path."""
    return {path[0]: at(path[1:], value)} if path else value
