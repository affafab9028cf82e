"""The loss corridor."""

from dataclasses import replace
from typing import Annotated, Self

from pydantic import Field, model_validator

from cedant.cover import Cover
from cedant.notation.formats import percent
from cedant.notation.section import Section
from cedant.notation.typed_numbers import LossRatio, Number
from cedant.treaties.clauses.clause import PROPORTIONAL, Clause
from cedant.treaties.year import TreatyYear


class Corridor(Section):
    start: LossRatio = Field(alias="from")
    to: LossRatio
    retained: Annotated[Number, Field(gt=0, le=1)] = 1.0
    """The share of the losses in the corridor that the cedant keeps."""

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if self.start >= self.to:
            raise ValueError("The corridor is out of order. `to` must lie above `from`.")
        return self


class LossCorridor(Clause):
    """The cedant keeps a share of the losses between two loss ratios (Bear and Nemlick, 1990).

    corridor losses = min(max(ceded losses - from × premium, 0), (to - from) × premium)
    recovery = ceded losses - retained × corridor losses

    On a premium of 100, the corridor from 70% to 90% holds 10 of losses of 80, and 20 of losses
    of 120. The cedant keeps half of that:

    >>> clause = LossCorridor(loss_corridor={"from": "70%", "to": "90%", "retained": "50%"})
    >>> year = clause.apply(TreatyYear(initial_premium=100))
    >>> [round(year.recovery.at(losses), 6) for losses in (60, 80, 120)]
    [60.0, 75.0, 110.0]
    """

    stands_on = PROPORTIONAL
    in_loss_ratios = True
    in_plain_words = "less a loss corridor"

    loss_corridor: Corridor = Field(examples=[{"from": 0.7, "to": 0.9, "retained": 0.75}])
    """The cedant keeps the losses between two loss ratios."""

    def apply(self, year: TreatyYear) -> TreatyYear:
        corridor, premium = self.loss_corridor, year.initial_premium
        band = Cover.layer(corridor.start * premium, (corridor.to - corridor.start) * premium)
        return replace(year, recovery=year.recovery - corridor.retained * year.recovery.then(band))

    def wording(self) -> str:
        terms = self.loss_corridor
        share = f" ({percent(terms.retained)} retained)" if terms.retained < 1.0 else ""
        return f"loss corridor from {percent(terms.start)} to {percent(terms.to)} loss ratio{share}"
