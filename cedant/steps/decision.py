"""The step that chooses the programme, and states what it leaves."""

import math
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

import numpy as np

from cedant.distributions.line_model import LineModel
from cedant.findings import Findings, at
from cedant.fitting import LineFit
from cedant.reinsurance.assessment import doubts, figures_of
from cedant.reinsurance.contract import written
from cedant.reinsurance.layout import ACCOUNT
from cedant.reinsurance.optimiser import Optimiser, Verdict
from cedant.reinsurance.position import Position
from cedant.reinsurance.search import is_exhaustive
from cedant.reinsurance.statement import appetite_blocks, by_place, contract_block
from cedant.steps.books import books_of, books_under
from cedant.study.schema import Study


def optimiser_of(
    study: Study,
    fits: Sequence[LineFit],
    gross: Findings,
    refits: Sequence[Sequence[LineModel]] = (),
) -> Optimiser:
    wanted = any(limit.basis == "predictive" for limit in study.appetite)
    books = [books_under(study, models, gross) for models in refits if wanted]
    return Optimiser(study, books_of(study, fits, gross), books)


def optimise(
    study: Study,
    fits: Sequence[LineFit],
    gross: Findings,
    refits: Sequence[Sequence[LineModel]] = (),
) -> Findings:
    """`refits` holds the lines' models under each resample, for limits on a predictive basis."""
    if not fits:
        return Findings({"status": "evaluated"})
    optimiser = optimiser_of(study, fits, gross, refits)
    verdict = optimiser.best()
    warnings = (
        *_on_appetite(optimiser, verdict),
        *_on_treaties(optimiser, verdict, fits),
        *_on_balance(optimiser, verdict),
    )
    return Findings.together(
        Findings(
            recommendation(optimiser, verdict), warnings=warnings, state={"point": verdict.point}
        ),
        *_net_figures(optimiser, verdict, gross),
    )


def recommendation(optimiser: Optimiser, verdict: Verdict, chances: bool = True) -> dict[str, Any]:
    """The status, the treaties, the expected result and the appetite."""
    layout, position = optimiser.layout, verdict.position
    prices = optimiser.exact.priced(layout, verdict.programme)
    treaties = by_place(layout, lambda n: contract_block(layout.slots[n], prices.get(n), chances))
    return {"status": _status(optimiser, verdict), **treaties} | {
        "total": {"net_premium": position.premium, "expected_result": position.expected_result},
        "appetite": appetite_blocks(optimiser.study, verdict),
        "search": ("exhaustive" if is_exhaustive(optimiser.landscape) else "numerical")
        if layout.open
        else None,
    }


def _status(optimiser: Optimiser, verdict: Verdict) -> str:
    if not optimiser.layout.open:
        return "evaluated"
    if not verdict.holds:
        return "infeasible"
    return "no_reinsurance_needed" if not any(verdict.programme) else "optimal"


def _net_figures(optimiser: Optimiser, verdict: Verdict, gross: Findings) -> Iterator[Findings]:
    study, account = optimiser.study, optimiser.exact

    @cache
    def figures(position: Position) -> dict[str, Any]:
        return figures_of(position, study.levels, study.aggregate)

    for place in account.members:
        path, net = place or ("total",), account.net(optimiser.layout, verdict.programme, place)
        block, warnings = {"net_premium": net.premium, "expected_result": net.expected_result}, []
        if net is account.gross(place):
            own = gross.result[path[0]]
            net_figures = (own[path[1]] if place else own)["gross"]
        else:
            net_figures = figures(net)
            # A lone line's net is the total's, and one warning does for both.
            if place == ACCOUNT or net is not verdict.position:
                warnings = doubts(
                    net_figures,
                    f"net loss of {place[1]}" if place else "total net loss",
                    study.aggregate,
                )
        result = at(path, {**block, "net": net_figures})
        yield Findings(result, warnings=tuple(warnings))
        if place not in optimiser.layout.treaties:
            yield Findings(at((*place, "treaties"), []))


def _on_appetite(optimiser: Optimiser, verdict: Verdict) -> Iterator[str]:
    study = optimiser.study
    for limit, need, holds in zip(
        study.appetite, verdict.needs + verdict.errors, verdict.holding, strict=True
    ):
        if not holds:
            what = (
                "No programme meets the appetite. The closest"
                if optimiser.layout.open
                else "The programme"
            )
            yield (
                f"{what} needs a capital of {written(need)} at {100 * limit.probability:g}%, "
                f"which is {written(need - limit.capital)} more than the {written(limit.capital)} at risk."
            )
    for book in optimiser.exact.books if study.appetite else ():
        if study.line(book.name).premium is None and np.isnan(book.stated_premiums).any():
            yield (
                f"The line {book.name} states no premium, so it is taken to earn only its expected "
                "loss. State `premium`: its margin counts towards the appetite."
            )


def _on_balance(optimiser: Optimiser, verdict: Verdict) -> Iterator[str]:
    """Prices and the net year are computed apart, so their means check each other."""
    gross, net = optimiser.exact.gross(), verdict.position
    prices = optimiser.exact.priced(optimiser.layout, verdict.programme).values()
    mean, gap = (
        gross.premium - gross.expected_result,
        gross.expected_result - net.cost - net.expected_result,
    )
    exact = not net.loss.sampled and not any(priced.used.sampled for priced in prices)
    if (
        exact
        and math.isfinite(mean)
        and not abs(gap) <= max(optimiser.study.aggregate.tolerance, 1e-6) * mean
    ):
        yield (
            f"The expected net loss and the expected recoveries miss the expected gross loss by "
            f"{written(abs(gap))}. The treaties' prices and the expected result are no surer than that."
        )


def _on_treaties(optimiser: Optimiser, verdict: Verdict, fits: Sequence[LineFit]) -> Iterator[str]:
    layout, account = optimiser.layout, optimiser.exact
    for number, priced in account.priced(layout, verdict.programme).items():
        slot, contract = layout.slots[number], priced.contract
        covered = [fit for fit in fits if fit.model.name in account.members[slot.place]]
        paid = priced.premium * (1.0 + priced.reinstated)
        if paid < priced.expected_recovery * (1.0 - 1e-6 - priced.recovery_error()):
            yield (
                f"{slot.label}: the reinsurer charges {written(paid)}, less than the expected recovery "
                f"of {written(priced.expected_recovery)}. Check the price and the model before counting on it."
            )
        if not priced.expected_recovery and paid:
            yield f"{slot.label}: no loss of the model reaches this cover, yet it costs {written(paid)}."
        if slot.kind == "excess_of_loss" and slot.is_open and all(fit.fitted for fit in covered):
            largest = max(float(fit.history.amount.max(initial=0.0)) for fit in covered)
            if 0.0 < largest < contract.retention:
                yield (
                    f"{slot.label}: the retention of {written(contract.retention)} lies beyond the largest "
                    f"claim, {written(largest)}. It rests on the fitted tail alone."
                )
        if slot.kind == "catastrophe" and len(covered) > 1:
            yield (
                f"{slot.label}: each line's events are modelled on their own, so one event that hits "
                "several lines counts as several. Model such lines as one to avoid that."
            )
        if slot.free:
            term = optimiser.landscape.terms[layout.open.index(number)]
            if term.floored and contract.retention <= term.low:
                yield (
                    f"{slot.label}: the search stopped at {written(term.low)}, below which the layer "
                    "would be hit many times a year. Set `min` to search further down."
                )
