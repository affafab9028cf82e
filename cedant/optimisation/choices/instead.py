"""What would have been recommended under a stress, or under another severity."""

from cedant.analysis.uncertainty.intervals import term_labels, unique_labels
from cedant.optimisation.optimiser import Optimiser
from cedant.optimisation.search.problem import Point
from cedant.results.confidence import BestInstead

# The full search is run while the number of open terms times `_parts` is at most this.
_QUICK_SEARCH = 80


def best_instead(optimiser: Optimiser, recommended: Point) -> BestInstead:
    """The best programme on this optimiser's account, which has a stress or another severity.

    The full search finds it where that is quick, and otherwise a search near the recommendation.
    """
    engine, layout, terms = optimiser.engine, optimiser.layout, len(recommended)
    full_search = terms == 1 or (
        engine.plan.is_exact
        and not engine.study.predictive
        and terms * _parts(optimiser) <= _QUICK_SEARCH
    )
    if full_search:
        programme = optimiser.best_programme()
    else:
        point = optimiser.best_near(recommended)
        programme = optimiser.programme(point) if point else None
    if programme is None:
        return BestInstead(
            status="infeasible",
            search="full" if full_search else "nearby",
            expected_result=None,
            programme=f"none meets the {'limits' if engine.study.solvency.limit else 'appetite'}",
            terms={},
        )
    treaties = {label: programme[number] for number, label in unique_labels(layout).items()}
    account = engine.exact if full_search else engine.quick
    return BestInstead(
        status="optimal" if any(programme) else "no_reinsurance_needed",
        search="full" if full_search else "nearby",
        expected_result=account.net(layout, programme).expected_result,
        solvency_ratio=(engine.measure if full_search else engine.estimate)(
            programme
        ).solvency_ratio,
        programme="; ".join(
            f"{label} {treaty.main_terms() if treaty else 'not bought'}"
            for label, treaty in treaties.items()
        ),
        terms={
            label: treaty.value_of(name) if (treaty := programme[number]) else None
            for (number, name), label in term_labels(layout).items()
        },
    )


def _parts(optimiser: Optimiser) -> int:
    """Roughly how many transforms one programme's year takes."""
    account, slots = optimiser.engine.quick, optimiser.layout.slots
    sources = sum(len(book.sources) for book in account.books)
    on_years = sum(slot.first.acts_on_the_year for slot in slots)
    return (1 + 2 * sources + 20 * on_years) * account.assumptions.shocks.size
