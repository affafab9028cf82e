"""How a study names the tables of a catastrophe model."""

from typing import Annotated

from pydantic import Field

from cedant.notation.typed_numbers import Count
from cedant.study.claims import Column, NamedColumns, OneOrMore, TableFile


class ModelColumns(NamedColumns):
    """Each is recognised when not named; null switches that off."""

    event: Column | None = None
    """Rows with one id are one event, in whichever line."""
    model: Column | None = None
    """Where each model numbers its events anew, as Verisk's do."""


class EventColumns(ModelColumns):
    rate: Column | None = None
    """Occurrences a year."""
    mean: Column | None = None
    sd: Column | None = None
    sd_independent: Column | None = None
    sd_correlated: Column | None = None
    maximum: Column | None = None
    """The most that the event can cost."""


class YearColumns(ModelColumns):
    year: Column | None = None
    loss: Column | None = None
    weight: Column | None = None
    """The chance of the year."""
    sample: Column | None = None
    """Each sample of a year counts as a year of its own."""
    date: OneOrMore | None = None
    """Or its parts, such as month and day. One event on two dates of a year occurs twice."""


class ModelFile(TableFile):
    file: str
    """A path or a glob, relative to the study file."""


class EventFile(ModelFile):
    """An event loss table."""

    columns: EventColumns = EventColumns()


class YearFile(ModelFile):
    """A year loss table."""

    years: Annotated[Count, Field(ge=1)] | None = None
    """How many years were simulated, with those that have no row. Default: from the weights."""
    columns: YearColumns = YearColumns()
