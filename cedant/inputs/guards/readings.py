"""Where a table can be read in several ways: the lines of a study that choose each."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import yaml

from cedant.errors import Key, StudyError
from cedant.study.claims import TableFile


class Reading(NamedTuple):
    meaning: str
    keys: Mapping[str, Any]  # of the table's section, such as `claims` or `event_table`

    def on_top_of(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Its keys, each with what `given` has under that key already."""
        return {
            name: (given.get(name) or {}) | value if isinstance(value, dict) else value
            for name, value in self.keys.items()
        }

    def settings(self, section: TableFile, place: Key) -> list[tuple[str, str]]:
        """As dotted keys, with their values as typed."""
        pairs = []
        for name, value in self.on_top_of(given_keys(section)).items():
            inner = self.keys[name] if name == "columns" else {"": value}
            pairs += [(f"{place[-1]}.{name}.{k}".rstrip("."), typed(v)) for k, v in inner.items()]
        return pairs


def with_columns(meaning: str, **columns: object) -> Reading:
    return Reading(meaning, {"columns": columns})


def typed(value: object) -> str:
    """A value as it is typed on one line of a study."""
    text = yaml.safe_dump(
        [value], default_flow_style=True, allow_unicode=True, sort_keys=False, width=10_000
    )
    return text.strip()[1:-1]


def given_keys(section: TableFile) -> dict[str, Any]:
    return section.model_dump(mode="json", by_alias=True, exclude_unset=True)


class Doubt(NamedTuple):
    """A warning with the readings that settle it. A `grave` one stops where no amount is named."""

    cause: str
    readings: Sequence[Reading] = ()
    grave: bool = False

    def told(self, section: TableFile, place: Key) -> str:
        text = self.cause
        for reading in self.readings:
            keys = " and ".join(f"`{k}: {v}`" for k, v in reading.settings(section, place))
            text += f" If {reading.meaning}, give {keys}."
        return text


class Ambiguity(StudyError):
    """A file that does not say which of several readings is right."""

    readings: Sequence[Reading] = ()
    section: TableFile
    section_key: Key

    @classmethod
    def of(cls, doubt: Doubt, section: TableFile, place: Key, key: Key) -> "Ambiguity":
        """The lines repeat what the study has under the same key, so that they can replace it."""
        lines = [f"Put one of these under `{place[-1]}`:"]
        for reading in doubt.readings:
            whole = reading.on_top_of(given_keys(section))
            lines += [f"  # {reading.meaning}", *(f"  {k}: {typed(v)}" for k, v in whole.items())]
        error = cls(doubt.cause, "\n".join(lines), (*place, *key))
        error.readings, error.section, error.section_key = doubt.readings, section, place
        return error
