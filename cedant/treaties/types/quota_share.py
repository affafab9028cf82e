"""The quota share."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from cedant.arrays import Floats
from cedant.caching import cached_property
from cedant.cover import Cover
from cedant.losses.unit import Unit
from cedant.notation.formats import percent
from cedant.treaties.terms import Retained, Terms, lowest, with_clauses
from cedant.treaties.treaty import Treaty


@dataclass(frozen=True)
class QuotaShare(Treaty):
    """The reinsurer takes the same share of everything that earlier treaties leave."""

    type, unit, subject = "quota_share", Unit.YEAR, "every loss"
    proportional, main_term, unbought = True, "retained", 1.0
    bottom, width = 0.0, math.inf

    retained: float

    @property
    def share(self) -> float:
        return 1.0 - self.retained

    @cached_property
    def bare_band(self) -> Cover:
        return Cover.linear(self.share)

    def kept_shares(self, sums_insured: Floats) -> Floats:
        return np.full(len(sums_insured), self.retained)

    def own_terms(self) -> dict[str, float]:
        return {"retained": self.retained}

    def headline(self) -> str:
        return f"{percent(self.retained, 4)} retained"


@with_clauses(QuotaShare.type)
class QuotaShareTerms(Terms):
    main_term, in_shares = QuotaShare.main_term, (QuotaShare.main_term,)

    type: Literal["quota_share"]
    retained: Retained | None = None
    """The share that is kept."""

    def treaty(self) -> Treaty:
        return QuotaShare(lowest(self.retained), clauses=self.clauses())
