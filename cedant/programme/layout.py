"""Where a study places its treaties, and which of their terms are still open."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby

from cedant.caching import cached_property
from cedant.errors import Key
from cedant.results.treaty_figures import treaty_label
from cedant.study.schema import Alternative, Study
from cedant.treaties.terms import ENDS, Range, Terms
from cedant.treaties.treaty import Tower, Treaty

# The path of a place in the study and in the result: ("lines", name), ("groups", name), or ().
Place = tuple[str, ...]
ACCOUNT: Place = ()
# For each slot of a layout, the treaty that is bought there, or None.
Programme = tuple[Treaty | None, ...]


@dataclass(frozen=True)
class Slot:
    """Room for one cover: a fixed one, one of several quotes, or one with free terms."""

    place: Place
    treaty: int
    layer: int | None  # its number, if the treaty is written as a tower
    key: Key
    name: str | None
    offers: tuple[Treaty, ...]
    quoted: bool = False
    free: Mapping[str, Range] = field(default_factory=dict)  # by the term's name
    may_be_unlimited: bool = False
    terms: Terms = field(default_factory=Terms, compare=False)  # as the study states them

    @classmethod
    def of(cls, place: Place, treaty: int, layer: int | None, key: Key, terms: Terms) -> "Slot":
        offers = tuple(offer.treaty_with_panel() for offer in terms.offers() or [terms])
        quoted, free = bool(terms.quotes), terms.free
        unlimited = bool(free.keys() & ENDS) and terms.may_be_unlimited
        return cls(place, treaty, layer, key, terms.name, offers, quoted, free, unlimited, terms)

    @property
    def first(self) -> Treaty:
        """It stands for all offers in what follows from their type."""
        return self.offers[0]

    @property
    def is_open(self) -> bool:
        return self.quoted or bool(self.free)

    @property
    def label(self) -> str:
        return treaty_label(self.place, self.first.type, self.name, self.layer)


@dataclass(frozen=True)
class Layout:
    slots: tuple[Slot, ...]
    treaty_names: Mapping[tuple[Place, int], str | None]

    @classmethod
    def of(cls, study: Study, lines: Sequence[str], alternative: str | None = None) -> "Layout":
        """The study's own treaties, or those of one of its named alternatives."""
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
                    Slot.of(place, number, index, (*key, number, "layers", index), layer)
                    for index, layer in enumerate(terms.tower() or ())
                ] or [Slot.of(place, number, None, (*key, number), terms)]
        return cls(tuple(slots), names)

    @cached_property
    def open(self) -> tuple[int, ...]:
        return tuple(number for number, slot in enumerate(self.slots) if slot.is_open)

    @cached_property
    def treaties(self) -> dict[Place, list[tuple[int, ...]]]:
        """For each place, its treaties in inuring order, each as the numbers of its slots."""
        places: dict[Place, list[tuple[int, ...]]] = {}
        numbers = range(len(self.slots))
        for (place, _), members in groupby(
            numbers, lambda n: (self.slots[n].place, self.slots[n].treaty)
        ):
            places.setdefault(place, []).append(tuple(members))
        return places

    @cached_property
    def towers(self) -> list[tuple[int, ...]]:
        return [slots for treaties in self.treaties.values() for slots in treaties if slots[1:]]

    @cached_property
    def fixed(self) -> Programme:
        """What is bought whatever the optimiser chooses."""
        return tuple(None if slot.is_open else slot.first for slot in self.slots)

    def bought(self, programme: Programme, place: Place) -> Iterator[Tower]:
        for numbers in self.treaties.get(place, ()):
            if layers := tuple(layer for n in numbers if (layer := programme[n]) is not None):
                yield layers
