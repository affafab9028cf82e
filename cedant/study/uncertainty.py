"""How estimation error is measured."""

from cedant.study.numbers import Count
from cedant.study.section import Section


class Uncertainty(Section):
    resamples: Count = 200
    """0 switches resampling off."""
    seed: Count = 0
