"""One way in to every method of aggregation."""

from collections.abc import Sequence

from cedant.aggregation.distribution import Distribution
from cedant.aggregation.engine import Engine
from cedant.aggregation.fourier import FFT
from cedant.aggregation.lattice import tilt_for
from cedant.aggregation.losses import Loss
from cedant.aggregation.refinement import refine
from cedant.aggregation.replicates import replicated
from cedant.aggregation.solver import Solver
from cedant.aggregation.window import Window
from cedant.study.aggregate import Aggregate

DEFAULT_YEARS = 1 << 20
SOLVERS: dict[str, Solver] = {"auto": FFT, "fft": FFT}


def engine_for(settings: Aggregate, size: int) -> Engine:
    """The engine for prices and searches, which work by FFT under every method."""
    return Engine(size, tilt_for(settings.tolerance), seed=(settings.seed,))


def measure(
    loss: Loss, levels: Sequence[float], settings: Aggregate, window: Window | None = None
) -> Distribution:
    """The loss's distribution by the settings' method, with its error.

    Under `simulation`, the caller hands in a loss that is sampled.
    """
    engine = engine_for(settings, 0)._replace(solver=SOLVERS.get(settings.method, FFT))
    if loss.sampled:
        return replicated(loss, levels, settings.years or DEFAULT_YEARS, engine)
    return refine(loss, levels, settings.tolerance, engine, window)
