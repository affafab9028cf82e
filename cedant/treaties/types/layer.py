"""What all non-proportional covers share: they pay the part of a loss between two amounts."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any, Self, TypeVar

from pydantic import model_validator

from cedant.notation.formats import exact
from cedant.treaties.market_notation import OR_UNLIMITED, LayerText, with_layer_spelt_out
from cedant.treaties.terms import End, Free, Retention, Terms, lowest
from cedant.treaties.treaty import Treaty


@dataclass(frozen=True)
class Layer(Treaty):
    """The reinsurer pays min((x - retention)+, limit) of each loss x that it sees."""

    retention: float
    limit: float = math.inf

    @property
    def bottom(self) -> float:
        return self.retention

    @property
    def width(self) -> float:
        return self.limit

    def with_terms(self, values: Mapping[str, Any]) -> Self | None:
        retention, top = values.get("retention", self.retention), values.get("top", self.fixed_top)
        limit = values.get("limit", self.limit) if top is None else top - retention
        placed = values.get("placed", self.placed)
        if limit <= 0.0 or placed <= 0.0:
            return None
        return replace(self, retention=retention, limit=limit, placed=placed, fixed_top=top)

    def with_band(self, retention: float, limit: float) -> Self:
        return replace(self, retention=retention, limit=limit, fixed_top=None)

    def own_terms(self) -> dict[str, float]:
        return {"retention": self.retention, "limit": self.limit, "placed": self.placed}

    def headline(self) -> str:
        return f"{exact(self.limit)} xs {exact(self.retention)}"


OfAKind = TypeVar("OfAKind", bound=Layer)


class LayerTerms(Terms):
    notation = "a `layer` such as `10m xs 5m`"

    layer: LayerText | None = None
    """In place of `limit` and `retention`: `10m xs 5m`, or `unlimited xs 5m`."""
    retention: Retention | None = None
    limit: Annotated[End | None, *OR_UNLIMITED] = None
    """The width of the cover. Default: unlimited."""
    top: Annotated[End | None, *OR_UNLIMITED] = None
    """In place of `limit`: where the cover ends, whatever the retention."""

    @model_validator(mode="before")
    @classmethod
    def _layer_is_spelt_out(cls, typed: Any) -> Any:
        if isinstance(typed, Mapping) and typed.get("layer") and typed.get("layers"):
            raise ValueError("`layer` belongs to one layer. Move it under `layers`.")
        terms = with_layer_spelt_out(typed)
        if terms is not typed and "%" in typed["layer"] and "retention" not in cls.in_shares:
            raise ValueError(
                f"The layer {typed['layer'][:60]!r} has a percentage, which only a stop loss takes "
                "as a share of the premium. Write amounts, such as `10m xs 5m`, or give "
                "`type: stop_loss`."
            )
        return terms

    def as_layer(self, kind: type[OfAKind]) -> OfAKind:
        retention = lowest(self.retention)
        top = 2.0 * retention + 1.0 if isinstance(self.top, Free) else self.top
        limit = retention + 1.0 if isinstance(self.limit, Free) else self.limit
        return kind(
            retention,
            top - retention if top else limit or math.inf,
            fixed_top=top,
            placed=self.share_placed,
            clauses=self.clauses(),
        )

    def check(self) -> None:
        super().check()
        if self.limit is not None and self.top is not None:
            raise ValueError("Both limit and top say where the cover ends. Keep one.")
        top = self.top.optimize.max if isinstance(self.top, Free) else self.top
        if top is not None and top <= lowest(self.retention):
            what = "least retention" if "retention" in self.free else "retention"
            raise ValueError(f"top must lie above the {what}. Raise it, or give a limit.")
