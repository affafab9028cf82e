"""The range of values over which a free term can matter, from which the search takes its bounds."""

import math
from typing import NamedTuple

import numpy as np

from cedant.engine.account import Account
from cedant.engine.transforms.large_claims import MOST_HITS
from cedant.losses.book import Book
from cedant.losses.unit import Unit
from cedant.programme.layout import Layout, Slot
from cedant.solvency.perils import PERILS
from cedant.treaties.terms import ENDS, SHARES
from cedant.treaties.types.stop_loss import StopLoss


class Reach(NamedTuple):
    """The values of a free term that are worth searching, judged by the losses that it meets."""

    scale: float  # the search moves the term in even steps below this, and in ratios above it
    high: float  # the highest value that can matter
    landmarks: tuple[float, ...] = ()  # values worth trying first, such as quantiles of the year
    floor: float = 0.0  # below this retention, yearly terms would have to be simulated
    bounded: bool = False  # whether no loss goes beyond `high`


def is_share(slot: Slot, name: str) -> bool:
    """Whether a free term is searched as a share: of the cover, or of the subject premium."""
    treaty = slot.first
    in_ratios = isinstance(treaty, StopLoss) and treaty.loss_ratios[name in ENDS]
    return name in SHARES or in_ratios


def reach_of(account: Account, layout: Layout, slot: Slot, name: str) -> Reach:
    """The values worth searching of the slot's free term `name`."""
    if name in SHARES:
        return Reach(0.25, 1.0)
    treaty, resolution, study = slot.first, account.resolution, account.study
    books = [book for book in account.books if book.name in account.members[slot.place]]
    if treaty.unit is Unit.RISK:
        sums = np.concatenate([book.risks.sums_insured for book in books if book.risks])
        return Reach(max(sums.min() / 2.0, sums.max() / 2000.0), float(sums.max()))
    # A TVaR counts losses far beyond its level.
    tail = any(risk.measure == "tvar" for risk in study.risks)
    remote = study.rarest / (1e4 if tail else 100.0)
    if treaty.unit is not Unit.YEAR:
        reach = _of_a_layer(account, layout, slot, books, remote, tail or name in ENDS)
        return _with_scenarios(reach, account, slot) if study.aims_at_solvency else reach
    before = account.before(layout, layout.fixed, slot.place)
    chances = np.array([0.9, 0.6, 0.35, 0.15, 0.05, study.rarest, remote])
    unit = (before.subject_premium or 1.0) if is_share(slot, name) else 1.0
    marks = resolution.law(before.loss).inverse_survival(chances) / unit
    scale, high = float(marks[-2] or marks[-1]) / 20.0, float(marks[-1])
    if name == "limit":
        marks -= treaty.in_amounts(before.subject_premium).bottom / unit
    return Reach(scale, high, tuple(marks.tolist()))


def room_of(layout: Layout, number: int, name: str) -> tuple[float, float]:
    """The lowest and highest value of a free term that keep its layer between the fixed ones."""
    if name in SHARES:
        return 0.0, 1.0
    treaty, free = layout.slots[number].first, layout.slots[number].free
    tower = next((numbers for numbers in layout.towers if number in numbers), ())
    fixed = {neighbour: layer for neighbour in tower if (layer := layout.fixed[neighbour])}
    least = max(
        (layer.top for neighbour, layer in fixed.items() if neighbour < number), default=0.0
    )
    ceiling = min(
        (layer.bottom for neighbour, layer in fixed.items() if neighbour > number), default=math.inf
    )
    if name in ENDS:
        bottom = max(least, treaty.bottom)
        return (bottom, ceiling) if name == "top" else (0.0, ceiling - bottom)
    if free.keys() & ENDS:
        top = (free["top"].max if "top" in free else None) or math.inf
        return least, min(top, ceiling) * (1.0 - 1e-3)
    if treaty.fixed_top is not None:
        return least, treaty.fixed_top * (1.0 - 1e-3) if treaty.fixed_top <= ceiling else -1.0
    return least, ceiling if math.isinf(ceiling) else ceiling - treaty.width


def lowest_retention(account: Account, slot: Slot) -> float:
    """The lowest retention that is searched where the study gives no `min`.

    A layer with yearly terms goes down to about ten losses a year, so that it stays exact. Any
    other goes to 0.
    """
    if not (slot.first.has_yearly_terms and Unit.RISK < slot.first.unit < Unit.YEAR):
        return 0.0
    books = [book for book in account.books if book.name in account.members[slot.place]]
    sizes = [size for book in books for size in book.sizes(slot.first.unit)]
    hits, law = MOST_HITS / 3.0 / len(sizes), account.resolution.law
    return max(
        (law(size).var(1.0 - hits / rate) for rate, size in sizes if rate > hits), default=0.0
    )


def _with_scenarios(reach: Reach, account: Account, slot: Slot) -> Reach:
    """The reach, raised to the Solvency II scenarios, which may exceed any likely loss."""
    lines, unit = account.members[slot.place], slot.first.unit
    losses = (
        sum(by_line.get(name, 0.0) for name in lines)
        for peril, by_line in account.study.solvency.catastrophe.items()
        if PERILS[peril].unit <= unit
    )
    return reach._replace(high=max([reach.high, *losses]))


def _of_a_layer(
    account: Account, layout: Layout, slot: Slot, books: list[Book], remote: float, far: bool
) -> Reach:
    """The reach of a term of a per-claim or catastrophe layer.

    It ends at the loss that is exceeded `remote` times a year. Unless `far` is set, it ends sooner
    where the gross year's VaR shows that no higher value can help.
    """
    resolution, level = account.resolution, 1.0 - account.study.rarest
    sizes = [size for book in books for size in book.sizes(slot.first.unit)]
    rates = [rate or 1e-12 for rate, _ in sizes]
    medians, rare, rarer = np.transpose(
        [
            resolution.law(size).inverse_survival(
                np.minimum([0.5, remote / rate, remote / rate / 2.0], [1, 0.1, 0.05])
            )
            for rate, (_, size) in zip(rates, sizes, strict=True)
        ]
    )
    # Claims above the gross year's VaR fall in years beyond it, so a retention that high helps a
    # VaR only together with a treaty that recovers on the event or the year.
    has_wider_treaty = any(
        other_slot.first.adds_up_losses for other_slot in layout.slots if other_slot is not slot
    )
    var = account.gross_var(level) or math.inf
    largest = float(rare.max())
    usual = min(largest, (4.0 if has_wider_treaty else 1.0) * var)
    floor = lowest_retention(account, slot)
    scale = max(float(medians.min()) / 2.0, usual / 2000.0)
    return Reach(scale, largest if far else usual, (), floor, rarer.max() <= largest)
