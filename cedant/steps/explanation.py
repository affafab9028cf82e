"""The step that gathers the evidence around the recommended programme."""

from collections.abc import Sequence

from cedant.analysis.allocation import allocation, capital_level, capital_saved, on_capital_raised
from cedant.analysis.alternatives import compare_programmes
from cedant.analysis.as_if import as_if
from cedant.analysis.burning_cost import on_burning_cost
from cedant.analysis.catastrophe_risk import exceedance_curves, tail_events
from cedant.analysis.independence import under_independence
from cedant.analysis.return_periods import return_periods
from cedant.analysis.ruin import ruin
from cedant.analysis.rules_of_thumb import rules_of_thumb
from cedant.engine.core import Engine
from cedant.engine.measurement import accuracy_warnings
from cedant.fitting import LineFit
from cedant.optimisation.choices.frontier import frontier, retention_curves
from cedant.optimisation.choices.next_best import next_best
from cedant.optimisation.choices.shadow_prices import prices_and_rounding
from cedant.optimisation.quotes.quote_table import quote_tables
from cedant.steps.books import optimiser_on
from cedant.steps.output import Decision, Explanation
from cedant.work.caching import kept_briefly


def explain(engine: Engine | None, fits: Sequence[LineFit], decision: Decision) -> Explanation:
    """The figures that explain the recommended programme and compare it with other choices."""
    if engine is None:
        return Explanation()
    study, optimiser = engine.study, optimiser_on(engine)
    solution = optimiser.solution(decision.point)
    optimiser = optimiser.around(decision.point) if engine.layout.open else optimiser
    with kept_briefly():
        comparison, alternatives = compare_programmes(engine, solution)
    periods, quantiles = return_periods(engine, solution)
    independent, independent_chances = under_independence(engine, solution)
    curve_points = list(retention_curves(optimiser, solution))
    curves = tuple(row for _, row in curve_points)
    frontier_points = frontier(optimiser, solution, [point for point, _ in curve_points])
    with kept_briefly():
        prices, rounding = prices_and_rounding(optimiser, solution)
    past = as_if(engine, solution, fits)
    burning_cost_warnings = (
        warning
        for slot, cost in past.burning_costs.items()
        for warning in on_burning_cost(
            optimiser.layout.slots[slot].label, decision.slots[slot], cost
        )
    )
    warnings = (
        warning
        for name, alternative in alternatives.items()
        for warning in accuracy_warnings(
            alternative.total.net, f"net loss under the alternative {name}", study.aggregate
        )
    )
    savings = capital_saved(engine, solution)
    with kept_briefly():
        others = next_best(optimiser, solution)
    return Explanation(
        capital_level=capital_level(engine, solution),
        capital_saved=savings,
        comparison=comparison,
        alternatives=alternatives,
        retention_curves=curves,
        frontier=frontier_points,
        next_best=others,
        quotes=quote_tables(optimiser, solution),
        prices=prices,
        rounding=rounding,
        return_periods=periods,
        distribution=quantiles,
        exceedance=tuple(exceedance_curves(engine, solution)),
        tail_events=tail_events(engine, capital_level(engine, solution)),
        independent=independent,
        independent_chances=independent_chances,
        allocation=allocation(engine, solution),
        rules_of_thumb=rules_of_thumb(engine, solution),
        ruin=ruin(engine, solution),
        as_if=past.years,
        burning_costs=past.burning_costs,
        warnings=(*burning_cost_warnings, *warnings, *on_capital_raised(engine, solution, savings)),
    )
