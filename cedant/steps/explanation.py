"""The step that gathers the evidence around the recommended programme."""

from collections.abc import Sequence

from cedant.analysis.allocation import allocation, capital_level, capital_saved
from cedant.analysis.as_if import as_if
from cedant.analysis.burning_cost import on_burning_cost
from cedant.analysis.catastrophe_risk import exceedance_curves, tail_events
from cedant.analysis.independence import under_independence
from cedant.analysis.return_periods import return_periods
from cedant.analysis.ruin import ruin
from cedant.analysis.rules_of_thumb import rules_of_thumb
from cedant.distributions.line_model import LineModel
from cedant.engine.measurement import accuracy_warnings
from cedant.fitting import LineFit
from cedant.optimisation.choices.alternatives import compare_programmes
from cedant.optimisation.choices.frontier import frontier, retention_curves
from cedant.optimisation.choices.next_best import next_best
from cedant.optimisation.choices.shadow_prices import prices_and_rounding
from cedant.steps.books import optimiser_of
from cedant.steps.decision import corrections
from cedant.steps.output import Decision, Explanation, GrossLosses
from cedant.study.schema import Study


def explain(
    study: Study,
    fits: Sequence[LineFit],
    gross: GrossLosses,
    decision: Decision,
    refits: Sequence[Sequence[LineModel]] = (),
) -> Explanation:
    """Everything in `analysis/` that needs only the recommended programme."""
    if not fits:
        return Explanation()
    optimiser = optimiser_of(study, fits, gross.premiums, refits)
    solution = optimiser.solution(decision.point)
    optimiser.lattice.corrections = corrections(optimiser, decision.point, decision)
    comparison, alternatives = compare_programmes(optimiser, solution)
    periods, quantiles = return_periods(optimiser, solution)
    independent, independent_chances = under_independence(optimiser, solution)
    curves = tuple(retention_curves(optimiser, solution))  # the frontier takes its range from these
    efficient = frontier(optimiser, solution)
    prices, rounding = prices_and_rounding(optimiser, solution)
    past = as_if(optimiser, solution, fits)
    gaps = (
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
    return Explanation(
        capital_level=capital_level(optimiser, solution),
        capital_saved=capital_saved(optimiser, solution),
        comparison=comparison,
        alternatives=alternatives,
        retention_curves=curves,
        frontier=efficient,
        next_best=next_best(optimiser, solution),
        prices=prices,
        rounding=rounding,
        return_periods=periods,
        distribution=quantiles,
        exceedance=tuple(exceedance_curves(optimiser, solution)),
        tail_events=tail_events(optimiser, capital_level(optimiser, solution)),
        independent=independent,
        independent_chances=independent_chances,
        allocation=allocation(optimiser, solution),
        rules_of_thumb=rules_of_thumb(optimiser, solution),
        ruin=ruin(optimiser, solution),
        as_if=past.years,
        burning_costs=past.burning_costs,
        warnings=(*gaps, *warnings),
    )
