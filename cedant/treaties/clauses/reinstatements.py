"""Reinstatements of a layer's limit."""

from dataclasses import replace

from pydantic import Field

from cedant.cover import NOTHING, Cover
from cedant.notation.formats import counted, percent
from cedant.notation.typed_numbers import NonNegative
from cedant.treaties.clauses.clause import LAYERS, Clause, Slip
from cedant.treaties.year import TreatyYear


class Reinstatements(Clause):
    """The limit is restored a stated number of times, each time for a premium (Sundt, 1991).

    recovery = min(layer losses, (reinstatements + 1) × limit)
    premium for a reinstatement = its rate × initial premium × amount reinstated / limit

    The premium is pro rata to the amount, and not to the time that is left.

    A limit of 100 costs 20, and has two reinstatements at 100% and 50%. Losses of 150 use all of
    the first and half of the second, for 20 + 5. Losses of 400 recover three limits, for 20 + 10:

    >>> clause = Reinstatements(reinstatements=["100%", "50%"])
    >>> year = clause.apply(TreatyYear(initial_premium=20, limit=100))
    >>> year.recovery.at(150), year.reinstatement_premium.at(150)
    (150.0, 25.0)
    >>> year.recovery.at(400), year.reinstatement_premium.at(400)
    (300.0, 30.0)
    """

    stands_on = LAYERS
    always_shown = True
    in_plain_words = "with a yearly cap"

    reinstatements: tuple[NonNegative, ...] = Field(examples=[[], [1.0, 0.5]])
    """The rate of each, as a share of the initial premium. Default: unlimited and free."""

    def apply(self, year: TreatyYear) -> TreatyYear:
        rates, limit = self.reinstatements, year.limit
        recovery = year.recovery.then(Cover.layer(0.0, (len(rates) + 1) * limit))
        premium = NOTHING
        for used, rate in enumerate(rates):
            premium += rate * year.initial_premium / limit * Cover.layer(used * limit, limit)
        return replace(year, recovery=recovery, reinstatement_premium=recovery.then(premium))

    def wording(self) -> str:
        if not (rates := self.reinstatements):
            return "no reinstatement"
        prices = (percent(rate).text for rate in (rates if len(set(rates)) > 1 else rates[:1]))
        return f"{counted(len(rates), 'reinstatement')} at {'/'.join(prices)}"

    def check(self, slip: Slip) -> None:
        if not slip.limited:
            raise ValueError("An unlimited layer has nothing to reinstate. Give `limit` too.")
