"""How a study states a line's premium."""

from cedant.study.numbers import NonNegative, Number
from cedant.study.section import Section


class PremiumSpec(Section):
    amount: NonNegative | None = None
    loading: Number | None = None
