"""A slip for each treaty that is bought: what a buyer can send to a broker.

A slip draws on the treaty's terms and its premium alone. What the models expect of it, and why it
is bought, stay with the buyer.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from cedant.caching import cached_property
from cedant.cover import NOTHING, WHOLE, Cover
from cedant.losses.unit import Unit
from cedant.notation.formats import Number, as_written, exact, percent
from cedant.notation.typed_numbers import Percentage
from cedant.report.blocks import (
    Axis,
    Blocks,
    Chart,
    Figure,
    Plot,
    Points,
    Row,
    Section,
    Series,
    Table,
)
from cedant.report.facts import Facts, treaty_name
from cedant.report.labels import heading, words
from cedant.report.placing import signed_lines
from cedant.report.sections.who_pays import tower
from cedant.results.places import PlacePath
from cedant.results.treaty_figures import TreatyFigures
from cedant.treaties.clauses.clause import Scale
from cedant.treaties.treaty import Treaty, in_plain_words
from cedant.treaties.types.any_treaty import is_priced_by_model, tower_from, treaty_from
from cedant.treaties.types.stop_loss import StopLoss
from cedant.treaties.year import TreatyYear

# A chart goes so far past the last bend, or else to this many premiums.
_BEYOND, _PREMIUMS = 1.25, 1.5


def slip_section(facts: Facts) -> Blocks:
    if every := slips(facts):
        yield (
            "Each slip is also a page of its own in the folder “slips”, to print or to send to a "
            "broker. It holds the terms and the premium, and nothing else of this report. The "
            "submission beside them has the data for quoting, and none of your prices or models."
        )
        yield from every.values()


def slips(facts: Facts) -> dict[str, Section]:
    """By file name. Names hold no text of the user's, so that every system accepts them."""
    return {
        f"{number:02}_{treaty.type}.html": Section.of(
            f"{number}. {facts.name_of(*place)}: {treaty_name(treaty)}", _slip(facts, number - 1)
        )
        for number, (place, treaty) in enumerate(facts.bought_by_path, 1)
    }


@dataclass(frozen=True)
class _Layer:
    """A proportional treaty or one layer, as it is written. Amounts are for 100% of it."""

    name: str  # empty unless the treaty has several
    figures: TreatyFigures

    @cached_property
    def treaty(self) -> Treaty:
        return treaty_from(self.figures)

    @property
    def premium(self) -> float:
        return self.figures.premium / self.treaty.placed

    @property
    def subject_premium(self) -> float | None:
        own = self.figures.subject_premium
        return own if own and math.isfinite(own) else None

    @cached_property
    def year(self) -> TreatyYear:
        subject = self.figures.subject_premium
        return self.treaty.year(self.premium, math.inf if subject is None else subject, Scale())

    @property
    def base(self) -> float | None:
        """The premium of which the market states its losses as a ratio."""
        return (self.premium or None) if self.treaty.proportional else self.subject_premium

    def shown(self, amount: float) -> Number:
        return percent(amount / self.base, 4) if self.base else exact(amount)

    @cached_property
    def bends(self) -> list[float]:
        """The year's losses at which a payment changes its course, and one beyond them."""
        covers = self.year.recovery, self.year.premium, self.year.commission
        bends = sorted({float(f"{start:.10g}") for cover in covers for start in cover.starts})
        width = self.treaty.width if not self.treaty.proportional else math.inf
        end = max(_BEYOND * bends[-1], _PREMIUMS * self.premium if math.isinf(width) else width)
        end = min(end, width) if self.treaty.unit is Unit.YEAR else end
        return [*(bend for bend in bends if bend == 0.0 or 1e-9 * end < bend < end), end]


def _slip(facts: Facts, number: int) -> Blocks:
    place, treaty = facts.bought_by_path[number]
    bought = [(k, own) for k, own in enumerate(treaty.layers or [treaty], 1) if own.bought]
    layers = [_Layer((own.name or f"Layer {k}") if treaty.layers else "", own) for k, own in bought]
    yield Figure(
        "Structure",
        "The reinsurers pay the dark bands. Heights are not to scale.",
        [(heading(treaty.type), tower(facts, treaty))],
    )
    terms = _terms(facts, place, treaty, layers, facts.bought_by_path[:number])
    yield Table("Terms of the slip", [{"Term": term, "Wording": text} for term, text in terms])
    rows = [_premium_row(layer) for layer in layers]
    note = "Amounts are for 100% of the cover." + " The order is the share that is placed." * (
        "Order" in rows[0]
    )
    yield Table("Cover and premium", rows, note)
    yield signed_lines("Lines of the slip", (({"Layer": own.name}, own.figures) for own in layers))
    if not (priced := [own for own in layers if math.isfinite(own.premium) and own.bends[1:]]):
        return
    yield Figure(
        "Against the loss ratio",
        "What is paid for the year, given the year's losses to the cover. Terms are as written, "
        "before any index and any claims expenses on top.",
        [panel for layer in priced for panel in _panels(facts, layer)],
    )
    yield Table(
        "The year's account",
        [row for layer in priced if not layer.year.is_plain for row in _account(layer)],
        "Payments are for 100% of the cover, and run straight from each row to the next.",
    )


def _terms(
    facts: Facts,
    place: PlacePath,
    treaty: TreatyFigures,
    layers: list[_Layer],
    earlier: list[tuple[PlacePath, TreatyFigures]],
) -> Iterator[tuple[str, str]]:
    result, lines, first = facts.result, facts.lines_of(place), layers[0]
    if result.year:
        yield "Period", f"Losses occurring in the treaty year {result.year}"
    yield "Class", ", ".join(facts.name_of("lines", line) for line in lines)
    yield "Type", heading(treaty.type)
    bare = tuple(replace(layer, clauses=()) for layer in tower_from(treaty))
    if _is_in_shares(first.treaty):
        yield "Cover", f"The year's losses, for {first.treaty.headline()} of the subject premium"
    else:
        yield "Cover", _sentence(in_plain_words(bare, result.currency))
    for layer in layers:
        if clauses := [text for each in layer.treaty.clauses if (text := each.wording())]:
            yield f"Clauses{layer.name and f', {layer.name}'}", _sentence("; ".join(clauses))
    for text in dict.fromkeys(text for layer in layers for text in layer.figures.sentences):
        names = [layer.name for layer in layers if text in layer.figures.sentences]
        yield "Condition" + (f", {', '.join(names)}" if len(names) < len(layers) else ""), text
    if inuring := [
        f"{facts.name_of(*path)}: {words(own.type)}, "
        + " and ".join(each.headline() for each in tower_from(own))
        for path, own in earlier
        if set(facts.lines_of(path)) <= set(lines)
    ]:
        yield "Inuring reinsurance", "; ".join(inuring)
    if subject := first.subject_premium:
        yield "Subject premium", f"{facts.money(subject, 4)}, estimated"
    if indicated := [own.name for own in layers if is_priced_by_model(own.figures)]:
        which = f" ({', '.join(indicated)})" if len(indicated) < len(layers) else ""
        yield "Price", f"To be quoted{which}. The premium below is an indication."


def _is_in_shares(treaty: Treaty) -> bool:
    """Whether it was written in shares of the subject premium, which is not yet known."""
    return isinstance(treaty, StopLoss) and bool(treaty.of_subject_premium)


def _sentence(text: str) -> str:
    return text[0].upper() + text[1:]


def _premium_row(layer: _Layer) -> Row:
    treaty, subject = layer.treaty, layer.subject_premium
    cover = treaty.as_ceded()
    if _is_in_shares(treaty):
        estimate = treaty.with_band(treaty.bottom, treaty.width).headline()
        cover += f" of subject premium (estimated at {estimate})"
    elif subject:
        ratios = treaty.with_band(*(Percentage(x / subject) for x in (treaty.bottom, treaty.width)))
        cover += f" ({ratios.headline()} of subject premium)" if ratios.in_loss_ratios else ""
    partly = treaty.placed < 1.0
    order: Row = {
        "Order": as_written(treaty.placed),
        "Premium for the order": exact(layer.figures.premium) if partly else None,
    }
    if treaty.proportional:
        return {"Cover": cover, "Premium": exact(layer.premium), **(order if partly else {})}
    most = layer.year.recovery.at(treaty.width if treaty.unit is Unit.YEAR else math.inf)
    return {
        "Layer": layer.name,
        "Cover": cover,
        "Most in a year": exact(most),
        "Premium": exact(layer.premium),
        "Rate on line": percent(layer.figures.rate_on_line),
        "Rate on premium": percent(layer.premium / subject if subject else None),
        **order,
    }


def _panels(facts: Facts, layer: _Layer) -> Iterator[tuple[str, Chart]]:
    year, proportional = layer.year, layer.treaty.proportional

    def axis(what: str, share: str) -> Axis:
        if not layer.base:
            return facts.axis(what, from_zero=True)
        return Axis(share, "percent", from_zero=True)

    of = "premium" if proportional else "subject premium"
    losses = "Losses to the cover"
    across = axis(losses, "Loss ratio" if proportional else f"{losses}, over {of}")
    paid = {"Commission": year.commission} if year.commission != NOTHING else {}
    if not (paid and year.premium.is_constant):
        paid["Premium"] = year.premium
    if proportional and year.recovery != WHOLE:
        paid["Recovery"] = year.recovery
    for what, cover in paid.items():
        curve = Series("", "ceded", _corners(cover, layer.bends, layer.base or 1.0))
        yield layer.name or what, Plot(across, axis(what, f"{what}, over {of}"), [curve])


def _corners(cover: Cover, bends: list[float], base: float) -> Points:
    """Each bend twice, as a payment may jump there."""
    return [
        (loss / base, paid / base)
        for loss in bends
        for paid in (cover.at(loss), cover.at(loss + 1e-9 * bends[-1]))
    ]


def _account(layer: _Layer) -> Iterator[Row]:
    year, proportional = layer.year, layer.treaty.proportional
    ratio = "Loss ratio" if proportional else "Over subject premium"
    for bend in layer.bends:
        below, above = max(bend - 1e-9 * layer.bends[-1], 0.0), bend + 1e-9 * layer.bends[-1]
        gaps = (abs(paid.at(above) - paid.at(below)) for paid in (year.premium, year.commission))
        jumps = max(gaps) > 1e-6 * layer.premium > 0.0
        for loss in (bend, above) if jumps else (bend,):
            commission = year.commission.at(below if jumps and loss == bend else loss)
            paid = year.commission != NOTHING and layer.premium > 0.0
            yield {
                "Layer": layer.name,
                "Losses to the cover": exact(bend) if loss == bend else f"over {exact(bend)}",
                ratio: layer.shown(bend) if layer.base else None,
                "Recovery": exact(year.recovery.at(bend)),
                "Premium": exact(year.premium.at(loss)),
                "Commission": exact(commission) if paid else None,
                "Of premium": percent(commission / layer.premium, 4) if paid else None,
            }
