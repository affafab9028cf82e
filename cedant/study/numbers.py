"""Numbers as people type them in a study."""

from typing import Annotated

from pydantic import BeforeValidator, Field

_SUFFIXES = {"k": "e3", "m": "e6", "%": "e-2"}


def read_number(typed: object) -> object:
    if isinstance(typed, str) and typed[-1:].lower() in _SUFFIXES:
        return float(typed[:-1] + _SUFFIXES[typed[-1].lower()])
    return float(typed) if isinstance(typed, str) else typed


Number = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(read_number)]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Share = Annotated[Number, Field(ge=0, le=1)]
Probability = Annotated[Number, Field(gt=0, lt=1)]
Count = Annotated[int, Field(ge=0), BeforeValidator(read_number)]
