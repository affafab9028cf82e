"""The `claims` section: where the history is, and how it relates to the treaty year."""

import re
from calendar import monthrange
from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PrivateAttr, field_validator, model_validator

from cedant.notation.section import Section
from cedant.notation.typed_numbers import NonNegative, Number, Positive

IN_ENVIRONMENT = re.compile(r"env: ?(\w+)")

Year = Annotated[int, Field(ge=1000, le=9999)]
# A column's header, or its position from 1.
Column = Annotated[str, BeforeValidator(lambda typed: str(typed) if type(typed) is int else typed)]

OneOrMore = Column | Annotated[tuple[Column, ...], Field(min_length=1)]
# A cell's text. YAML makes numbers, true and false of some, and nothing of an empty one.
Label = Annotated[
    str,
    BeforeValidator(
        lambda typed: (
            "" if typed is None else str(typed) if isinstance(typed, int | float) else typed
        )
    ),
]
RowChoice = dict[Column, Label | Annotated[tuple[Label, ...], Field(min_length=1)]]

AMOUNT_KEYS = ("amount", "paid", "outstanding", "recovered", "valuations")
# The keys of `columns` that cannot stand beside each of these.
CLASHES = {
    "amount": ("paid", "outstanding", "valuations"),
    "valuations": ("paid", "outstanding", "recovered", "valuation", "booked"),
    "booked": ("valuation",),
}


def as_tuple(typed: str | tuple[str, ...] | None) -> tuple[str, ...]:
    """The values of a key that takes one or a list."""
    return (typed,) if isinstance(typed, str) else typed or ()


class Development(Section):
    """Factors to ultimate, the latest year first."""

    amounts: tuple[Positive, ...] = ()
    counts: tuple[Positive, ...] = ()


class Period(Section):
    """The first and the last day observed. A year or month stands for the whole of it."""

    start: date
    end: date

    @model_validator(mode="before")
    @classmethod
    def _read_days(cls, typed: Any) -> Any:
        if not isinstance(typed, dict):
            return typed
        edges = {"start": (1, 1), "end": (12, 31)}
        return typed | {key: _day(typed[key], *edges[key]) for key in edges if key in typed}

    @model_validator(mode="after")
    def _runs_forwards(self) -> Self:
        if self.end < self.start:
            raise ValueError("The period ends before it starts. Swap start and end.")
        return self


def _day(typed: object, month: int, day: int) -> date:
    text = str(typed).strip()
    iso = re.fullmatch(r"(\d{4})(?:[-/.](\d\d?)(?:[-/.](\d\d?)(?:[ T]00:00:00)?)?)?", text)
    dotted = re.fullmatch(r"(\d\d?)\. ?(\d\d?)\. ?(\d{4})", text)
    parts = iso.groups() if iso else dotted.groups()[::-1] if dotted else ("0", "0", "0")
    if slashed := re.fullmatch(r"(\d\d?)[-/](\d\d?)[-/](\d{4})", text):
        small, large = sorted(slashed.groups()[:2], key=int)
        if int(large) > 12 or int(large) == int(small):  # else day and month could be swapped
            parts = (slashed[3], small, large)
    try:
        year, month = int(parts[0]), int(parts[1] or month)
        return date(year, month, int(parts[2] or min(day, monthrange(year, month)[1])))
    except ValueError:
        raise ValueError(f"{text!r} is not a date. Write 2024-12-31, or a year.") from None


class Adjustments(Section):
    """Keys that stand under `claims`, or on a line, where they take precedence."""

    threshold: NonNegative | None = None
    """Smaller claims were not recorded, or are to be left out."""
    inflation: Annotated[Number, Field(gt=-1, lt=1)] | dict[Year, Positive] | None = None
    """A yearly rate, or year to index."""
    exposure: dict[Year, NonNegative] | None = None
    """Year to exposure, the treaty year included. A year with 0 is not observed."""
    period: Period | None = None
    """When claims were observed, in place of `years`. Claims outside it are set aside."""
    development: Literal["auto"] | Development | None = None
    """Factors to ultimate, or `auto` to measure them from the valuations."""


class NamedColumns(Section):
    """Each names a column by its header, or by its position from 1."""

    currency: Column | None = None
    """Must hold one currency, or those of `exchange_rates`. Recognised; null switches that off."""
    ignore: OneOrMore | None = None
    """Columns that are given no role, and are not pointed out."""


class Columns(NamedColumns):
    """Each names a column by its header, or by its position from 1."""

    amount: OneOrMore | None = None
    """Recognised when not named. Several columns are added."""
    paid: OneOrMore | None = None
    """In place of `amount`, which is then paid + outstanding − recovered."""
    outstanding: OneOrMore | None = None
    """Recognised beside `paid`; null switches that off."""
    recovered: OneOrMore | None = None
    """Taken off the amount."""
    valuation: Column | None = None
    """Rows with one id are one claim as it stood on these dates, and its latest counts. Also
    `file` or `row`, for their order. Recognised when not named; null switches that off."""
    valuations: Annotated[tuple[Column, ...], Field(min_length=1)] | None = None
    """In place of `amount`: a column for each valuation, headed by its year, date or age."""
    booked: Column | None = None
    """Rows with one id are movements on one claim, booked on these dates. They add up."""
    date: Column | None = None
    """A date or a year. Recognised when not named; null switches that off."""
    line: Column | None = None
    """Recognised when not named; null switches that off."""
    id: Column | None = None
    """Rows with one id are payments on one claim, and are summed. null: each row is a claim."""
    event: Column | None = None
    """Claims with one value belong to one event."""
    deductible: Column | None = None
    """Amounts are ground-up, and known only above it."""
    limit: Column | None = None
    """An amount at its limit is a lower bound. Empty, zero or negative means no limit."""
    censored: Column | None = None
    """Flags the amounts that are lower bounds."""
    sum_insured: Column | None = None

    @property
    def names_amount(self) -> bool:
        return any((self.amount, self.paid, self.valuations))

    @model_validator(mode="after")
    def _one_way_to_the_amount(self) -> Self:
        for key, others in CLASHES.items():
            for other in others:
                if getattr(self, key) and getattr(self, other):
                    raise ValueError(f"`{key}` and `{other}` exclude each other. Keep one.")
        parts = [name for key in AMOUNT_KEYS for name in as_tuple(getattr(self, key))]
        if twice := [name for name in parts if parts.count(name) > 1]:
            raise ValueError(f"`{twice[0]}` would count twice in the amount. Name it once.")
        return self


class FileFormat(Section):
    """Overrides for what is detected in a table's file."""

    sheet: Column | tuple[Column, ...] | None = None
    """The sheet, by name or by position from 1, or a list of sheets."""
    encoding: str | None = None
    """Such as utf-8, utf-16, cp1250 or cp1252."""
    separator: str | None = None
    """One character, `tab` or `space`."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark."""

    @field_validator("encoding")
    @classmethod
    def _is_an_encoding(cls, name: str | None) -> str | None:
        try:
            "a".encode(name or "utf-8")
        except (LookupError, ValueError):
            raise ValueError(f"{name!r} is not an encoding. Name one such as cp1250.") from None
        return name

    @field_validator("separator")
    @classmethod
    def _is_one_character(cls, typed: str | None) -> str | None:
        if typed is None:
            return None
        mark = {"tab": "\t", r"\t": "\t", "space": " "}.get(typed.lower(), typed)
        if len(mark) != 1 or mark.isalnum() or mark in '"\r\n\0':
            raise ValueError(f"{typed!r} is not a separator. Give one sign in quotes, or tab.")
        return mark


class TableFile(FileFormat):
    """The keys that every table takes, whatever it holds."""

    columns: NamedColumns = NamedColumns()
    unit: Number | None = None
    """Multiplies the file's amounts: 1000, or -1 for a ledger's signs."""
    exchange_rates: dict[str, Positive | dict[Year, Positive]] | None = None
    """Currency to what one unit is worth in the study's: a number, or year of loss to number."""
    only: RowChoice | None = None
    """Column to a value or a list. Rows that do not match in every column are set aside."""
    except_: RowChoice | None = Field(None, alias="except")
    """Column to a value or a list. Rows that match in any column are set aside."""

    @property
    def row_choices(self) -> dict[str, dict[str, tuple[str, ...]]]:
        """`only`, `except` and `recoveries`, where given: each column with its values."""
        return {
            key.rstrip("_"): {column: as_tuple(values) for column, values in choice.items()}
            for key in ("only", "except_", "recoveries")
            if (choice := getattr(self, key, None))
        }

    @property
    def names(self) -> list[str]:
        """Of all the columns that the study names."""
        chosen_by = [column for choice in self.row_choices.values() for column in choice]
        return [name for _, names in self.columns for name in as_tuple(names)] + chosen_by

    @field_validator("unit")
    @classmethod
    def _is_not_zero(cls, unit: float | None) -> float | None:
        if unit == 0:
            raise ValueError("A unit of 0 leaves no amount. Give 1000 for thousands.")
        return unit


class Sql(Section):
    """Claims in a database."""

    url: str
    """As SQLAlchemy writes it, or env:NAME for an environment variable that holds it."""
    query: str
    """One SELECT. It runs read-only."""

    @field_validator("url")
    @classmethod
    def _is_an_address(cls, url: str) -> str:
        if not (re.match(r"[\w+]+://", url) or IN_ENVIRONMENT.fullmatch(url)):
            raise ValueError(  # without the text, in which a password would go unrecognised
                "This is not a database's address. Write postgresql://USER@HOST/DATABASE, "
                "sqlite:///claims.db, or env:NAME for an environment variable that holds it."
            )
        return url


class Claims(TableFile, Adjustments):
    file: str | Annotated[tuple[str, ...], Field(min_length=1)] | None = None
    """A path relative to the study file, an address such as s3://..., a glob or a list of them."""
    sql: Sql | None = None
    """In place of `file`."""
    columns: Columns = Columns()
    years: Annotated[Number, Field(gt=0, le=1000)] | None = None
    """How long was observed. Default: the calendar years from the first to the last claim."""
    date_format: str | None = None
    """Such as %d/%m/%Y or DD/MM/YYYY."""
    recoveries: RowChoice | None = None
    """Written like `only`: these rows count against their claim."""

    _frame: Any = PrivateAttr(default=None)  # a DataFrame in place of `file`

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if self.sql is None and "file" not in self.model_fields_set:
            raise ValueError("The key `file` is missing. Add it, or `sql`.")
        if self.sql is not None and self.file is not None:
            raise ValueError("Both file and sql say where the claims are. Keep one.")
        return self

    @model_validator(mode="after")
    def _observed_once(self) -> Self:
        if self.years is not None and self.period is not None:
            raise ValueError("Both years and period say how long was observed. Keep one.")
        return self
