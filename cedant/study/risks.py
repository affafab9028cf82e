"""How a study writes a risk profile."""

from cedant.study.numbers import Count, NonNegative, Positive, Share
from cedant.study.section import Section


class RiskRow(Section):
    count: Count = 1
    sum_insured: Positive
    premium: NonNegative | None = None
    frequency: NonNegative | None = None
    probability: Share | None = None


class RiskFile(Section):
    file: str
