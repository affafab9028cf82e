"""The stop loss."""

from dataclasses import dataclass, replace
from typing import Literal, Self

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

    @property
    def in_loss_ratios(self) -> bool:
        return any(self.loss_ratios)

    def in_amounts(self, subject_premium: float) -> Self:
        retention, limit = (subject_premium if is_ratio else 1.0 for is_ratio in self.loss_ratios)
        return self.with_band(retention * self.retention, limit * self.limit)

    def with_band(self, retention: float, limit: float) -> Self:
        ratios = isinstance(retention, Percentage), isinstance(limit, Percentage)
        return replace(super().with_band(retention, limit), loss_ratios=ratios)

    def headline(self) -> str:
        terms = zip((self.retention, self.limit), self.loss_ratios, strict=True)
        retention, limit = (percent(x, 4) if is_ratio else exact(x) for x, is_ratio in terms)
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
