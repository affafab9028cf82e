"""How a study writes a frequency and a severity."""

from pydantic import ConfigDict

from cedant.study.numbers import NonNegative
from cedant.study.section import Section


class FrequencySpec(Section):
    model_config = ConfigDict(extra="allow")
    family: str = "auto"


class SeveritySpec(Section):
    model_config = ConfigDict(extra="allow")
    family: str = "auto"


class EventSpec(Section):
    claims: FrequencySpec = FrequencySpec()
    severity_cv: NonNegative = 0.0
