"""The surplus treaty."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np

from cedant.arrays import Floats
from cedant.errors import StudyError
from cedant.losses.unit import Unit
from cedant.notation.formats import exact
from cedant.notation.typed_numbers import Positive
from cedant.treaties.terms import Retention, Terms, lowest, with_clauses
from cedant.treaties.treaty import Treaty
from cedant.treaties.types.proportional import Proportional

if TYPE_CHECKING:
    from cedant.losses.book import Book


@dataclass(frozen=True)
class Surplus(Proportional):
    """With retention M and m lines, a risk of sum insured V cedes min((V - M)+, m·M) / V."""

    type, unit, subject = "surplus", Unit.RISK, "each sum insured"

    retention: float
    lines: float = math.inf

    @property
    def bottom(self) -> float:
        return self.retention

    @property
    def width(self) -> float:
        return self.lines * self.retention if self.lines < math.inf else math.inf

    def ceded_shares(self, sums_insured: Floats) -> Floats:
        return np.asarray(self.bare_band(sums_insured) / np.maximum(sums_insured, 1e-300))

    def check_subject(self, books: Sequence["Book"]) -> None:
        if bare := [book.name for book in books if book.risks is None]:
            raise StudyError(
                f"A surplus cedes by sum insured, and the line `{bare[0]}` has no risk profile.",
                "Give the line `risks`, or use a quota share or an excess of loss.",
            )

    def own_terms(self) -> dict[str, float]:
        return {"retention": self.retention, "lines": self.lines, **self._share_placed()}

    def headline(self) -> str:
        return f"{exact(self.lines)} lines of {exact(self.retention)}"


@with_clauses(Surplus.type)
class SurplusTerms(Terms):
    type: Literal["surplus"]
    retention: Retention | None = None
    """The sum insured that is kept of each risk."""
    lines: Positive | None = None
    """The capacity, in multiples of the retention. Default: unlimited."""

    def treaty(self) -> Treaty:
        return Surplus(
            lowest(self.retention),
            self.lines or math.inf,
            placed=self.share_placed,
            clauses=self.clauses(),
        )
