"""Tables of numbers other than claims, through the same reader."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from cedant.arrays import Flags, Floats
from cedant.errors import Key, StudyError
from cedant.inputs.cells.amount_spellings import SHARES
from cedant.inputs.cells.amounts import NumberColumn
from cedant.inputs.cells.currency import Currencies
from cedant.inputs.cells.table import Table, listed
from cedant.inputs.cells.text_column import distinct
from cedant.inputs.cells.typed_names import squash
from cedant.inputs.layout.column_roles import Chooser, knowing
from cedant.inputs.layout.header_ranks import Rank
from cedant.inputs.layout.set_aside import Reason
from cedant.inputs.layout.total_rows import RowAccount
from cedant.inputs.sources.table_files import open_tables
from cedant.notation.formats import counted
from cedant.study.claims import FileFormat


@dataclass(frozen=True, eq=False)
class NumberTable:
    """The rows used. `values` has the columns found, with NaN for empty cells."""

    values: dict[str, Floats]
    places: list[str]  # each row's file and number, for messages
    warnings: tuple[str, ...]
    headers: dict[str, str]  # of each role, in the last table


def read_table(
    paths: Sequence[Path],
    named: Mapping[str, str | None],
    *,
    required: Sequence[str | tuple[str, ...]],
    recognised: Mapping[str, Rank] | None = None,
    shares: Collection[str] = (),
    bounds: Collection[str] = (),
    spelled: Mapping[str, Mapping[str, float]] | None = None,
    form: FileFormat | None = None,
    key: Key = (),
) -> NumberTable:
    """Read columns of numbers, each under the name of its role.

    `named` maps roles to headers or positions, and the study has it under `key`. A role that it
    leaves out is looked for by `recognised`. Notes, totals and rows that lack a `required` value
    are set aside with a warning; of a tuple of roles, the first that a table has is required.
    Roles in `shares` may hold percentages, and `bounds` are the ends of bands, which no row adds
    up. `spelled` gives, by role, the words that stand for a number.
    """
    form, recognised = form or FileFormat(), recognised or {}
    parts, places, warnings = [], [], []
    currencies = Currencies()
    for table in open_tables(paths, form, knowing(named.values(), recognised)):
        if not len(table):
            raise StudyError("The table has no rows.", "Check the file.", place=table.name)
        chooser = Chooser.of(table, named, key)
        for role in recognised:
            if role not in named:
                fits = partial(_holds_numbers, table) if role in bounds else lambda _: True
                chooser.recognise(role, recognised[role], fits)
        choices = [(each,) if isinstance(each, str) else each for each in required]
        needed = [next((r for r in own if r in chooser.chosen), own[0]) for own in choices]
        for role in needed:
            if role not in chooser.chosen:
                raise chooser.missing(role)
        columns = {role: NumberColumn.of(table, c) for role, c in chooser.chosen.items()}
        values, rows = _read_values(
            table, columns, needed, shares, bounds, spelled or {}, form.decimal, currencies
        )
        parts.append(values)
        headers = {role: table.label(column) for role, column in chooser.chosen.items()}
        places += [f"{table.name}, row {row}" for row in rows]
        warnings += table.warnings
    joined = {
        role: np.concatenate(
            [p.get(role, np.full(len(next(iter(p.values()))), np.nan)) for p in parts]
        )
        for role in dict.fromkeys(role for part in parts for role in part)
    }
    return NumberTable(joined, places, tuple(warnings), headers)


def _holds_numbers(table: Table, column: int) -> bool:
    """`From` and `To` may as well head dates."""
    return bool(NumberColumn.of(table, column).is_number().mean() >= 0.5)


def _spelled(numbers: NumberColumn, meanings: Mapping[str, float]) -> Floats:
    """The numbers that the column's words stand for, and NaN in its other cells."""
    texts, codes = distinct(numbers.table.cells[numbers.column])
    return np.array([meanings.get(squash(text), np.nan) for text in texts])[codes]


def _in_unit_of_header(numbers: NumberColumn, values: Floats, wanted: Flags) -> Floats:
    """Under `Frequency (%)`, 1.2 is 1.2%."""
    table, header = numbers.table, numbers.table.headers[numbers.column]
    sign = next((sign for sign in SHARES if sign in header), None)
    bare = wanted & numbers.is_number() & ~numbers.is_share() & ~table.shown_in(numbers.column, "%")
    if sign is None or not bare.any():
        return values
    example = table.cell(numbers.column, bare.argmax())
    table.warnings.append(
        f"In {table.name}, {example} under `{header}` was read as {example}{sign}. "
        f"If the numbers are plain fractions, remove {sign} from the header."
    )
    return np.where(bare, values / round(1 / SHARES[sign]), values)


def _read_values(
    table: Table,
    columns: dict[str, NumberColumn],
    required: Sequence[str],
    shares: Collection[str],
    bounds: Collection[str],
    spelled: Mapping[str, Mapping[str, float]],
    decimal: str | None,
    currencies: Currencies,
) -> tuple[dict[str, Floats], list[int]]:
    said = {role: _spelled(columns[role], spelled[role]) for role in columns.keys() & spelled}
    worded = {role: ~np.isnan(said.get(role, np.full(len(table), np.nan))) for role in columns}
    readable = {own.column: own.is_number() | worded[role] for role, own in columns.items()}
    incomplete = ~np.all(list(readable.values()), axis=0)
    account = RowAccount.of(table, columns[required[0]].column, readable, incomplete, [0], {})
    reasons, data = account.reasons, account.used
    values = {
        role: column.values(
            data & ~worded[role], decimal, percent=role in shares, beside=[*columns.values()]
        )
        for role, column in columns.items()
    }
    values |= {role: np.where(worded[role], own, values[role]) for role, own in said.items()}
    for role in values.keys() & shares:
        values[role] = _in_unit_of_header(columns[role], values[role], data)
    for role in sorted(values.keys() - {*shares, *bounds, *spelled}):
        account.mark_sums(values[role], dated=True)
    for role in required:
        account.mark_missing(columns[role].column, values[role])
    used = account.used
    for column in columns.values():
        currencies.note(table, column, used)
    for reason in map(Reason, np.unique(reasons[~used])):
        rows = table.rows[reasons == reason]
        table.warnings.append(
            f"Set aside {counted(len(rows), 'row')} of {table.name} {reason.wording}: "
            f"row {listed(rows.tolist())}."
        )
    if not used.any():
        cause = f"No row is left to use. {' '.join(table.warnings)}"
        raise StudyError(cause, "Check the file.", place=table.name)
    return {role: column[used] for role, column in values.items()}, table.rows[used].tolist()
