"""The recommended programme, and the search for it, tried on other books."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from cedant.engine.account import Account
from cedant.engine.portfolio import Portfolio
from cedant.errors import StudyError
from cedant.fitting.descriptions import families_of, model_parameters
from cedant.optimisation.optimiser import Optimiser
from cedant.optimisation.predictive import exceeding_under
from cedant.optimisation.search.problem import Point
from cedant.programme.layout import ACCOUNT, Layout, Place, Programme


@dataclass(frozen=True)
class SignedProgramme:
    """A programme whose terms and premiums stay, whatever the claims turn out to be."""

    point: Point
    programme: Programme  # as the study prices it
    signed: Programme  # with the reinstatement premiums as amounts
    net_premium: float

    @classmethod
    def of(cls, optimiser: Optimiser, point: Point) -> "SignedProgramme":
        layout, account, programme = optimiser.layout, optimiser.exact, optimiser.programme(point)
        signed = account.at_its_prices(layout, programme)
        return cls(point, programme, signed, account.net(layout, programme).premium)


class MeanAndVar(NamedTuple):
    mean: float
    var: dict[float, float]  # by level


class Cost(NamedTuple):
    """What a treaty recovers on other books, and what its pricing rule would charge there."""

    expected_recovery: float
    premium: float


@dataclass(frozen=True)
class Trial:
    """The signed programme on other books."""

    parameters: dict[Place, dict[str, float]]  # of each line
    families: dict[Place, tuple[str, ...]]  # of each line's severity
    gross: dict[Place, MeanAndVar]
    net: dict[Place, MeanAndVar]
    expected_result: float
    costs: dict[int, Cost]  # by slot
    achieved: tuple[float, ...]  # each limit's chance


@dataclass(frozen=True)
class Search:
    """`best` is None where no programme meets the appetite, or with the reason in `unsolved`."""

    best: Programme | None
    effort: float
    unsolved: str = ""


def trial(optimiser: Optimiser, held: SignedProgramme) -> Trial:
    """The programme's figures on the optimiser's books, from its coarse lattice."""
    study, account, layout = optimiser.study, optimiser.quick, optimiser.layout

    @cache
    def figures(portfolio: Portfolio) -> MeanAndVar:
        mean = portfolio.resolution.cumulant(portfolio.loss, 1)
        return MeanAndVar(mean, optimiser.lattice.vars(portfolio, study.levels))

    net = {place: figures(account.net(layout, held.signed, place)) for place in account.members}
    amounts = (limit.capital + held.net_premium for limit in study.appetite)
    achieved = [exceeding_under([account], layout, held.signed, np.array([x])) for x in amounts]
    return Trial(
        parameters={("lines", book.name): model_parameters(book.model) for book in account.books},
        families={("lines", book.name): families_of(book.model.severity) for book in account.books},
        gross={place: figures(account.gross(place)) for place in account.members},
        net=net,
        expected_result=held.net_premium - net[ACCOUNT].mean,
        costs=dict(_costs(account, layout, held)),
        achieved=tuple(float(chance) for (chance,) in achieved),
    )


def search_again(optimiser: Optimiser, start: Point) -> Search:
    """The best programme for the optimiser's books, near the one at `start`."""
    try:
        point = optimiser.best_near(start)
    except StudyError as refusal:
        return Search(None, 0.0, refusal.cause)
    best = optimiser.programme(point) if point else None
    return Search(best, optimiser.lattice.effort)


def _costs(account: Account, layout: Layout, held: SignedProgramme) -> Iterator[tuple[int, Cost]]:
    for place, treaties in layout.treaties.items():
        portfolio = account.before(layout, held.signed, place)
        for numbers in treaties:
            signed = {n: layer for n in numbers if (layer := held.signed[n]) is not None}
            if not signed:
                continue
            stated = tuple(layer for n in signed if (layer := held.programme[n]) is not None)
            for number, priced in zip(signed, portfolio.after(stated).priced, strict=True):
                try:
                    premium = priced.premium
                except StudyError:  # a loading on an infinite recovery
                    premium = math.inf
                yield number, Cost(priced.expected_recovery, premium)
            portfolio = portfolio.after(tuple(signed.values()))
