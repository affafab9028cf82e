"""How estimation error is measured, and which stresses the recommendation is put under."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from cedant.notation.section import Section
from cedant.notation.typed_numbers import Count, Number

Change = Annotated[Number, Field(gt=-1, le=100)]


class Stress(Section):
    """Changes that act together: 10% means a tenth more, and -10% a tenth less."""

    name: str | None = None
    frequency: Change = 0.0
    """Of the expected number of claims, or of events."""
    severity: Change = 0.0
    """Of every amount, before policy terms and treaties."""
    price: Change = 0.0
    """Of every treaty that has a price of its own."""
    default: str | None = None
    """A reinsurer that fails, and pays only its `recovery_rate` of its recoveries."""
    lines: Annotated[tuple[str, ...], Field(min_length=1)] | None = None
    """The lines whose frequency and severity change. Default: all."""

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        if not (self.frequency or self.severity or self.price or self.default is not None):
            raise ValueError(
                "This stress changes nothing. Give frequency, severity, price or default."
            )
        if self.lines and not (self.frequency or self.severity):
            raise ValueError("A price or a default holds for all lines. Remove `lines`.")
        return self

    @property
    def label(self) -> str:
        changes = {"frequency": self.frequency, "severity": self.severity, "price": self.price}
        what = ", ".join(f"{key} {100 * change:+g}%" for key, change in changes.items() if change)
        what = f"{', '.join(self.lines)}: {what}" if self.lines else what
        failure = "" if self.default is None else f"{self.default} fails"
        return self.name or ", ".join(filter(None, (failure, what)))


class Uncertainty(Section):
    resamples: Annotated[Count, Field(le=100_000)] = 200
    """0 switches off resampling, the next-best models and the default stresses."""
    seed: Count = 0
    confidence: Annotated[Number, Field(ge=0.5, lt=1)] = 0.9
    """The share of resamples that an interval holds."""
    reoptimise: Count | None = None
    """How many resamples get a best programme of their own. Default: all. Fewer save time."""
    stresses: tuple[Stress, ...] | None = None
    """Default, with an appetite: frequency +10%, severity +10% and price +20%, one at a time,
    and the failure of the reinsurer that would owe most in a bad year."""

    @model_validator(mode="after")
    def _searches_within_the_resamples(self) -> Self:
        if (self.reoptimise or 0) > self.resamples:
            raise ValueError("`reoptimise` is above `resamples`. Lower it, or raise them.")
        return self
