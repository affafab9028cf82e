"""The `claims` section: where the history is, and how it relates to the treaty year."""

from cedant.study.numbers import NonNegative, Number, Positive
from cedant.study.section import Section


class Development(Section):
    """Factors to ultimate, the latest year first."""

    amounts: tuple[Positive, ...] = ()
    counts: tuple[Positive, ...] = ()


class Adjustments(Section):
    """Keys that stand under `claims`, or on a line, where they take precedence."""

    threshold: NonNegative | None = None
    """Smaller claims were not recorded, or are to be left out."""
    inflation: Number | dict[int, Positive] | None = None
    """A yearly rate, or year to index."""
    exposure: dict[int, Positive] | None = None
    """Year to exposure, the treaty year included."""
    development: Development | None = None


class Columns(Section):
    amount: str | None = None
    date: str | None = None
    line: str | None = None
    id: str | None = None
    event: str | None = None
    deductible: str | None = None
    limit: str | None = None
    censored: str | None = None
    sum_insured: str | None = None


class Claims(Adjustments):
    file: str | tuple[str, ...]
    columns: Columns = Columns()
    years: Positive | None = None
