"""The recommended programme tried on resampled models, at its signed terms and premiums."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from cedant.arrays import Floats
from cedant.distributions.line_model import LineModel
from cedant.engine.by_resample import RowEstimate
from cedant.engine.core import Measurement
from cedant.engine.portfolio import Portfolio
from cedant.engine.resampled import ResampleBatch
from cedant.fitting.descriptions import families_of, model_parameters
from cedant.programme.layout import ACCOUNT, Place, Programme
from cedant.work.caching import kept_briefly


class MeanAndVar(NamedTuple):
    """The mean of a year's loss, and its value at risk (not its variance)."""

    mean: float
    var: dict[float, float]  # by level


class Cost(NamedTuple):
    """What a treaty recovers under a model, and what its pricing rule would charge there."""

    expected_recovery: float
    premium: float


@dataclass(frozen=True)
class Trial:
    """The figures of the recommended programme under one resample, or under the fitted models."""

    parameters: dict[Place, dict[str, float]]  # of each line
    families: dict[Place, tuple[str, ...]]  # of each line's severity
    gross: dict[Place, MeanAndVar]
    net: dict[Place, MeanAndVar]
    expected_result: float
    costs: dict[int, Cost]  # by slot
    achieved: tuple[float, ...]  # each limit's chance


class BestTerms(NamedTuple):
    """The outcome of the search on one resample.

    `best` is None if no programme meets the limits, or if the search was refused. In the second
    case `unsolved` gives the reason.
    """

    best: Programme | None
    unsolved: str = ""


def trials_of(
    held: Measurement, batch: ResampleBatch, resamples: Sequence[Sequence[LineModel]]
) -> list[Trial]:
    """The trial of the programme `held` on each resample of the batch.

    `resamples` holds the lines' models in each of them.
    """
    study, layout, signed, premium = held.engine.study, held.layout, held.signed, held.net.premium

    @cache
    def figures(portfolio: Portfolio) -> list[MeanAndVar]:
        means = batch.by_row(batch.resolution.row_cumulant(portfolio.loss, 1))[:, 0]
        amounts = batch.by_row(batch.finely(portfolio).quantiles(np.array(study.levels)))
        rows = zip(means.tolist(), amounts.tolist(), strict=True)
        return [MeanAndVar(mean, dict(zip(study.levels, var, strict=True))) for mean, var in rows]

    def by_row(figures: Floats) -> list[float]:
        return [*map(float, np.broadcast_to(figures, len(resamples)))]

    with kept_briefly():  # a search on these resamples needs only the tables behind the costs
        gross = {place: figures(batch.gross(place)) for place in batch.members}
        net = {place: figures(batch.net(layout, signed, place)) for place in batch.members}
        achieved = _chances(held, batch) if study.appetite else []
    costs = {
        number: [
            *map(Cost, by_row(placed * price.recovery), by_row(placed * price.initial_premium))
        ]
        for number, price in RowEstimate(held, batch).prices().items()
        for placed in [price.fitted.treaty.placed]
    }
    return [
        Trial(
            parameters={("lines", model.name): model_parameters(model) for model in models},
            families={("lines", model.name): families_of(model.severity) for model in models},
            gross={place: years[row] for place, years in gross.items()},
            net={place: years[row] for place, years in net.items()},
            expected_result=premium - net[ACCOUNT][row].mean,
            costs={number: rows[row] for number, rows in costs.items()},
            achieved=tuple(achieved[row]) if achieved else (),
        )
        for row, models in enumerate(resamples)
    ]


def _chances(held: Measurement, batch: ResampleBatch) -> list[list[float]]:
    """For each resample of the batch, the chance of losing more than each limit's capital."""
    amounts = np.array([limit.capital + held.net.premium for limit in held.engine.study.appetite])
    parts: Iterable[ResampleBatch] = [batch]
    # If the engine takes this programme's resamples one at a time, their chances are computed so
    # too.
    if batch.numbers[1:] and (resampled := held.resampled).batch_size == 1:
        parts = (resampled.batch(range(number, number + 1)) for number in batch.numbers)
    rows: list[list[float]] = []
    for part in parts:
        law = part.finely(part.net(held.layout, held.signed))
        chances = law.survival(amounts.clip(0.0) * (1.0 + 1e-11))  # an atom there is not above it
        rows += part.by_row(np.where(amounts < 0.0, 1.0, chances)).tolist()
    return rows
