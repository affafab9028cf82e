"""The stop loss."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self

from cedant.losses.unit import Unit
from cedant.notation.formats import exact, percent
from cedant.notation.typed_numbers import Percentage
from cedant.treaties.terms import Free, with_clauses
from cedant.treaties.treaty import Treaty
from cedant.treaties.types.layer import Layer, LayerTerms


@dataclass(frozen=True)
class StopLoss(Layer):
    """A layer on the year's total. Its retention and limit may be shares of the subject premium."""

    type, unit, subject = "stop_loss", Unit.YEAR, "the year's losses"

    loss_ratios: tuple[bool, bool] = (False, False)  # whether the retention is, and the limit
    # Once those are amounts, the shares that they were written as, by the term's name.
    of_subject_premium: Mapping[str, float] = field(default_factory=dict, compare=False)

    @property
    def in_loss_ratios(self) -> bool:
        return any(self.loss_ratios)

    def in_amounts(self, subject_premium: float) -> Self:
        retention, limit = (subject_premium if is_ratio else 1.0 for is_ratio in self.loss_ratios)
        written = zip(("retention", "limit"), self.loss_ratios, strict=True)
        shares = {name: float(self.value_of(name)) for name, is_ratio in written if is_ratio}
        return replace(
            self.with_band(retention * self.retention, limit * self.limit),
            of_subject_premium={name: x for name, x in shares.items() if math.isfinite(x)},
        )

    def with_band(self, retention: float, limit: float) -> Self:
        ratios = isinstance(retention, Percentage), isinstance(limit, Percentage)
        return replace(
            super().with_band(retention, limit), loss_ratios=ratios, of_subject_premium={}
        )

    def terms(self) -> dict[str, Any]:
        shares = dict(self.of_subject_premium)
        return super().terms() | ({"of_subject_premium": shares} if shares else {})

    def headline(self) -> str:
        """As it was written, in amounts or in shares of the subject premium."""
        shares = self.in_amounts(1.0).of_subject_premium or self.of_subject_premium
        retention, limit = (
            percent(shares[name], 4) if name in shares else exact(self.value_of(name))
            for name in ("retention", "limit")
        )
        return f"{limit} xs {retention}"


@with_clauses(StopLoss.type)
class StopLossTerms(LayerTerms):
    """A retention, limit or top with a % sign is a share of the subject premium."""

    in_shares = ("retention", "limit", "top", "market")

    type: Literal["stop_loss"]

    def treaty(self) -> Treaty:
        retention, top, limit = (_as_typed(x) for x in (self.retention, self.top, self.limit))
        if len(kinds := retention | top) > 1 or len(limit) > 1:
            raise ValueError(
                "Amounts and percentages are mixed in a term's bounds, or in retention and top. "
                "Write them all as one or the other."
            )
        ratios = True in kinds, True in (kinds if self.top else limit)
        return replace(self.as_layer(StopLoss), loss_ratios=ratios)


def _as_typed(term: float | Free | None) -> set[bool]:
    """For each of its numbers but 0, whether it is a percentage."""
    numbers = [value for _, value in term.optimize] if isinstance(term, Free) else [term]
    return {isinstance(each, Percentage) for each in numbers if each and isinstance(each, float)}
