"""What a treaty pays and costs in a year, as functions of T, the loss ceded to it in that year.

Each function is a `Cover`, which is a piecewise linear map from T to an amount. The exact method,
the simulation, the as-if years and the report all evaluate these same functions, so none of them
needs to know a clause.
"""

import math
from dataclasses import dataclass, replace

from cedant.cover import NOTHING, WHOLE, Cover
from cedant.errors import StudyError
from cedant.work.caching import cached_property


def stated_premium(subject_premium: float) -> float:
    """The subject premium, for a term that is a share of it.

    An infinite one stands for a line without a premium, and is refused.
    """
    if math.isinf(subject_premium):
        raise StudyError(
            "A term of this treaty is a share of the premium, and a line has none.",
            "Give each of its lines `premium: {gross: ...}`.",
        )
    return subject_premium


@dataclass(frozen=True)
class TreatyYear:
    """A treaty's recovery, premiums and commission, each as a function of the ceded loss T.

    Amounts are for 100% of the cover. The year starts as "all of T is recovered, and nothing is
    paid later", and each clause in turn returns a changed copy.
    """

    initial_premium: float = 0.0
    known_subject_premium: float = math.inf  # clauses read it as `subject_premium`
    limit: float = math.inf  # for one loss, as indexed and with the expenses on top
    expense_factor: float = 1.0  # 1 + the ratio of claims expenses that are shared pro rata
    placed: float = 1.0
    recovery: Cover = WHOLE
    reinstatement_premium: Cover = NOTHING
    premium_adjustment: Cover = NOTHING  # additional premium, less what is returned
    commission: Cover = NOTHING
    brokerage: float = 0.0  # the share of all premiums that the reinsurer pays the broker

    @property
    def subject_premium(self) -> float:
        """The gross premium of the treaty's lines, less the initial premiums of earlier treaties.

        Where it is not known, reading it is refused, so that no clause works on a stand-in.
        """
        return stated_premium(self.known_subject_premium)

    @property
    def premium(self) -> Cover:
        """All the year's premiums: the initial one, reinstatements and adjustments."""
        later = self.reinstatement_premium + self.premium_adjustment
        return Cover.constant(self.initial_premium) + later

    @property
    def reinsurer_loss(self) -> Cover:
        """The reinsurer's loss: recovery + commission - premiums net of brokerage."""
        return self.recovery + self.commission - (1.0 - self.brokerage) * self.premium

    def at_price_level(self, level: float) -> "TreatyYear":
        """The same year with every premium multiplied by `level`, as under a stress on prices."""
        if level == 1.0:
            return self
        return replace(
            self,
            initial_premium=level * self.initial_premium,
            reinstatement_premium=level * self.reinstatement_premium,
            premium_adjustment=level * self.premium_adjustment,
        )

    @cached_property
    def kept(self) -> Cover:
        """What the buyer still bears of T, as later treaties see it.

        kept = T - placed × recovery + placed × reinstatement premium
        """
        payments = [(-self.placed, self.recovery), (self.placed, self.reinstatement_premium)]
        return Cover.combined([(1.0, WHOLE), *payments])

    @cached_property
    def certain_payment(self) -> float:
        """The premium adjustment less the commission in the best of years, for the share placed.

        Every year costs at least this much, so it is counted in the net premium.
        """
        adjustment, commission = self.premium_adjustment, self.commission
        if adjustment.is_constant and commission.is_constant:
            return self.placed * (adjustment.values[0] - commission.values[0])
        return self.placed * (adjustment - commission).least

    @cached_property
    def side_payment(self) -> Cover:
        """What adjustments and lost commission cost beyond the `certain_payment`.

        This amount depends on the year's losses, so it is counted in the net loss. No later treaty
        sees it.
        """
        whole = self.placed * (self.premium_adjustment - self.commission)
        return whole - Cover.constant(self.certain_payment)

    @cached_property
    def leaves_each_loss(self) -> bool:
        """Whether all of T is recovered with no reinstatement premium.

        Later treaties then see of each loss what they would see without any yearly clause.
        """
        return self.recovery == WHOLE and self.reinstatement_premium == NOTHING

    @cached_property
    def is_plain(self) -> bool:
        """Whether the year has no yearly terms: a loss costs the same, whatever the others."""
        fixed = self.premium_adjustment.is_constant and self.commission.is_constant
        return self.leaves_each_loss and fixed
