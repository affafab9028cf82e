"""How a study writes a risk profile."""

from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from cedant.distributions.severities.families.mbbefd import HIGHEST_C
from cedant.notation.section import Section
from cedant.notation.typed_numbers import Count, NonNegative, Number, Positive, Share
from cedant.study.claims import Column, NamedColumns, TableFile

HIGHEST_LOSS_RATIO = 5.0
# The c of the curves that the market knows by name.
CURVES = {"y1": 1.5, "y2": 2.0, "y3": 3.0, "y4": 4.0, "lloyds": 5.0}


def _by_name(typed: object) -> object:
    return CURVES.get("".join(filter(str.isalnum, str(typed).lower())), typed)


class RiskRow(Section):
    """Like risks, or a band of sums insured."""

    count: Count | None = None
    """Default: 1, or what the total sum insured implies."""
    sum_insured: Positive | None = None
    """Of each risk."""
    total_sum_insured: NonNegative | None = None
    """In place of `sum_insured`: of the whole row."""
    from_: NonNegative | None = Field(None, alias="from")
    """The least sum insured of a band."""
    to: Positive | None = None
    premium: NonNegative | None = None
    """Of the whole row."""
    frequency: NonNegative | None = None
    """Claims a year per risk."""
    probability: Share | None = None
    """In place of `frequency`: the chance of a claim, where a risk has at most one."""
    loss_ratio: NonNegative | None = None
    """In place of `frequency`: the row's expected loss over its premium."""
    curve: Annotated[Number, Field(ge=0, le=HIGHEST_C), BeforeValidator(_by_name)] | None = None
    """The row's own Swiss Re c, in place of the line's severity."""

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if [self.frequency, self.probability, self.loss_ratio].count(None) != 2:
            raise ValueError(
                "A row needs its rate of claims once. Give frequency or probability, or loss_ratio."
            )
        if self.loss_ratio is not None and self.premium is None:
            raise ValueError("A loss ratio is a share of the row's premium. Give `premium` too.")
        if (ratio := self.loss_ratio or 0.0) > HIGHEST_LOSS_RATIO:
            raise ValueError(f"A loss ratio of {ratio:g} is {ratio:.0%}. Write {ratio:g}%.")
        if self.sum_insured is not None and self.total_sum_insured is not None:
            raise ValueError("Both sum_insured and total_sum_insured give the size. Keep one.")
        if (self.sum_insured, self.total_sum_insured, self.to) == (None, None, None):
            raise ValueError("A row needs `sum_insured`. Give that, a total, or `from` and `to`.")
        if self.to is not None and (self.from_ is None or self.from_ > self.to):
            raise ValueError("A band runs from `from` up to `to`. Give both, in that order.")
        return self


class RiskColumns(NamedColumns):
    """Each is recognised when not named; null switches that off."""

    count: Column | None = None
    sum_insured: Column | None = None
    total_sum_insured: Column | None = None
    from_: Column | None = Field(None, alias="from")
    to: Column | None = None
    band: Column | None = None
    """In place of `from` and `to`: both ends in one cell, as in `1m - 5m`."""
    premium: Column | None = None
    frequency: Column | None = None
    probability: Column | None = None
    loss_ratio: Column | None = None
    curve: Column | None = None


class RiskFile(TableFile):
    file: str
    """A table with the keys of a row as its columns."""
    columns: RiskColumns = RiskColumns()
