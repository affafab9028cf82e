"""Excess of loss on each claim or on each event, as one layer or a tower."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field

from cedant.errors import StudyError
from cedant.losses.unit import Unit
from cedant.treaties.market_notation import LayerEntry, overlaid
from cedant.treaties.prices.price import Price
from cedant.treaties.terms import with_clauses
from cedant.treaties.treaty import Treaty
from cedant.treaties.types.layer import Layer, LayerTerms

if TYPE_CHECKING:
    from cedant.losses.book import Book


class ExcessOfLoss(Layer):
    type, unit, subject = "excess_of_loss", Unit.CLAIM, "each claim"

    def check_subject(self, books: Sequence["Book"]) -> None:
        if not any(source.unit <= Unit.CLAIM for book in books for source in book.sources):
            raise StudyError(
                "An excess of loss acts on single claims, and there are none: attritional losses "
                "are one amount a year, and a loss table holds whole events.",
                "Give the line claims, or use a catastrophe layer, a quota share or a stop loss.",
            )


class Catastrophe(Layer):
    type, unit, subject = "catastrophe", Unit.EVENT, "each event"

    def check_subject(self, books: Sequence["Book"]) -> None:
        sources = [source for book in books for source in book.sources]
        if not any(source.clustered or source.unit is Unit.EVENT for source in sources):
            raise StudyError(
                "A catastrophe layer acts on an event's claims together, and there are no events.",
                "State the line's `event`, `event_table` or `year_table`, or name an event "
                "column. Beside a stated frequency, "
                "that column needs `event: {claims: auto}`.",
            )


@with_clauses(ExcessOfLoss.type)
class ExcessOfLossTerms(LayerTerms):
    """Layers on each claim, or on each event. Terms beside `layers` hold for every layer."""

    type: Literal["excess_of_loss", "catastrophe"]
    layers: Annotated[tuple[LayerEntry, ...], Field(min_length=1)] | None = None

    def treaty(self) -> Treaty:
        return self.as_layer(Catastrophe if self.type == Catastrophe.type else ExcessOfLoss)

    def tower(self) -> list[Self] | None:
        if self.quotes:  # each of them is a tower, then
            return None
        shared = self.model_dump(exclude_unset=True, exclude={"layers", "name"}, by_alias=True)
        prices = [[*kind.model_fields] for kind in self.admitted if issubclass(kind, Price)]
        unpriced = {key: v for key, v in shared.items() if not any(key in keys for keys in prices)}
        layers = [
            overlaid(unpriced if any(keys[0] in own for keys in prices) else shared, own)
            for own in self.layers or ()
        ]
        return [self.model_validate(layer) for layer in layers] or None

    def check(self) -> None:
        if self.layers is None:
            return super().check()
        for key in ("retention", "top", "premium"):
            if getattr(self, key) is not None:
                raise ValueError(f"`{key}` belongs to one layer. Move it under `layers`.")
        if any("type" in own or "layers" in own for own in self.layers):
            raise ValueError("A layer holds terms and a price only. Remove its type or layers.")
        self.tower()
        return None
