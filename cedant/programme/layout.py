"""Where a study puts its treaties, and which of their terms are left for Cedant to choose.

A *place* is what a treaty covers: one line, a group of lines or the whole account. A *slot* is room
for one layer or one proportional treaty at a place. The `Layout` lists a study's slots in inuring
order, and a `Programme` says what is bought in every one of them.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby

from cedant.errors import Key
from cedant.results.treaty_figures import treaty_label
from cedant.study.schema import Alternative, Study
from cedant.treaties.terms import ENDS, Range, Terms
from cedant.treaties.treaty import Tower, Treaty
from cedant.work.caching import cached_property, notes_on

# What a treaty covers, written as its path in the study and in the result: ("lines", "motor") for a
# line, ("groups", "property") for a group of lines, and () for the whole account.
Place = tuple[str, ...]
ACCOUNT: Place = ()
# For each slot of a layout, the treaty that is bought there, or None where nothing is bought.
Programme = tuple[Treaty | None, ...]


@dataclass(frozen=True)
class Slot:
    """Room in a programme for one layer, or for one treaty that has no layers.

    A tower of three layers has three slots, and a quota share has one. The slot holds either a
    fixed treaty, or one of several quotes, or a treaty with free terms that Cedant chooses.

    Where each quote is a whole tower, the first slot holds each quote's first layer, the next slot
    the second layer of the quotes that have one, and so on. The choice among the quotes is then
    made in the first slot, and the other slots follow it.
    """

    place: Place
    treaty: int  # the treaty's number among those of its place, from 0
    layer: int | None  # the layer's number from 0, if the treaty is written as a tower
    key: Key  # where the study states it, for error messages
    name: str | None
    offers: tuple[Treaty, ...]  # the treaty of each quote, or the one treaty if there are no quotes
    quoted: bool = False  # whether the study lists `quotes`
    # The range of each free term, by its name.
    free: Mapping[str, Range] = field(default_factory=dict)
    # Whether its limit or top is free, and its clauses need no limit.
    may_be_unlimited: bool = False
    terms: Terms = field(default_factory=Terms, compare=False)  # as the study states them
    # The complete terms of each offer.
    offer_terms: tuple[Terms, ...] = field(default=(), compare=False)
    whole: bool = False  # whether the quotes are whole towers, of which this slot holds one layer

    @classmethod
    def of(
        cls, place: Place, treaty: int, layer: int | None, key: Key, terms: Terms
    ) -> list["Slot"]:
        """The slots for these terms: one, or one for each layer of the tallest quoted tower."""
        quoted, free, quotes = bool(terms.quotes), terms.free, terms.offers() or [terms]
        unlimited = bool(free.keys() & ENDS) and terms.may_be_unlimited
        empty = cls(place, treaty, layer, key, terms.name, (), quoted, free, unlimited, terms)
        towers = [quote.tower() for quote in quotes]
        if not any(towers):
            return [empty._offering(dict(enumerate(quotes)))]
        layers_by_quote = [
            tower or [quote.model_copy(update={"name": None})]
            for quote, tower in zip(quotes, towers, strict=True)
        ]
        return [
            replace(empty, layer=level, name=None, whole=True)._offering(
                {
                    number: layers[level]
                    for number, layers in enumerate(layers_by_quote)
                    if layers[level:]
                }
            )
            for level in range(max(map(len, layers_by_quote)))
        ]

    def _offering(self, by_quote: Mapping[int, Terms]) -> "Slot":
        """This slot with its offers, from their terms by the number of the quote."""
        offers = (
            replace(terms.treaty_with_panel(), quote=number if self.quoted else None)
            for number, terms in by_quote.items()
        )
        return replace(self, offers=tuple(offers), offer_terms=tuple(by_quote.values()))

    def offer(self, quote: int | None) -> Treaty | None:
        """The treaty that a quote offers here, or None if that quote's tower has fewer layers.

        A slot without quotes has one offer, which is returned for any `quote`.
        """
        return next((offer for offer in self.offers if offer.quote in (quote, None)), None)

    def terms_of(self, offer: Treaty) -> Terms:
        """The terms of one of this slot's offers, as the study states them."""
        return self.offer_terms[[stated.quote for stated in self.offers].index(offer.quote)]

    def stated_name(self, quote: int | None) -> str | None:
        """The name that the study gives a quote, or None if it gives none."""
        quotes = self.terms.quotes or ()
        name = None if quote is None else quotes[quote].get("name")
        return None if name is None else str(name)

    def quote_name(self, quote: int) -> str:
        """A quote's name for display: the stated one, or else "Quote 2" for the second.

        Where several quotes share a name, each also gets its number in the list.
        """
        count = len(self.terms.quotes or ())
        names = [self.stated_name(number) or f"Quote {number + 1}" for number in range(count)]
        return names[quote] + (f" ({quote + 1})" if names.count(names[quote]) > 1 else "")

    @property
    def follows(self) -> bool:
        """Whether this is an upper layer of a quoted tower, and so is bought with the first."""
        return self.whole and bool(self.layer)

    @property
    def first(self) -> Treaty:
        """The first offer. All offers are of one type, so it tells their type and unit."""
        return self.offers[0]

    @property
    def is_open(self) -> bool:
        """Whether Cedant has a choice to make here, among quotes or of a free term."""
        return self.quoted or bool(self.free)

    @property
    def label(self) -> str:
        return treaty_label(self.place, self.first.type, self.name, self.layer)

    @property
    def purchase_label(self) -> str:
        """The label of what is bought as one: the tower if it is quoted whole, else this slot."""
        tower_label = treaty_label(self.place, self.first.type, self.terms.name, None)
        return tower_label if self.whole else self.label


@dataclass(frozen=True)
class Layout:
    """All the slots of a study, or of one of its named alternatives, in inuring order.

    The lines' slots come first, then the groups', and then those of the whole account. Other code
    refers to a slot by its number in `slots`.
    """

    slots: tuple[Slot, ...]
    treaty_names: Mapping[tuple[Place, int], str | None]  # by place and the treaty's number there

    @classmethod
    def of(cls, study: Study, lines: Sequence[str], alternative: str | None = None) -> "Layout":
        """The layout of the study's treaties, or of those of one of its named alternatives."""
        notes, key = notes_on(study), ("layout", tuple(lines), alternative)
        if key not in notes:
            notes[key] = cls._stated(study, lines, alternative)
        layout: Layout = notes[key]
        return layout

    @classmethod
    def _stated(cls, study: Study, lines: Sequence[str], alternative: str | None) -> "Layout":
        source: Study | Alternative = study
        root: Place = ()
        stated: list[tuple[Place, Key, Sequence[Terms]]] = [
            (("lines", n), study.key_of(n, "treaties"), study.line(n).treaties) for n in lines
        ]
        if alternative is not None:
            source, root = study.alternatives[alternative], ("alternatives", alternative)
            stated = [
                (("lines", name), (*root, "lines", name, "treaties"), line.treaties)
                for name, line in source.lines.items()
            ]
        stated += [
            (("groups", name), (*root, "groups", name, "treaties"), group.treaties)
            for name, group in source.groups.items()
        ]
        stated.append((ACCOUNT, (*root, "treaties"), source.treaties))
        slots, names = [], {}
        for place, key, treaties in stated:
            for number, terms in enumerate(treaties):
                names[place, number] = terms.name
                slots += [
                    slot
                    for index, layer in enumerate(terms.tower() or ())
                    for slot in Slot.of(
                        place, number, index, (*key, number, "layers", index), layer
                    )
                ] or Slot.of(place, number, None, (*key, number), terms)
        return cls(tuple(slots), names)

    @cached_property
    def open(self) -> tuple[int, ...]:
        """The numbers of the slots in which Cedant makes a choice."""
        return tuple(n for n, slot in enumerate(self.slots) if slot.is_open and not slot.follows)

    def full_label(self, number: int) -> str:
        """A slot's label, with the name of its tower if that has one."""
        slot = self.slots[number]
        if slot.layer is None or not (tower := self.treaty_names[slot.place, slot.treaty]):
            return slot.label
        layer = slot.name or f"layer {slot.layer + 1}"
        return f"{treaty_label(slot.place, slot.first.type, tower, None)}, {layer}"

    def together(self, number: int) -> range:
        """The numbers of the slots that one choice fills: this slot, and any that follow it."""
        end = number + 1
        while end < len(self.slots) and self.slots[end].follows:
            end += 1
        return range(number, end)

    @cached_property
    def treaties(self) -> dict[Place, list[tuple[int, ...]]]:
        """For each place, its treaties in inuring order, each as the numbers of its slots."""
        places: dict[Place, list[tuple[int, ...]]] = {}
        numbers = range(len(self.slots))
        for (place, _), slot_numbers in groupby(
            numbers, lambda n: (self.slots[n].place, self.slots[n].treaty)
        ):
            places.setdefault(place, []).append(tuple(slot_numbers))
        return places

    @cached_property
    def towers(self) -> list[tuple[int, ...]]:
        """The numbers of the slots of each treaty that has more than one layer."""
        return [slots for treaties in self.treaties.values() for slots in treaties if slots[1:]]

    @property
    def has_prices(self) -> bool:
        """Whether any offer has a negotiated price, which a stress on prices would move."""
        return any(offer.price.negotiated for slot in self.slots for offer in slot.offers)

    @cached_property
    def fixed(self) -> Programme:
        """The programme of the fixed treaties alone, with nothing bought in the open slots."""
        return tuple(None if slot.is_open else slot.first for slot in self.slots)

    def bought(self, programme: Programme, place: Place) -> Iterator[Tower]:
        """The treaties that a programme buys at a place, in inuring order, each as its layers."""
        for numbers in self.treaties.get(place, ()):
            if layers := tuple([layer for n in numbers if (layer := programme[n]) is not None]):
                yield layers
