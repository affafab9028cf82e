"""The recommended programme, and the search for it, tried on other books."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cedant.errors import StudyError
from cedant.fitting.models import model_parameters
from cedant.reinsurance.account import Account
from cedant.reinsurance.assessment import quick_law
from cedant.reinsurance.book import Book
from cedant.reinsurance.landscape import Point
from cedant.reinsurance.layout import ACCOUNT, Layout, Programme
from cedant.reinsurance.optimiser import Optimiser
from cedant.reinsurance.position import Position
from cedant.reinsurance.predictive import exceeding_under
from cedant.study.schema import Study

# A figure is named by its place or the number of its slot, and then by its keys in the result.
Name = tuple[tuple[str, ...] | int, tuple[str, ...]]
Figures = dict[Name, float]
# A quantile this far below the one that a lattice was laid out for gets a lattice of its own.
_SHARED_LATTICE = 16.0


@dataclass(frozen=True)
class Held:
    """A signed programme: its terms and premiums stay, whatever the claims turn out to be."""

    point: Point
    programme: Programme  # as the study prices it
    signed: Programme  # with the reinstatement premiums as amounts
    net_premium: float

    @classmethod
    def of(cls, optimiser: Optimiser, point: Point) -> "Held":
        layout, account, programme = optimiser.layout, optimiser.exact, optimiser.programme(point)
        assert programme is not None
        signed = account.at_its_prices(layout, programme)
        return cls(point, programme, signed, account.net(layout, programme).premium)


@dataclass(frozen=True)
class Trial:
    """`best` is None where no programme meets the appetite, or with the reason in `unsolved`."""

    figures: Figures
    achieved: tuple[float, ...]
    best: Programme | None = None
    unsolved: str = ""


def trial(study: Study, books: Sequence[Book], held: Held, search: bool = True) -> Trial:
    optimiser = Optimiser(study, books)
    account, layout = optimiser.quick, optimiser.layout
    figures = figures_under(account, layout, held)
    achieved = tuple(
        float(exceeding_under(account, layout, held.signed, np.array([amount]))[0])
        for amount in (optimiser.capitals + held.net_premium).tolist()
    )
    if not (search and layout.open):
        return Trial(figures, achieved)
    try:
        point = optimiser.near(held.point)
    except StudyError as refusal:
        return Trial(figures, achieved, unsolved=refusal.cause)
    return Trial(figures, achieved, None if point is None else optimiser.programme(point))


def figures_under(account: Account, layout: Layout, held: Held) -> Figures:
    figures: Figures = {
        (("lines", book.name), ("parameters", name)): value
        for book in account.books
        for name, value in model_parameters(book.model).items()
    }
    known: dict[Position, dict[tuple[str, ...], float]] = {}
    for place in account.members:
        bases = {"gross": account.gross(place), "net": account.net(layout, held.signed, place)}
        for basis, position in bases.items():
            if position not in known:
                known[position] = _year(position, account.study)
            figures |= {(place, (basis, *keys)): value for keys, value in known[position].items()}
    figures[ACCOUNT, ("expected_result",)] = held.net_premium - figures[ACCOUNT, ("net", "mean")]
    return figures | _costs(account, layout, held)


def _year(position: Position, study: Study) -> dict[tuple[str, ...], float]:
    figures: dict[tuple[str, ...], float] = {
        ("mean",): position.world.engine.cumulant(position.loss, 1)
    }
    law, reach = None, 0.0
    for level in sorted(study.levels, reverse=True):
        if law is None or law.var(level) < reach / _SHARED_LATTICE:
            law = quick_law(position, level, study.aggregate)
            reach = law.var(level)
        figures["var", str(level)] = law.var(level)
    return {("mean",): figures["mean",]} | {
        ("var", str(level)): figures["var", str(level)] for level in study.levels
    }


def _costs(account: Account, layout: Layout, held: Held) -> Figures:
    """What each contract recovers on these books, and what its pricing rule would charge."""
    figures: Figures = {}
    for place, treaties in layout.treaties.items():
        position = account.before(layout, held.signed, place)
        for numbers in treaties:
            signed = {n: layer for n in numbers if (layer := held.signed[n]) is not None}
            if not signed:
                continue
            stated = tuple(layer for n in signed if (layer := held.programme[n]) is not None)
            for number, priced in zip(signed, position.after(stated).priced, strict=True):
                figures[number, ("expected_recovery",)] = priced.expected_recovery
                try:
                    figures[number, ("premium",)] = priced.premium
                except StudyError:  # a loading on an infinite recovery
                    figures[number, ("premium",)] = math.inf
            position = position.after(tuple(signed.values()))
    return figures
