"""A programme's net year averaged over other fits of the same claims, its prices held fixed."""

from collections.abc import Sequence

import numpy as np

from cedant.aggregation.distribution import Distribution
from cedant.aggregation.expression import Choice, Loss
from cedant.aggregation.lattice.window import first_window, window_up_to
from cedant.arrays import Floats
from cedant.criteria.criterion import Risk
from cedant.distributions.severities.severity import Severity
from cedant.engine.account import Account
from cedant.programme.layout import Layout, Programme


def mixture(accounts: Sequence[Account], layout: Layout, programme: Programme) -> Loss:
    """The net year of one of the accounts, each as likely as the others."""
    years = [account.net(layout, programme).loss for account in accounts]
    return Choice([1.0 / len(years)] * len(years), years) if years[1:] else years[0]


def law_up_to(account: Account, loss: Loss, amount: float) -> Severity:
    """A net year's distribution, good as far as `amount`."""
    resolution, window = account.resolution, window_up_to(amount)
    if account.is_large:
        window = first_window(resolution.plain(loss), 0.5)
        reach = amount - window.floor
        window = window.resized(reach if reach > window.width / 16.0 else window.width)
    return resolution.table(loss, window)


def exceeding_under(
    accounts: Sequence[Account], layout: Layout, programme: Programme, amounts: Floats
) -> Floats:
    """The chance that the net year costs more than each amount, on average over the accounts."""
    law = law_up_to(
        accounts[0], mixture(accounts, layout, programme), float(amounts.max(initial=0))
    )
    chances = law.survival(np.maximum(amounts, 0.0) * (1.0 + 1e-11))  # an atom there is not above
    return np.where(amounts < 0.0, 1.0, chances.clip(0.0, 1.0))


def predictive_loss(
    refits: Sequence[Account], layout: Layout, signed: Programme, risk: Risk, guess: float
) -> float:
    """The VaR or the TVaR of the mixture over the refits. `guess` is near that VaR."""
    loss, high = mixture(refits, layout, signed), 1.5 * guess or 1.0
    for _ in range(80):
        law = law_up_to(refits[0], loss, high)
        if law.cdf(np.array([high]))[0] >= risk.level:
            break
        high *= 2.0
    return measured(law, risk)


def measured(law: Severity | Distribution, risk: Risk) -> float:
    """The VaR or the TVaR of a loss."""
    return law.var(risk.level) if risk.measure == "var" else law.tvar(risk.level)
