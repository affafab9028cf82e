"""Which currency amounts are in, wherever the files say so."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from cedant.arrays import Flags
from cedant.errors import StudyError
from cedant.inputs.cells.amount_spellings import is_placeholder
from cedant.inputs.cells.amounts import NumberColumn
from cedant.inputs.cells.table import Table
from cedant.inputs.cells.text_column import Codes, distinct
from cedant.inputs.cells.typed_names import currency_in, fold
from cedant.inputs.cells.vocabulary import CURRENCIES

_CONVERTED = " If the amounts are converted already, set `claims.columns.currency: null`."


@dataclass
class Currencies:
    """Refuses a second currency."""

    seen: dict[str, str] = field(default_factory=dict)  # each sign, and where it first stood

    def check(
        self, table: Table, amounts: Sequence[NumberColumn], column: int | None, used: Flags
    ) -> None:
        """Take in the amounts' headers and cells, and the `column` of currencies."""
        for numbers in amounts:
            if sign := currency_in(table.headers[numbers.column]):
                self._add(sign, f"{table.name}, header")
            self.note(table, numbers, used)
        if column is not None:
            signs, codes = _signs_in(table, column)
            for code in np.flatnonzero(np.bincount(codes[used])):
                if signs[code]:
                    row = table.rows[((codes == code) & used).argmax()]
                    self._add(signs[code], f"{table.name}, row {row}", _CONVERTED)

    def note(self, table: Table, numbers: NumberColumn, used: Flags) -> None:
        firsts = {sign: cells.argmax() for sign, cells in numbers.currencies(used).items()}
        for sign in sorted(firsts, key=firsts.__getitem__):
            self._add(sign, f"{table.name}, row {table.rows[firsts[sign]]}")

    def name(self) -> str:
        """The code where the signs settle it, else the sign, else nothing."""
        if not self.seen:
            return ""
        codes = frozenset.intersection(*map(codes_of, self.seen))
        return min(codes) if len(codes) == 1 else next(iter(self.seen))

    def against(self, label: str) -> list[str]:
        """A warning if the study's label names another currency."""
        stated = currency_in(label)
        if stated and any(
            not codes_of(stated) & CURRENCIES.get(s, codes_of(stated)) for s in self.seen
        ):
            return [
                f"The study's currency is {label}, but the claims are in {self.name()}. "
                "Nothing is converted without `claims.exchange_rates`."
            ]
        return []

    def _add(self, sign: str, place: str, cure: str = "") -> None:
        for other, first in self.seen.items():
            if not codes_of(sign) & codes_of(other):
                raise StudyError(
                    f"The amounts mix currencies: {sign.upper()} here, and {other.upper()} "
                    f"in {first}.",
                    f"Convert them to one currency, or give `claims.exchange_rates`.{cure}",
                    place=place,
                )
        self.seen.setdefault(sign, place)


def codes_of(sign: str) -> frozenset[str]:
    """The currencies that a folded sign may stand for."""
    return CURRENCIES.get(sign, frozenset([sign.upper()]))


def currency_of_rows(
    table: Table, amounts: Sequence[NumberColumn], column: int | None, used: Flags
) -> tuple[list[str], Codes]:
    """The signs, and each row's: from the currency column, else its cells, else the header."""
    in_headers = Currencies()
    for numbers in amounts:
        if sign := currency_in(table.headers[numbers.column]):
            in_headers._add(sign, f"{table.name}, header")
    signs, codes = [next(iter(in_headers.seen), "")], np.zeros(len(table), np.int32)
    for numbers in amounts:
        for sign, cells in numbers.currencies(used).items():
            codes[cells] = len(signs)
            signs.append(sign)
    if column is not None:
        named, places = _signs_in(table, column)
        codes = np.where(np.array(named)[places] == "", codes, places + len(signs))
        signs += named
    return signs, codes


def _signs_in(table: Table, column: int) -> tuple[list[str], Codes]:
    texts, codes = distinct(table.cells[column])
    known = (fold(text) in CURRENCIES or not is_placeholder(text) for text in texts)
    return [fold(text) * is_sign for text, is_sign in zip(texts, known, strict=True)], codes
