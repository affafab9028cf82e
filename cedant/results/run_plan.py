"""How a run was worked out."""

from typing import Literal

from cedant.results.frozen import Record


class PlanPart(Record):
    """A part of the calculation. An exact one has only a lattice's error."""

    part: str
    method: Literal["exact", "sampled"]
    reason: str


class RunPlan(Record):
    """`seconds` is a rough forecast for one ordinary core, without reading and fitting."""

    parts: tuple[PlanPart, ...]
    seconds: float
    costliest: str
