"""The recommended programme beside the study's named ones, and beside no reinsurance at all."""

from cedant.engine.measurement import figures_of
from cedant.optimisation.optimiser import Optimiser, Solution
from cedant.optimisation.recommendation import by_place, limit_results, slot_figures
from cedant.programme.checks import check_subjects
from cedant.programme.layout import Layout
from cedant.results.programmes import Alternative, ComparedProgramme, ProgrammeKind
from cedant.results.year_loss import NetYear


def compare_programmes(
    optimiser: Optimiser, recommended: Solution
) -> tuple[tuple[ComparedProgramme, ...], dict[str, Alternative]]:
    """A row for each programme, and the named ones in full."""
    study, books = optimiser.study, optimiser.exact.books

    def row(kind: ProgrammeKind, name: str | None, solution: Solution) -> ComparedProgramme:
        limits = limit_results(study, solution)
        limit = limits[recommended.binding] if limits else None
        return ComparedProgramme(
            programme=kind,
            name=name,
            reinsurance_premium=solution.result.reinsurance_premium,
            cost=solution.net.cost,
            expected_result=solution.net.expected_result,
            capital_needed=solution.result.capital(risk) if (risk := recommended.risk) else None,
            achieved=limit.achieved if limit else None,
            holds=solution.holds if study.constraints else None,
            objective_value=optimiser.objective.value(solution.result),
        )

    rows, named = [row("recommended", None, recommended)], {}
    if any(recommended.programme):
        rows.append(row("none", None, optimiser.evaluate(Layout((), {}), ())))
    for name in study.alternatives:
        layout = Layout.of(study, [book.name for book in books], name)
        check_subjects(study, layout, books)
        solution = optimiser.evaluate(layout, layout.fixed)
        rows.append(row("named", name, solution))
        named[name] = _alternative(optimiser, layout, solution)
    return tuple(rows), named


def _alternative(optimiser: Optimiser, layout: Layout, solution: Solution) -> Alternative:
    study, net = optimiser.study, solution.net
    treaties = by_place(layout, slot_figures(optimiser.exact, layout, layout.fixed))
    loss = figures_of(net, study.levels, study.aggregate.model_copy(update={"cross_check": ()}))
    return Alternative(
        **treaties.given(),
        total=NetYear(net_premium=net.premium, net=loss, expected_result=net.expected_result),
        appetite=limit_results(study, solution),
    )
