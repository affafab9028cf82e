"""The steps of a study, as pure functions. A flow runs them as tasks, and `solve` in memory."""

from cedant.analysis.uncertainty.resamples import Resamples
from cedant.fitting import fit_line
from cedant.inputs import ingest
from cedant.steps.assembly import assemble, check
from cedant.steps.decision import optimise
from cedant.steps.estimation import assess, resample_fits
from cedant.steps.explanation import explain
from cedant.steps.gross import aggregate_line, aggregate_lines, discretize
from cedant.steps.planning import build_engine, plan
from cedant.steps.prices import adequacy, price

__all__ = [
    "Resamples",
    "adequacy",
    "aggregate_line",
    "aggregate_lines",
    "assemble",
    "assess",
    "build_engine",
    "check",
    "discretize",
    "explain",
    "fit_line",
    "ingest",
    "optimise",
    "plan",
    "price",
    "resample_fits",
]
