"""Halving the lattice's step until VaR and TVaR meet the tolerance."""

import math
from collections.abc import Sequence
from typing import overload

import numpy as np

from cedant.aggregation.atoms import atomic_chances
from cedant.aggregation.distribution import Distribution, relative
from cedant.aggregation.engine import Engine
from cedant.aggregation.losses import Loss
from cedant.aggregation.window import Window
from cedant.arrays import Floats
from cedant.distributions.severity import Severity
from cedant.distributions.tabulated import LEVEL_SLACK, Tabulated

FIRST_SIZE = 512
# The cap on nodes times parts of the loss, which bounds memory where there are many parts.
MOST_WORK = 1 << 25
# Even at a kink, where halving the step only halves the error, twice the change bounds it.
_SAFETY = 2.0
_NEARBY = np.array([-2.0, -1.25, -0.5, 0.0, 0.5, 1.25, 2.0])


def refine(
    loss: Loss,
    levels: Sequence[float],
    tolerance: float,
    engine: Engine,
    window: Window | None = None,
) -> Distribution:
    """The distribution on the first lattice that meets the tolerance, or on the largest allowed."""
    engine = engine._replace(size=FIRST_SIZE)
    ordered = np.array(sorted(set(levels)))
    if window is None:
        window, first = engine.locate(loss, float(ordered[-1]))
    else:
        first = engine.table(loss, window)
    law, errors, engine = _refine_within(loss, ordered, tolerance, engine, window, first)
    return Distribution(
        law,
        tuple(levels),
        dict(zip(ordered.tolist(), errors.tolist(), strict=True)),
        engine.solver.name,
        f"a lattice of {engine.size:,} points",
        Cumulants(engine, loss),
        dict(zip(ordered.tolist(), errors.tolist(), strict=True)),
    )


def _refine_within(
    loss: Loss, levels: Floats, tolerance: float, engine: Engine, window: Window, first: Severity
) -> tuple[Severity, Floats, Engine]:
    tables = [first]
    while True:
        engine = engine._replace(size=2 * engine.size)
        tables = [*tables[-2:], engine.table(loss, window)]
        if len(tables) < 3:
            continue
        law, plain = tables[-1], engine.plain(loss)
        errors = _errors(tables, levels, window.width / engine.size, engine.tilt)
        if errors.max() > tolerance:
            errors[levels <= atomic_chances(plain)[0] + LEVEL_SLACK] *= 0.0
        if errors.max() <= tolerance:
            return law, errors, engine
        # Levels far below the highest get a narrow window of their own.
        filled = law.inverse_survival(1.0 - levels) - window.floor
        reach = 1.5 * filled[errors > tolerance].max() + 8.0 * window.width / engine.size
        if reach < window.width / 6.0 and isinstance(law, Tabulated) and plain.children:
            narrow, coarse = window.resized(reach), engine._replace(size=FIRST_SIZE)
            low = filled <= reach
            inner, errors[low], finer = _refine_within(
                loss, levels[low], tolerance, coarse, narrow, coarse.table(loss, narrow)
            )
            assert isinstance(inner, Tabulated)
            spliced = _up_to(inner, narrow.top).continued(law, keep_own_limited=True)
            return spliced, errors, max(engine, finer, key=lambda each: each.size)
        parts = sum(1 for _ in plain.walk()) + (0 if loss.plain else 16)
        if 2 * engine.size > min(engine.solver.largest_size, MOST_WORK // parts):
            return law, errors, engine


def _up_to(table: Tabulated, amount: float) -> Tabulated:
    rows = int(table.amounts.searchsorted(amount, side="right")) + 1
    return Tabulated(table.amounts[:rows], table.levels[:rows], table.limited[:rows], table.moments)


def _errors(tables: list[Severity], levels: Floats, step: float, tilt: float) -> Floats:
    """Bounds from the last two halvings, the earlier one counted at a quarter.

    The tables are compared around each quantile and not only at it, where two could agree by
    chance. The change in the cdf becomes a change in amount through the finest table, so an
    atom that holds the level has no error. Where the cdf is too rough for that, the change in
    the quantile itself, and at least a few steps, bounds it.
    """
    finest, tails = tables[-1], 1.0 - levels
    var = finest.inverse_survival(tails)
    nearby = np.maximum(var[:, None] + 2.0 * step * _NEARBY, 0.0).ravel()

    def change(values: list[Floats]) -> Floats:
        gaps = np.maximum(np.abs(values[2] - values[1]), np.abs(values[1] - values[0]) / 4.0)
        return np.asarray(_SAFETY * gaps.reshape(len(levels), -1).max(axis=1))

    wrapped = math.exp(-tilt) * tails
    doubt = change([table.cdf(nearby) for table in tables]) + wrapped
    doubt[doubt < LEVEL_SLACK] = 0.0
    bounds = np.concatenate((np.minimum(tails + doubt, 1.0), np.maximum(tails - doubt, tails / 2)))
    gaps = np.abs(finest.inverse_survival(bounds).reshape(2, -1) - var).max(axis=0)
    gaps[doubt > tails / 2] = math.inf
    if (gaps > step).any():
        moved = change([table.inverse_survival(tails) for table in tables])
        gaps = np.minimum(gaps, moved + 4.0 * step)
    errors = relative(gaps, var)
    if math.isfinite(finest.mean):
        excess = [table.excess_mean(nearby) for table in tables]
        tvar = var + excess[2][len(_NEARBY) // 2 :: len(_NEARBY)] / tails
        errors = np.maximum(errors, relative((change(excess) + wrapped * var) / tails, tvar))
    return errors


class Cumulants(Sequence[float]):
    """Worked out only when asked for."""

    def __init__(self, engine: Engine, loss: Loss) -> None:
        self.engine, self.loss = engine, loss

    def __len__(self) -> int:
        return 3

    @overload
    def __getitem__(self, index: int) -> float: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[float]: ...
    def __getitem__(self, index: int | slice) -> float | Sequence[float]:
        orders = (1, 2, 3)[index]
        if isinstance(orders, int):
            return self.engine.cumulant(self.loss, orders)
        return [self.engine.cumulant(self.loss, order) for order in orders]
