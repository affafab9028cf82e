"""The step that chooses the programme, and states what it leaves."""

from collections.abc import Iterator, Sequence
from functools import cache

from cedant.criteria.criterion import Risk
from cedant.distributions.line_model import LineModel
from cedant.engine.measurement import accuracy_warnings, figures_of
from cedant.engine.portfolio import Portfolio
from cedant.fitting import LineFit
from cedant.optimisation.cautions import cautions
from cedant.optimisation.conflicts import conflicts, on_conflicts
from cedant.optimisation.optimiser import Optimiser, Solution
from cedant.optimisation.recommendation import (
    budget_result,
    by_place,
    limit_results,
    objective_result,
    slot_figures,
)
from cedant.optimisation.search.problem import Point
from cedant.optimisation.search.strategy import is_exhaustive
from cedant.programme.layout import ACCOUNT, Place
from cedant.results.programmes import ExpectedResult, Recommendation, SearchKind, Status
from cedant.results.study_result import StudyResult
from cedant.results.year_loss import NetYear, YearLoss
from cedant.steps.books import optimiser_of
from cedant.steps.output import Decision, GrossLosses
from cedant.study.schema import Study


def optimise(
    study: Study,
    fits: Sequence[LineFit],
    gross: GrossLosses,
    refits: Sequence[Sequence[LineModel]] = (),
    point: Point | None = None,
) -> Decision:
    """`refits` holds the lines' models under each resample, for limits on a predictive basis.

    Given a `point`, those open terms are taken, and none is searched for.
    """
    if not fits:
        return Decision()
    optimiser = optimiser_of(study, fits, gross.premiums, refits)
    solution = optimiser.best() if point is None else optimiser.solution(point)
    largest = {
        fit.model.name: float(fit.history.amount.max(initial=0.0)) for fit in fits if fit.fitted
    }
    conflicting = conflicts(optimiser, solution)
    warnings = list(cautions(optimiser, solution, largest))
    warnings += on_conflicts(conflicting if optimiser.constraints[1:] else ())
    return Decision(
        status=_status(optimiser, solution),
        search=_search(optimiser),
        point=solution.point,
        slots=slot_figures(optimiser.exact, optimiser.layout, solution.programme),
        appetite=limit_results(study, solution),
        objective=objective_result(study, solution),
        budget=budget_result(study, solution),
        conflicts=conflicting,
        places=dict(_net_years(optimiser, solution, gross, warnings)),
        warnings=tuple(warnings),
    )


def recommendation(optimiser: Optimiser) -> Recommendation:
    """The best programme, without any figure that costs a further distribution."""
    layout, solution = optimiser.layout, optimiser.best()
    slots = slot_figures(optimiser.exact, layout, solution.programme, chances=False)
    net = solution.net
    return Recommendation(
        **by_place(layout, slots).given(),
        status=_status(optimiser, solution),
        search=_search(optimiser),
        total=ExpectedResult(net_premium=net.premium, expected_result=net.expected_result),
        appetite=limit_results(optimiser.study, solution),
        objective=objective_result(optimiser.study, solution),
        budget=budget_result(optimiser.study, solution),
    )


def corrections(
    optimiser: Optimiser, point: Point, decision: Decision | StudyResult
) -> dict[Risk, float]:
    """For `CoarseLattice.corrections`, from the capitals that were measured at this point."""
    study = optimiser.study
    if not optimiser.refits:
        return {}
    limits = zip(study.appetite, decision.appetite, strict=True)
    capitals = {limit.risks()[0]: own.capital_needed for limit, own in limits}
    if decision.objective and (capital := decision.objective.capital) is not None:
        capitals |= dict.fromkeys(study.objective_risks, capital)
    return optimiser.corrections_at(point, capitals)


def _status(optimiser: Optimiser, solution: Solution) -> Status:
    if not optimiser.layout.open:
        return "evaluated"
    if not solution.holds:
        return "infeasible"
    return "no_reinsurance_needed" if not any(solution.programme) else "optimal"


def _search(optimiser: Optimiser) -> SearchKind | None:
    if not optimiser.layout.open:
        return None
    return "exhaustive" if is_exhaustive(optimiser.problem) else "numerical"


def _net_years(
    optimiser: Optimiser, solution: Solution, gross: GrossLosses, warnings: list[str]
) -> Iterator[tuple[Place, NetYear]]:
    study, account = optimiser.study, optimiser.exact

    @cache
    def figures(portfolio: Portfolio) -> YearLoss:
        return figures_of(portfolio, study.levels, study.aggregate)

    for place in account.members:
        net = account.net(optimiser.layout, solution.programme, place)
        reinsured = net is not account.gross(place)
        loss = figures(net) if reinsured else gross.places[place].gross
        # A lone line's net is the total's, and one warning does for both.
        if reinsured and (place == ACCOUNT or net is not solution.net):
            what = f"net loss of {place[1]}" if place else "total net loss"
            warnings += accuracy_warnings(loss, what, study.aggregate)
        yield place, NetYear(net_premium=net.premium, net=loss, expected_result=net.expected_result)
