"""Which column holds what: as named in the study, or else by its header."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

from cedant.errors import Key, StudyError
from cedant.inputs.cells.table import Table, listed
from cedant.inputs.cells.typed_names import bare_name, fold, squash
from cedant.inputs.layout.header import Knows
from cedant.inputs.layout.header_meanings import Meaning, meanings
from cedant.inputs.layout.header_ranks import Rank, rank_amount, rank_date, rank_line
from cedant.study.reading.validation import nearest
from cedant.text import recoded

LEAST_SURE_RANK = 6
_RANKS: dict[str, Rank] = {
    "amount": rank_amount,
    "date": rank_date,
    "line": rank_line,
    "id": lambda header: Meaning.CLAIM_NUMBER in meanings(header) or None,
}


def knowing(names: Iterable[str | None], ranks: Mapping[str, Rank]) -> Knows:
    """What marks a header: above all the names that the study gives, then the usual ones."""
    typed = {squash(name) for name in names if name and not name.isdecimal()}

    def knows(cell: str) -> int:
        if squash(cell) in typed - {""}:
            return 10
        return any(0 < (rank(cell) or 0) < LEAST_SURE_RANK for rank in ranks.values())

    return knows


@dataclass
class Chooser:
    """Gives each role its column. `key` is the study's key under which columns are named."""

    table: Table
    key: Key
    chosen: dict[str, int]

    @classmethod
    def of(cls, table: Table, named: Mapping[str, str | None], key: Key) -> "Chooser":
        chooser = cls(table, key, {})
        for role, name in named.items():
            if name is not None:
                chooser.chosen[role] = chooser.column_named(name, (*key, role))
        return chooser

    def free(self) -> list[int]:
        return [c for c in range(len(self.table.cells)) if c not in self.chosen.values()]

    def recognise(
        self, role: str, rank: Rank, fits: Callable[[int], bool] = lambda _: True
    ) -> None:
        ranked = {c: r for c in self.free() if (r := rank(self.table.headers[c])) and fits(c)}
        self.choose(role, [column for column in ranked if ranked[column] == min(ranked.values())])

    def choose(self, role: str, columns: list[int]) -> None:
        if len(columns) > 1:
            labels = listed([f"`{self.table.label(column)}`" for column in columns], 10)
            headers = [self.table.headers[column] for column in columns]
            # Of two dates or lines, that of the loss is likelier than one of a policy or a report.
            likely = min(headers, key=lambda h: ("poli" in h.lower(), "report" in h.lower()))
            unique = likely and headers.count(likely) == 1
            example = likely if unique else columns[0] + 1
            raise StudyError(
                f"In {self.table.name}, {labels} could each be the {role}.",
                f"Name one under `columns`, as in {{{role}: {example}}}.",
                (*self.key, role),
            )
        if columns:
            self.chosen[role] = columns[0]

    def missing(self, role: str, likeliest: Sequence[int] = ()) -> StudyError:
        labels = [f"`{self.table.label(column)}`" for column in range(len(self.table.cells))]
        return StudyError(
            f"In {self.table.name}, no column is recognised as the {role}. "
            f"It has {listed(labels, 20)}.",
            "Name it under `columns`, by its header or its position from 1."
            + "".join(f" The likeliest is {labels[column]}." for column in likeliest[:1]),
            (*self.key, role),
        )

    def column_named(self, name: str, key: Key) -> int:
        """By its header, in any case or spacing, or by its position."""
        headers = self.table.headers
        forms: tuple[Callable[[str], str], ...] = (str, fold, squash, bare_name)
        for form in forms:
            same = [c for c, header in enumerate(headers) if form(header) == form(name) != ""]
            if len(same) > 1:
                cause = f"{self.table.name} has {len(same)} columns called `{name}`."
                raise StudyError(cause, f"Give a position: {listed([c + 1 for c in same])}.", key)
            if same:
                return same[0]
        if self.table.found.get("encoding_guessed"):
            for column, header in enumerate(headers):
                if fold(name) in map(fold, recoded(header, self.table.found["encoding"])):
                    return column
        if name.isdecimal() and 1 <= int(name) <= len(headers):
            return int(name) - 1
        cure = nearest(name, filter(None, headers), "columns")
        rank = _RANKS.get(str(key[-1]), lambda _: None)
        if not cure.startswith("Did") and (
            likely := sorted(
                filter(rank, headers), key=lambda h: (rank(h), not meanings(h) & Meaning.INCURRED)
            )
        ):
            cure = f"Did you mean `{likely[0]}`? {cure}"
        if not any(headers):
            cure = f"It has no header: give a position from 1 to {len(headers)}."
        raise StudyError(f"{self.table.name} has no column `{name}`.", cure, key)
