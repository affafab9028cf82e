"""A line's technical premium."""

import math

from cedant.errors import StudyError
from cedant.fitting import LineFit
from cedant.reinsurance.position import Position
from cedant.study.schema import Study


def technical_premium(study: Study, fit: LineFit, gross: Position) -> float:
    name, risks = fit.model.name, fit.model.risks
    spec = study.line(name).premium
    if spec is not None and spec.amount is not None:
        return spec.amount
    if spec is None and risks is not None and math.isfinite(stated := float(risks.premium.sum())):
        return stated
    mean = gross.world.engine.cumulant(gross.loss, 1)
    if math.isinf(mean) and (spec is not None or study.appetite):
        raise StudyError(
            f"The expected loss of `{name}` is infinite, so a loading on it gives no premium.",
            "State `premium: {amount: ...}`, or limit the policies with `cover: {limit: ...}`.",
            study.key_of(name, "premium"),
        )
    return (1.0 + (spec.loading or 0.0 if spec else 0.0)) * mean
