"""The recommendation under the next-best severity models, and under stresses."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from cedant.analysis.uncertainty.intervals import term_labels, unique_labels
from cedant.analysis.uncertainty.signed_programme import SignedProgramme
from cedant.criteria.criterion import Risk
from cedant.engine.account import Account
from cedant.errors import StudyError
from cedant.fitting import LineFit
from cedant.losses.book import Book
from cedant.notation.formats import exact
from cedant.optimisation.optimiser import Optimiser
from cedant.optimisation.predictive import exceeding_under, measured, predictive_loss
from cedant.programme.layout import Layout
from cedant.results.confidence import BestInstead, HeldProgramme, Sensitivity
from cedant.study.reading.validation import nearest
from cedant.study.schema import Study
from cedant.study.uncertainty import Stress

_USUAL = (Stress(frequency=0.1), Stress(severity=0.1), Stress(price=0.2))
_NO_STRESS = Stress.model_construct()
_QUICK_SEARCH = 80  # open terms times the effort of a try


@dataclass(frozen=True, eq=False)
class Variation:
    """The study with one line's model replaced, or under one stress."""

    name: str
    kind: Literal["stress", "severity_model"]
    stress: Stress = _NO_STRESS
    replaced: dict[str, Book] = field(default_factory=dict)

    def of(self, books: Sequence[Book]) -> list[Book]:
        stress = self.stress
        return [
            self.replaced.get(book.name, book).stressed(1 + stress.frequency, 1 + stress.severity)
            if stress.lines is None or book.name in stress.lines
            else book
            for book in books
        ]


def check_stresses(study: Study, lines: Sequence[str]) -> None:
    """Refuse a stress on a line or a price that the study does not have."""
    for number, stress in enumerate(study.uncertainty.stresses or ()):
        key = ("uncertainty", "stresses", number)
        for name in stress.lines or ():
            if name not in lines:
                cure = nearest(name, lines, "lines")
                raise StudyError(f"The study has no line `{name}`.", cure, (*key, "lines"))
        if not lines:
            raise StudyError("There is no line to stress.", "Remove the stress.", key)
        if stress.price and not _has_prices(Layout.of(study, lines)):
            cause = "No treaty has a price of its own, so there is none to stress."
            raise StudyError(cause, "Remove `price`.", (*key, "price"))


def variations(study: Study, fits: Sequence[LineFit], books: Sequence[Book]) -> Iterator[Variation]:
    """Each line's next-best severities, then the study's stresses or else the usual ones."""
    settings = study.uncertainty
    for fit, book in zip(fits, books, strict=True) if settings.resamples else ():
        for family, model in fit.runners_up.items():
            other = book.under(model)
            name = f"{book.name}: {family}" if fits[1:] else family
            yield Variation(name, "severity_model", replaced={book.name: other})
    stresses = settings.stresses
    if stresses is None:
        priced = _has_prices(Layout.of(study, [book.name for book in books]))
        wanted = settings.resamples and study.risks
        stresses = tuple(stress for stress in _USUAL if wanted and (priced or not stress.price))
    for stress in stresses:
        yield Variation(stress.label, "stress", stress)


def vary(
    study: Study,
    books: Sequence[Book],
    refits: Sequence[Sequence[Book]],
    held: SignedProgramme,
    corrections: dict[Risk, float],
    variation: Variation,
) -> Sensitivity:
    """One entry of `sensitivity`. Only the chosen models have refits, and so a predictive basis."""
    refits = () if variation.replaced else refits
    as_held = instead = refused = None
    price_level = 1.0 + variation.stress.price
    try:
        if variation.stress.price:
            held = SignedProgramme.of(Optimiser(study, books, price_level=price_level), held.point)
        other = [variation.of(each) for each in refits]
        optimiser = Optimiser(study, variation.of(books), other, price_level)
        as_held = _as_held(optimiser, held)
        optimiser.lattice.corrections = corrections if refits else {}
        instead = _instead(optimiser, held) if optimiser.layout.open else None
    except StudyError as refusal:
        refused = refusal.cause
    return Sensitivity(
        name=variation.name,
        kind=variation.kind,
        basis="predictive" if refits else "fitted",
        held=as_held,
        instead=instead,
        refused=refused,
    )


def on_sensitivity(study: Study, cases: Sequence[Sensitivity], holds: bool) -> Iterator[str]:
    """The warnings. `holds` says whether the recommended programme meets the appetite as fitted."""
    if holds:
        yield from _on_models(study, cases)
    for case in cases:
        if case.refused and case.kind == "stress" and study.uncertainty.stresses:
            yield f"The stress {case.name} has no full answer. {case.refused}"


def _as_held(optimiser: Optimiser, held: SignedProgramme) -> HeldProgramme:
    study, layout, assumptions = optimiser.study, optimiser.layout, optimiser.quick.assumptions
    resolution = assumptions.resolution._replace(
        size=2 * assumptions.resolution.size, draws=2 * assumptions.resolution.draws
    )
    account = Account(
        study, optimiser.quick.books, replace(assumptions, resolution=resolution, price_level=1.0)
    )
    portfolio = account.net(layout, held.signed)

    def chance(accounts: Sequence[Account], capital: float) -> float:
        amounts = np.array([capital + held.net_premium])
        return float(exceeding_under(accounts, layout, held.signed, amounts)[0])

    refitted = optimiser.refits
    achieved = [chance([account], limit.capital) for limit in study.appetite]
    counted = [
        chance(refitted, limit.capital) if refitted and limit.basis == "predictive" else own
        for limit, own in zip(study.appetite, achieved, strict=True)
    ]

    def capital(risk: Risk) -> float:
        law = resolution.locate(portfolio.loss, risk.level)[1]
        loss = measured(law, risk)
        if refitted and risk.basis == "predictive" and risk.measure == "tvar":
            loss = predictive_loss(refitted, layout, held.signed, risk, law.var(risk.level))
        return loss - held.net_premium

    needed = [capital(*limit.risks()) for limit in study.appetite]
    return HeldProgramme(
        achieved=tuple(counted),
        holds=all(
            own <= limit.probability if limit.measure == "var" else need <= limit.capital
            for limit, own, need in zip(study.appetite, counted, needed, strict=True)
        ),
        capital_needed=tuple(needed),
        expected_result=held.net_premium - resolution.cumulant(portfolio.loss, 1),
        capital=capital(study.objective_risks[0]) if study.objective_risks else None,
    )


def _instead(optimiser: Optimiser, held: SignedProgramme) -> BestInstead:
    """By the study's own search where that is quick, and else by one near the recommendation."""
    layout, terms = optimiser.layout, len(held.point)
    predictive = bool(optimiser.study.predictive)
    effort = optimiser.quick.net(layout, held.programme).effort
    whole = terms == 1 or (not predictive and terms * effort <= _QUICK_SEARCH)
    if whole:
        solution = optimiser.best()
        programme = solution.programme if solution.holds else None
    else:
        point = optimiser.best_near(held.point)
        programme = optimiser.programme(point) if point else None
    if programme is None:
        return BestInstead(
            status="infeasible",
            search="full" if whole else "nearby",
            expected_result=None,
            programme="none meets the appetite",
            terms={},
        )
    treaties = {label: programme[number] for number, label in unique_labels(layout).items()}
    account = optimiser.exact if whole else optimiser.quick
    return BestInstead(
        status="optimal" if any(programme) else "no_reinsurance_needed",
        search="full" if whole else "nearby",
        expected_result=account.net(layout, programme).expected_result,
        programme="; ".join(
            f"{label} {treaty.main_terms() if treaty else 'not bought'}"
            for label, treaty in treaties.items()
        ),
        terms={
            label: own.value_of(name) if (own := programme[number]) else None
            for (number, name), label in term_labels(layout).items()
        },
    )


def _on_models(study: Study, cases: Sequence[Sensitivity]) -> Iterator[str]:
    """The worst next-best model, if it at least doubles a limit's chance."""
    ratios = [
        (chance / limit.probability, case.name, chance, limit)
        for case in cases
        if case.kind == "severity_model" and case.held
        for limit, chance in zip(study.appetite, case.held.achieved, strict=True)
        if limit.measure == "var"
    ]
    worst = max(ratios, key=lambda each: each[0], default=None)
    if worst and 2.0 <= worst[0] < math.inf:
        _, name, chance, limit = worst
        yield (
            f"Under a next-best severity model ({name}), the programme loses more than "
            f"{exact(limit.capital)} with a chance of {100 * chance:.3g}%, against the limit of "
            f"{100 * limit.probability:g}%. The choice of the model matters: see `sensitivity`."
        )


def _has_prices(layout: Layout) -> bool:
    return any(offer.price.negotiated for slot in layout.slots for offer in slot.offers)
