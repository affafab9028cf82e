"""Where a listing can be read in several ways: the lines of a study that choose each."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import yaml

from cedant.errors import Key, StudyError
from cedant.study.claims import Claims


class Reading(NamedTuple):
    meaning: str
    keys: Mapping[str, object]  # of `claims`


def with_columns(meaning: str, **columns: object) -> Reading:
    return Reading(meaning, {"columns": columns})


def typed(value: object) -> str:
    """A value as it is typed on one line of a study."""
    text = yaml.safe_dump(
        [value], default_flow_style=True, allow_unicode=True, sort_keys=False, width=10_000
    )
    return text.strip()[1:-1]


class Ambiguity(StudyError):
    """A file that does not say which of several readings is right."""

    readings: Sequence[Reading] = ()

    @classmethod
    def of(cls, cause: str, readings: Sequence[Reading], claims: Claims, key: Key) -> "Ambiguity":
        """The lines repeat what the study has under the same key, so that they can replace it."""
        given = claims.model_dump(mode="json", by_alias=True, exclude_unset=True)
        lines = ["Put one of these under `claims`:"]
        for reading in readings:
            lines.append(f"  # {reading.meaning}")
            for name, value in reading.keys.items():
                whole = (given.get(name) or {}) | value if isinstance(value, dict) else value
                lines.append(f"  {name}: {typed(whole)}")
        error = cls(cause, "\n".join(lines), ("claims", *key))
        error.readings = readings
        return error


def settings(reading: Reading) -> list[tuple[str, str]]:
    """The reading as dotted keys, with their values as typed."""
    pairs = []
    for name, value in reading.keys.items():
        own = value if name == "columns" and isinstance(value, dict) else {"": value}
        pairs += [(f"claims.{name}.{key}".rstrip("."), typed(each)) for key, each in own.items()]
    return pairs


def advice(readings: Sequence[Reading]) -> str:
    """The readings as the end of a warning."""
    return " ".join(
        f"If {reading.meaning}, give {' and '.join(f'`{k}: {v}`' for k, v in settings(reading))}."
        for reading in readings
    )
