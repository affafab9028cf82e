"""The page's fields and sliders: what each is called, what it shows, and where it can go."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from cedant.errors import StudyError
from cedant.explore.explored_run import Typed
from cedant.explore.proposal import FOUND, MORE, NO_TERMS, Proposal, SlotChoice, limit_fields
from cedant.notation.formats import short
from cedant.notation.typed_numbers import read_number, takes_an_amount
from cedant.optimisation.search.variables import RoundAmounts
from cedant.report.facts import Facts
from cedant.report.labels import heading, words
from cedant.study import parse_value
from cedant.treaties.prices.price import Price
from cedant.treaties.terms import ENDS, SHARES

_ROUND, _STOPS = RoundAmounts(), 40


class Control(NamedTuple):
    """A field, with a slider if it has `stops`. A term that is `held` was typed."""

    name: str
    label: str
    text: str
    stops: Sequence[str] = ()
    position: int = 0
    held: bool = False
    placeholder: str = ""


@dataclass(frozen=True)
class SlotControls:
    choice: SlotChoice
    title: str
    quotes: Sequence[str]
    controls: Sequence[Control]
    note: str


def limit_controls(proposal: Proposal) -> Iterator[Control]:
    study = proposal.run.study
    for name, start in limit_fields(study).items():
        *path, key = name.split(".")
        number = f" {int(path[1]) + 1}" if path and study.appetite[1:] else ""
        is_chance = key == "probability"
        stops = [own for own in _round_amounts(start or 1.0) if own < 1.0 or not is_chance]
        label = f"{'Capital at risk' if key == 'capital' else heading(key)}{number}"
        yield _control(proposal, name, label, start, stops, is_chance)


def slot_controls(proposal: Proposal, choice: SlotChoice) -> SlotControls:
    slot, facts = choice.start.slot, proposal.run.facts
    name = (slot.terms.name if slot.whole else slot.name) or words(slot.first.type)
    name += f", layer {slot.layer + 1}" if slot.layer is not None and not slot.name else ""
    layout = proposal.run.optimiser.layout
    tower = [layout.slots[number] for number in layout.together(choice.number)]
    quotes = [
        (f"{stated}: " if (stated := slot.stated_name(quote)) else "")
        + " and ".join(offer.main_terms() for layer in tower if (offer := layer.offer(quote)))
        for quote in range(len(slot.offers) if slot.quoted and not slot.follows else 0)
    ]
    controls = list(_terms(proposal, choice))
    text = choice.typed.get(MORE, "")
    example = "commission: 30%" if slot.first.proportional else "aggregate_deductible: 100k"
    controls += [Control(choice.field(MORE), "More terms", text, (), 0, bool(text), example)]
    return SlotControls(
        choice, f"{facts.name_of(*slot.place)}: {name}", quotes, controls, _on_the_price(choice)
    )


def shown(value: float, as_share: bool) -> str:
    """In a form that a study reads as the same number, to seven digits."""
    if as_share:
        return f"{100.0 * value:.7g}%"
    brief = short(value)
    with suppress(ValueError):
        if read_number(brief) == value:
            return brief
    return f"{value:.7g}" if value < 1e6 else f"{value:.0f}"


def _terms(proposal: Proposal, choice: SlotChoice) -> Iterator[Control]:
    slot, terms = choice.start.slot, choice.start.terms(choice.quote)
    fields = slot.terms.fields_by_key()
    offer = slot.offer(choice.quote) or slot.first
    own = {key: 1.0 if key == "placed" else None for key in offer.own_terms()}
    own = {"top" if key == "limit" and "top" in terms else key: x for key, x in own.items()}
    for key, start in (own | terms).items():
        if key in NO_TERMS or key == "conditions":  # those move no figure
            continue
        name, number = choice.field(key), _number(start)
        is_amount = takes_an_amount(fields[key].rebuild_annotation())
        if number is None and start is not None:
            text = choice.typed.get(key, _in_one_line(start, not is_amount))
            yield Control(name, heading(key), text, held=key in choice.typed)
            continue
        as_share = key in SHARES or (_is_percent(start, terms) if key in own else not is_amount)
        if key in SHARES:
            stops = [step / _STOPS for step in range(key == "placed", _STOPS + 1)]
        elif as_share:
            stops = _even_steps(number or 0.5)
        elif key in type(offer.price).model_fields and number:
            stops = [float(f"{number * (0.5 + n / _STOPS):.3g}") for n in range(_STOPS + 1)]
        else:
            stops = _round_amounts(number or _usual_size(proposal.run.facts, choice, is_amount))
        ends = key in own and key != offer.main_term and key not in SHARES
        control = _control(proposal, name, heading(key), number, stops, as_share, ends)
        yield control._replace(placeholder="unlimited" if ends else "none")


def _control(
    proposal: Proposal,
    name: str,
    label: str,
    start: float | None,
    stops: Sequence[float],
    as_share: bool,
    may_be_empty: bool = False,
) -> Control:
    entries, value = proposal.entries, start
    if (text := entries.get(name, entries.get(FOUND + name))) is not None:
        value = None
        with suppress(StudyError):
            value = _number(parse_value(text))
    if name not in entries:
        text = "" if value is None else shown(value, as_share)
    stops = sorted({*stops, *([] if start is None else [start])})
    texts = [shown(stop, as_share) for stop in stops] + [""] * may_be_empty
    nearest = min(range(len(stops)), key=lambda n: abs(stops[n] - (value or 0.0)))
    position = len(stops) if may_be_empty and not text else nearest
    return Control(name, label, text or "", texts, position, name in entries)


def _in_one_line(value: object, as_shares: bool) -> str:
    """A clause of several values, as a study writes it."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{k}: {_in_one_line(x, as_shares)}" for k, x in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(_in_one_line(own, as_shares) for own in value) + "]"
    return shown(value, as_shares) if isinstance(value, float) else str(value)


def _number(typed: object) -> float | None:
    with suppress(ValueError):
        if isinstance(number := read_number(typed), int | float) and math.isfinite(number):
            return float(number)
    return None


def _is_percent(start: object, terms: Typed) -> bool:
    """A limit that is left out is written like the retention."""
    return "%" in str(terms.get("retention") if start is None else start)


def _usual_size(facts: Facts, choice: SlotChoice, is_amount: bool) -> float:
    """For the slider of a term that is 0 or left out."""
    terms = choice.start.terms(choice.quote)
    sizes = (_number(terms.get(key)) for key in ("retention", *sorted(ENDS)))
    size = next(filter(None, sizes), facts.result.return_periods[0].gross / 10.0 or 1.0)
    return 3.0 * size if is_amount else 10.0


def _round_amounts(middle: float) -> list[float]:
    first, last = _ROUND.index(middle / 10.0), _ROUND.index(middle * 10.0)
    return [_ROUND.value(index) for index in range(first, last + 1)]


def _even_steps(middle: float) -> list[float]:
    """From 0 to about twice the value."""
    size = abs(middle) * 2.0 / _STOPS
    power = 10.0 ** math.floor(math.log10(size))
    step = next(digit * power for digit in (1.0, 2.0, 2.5, 5.0, 10.0) if digit * power >= size)
    return [float(f"{number * step:.10g}") for number in range(_STOPS + 1)]


def _on_the_price(choice: SlotChoice) -> str:
    """A quoted premium is the price of the cover that was quoted, and of no other."""
    offer = choice.start.slot.offer(choice.quote) or choice.start.slot.first
    with suppress(StudyError):
        prices = (own for own in choice.start.slot.terms.admitted if issubclass(own, Price))
        repriced = any(choice.changes.keys() & own.model_fields.keys() for own in prices)
        moved = choice.changes.keys() - {"placed"}
        if moved and choice.bought and not repriced and not offer.price.follows_the_terms:
            return (
                f"The price is still the one quoted for {offer.headline()}. Type the price of "
                "these terms, or empty it and give `loading: 30%` under More terms."
            )
    return ""
