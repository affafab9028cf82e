"""Prefect tasks, one a step: each reads artifacts, calls the library and writes artifacts."""

import cedant.runs  # noqa: F401  (it sets the frameworks' defaults, so it comes first)

from . import audit, compute, record, report, sweep
from .shared import Workspace, gather, step

__all__ = ["Workspace", "audit", "compute", "gather", "record", "report", "step", "sweep"]
