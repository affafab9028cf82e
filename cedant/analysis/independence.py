"""What the dependence between lines costs: the same year without it."""

from cedant.aggregation.settings import Dependence
from cedant.engine.account import Account, assumptions_of
from cedant.engine.measurement import distribution_of, exceeding, figures_of
from cedant.optimisation.optimiser import Optimiser, Solution
from cedant.results.year_loss import GrossAndNet


def under_independence(
    optimiser: Optimiser, solution: Solution
) -> tuple[GrossAndNet | None, tuple[float, ...]]:
    """The year and each limit's chance, at the same prices but with no shock and no copula."""
    study, books, layout = optimiser.study, optimiser.exact.books, optimiser.layout
    if study.dependence == Dependence():
        return None, ()
    account = Account(study, books, assumptions_of(study, books, True, Dependence()))
    net = account.net(layout, optimiser.exact.at_its_prices(layout, solution.programme))
    settings = study.aggregate.model_copy(update={"cross_check": ()})
    losses = GrossAndNet(
        gross=figures_of(account.gross(), study.levels, settings),
        net=figures_of(net, study.levels, settings),
    )
    year = distribution_of(net, optimiser.levels or study.levels, settings)
    amounts = (limit.capital + solution.net.premium for limit in study.appetite)
    return losses, tuple(exceeding(net, year, amount) for amount in amounts)
