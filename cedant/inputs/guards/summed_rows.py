"""What a column without a role may mean in a table whose rows are all added up."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import permutations

import numpy as np

from cedant.arrays import Ints
from cedant.inputs.cells.amount_spellings import is_number
from cedant.inputs.cells.table import listed
from cedant.inputs.cells.typed_names import fold
from cedant.inputs.guards.column_account import Finding
from cedant.inputs.guards.readings import Reading, with_columns
from cedant.inputs.guards.table_columns import TableColumns
from cedant.inputs.guards.table_rows import AnyRows
from cedant.inputs.layout.column_samples import ColumnSample
from cedant.inputs.layout.header_meanings import Meaning, meanings
from cedant.inputs.layout.header_ranks import Rank
from cedant.notation.formats import counted

_TRIAL_PAIRS, _MOST_DATES = 300, 30
_MIXER = np.int64(0x9E3779B97F4A7C15 - (1 << 64))
_A_VIEW = Meaning.GROSS | Meaning.NET | Meaning.CEDED


def marks_of(*columns: np.ndarray) -> Ints:
    """A number that is equal where all these columns are."""
    marks = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        marks = (marks ^ (marks >> 29) ^ column.astype(np.float64).view(np.int64)) * _MIXER
        marks ^= marks >> 32
    return marks


@dataclass(frozen=True, eq=False)
class SummedRows:
    """`twins` are pairs of rows that are of one `thing`, such as an event, and so are added up."""

    rows: AnyRows
    ranks: Mapping[str, Rank]
    thing: str
    twins: Ints  # two rows: the earlier of each pair, and the later

    @classmethod
    def of(
        cls, rows: AnyRows, ranks: Mapping[str, Rank], thing: str, marks: Ints | None
    ) -> "SummedRows":
        """Rows with equal `marks` are of one thing. A warning tells if no column says why."""
        used = np.flatnonzero(rows.used & (marks is not None))
        order = used if marks is None else used[np.argsort(marks[used], kind="stable")]
        again = order[:0] if marks is None else np.flatnonzero(np.diff(marks[order]) == 0)
        some = again[:: len(again) // _TRIAL_PAIRS + 1]
        summed = cls(rows, ranks, thing, np.array([order[some], order[some + 1]]))
        first, (earlier, later) = rows.first, summed.twins
        listed_too = {column for held in first.lists.values() for column in held}
        others = [*filter(_is_label, first.unused()), *(first.samples[c] for c in listed_too)]
        if (differ := rows.amount[earlier] != rows.amount[later]).any() and not any(
            map(summed.tells_apart, others)
        ):
            one, other = (rows.place(pair[differ.argmax()]) for pair in summed.twins)
            rows.warnings.append(
                f"Added {counted(len(again), 'row')} to an earlier one of the same {thing}, as "
                f"{other} to {one}. No column tells them apart, so check that they are its parts "
                "and not versions of it."
            )
        return summed

    def tells_apart(self, sample: ColumnSample) -> bool:
        if sample.table is not self.rows.first.table or None in self.rows.places(sample):
            return False
        cells = self.rows.cells(sample)
        return any(cells[one] != cells[other] for one, other in self.twins.T.tolist())

    def findings(self, columns: TableColumns, sample: ColumnSample) -> Iterator[Finding]:
        """The likeliest first."""
        labels, is_label = [*sample.values], _is_label(sample)
        whole = [label for label in labels if meanings(label) & Meaning.GROSS] or labels
        whole = [label for label in labels if fold(label) in ("gross", "gr")] or whole
        only = Reading("the rows of one value are meant", {"only": {sample.key: whole[:1]}})
        if is_label and len(labels) > 1 and self.tells_apart(sample):
            note = f"tells apart rows of one {self.thing} that were added up: {listed(labels, 4)}"
            if sample.holds_labels and any(meanings(label) & _A_VIEW for label in labels):
                views = [
                    Reading(f"the rows {v} are meant", {"only": {sample.key: v}}) for v in labels
                ]
                parts = with_columns("they are parts that add up", ignore=[sample.key])
                cause = f"In {self.rows.name}, {sample.quoted} {note.replace('were', 'would be')}."
                columns.stop_or_warn(cause, [*views[:5], parts], ("only",))
            yield Finding(note, "twins", (only,))
        settled = [role for role in self.ranks if role in {*columns.chosen, *columns.named}]
        for role in (role for role in settled if self.ranks[role](sample.header)):
            yield Finding(f"could also be the `{role}`")
        if not is_label and _follows_from(
            sample, [columns.samples[c] for c in columns.chosen.values()]
        ):
            yield Finding("follows from the columns used")
        if not is_label:
            free = [f"`{role}`" for role in self.ranks if role not in {*settled, *columns.lists}]
            roles = f" Name it under `{columns.key[-1]}.columns` if it is one of {listed(free, 10)}"
            yield Finding(
                f"holds numbers that may change the figures{f'.{roles}' * bool(free)}", "numbers"
            )
        count = sample.values.total()
        most = _MOST_DATES if sample.holds_dates else max(count / 2, min(count - 1, 3))
        kinds = len({*map(fold, sample.cells)})
        if 1 < kinds <= min(most, len(sample.rows) - 1) and not _names_places_or_perils(sample):
            note = f"splits the rows into {listed(labels, 4)}, which were all added up"
            yield Finding(note, "labels", (only,))


def _is_label(sample: ColumnSample) -> bool:
    """Words, dates, references and small whole numbers name something. Other numbers measure it."""
    if not sample.mostly(is_number) or sample.holds_dates:
        return True
    numbers = sample.numbers
    if (numbers % 1).any() or sample.meaning & (Meaning.MONEY | Meaning.COUNT | Meaning.SHARE):
        return False
    numbered = numbers.max() <= 2 * len(sample.values) or sample.counts_up
    return bool(Meaning.REFERENCE in sample.meaning or numbered)


def _names_places_or_perils(sample: ColumnSample) -> bool:
    """Rows of different regions or perils add up, where those of a state or a name may not."""
    other = re.search("(?i)stat[ou]|etat|estado|name|descr|note|remark|comment", sample.header)
    return Meaning.DESCRIPTIVE in sample.meaning and not other


def _follows_from(sample: ColumnSample, used: Sequence[ColumnSample]) -> bool:
    """Whether it is a share of one column's total, or the sum, product or ratio of two."""
    values = [other.numbers for other in used if other.total]
    with np.errstate(all="ignore"):
        derived = [part for v in values for part in (v / v.sum(), v.cumsum(), v.cumsum() / v.sum())]
        derived += [1 / v for v in values]
        derived += [part for a, b in permutations(values, 2) for part in (a * b, a / b, a + b)]
        return (
            any(
                np.isclose(sample.numbers, scale * part, rtol=0.02)[sample.numbers != 0].mean()
                > 0.9
                for part in (derived if sample.total else ())
                for scale in (1, 100, 1000)
            )
            or not sample.total
        )
