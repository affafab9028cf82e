"""A share of the premium as written, with a flat or sliding commission."""

from dataclasses import replace
from itertools import pairwise
from typing import Annotated

from pydantic import AfterValidator, Discriminator, Field, Tag

from cedant.cover import Cover
from cedant.notation.formats import percent
from cedant.notation.section import Section
from cedant.notation.typed_numbers import LossRatio, Share
from cedant.treaties.clauses.clause import PROPORTIONAL
from cedant.treaties.prices.price import Price, Rating
from cedant.treaties.year import TreatyYear


class ScalePoint(Section):
    loss_ratio: LossRatio
    commission: Share


def _in_order(points: tuple[ScalePoint, ...]) -> tuple[ScalePoint, ...]:
    for lower, upper in pairwise(points):
        if upper.loss_ratio <= lower.loss_ratio or upper.commission > lower.commission:
            raise ValueError(
                f"The scale is out of order at the loss ratio {percent(upper.loss_ratio)}. List "
                "its points by rising loss ratio, with a commission that never rises."
            )
    return points


_Scale = Annotated[tuple[ScalePoint, ...], Field(min_length=2), AfterValidator(_in_order)]
_FlatOrSliding = Annotated[
    Annotated[Share, Tag("(flat)")] | Annotated[_Scale, Tag("(scale)")],
    Discriminator(lambda typed: "(scale)" if isinstance(typed, list | tuple) else "(flat)"),
]
_SLIDE = [{"loss_ratio": 0.4, "commission": 0.4}, {"loss_ratio": 0.8, "commission": 0.15}]


class Commission(Price):
    """The treaty takes its share of the subject premium, and pays a commission on that.

    premium = ceded share × subject premium
    commission = premium × the rate at the loss ratio, which is recovery / premium

    A sliding rate is linear between the scale's points and flat outside them. Its mean over the
    year's distribution is not its value at the mean loss ratio (Bear and Nemlick, 1990).

    A cession of 40% of 500 has a premium of 200, so a flat commission of 30% is 60:

    >>> from cedant.treaties.prices.example_rating import ExampleRating
    >>> flat = Commission(commission="30%")
    >>> flat.initial_premium(ExampleRating(share=0.4, subject_premium=500))
    200.0
    >>> flat.apply(TreatyYear(initial_premium=200)).commission.at(120)
    60.0

    A scale slides from 40% at a loss ratio of 50% to 20% at 70%. Losses of 120 are a loss ratio
    of 60%, halfway along it, and earn 30%. Losses of 80 and of 180 lie beyond its ends:

    >>> best = {"loss_ratio": "50%", "commission": "40%"}
    >>> worst = {"loss_ratio": "70%", "commission": "20%"}
    >>> year = Commission(commission=[best, worst]).apply(TreatyYear(initial_premium=200))
    >>> [round(year.commission.at(losses), 6) for losses in (80, 120, 180)]
    [80.0, 60.0, 40.0]
    """

    stands_on = PROPORTIONAL
    follows_the_terms = on_subject_premium = True
    negotiated = False

    commission: _FlatOrSliding = Field(examples=[0.3, _SLIDE])
    """A share of the premium, or a sliding scale of `{loss_ratio, commission}`."""

    def initial_premium(self, rating: Rating) -> float:
        return rating.ceded_share(gross=True) * rating.subject_premium

    def apply(self, year: TreatyYear) -> TreatyYear:
        premium = year.initial_premium
        if not isinstance(self.commission, tuple):
            return replace(year, commission=Cover.constant(self.commission * premium))
        scale = Cover.constant(self.commission[0].commission * premium)
        for lower, upper in pairwise(self.commission):
            width = upper.loss_ratio - lower.loss_ratio
            slope = (upper.commission - lower.commission) / width
            scale += slope * Cover.layer(lower.loss_ratio * premium, width * premium)
        return replace(year, commission=year.recovery.then(scale))

    def wording(self) -> str:
        if not isinstance(self.commission, tuple):
            return f"commission {percent(self.commission)}"
        points = (f"{percent(p.commission)} at {percent(p.loss_ratio)}" for p in self.commission)
        return f"sliding commission {', '.join(points)} loss ratio"
