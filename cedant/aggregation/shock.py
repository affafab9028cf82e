"""A loss that depends on gamma factors of mean 1.

The loss is a mixture over the factors, by the trapezoid rule in their logarithms. That converges
exponentially once its nodes lie closer than the loss's own spread, which a Gauss rule's would not
for a large book. They move closer as the lattice is refined, so a stated error covers this rule
too.
"""

import math
from collections.abc import Callable
from functools import cache, partial

from cedant.aggregation.expression import Amount, Choice, Covered, Loss
from cedant.aggregation.lattice.discretization import tilt_for
from cedant.aggregation.lattice.window import sketch
from cedant.aggregation.resolution import ROUGH, Deferred, Resolution
from cedant.aggregation.rows.row_moments import Averaged
from cedant.aggregation.samples.joint import OverShocks
from cedant.aggregation.scaled_year import only_scales, scaled_year
from cedant.aggregation.shock_values import NO_SHOCKS, Factors, Shocks, gamma_factors_apart

LossUnder = Callable[[Shocks], Loss]

# Rows and samples give no figure so rare that values beyond this chance could move it.
RAREST_ROW = 1e-6


def shocked(
    counts_cv: float,
    amounts_cv: float,
    given: LossUnder,
    sampled: Callable[[], Shocks] | None = None,
) -> Loss:
    """The loss over all values of both shocks. `sampled` gives those that sampled years take."""
    usual = given(NO_SHOCKS)
    if not (counts_cv or amounts_cv):
        return usual
    if isinstance(usual, Covered):  # the same cover acts whatever the shocks, so it can come last
        return Covered(
            shocked(counts_cv, amounts_cv, partial(_inside, given), sampled), usual.cover
        )
    if usual.sampled and sampled:
        return OverShocks(given(shocks := sampled()), shocks)

    @cache
    def scales() -> bool:
        rough = Resolution(512, merged=ROUGH)
        return not any(isinstance(part, Covered) for part in usual.walk()) and only_scales(
            amounts_cv, lambda factor: rough.plain(given(Shocks(amounts=Factors.only(factor))))
        )

    @cache
    def one_by_one(amounts: float) -> Loss:
        return mixed(counts_cv, lambda c: given(Shocks(Factors.only(c), Factors.only(amounts))))

    def build(resolution: Resolution) -> Loss:
        if not resolution.by_rows:
            # The integral has no bound on rounding, which only a very tight tolerance would notice.
            free = resolution.step is None and resolution.tilt <= tilt_for(1e-6)
            if not (amounts_cv and free and scales()):
                return mixture
            return Amount(scaled_year(resolution.law(one_by_one(1.0)), amounts_cv, resolution.size))
        shocks = shock_values(counts_cv, amounts_cv, resolution.plain(usual), resolution.size)
        return Averaged(resolution.beside(usual).plain(given(shocks)), shocks.chances)

    mixture = mixed(amounts_cv, one_by_one)
    return Deferred(build)


def mixed(cv: float, given: Callable[[float], Loss]) -> Loss:
    """The mixture over one factor with a loss for each of its values, whose atoms stay exact."""
    if not cv:
        return given(1.0)
    given = cache(given)

    def build(resolution: Resolution) -> Loss:
        usual = resolution.plain(given(1.0))
        values, chances = gamma_factors_apart(
            cv, spacing_for(cv, spread_of(usual), resolution.size)
        )
        return Choice(chances, map(resolution.plain, map(given, values)))

    return Deferred(build)


def shock_values(counts_cv: float, amounts_cv: float, usual: Loss, size: int) -> Shocks:
    """Values that suit a loss which is `usual` without shocks, on a lattice of this size.

    The shock on counts spreads the loss, so that on amounts needs fewer values beside it.
    """
    spread, cvs = spread_of(usual), (counts_cv, amounts_cv)
    spreads = (spread, math.hypot(spread, counts_cv))
    counts, amounts = (
        gamma_factors_apart(cv, spacing_for(cv, beside, max(size, 1024)), RAREST_ROW)
        if cv
        else Factors()
        for cv, beside in zip(cvs, spreads, strict=True)
    )
    return Shocks(counts, amounts)


def spread_of(plain: Loss) -> float:
    """Roughly the coefficient of variation of its usual years."""
    _, high, variance, jump = sketch(plain, 0.3)
    return (math.sqrt(variance) + jump / 8.0) / (high + jump) if high + jump else math.inf


def spacing_for(cv: float, spread: float, size: int) -> float:
    """Between the factor's values, in their logarithm, for a loss of this spread."""
    both = (min(cv, 0.5) ** -2 + max(spread, 2.0 / size) ** -2) ** -0.5
    return float(2.0 ** (round(2.0 * math.log2(1.3 * both * (1024 / size) ** 0.5)) / 2))


def _inside(given: LossUnder, shocks: Shocks) -> Loss:
    loss = given(shocks)
    assert isinstance(loss, Covered)
    return loss.loss
