"""The rows of a model's table: which are meant, and the account of all the others."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cedant.arrays import Flags, Floats, Ints
from cedant.errors import Key, StudyError
from cedant.inputs.cells.amounts import NumberColumn
from cedant.inputs.cells.currency import Currencies
from cedant.inputs.cells.table import Table, listed
from cedant.inputs.cells.text_column import Cells, distinct, spread
from cedant.inputs.cells.typed_names import bare_name, fold
from cedant.inputs.layout.column_roles import Chooser, knowing
from cedant.inputs.layout.header_ranks import Rank
from cedant.inputs.layout.set_aside import Reason
from cedant.inputs.layout.total_rows import RowAccount
from cedant.inputs.ledger import SET_ASIDE
from cedant.inputs.loss_tables import vendor_headers as known
from cedant.inputs.sources.table_files import open_tables
from cedant.notation.formats import counted
from cedant.results.claims_data import ColumnRole, FileRead
from cedant.study.claims import as_tuple
from cedant.study.model_files import EventFile, YearFile

MOST_ROWS = 10_000_000
_LONGEST_ID = 64
_TEXT_ROLES = ("event", "model")
# The words that end "Set aside 3 rows".
_WORDING = {
    **{reason.name.lower(): reason.wording for reason in Reason},
    "zero": "for a loss or a rate of zero",
    "filtered": "that `only` leaves out",
    "other_catalogue": "of catalogues other than the stochastic one",
    "statistic": "of means and other statistics, which repeat the rows that are used",
}
_REASONS = list(_WORDING)


@dataclass(eq=False)
class ModelRows:
    """The rows used of one line's table. `amount` is the role of its losses."""

    name: str
    amount: str
    values: dict[str, Floats] = field(default_factory=dict)
    events: Cells | None = None
    origin: tuple[Ints, Ints] = (np.zeros(0, np.int64),) * 2  # each row's file, and row in it
    files: list[FileRead] = field(default_factory=list)
    set_aside: pa.Table = field(default_factory=SET_ASIDE.empty_table)

    def __len__(self) -> int:
        return len(self.values[self.amount])

    def place(self, row: int | np.integer) -> str:
        file, number = (int(column[row]) for column in self.origin)
        return f"{self.files[file].name}, row {number}"

    def require(self, sound: Flags, cause: str, cure: str = "Correct the row.") -> None:
        if not sound.all():
            raise StudyError(cause, cure, place=self.place(sound.argmin()))


def read_model_rows(
    line: str,
    spec: EventFile | YearFile,
    paths: Sequence[Path],
    key: Key,
    currencies: Currencies,
    warnings: list[str],
) -> ModelRows:
    """`key` is where the study has `spec`."""
    roles = known.EVENT_ROLES if isinstance(spec, EventFile) else known.YEAR_ROLES
    _check_lines(paths, key)
    parts, count = [], 0
    for table in open_tables(paths, spec, knowing(spec.columns.model_dump().values(), roles)):
        _check_size(count := count + len(table), key)
        parts.append(part := _Sheet(table, spec, key, roles).read(line, currencies))
        warnings += table.warnings
        table.cells.clear()
        if (part.values.keys(), part.events is None) != (
            parts[0].values.keys(),
            parts[0].events is None,
        ):
            cause = f"{part.name} and {parts[0].name} do not have the same columns."
            raise StudyError(cause, "Export them alike.", (*key, "file"))
    first = parts[0]
    rows = ModelRows(
        listed([part.name for part in parts], 3),
        first.amount,
        {role: np.concatenate([part.values[role] for part in parts]) for role in first.values},
        first.events and pa.chunked_array([c for p in parts for c in p.events.chunks]),  # type: ignore[union-attr]
        (
            np.repeat(np.arange(len(parts)), [len(part) for part in parts]),
            np.concatenate([part.origin[1] for part in parts]),
        ),
        [part.files[0] for part in parts],
        pa.concat_tables(part.set_aside for part in parts),
    )
    if not len(rows):
        cause = f"No row of {rows.name} is left to use. {' '.join(warnings[-3:])}"
        raise StudyError(cause, "Check the file.", (*key, "file"))
    return rows


def _check_lines(paths: Sequence[Path], key: Key) -> None:
    """Counting a text file's lines takes a small part of the time that reading it would."""
    lines = 0
    for path in paths:
        if path.stat().st_size > 2 * MOST_ROWS:
            with path.open("rb") as file:
                while (block := file.read(1 << 22)) and b"\0" not in block:
                    lines += block.count(b"\n")
                    _check_size(lines - 1000, key)  # some may be titles


def _check_size(rows: int, key: Key) -> None:
    if rows > MOST_ROWS:
        raise StudyError(
            f"The table has more than {MOST_ROWS:,} rows, which is the limit.",
            "Export it with one row for each event, or with fewer years or samples.",
            (*key, "file"),
        )


class _Sheet:
    """One table of a file."""

    def __init__(
        self, table: Table, spec: EventFile | YearFile, key: Key, roles: Mapping[str, Rank]
    ) -> None:
        if not len(table):
            raise StudyError("The table has no rows.", "Check the file.", place=table.name)
        self.table, self.spec, self.key = table, spec, key
        self.amount, self.needed = ("mean", "rate") if "rate" in roles else ("loss", "year")
        self.reasons = np.zeros(len(table), np.int8)
        self.filters: dict[int, str] = {}  # by column, the values that were kept
        self.chooser = self._columns(roles)

    def _columns(self, roles: Mapping[str, Rank]) -> Chooser:
        named = self.spec.columns.model_dump(exclude_unset=True)
        chooser = Chooser.of(self.table, named, (*self.key, "columns"))
        # The deviation is stated whole or in parts, and the user's choice excludes the other.
        parts = {"sd_independent", "sd_correlated"}
        ruled_out = parts if "sd" in named else {"sd"} if parts & named.keys() else set()
        for role in [role for role in roles if role not in {*named, *ruled_out}]:
            chooser.recognise(role, roles[role])
        chosen = chooser.chosen
        if parts <= chosen.keys() and "sd" not in named:
            chosen.pop("sd", None)
        elif "sd" in chosen:
            if any(map(named.get, parts)):
                cause = "The deviation is named both whole and in parts."
                raise StudyError(cause, "Keep `sd`, or its parts.", (*self.key, "columns", "sd"))
            chooser.chosen = {role: c for role, c in chosen.items() if role not in parts}
        if self.needed not in chooser.chosen:
            raise self._other_kind(chooser.missing(self.needed).cause)
        if self.amount not in chooser.chosen:
            raise chooser.missing(self.amount)
        return chooser

    def _other_kind(self, cause: str) -> StudyError:
        cure = "Name it under `columns`. " + (
            "A model that gives no rates gives simulated years: name those as a `year_table`."
            if self.needed == "rate"
            else "Events with rates are an `event_table`, and a curve of return periods is neither."
        )
        return StudyError(cause, cure, (*self.key, "columns", self.needed))

    def read(self, line: str, currencies: Currencies) -> ModelRows:
        table, chosen = self.table, self.chooser.chosen
        table.found["columns"] = {role: table.label(column) for role, column in chosen.items()}
        numbers = {
            role: NumberColumn.of(table, column)
            for role, column in chosen.items()
            if role not in _TEXT_ROLES
        }
        if not numbers[self.needed].is_number().any():
            header = table.label(chosen[self.needed])
            raise self._other_kind(f"In {table.name}, `{header}` holds no {self.needed}.")
        readable = {each.column: each.is_number() for each in numbers.values()}
        incomplete = ~readable[chosen[self.needed]]
        keys = [chosen.get("event", 0)]
        account = RowAccount.of(table, chosen[self.amount], readable, incomplete, keys, {})
        values = {
            role: each.values(
                account.used,
                self.spec.decimal,
                percent=role in ("rate", "weight"),
                beside=[*numbers.values()],
            )
            for role, each in numbers.items()
        }
        amounts = values[self.amount]
        account.mark_sums(amounts, dated=True)
        account.mark_missing(chosen[self.amount], amounts)
        for reason in map(Reason, np.unique(account.reasons)):
            self._set_aside(account.reasons == reason, reason.name.lower())
        self._choose_rows(values)
        self._set_aside((amounts == 0.0) | (values.get("rate", 1.0) == 0.0), "zero")
        used = self.reasons == 0
        currencies.note(table, numbers[self.amount], used)
        self._warn_of_reading()
        return ModelRows(
            table.name,
            self.amount,
            {role: column[used] for role, column in values.items()},
            self._events(used) if "event" in chosen else None,
            (np.zeros(used.sum(), np.int64), table.rows[used].astype(np.int64)),
            [FileRead(name=table.name, rows=len(table), roles=self._roles(), **table.found)],
            self._account(line, amounts),
        )

    def _choose_rows(self, values: Mapping[str, Floats]) -> None:
        """One view of the losses: as the study says, or as the vendor's convention does."""
        table = self.table
        for header, wanted in self.spec.only.items():
            column = self.chooser.column_named(header, (*self.key, "only"))
            found = self._values_in(column)
            for value in as_tuple(wanted):
                if fold(value) not in map(fold, found):
                    cause = f"No row of {table.name} has {value!r} in `{table.label(column)}`."
                    raise StudyError(cause, f"It has {listed(found, 10)}.", (*self.key, "only"))
            self._keep(column, as_tuple(wanted), "filtered")
        free = [column for column in self.chooser.free() if column not in self.filters]
        for column in free:
            header = table.headers[column]
            if known.CATALOGUE(header) and {*map(fold, self._values_in(column))} & {
                *known.STOCHASTIC
            }:
                self._keep(column, known.STOCHASTIC, "other_catalogue")
            if known.KIND_OF_MEAN(header) and {*self._values_in(column)} == {"1", "2"}:
                self._keep(column, ("2",), "statistic")
        if (sample := values.get("sample")) is not None:
            # Oasis numbers its statistics from -1, the mean, downwards.
            drawn = (sample >= 0)[self.reasons == 0].any()
            self._set_aside((sample < 0) & (drawn | (sample != -1)), "statistic")
        for column in free:
            self._require_one_view(column)

    def _require_one_view(self, column: int) -> None:
        header = self.table.label(column)
        for views, rank in known.VIEWS.items():
            if rank(header) and (found := self._values_in(column))[1:]:
                raise StudyError(
                    f"{self.table.name} holds {len(found):,} {views} under `{header}` "
                    f"({listed(found)}), and does not say which is meant.",
                    f"Choose with `only: {{{header}: {found[0]}}}` beside `file`, or list there "
                    "those that add up.",
                    (*self.key, "only"),
                )

    def _values_in(self, column: int) -> list[str]:
        texts, codes = distinct(self.table.cells[column])
        present = np.bincount(codes[self.reasons == 0], minlength=len(texts))
        return list({fold(texts[k]): texts[k] for k in np.flatnonzero(present)}.values())

    def _keep(self, column: int, wanted: Sequence[str], otherwise: str) -> None:
        texts, codes = distinct(self.table.cells[column])
        folded = {*map(fold, wanted)}
        self.filters[column] = listed([text for text in texts if fold(text) in folded])
        self._set_aside(spread([fold(text) not in folded for text in texts], codes), otherwise)

    def _set_aside(self, rows: Flags, reason: str) -> None:
        self.reasons[rows & (self.reasons == 0)] = _REASONS.index(reason)

    def _events(self, used: Flags) -> Cells:
        table, chosen = self.table, self.chooser.chosen
        parts = []
        for column in (chosen[role] for role in ("model", "event") if role in chosen):
            lengths = pc.binary_length(table.cells[column]).to_numpy()
            if (unfit := used & ((lengths == 0) | (lengths > _LONGEST_ID))).any():
                cure = f"Give each row one of up to {_LONGEST_ID} characters."
                raise table.error(column, unfit.argmax(), "is no id", cure)
            if (rounded := used & _is_rounded(table.cells[column])).any():
                cure = "Export the table again, with the ids as text."
                raise table.error(column, rounded.argmax(), "was rounded by a spreadsheet", cure)
            cells = table.cells[column].filter(used)
            parts.append(pc.replace_substring_regex(cells, r"^0*(\d+)(?:\.0*)?$", r"\1"))
        return pc.binary_join_element_wise(*parts, "/")

    def _warn_of_reading(self) -> None:
        table, columns = self.table, self.table.found["columns"]
        for code in np.flatnonzero(np.bincount(self.reasons)[1:]) + 1:
            rows = table.rows[self.reasons == code]
            table.warnings.append(
                f"Set aside {counted(len(rows), 'row')} of {table.name} "
                f"{_WORDING[_REASONS[code]]} ({'first in ' * (len(rows) > 1)}row {rows[0]})."
            )
        named = self.spec.columns.model_fields_set
        if self.amount not in named and re.match("groundup|gu", bare_name(columns[self.amount])):
            table.warnings.append(
                f"{table.name} has no gross loss, so `{columns[self.amount]}` is taken for what "
                "the insurer pays. Confirm this under `columns`."
            )
        if "event" not in {*named, *columns}:
            table.warnings.append(
                f"{table.name} has no event column, so each row is an event of its own, which hits "
                "no other line. Name it under `columns`, or confirm this with `event: null`."
            )
        deviations = [h for h in table.headers if known.EVENT_ROLES["sd"](h)]
        if self.amount == "loss" and deviations and "mean" in bare_name(columns["loss"]):
            table.warnings.append(
                f"{table.name} gives each event its mean loss, and `{deviations[0]}` is not used. "
                "That understates the bad years: the model's sampled years would not."
            )

    def _roles(self) -> tuple[ColumnRole, ...]:
        roles = {column: role for role, column in self.chooser.chosen.items()}
        return tuple(
            ColumnRole(
                column=self.table.label(column),
                role="only" if column in self.filters else roles.get(column, "unused"),
                note=self.filters.get(column, ""),
            )
            for column in range(len(self.table.cells))
        )

    def _account(self, line: str, amounts: Floats) -> pa.Table:
        table, aside = self.table, np.flatnonzero(self.reasons)
        first = np.zeros(len(aside), np.int32)
        columns = {
            "file": pa.DictionaryArray.from_arrays(first, [table.name]),
            "row": table.rows[aside],
            "reason": pa.DictionaryArray.from_arrays(self.reasons[aside].astype("i4"), _REASONS),
            "line": pa.DictionaryArray.from_arrays(first, [line]),
            "amount": pa.array(amounts[aside], mask=np.isnan(amounts[aside])),
            "value": table.pick(self.chooser.chosen[self.amount], aside),
        }
        return pa.table(columns, schema=SET_ASIDE)


def _is_rounded(cells: Cells) -> Flags:
    return np.asarray(pc.match_substring_regex(cells, r"^\d[.,]\d+[eE]\+\d+$").to_numpy())
