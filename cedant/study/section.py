"""What every part of the study's schema shares."""

from pydantic import BaseModel, ConfigDict


class Section(BaseModel):
    """A frozen mapping of known keys.

    A validator raises ValueError with the cause and the cure, as full sentences.
    """

    model_config = ConfigDict(
        frozen=True, extra="forbid", use_attribute_docstrings=True, coerce_numbers_to_str=True
    )
