"""The result of a study."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from cedant.findings import Findings
from cedant.tables import Tables

FORMAT = 1


@dataclass(frozen=True, eq=False)
class Result:
    """`to_dict()` gives what `cedant run --json` prints."""

    _findings: Findings

    @property
    def status(self) -> str:
        return str(self._findings.result["status"])

    @property
    def warnings(self) -> tuple[str, ...]:
        return self._findings.warnings

    def to_dict(self) -> dict[str, Any]:
        head = {"format": FORMAT, "run_id": None, "directory": None, "warnings": self.warnings}
        result: dict[str, Any] = strict_json({**head, **self._findings.result})
        return result

    def to_tables(self) -> Tables:
        return self._findings.to_tables()

    @classmethod
    def from_tables(cls, tables: Tables) -> "Result":
        return cls(Findings.from_tables(tables))


def strict_json(value: Any) -> Any:
    """With infinity as the text "inf", and an undefined number as None."""
    if isinstance(value, Mapping):
        return {str(key): strict_json(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [strict_json(each) for each in value]
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value
