"""The steps of a study, as pure functions. A flow runs them as tasks; `solve` runs them in memory."""

from cedant.claims import ingest
from cedant.fitting import fit_line
from cedant.steps.assembly import assemble, check
from cedant.steps.decision import optimise
from cedant.steps.explanation import explain
from cedant.steps.gross import aggregate_line, aggregate_lines, discretize

__all__ = [
    "aggregate_line",
    "aggregate_lines",
    "assemble",
    "check",
    "discretize",
    "explain",
    "fit_line",
    "ingest",
    "optimise",
]
