"""Quick distributions of a portfolio's year, on a coarse lattice and without a stated error.

A *window* is the range of amounts that a lattice covers. Programmes that are tabulated on the same
window share their lines' transforms, so these functions try one usual window first.
"""

import math

import numpy as np

from cedant.aggregation.distribution import Distribution
from cedant.aggregation.expression import Amount, Loss, Sum
from cedant.aggregation.lattice.atoms import atomic_chances
from cedant.aggregation.lattice.window import Window, first_window, window_up_to
from cedant.aggregation.resolution import Resolution
from cedant.aggregation.rows.row_tabulation import average_var, row_grid
from cedant.arrays import Floats
from cedant.criteria.criterion import Risk
from cedant.distributions.severities.severity import Severity
from cedant.distributions.severities.tabulated import Tabulated
from cedant.engine.account import Account
from cedant.engine.portfolio import Portfolio

# An atom matters if it holds more than this share of the chance of a rare year.
_MARKED = 0.005


def measured(law: Severity | Distribution, risk: Risk) -> float:
    """The VaR or the TVaR of a loss."""
    return law.var(risk.level) if risk.measure == "var" else law.tvar(risk.level)


def chances_above(law: Severity, amounts: Floats) -> Floats:
    """The chance that the loss is more than each amount. An atom on an amount is not above it."""
    chances = law.survival(np.maximum(amounts, 0.0) * (1.0 + 1e-11))
    return np.where(amounts < 0.0, 1.0, chances.clip(0.0, 1.0))


def is_lumpy(net: Portfolio, chance: float) -> bool:
    """Whether single amounts (atoms) hold a marked share of the years that are about this rare.

    They do where most claims end on a retention. The atoms of a last treaty on the year do not
    count, as no lattice is used after it.
    """
    if net.loss.sampled or net.assumptions.shocks.size > 1:
        return False
    resolved = net.resolution.resolve(net.loss)
    if resolved.has_rows or isinstance(resolved, Amount):
        return False
    zero, atomic = atomic_chances(resolved)
    if atomic - zero < _MARKED * chance:
        return False
    law = net.resolution.law(resolved)
    amounts, weights = law.atoms()
    in_tail = amounts > 0.9 * law.var(1.0 - chance)
    return bool(weights[in_tail].max(initial=0.0) > _MARKED * chance)


def law_around(
    portfolio: Portfolio, level: float, usual: Window | None, resolution: Resolution | None = None
) -> Severity:
    """The distribution of the year's loss, on a window that suits its VaR at this level.

    The `usual` window is tried first. Only a smooth year gains from its tight fit. For any other it
    is rounded up, like the windows that follow.
    """
    resolution, loss = resolution or portfolio.resolution, portfolio.loss
    if _is_quick_to_sample(loss, resolution):
        return resolution.passing_law(loss)
    window = usual if usual is None or is_smooth(portfolio) else window_up_to(usual.top)
    for _ in range(4):
        if window is None:
            break
        law, top = resolution.table(loss, window), window.top
        if not isinstance(law, Tabulated) or top / 4.0 < (var := law.var(level)) < top:
            return law
        window = window_up_to(2.1 * top if var >= top else 1.2 * var or top / 16.0)
    return resolution.locate(loss, level)[1]


def _is_quick_to_sample(loss: Loss, resolution: Resolution) -> bool:
    """Whether the loss only adds up lines by their ranks, so its sample is not worth keeping."""
    return isinstance(loss, Sum) and loss.coupled and resolution.models == 1


def is_smooth(portfolio: Portfolio) -> bool:
    """Whether the year is exact, and is worked out from only as many frequencies as it needs."""
    resolution, loss = portfolio.resolution, portfolio.loss
    if loss.sampled or not resolution.by_rows:
        return False
    return not isinstance(resolved := resolution.resolve(loss), Amount) and resolved.has_rows


def smooth_var(portfolio: Portfolio, level: float, usual: Window | None) -> float | None:
    """The VaR that `law_around` would give, without its table. None unless the year is smooth."""
    if usual is None or not is_smooth(portfolio):
        return None
    resolution = portfolio.resolution
    grid = row_grid(usual, resolution.size, resolution.tilt)
    var = average_var(resolution.resolve(portfolio.loss), grid, level)
    return None if var is None or var < usual.top / 4.0 else var


def law_up_to(
    account: Account,
    net: Portfolio,
    amount: float,
    usual: Window | None,
    resolution: Resolution | None = None,
) -> Severity:
    """The distribution of the net loss, accurate up to `amount`, if possible on `usual`."""
    resolution, window = resolution or account.resolution, window_up_to(amount)
    if _is_quick_to_sample(net.loss, resolution):
        return resolution.passing_law(net.loss)
    if usual and usual.top / 2.0 < amount <= usual.top and is_smooth(net):
        window = usual
    elif account.is_large:
        window = first_window(resolution.resolve(net.loss), 0.5)
        reach = amount - window.floor
        window = window.resized(reach if reach > window.width / 16.0 else window.width)
    return resolution.table(net.loss, window)


def usual_window(account: Account) -> Window | None:
    """A window that holds most programmes' VaRs, so that they can share their lines' transforms.

    A large account has none: its loss lies in a narrow range that moves with the programme.
    """
    study, gross = account.study, account.gross()
    if account.is_large:
        return None
    tops = [gross.premium + limit.bound for limit in study.appetite]
    level = 1.0 - study.rarest
    top = 1.15 * (max(tops) if tops else account.gross_var(level))
    return Window(0.0, top, shared=True) if 0.0 < top < math.inf else None
