"""A treaty at another initial premium than its own price gives, to find what it is worth."""

from dataclasses import replace

from cedant.treaties.prices.price import Price, Rating
from cedant.treaties.treaty import Treaty


class Bid(Price):
    """It sets the initial premium. The treaty's own price stays behind it, for its later terms."""

    amount: float

    def initial_premium(self, rating: Rating) -> float:
        return self.amount


class _BidOnSubjectPremium(Bid):
    on_subject_premium = True


def at_premium(treaty: Treaty, before: float, premium: float) -> Treaty:
    """`before` is its own initial premium. Both are for 100% of the cover."""
    stated = treaty.price
    kind = _BidOnSubjectPremium if stated.on_subject_premium else Bid
    dearer = stated.scaled(premium / before) if before else stated
    clauses = (dearer if clause is stated else clause for clause in treaty.clauses)
    return replace(treaty, clauses=(kind.model_construct(amount=premium), *clauses))
