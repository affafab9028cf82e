"""Solvency II's standard formula for non-life premium and reserve risk, for one region.

Delegated Regulation (EU) 2015/35, Articles 115 to 117 and Annexes II and IV, as amended in 2019.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from cedant.engine.account import Account
from cedant.losses.unit import Unit
from cedant.programme.layout import Layout, Programme
from cedant.results.premium_figures import SegmentRisk, Solvency2
from cedant.study.segments import SEGMENTS, SegmentKeys

# The standard deviations of premium and of reserve risk, in per cent, by segment.
_PREMIUM = (10, 8, 15, 8, 14, 19, 8.3, 6.4, 13, 17, 17, 17)
_RESERVE = (9, 8, 11, 10, 11, 17.2, 5.5, 22, 20, 20, 20, 20)
_QUARTERS = (
    "422121212111",
    "241111222111",
    "214111122121",
    "111411122122",
    "211142212211",
    "111124212211",
    "221122412211",
    "122211142112",
    "222222224121",
    "111122211411",
    "112211112141",
    "111211121114",
)
CORRELATIONS = np.array([[int(digit) for digit in row] for row in _QUARTERS]) / 4.0
# In these segments, premium risk counts at this share under a per-claim layer.
_ADJUSTED, _ADJUSTMENT = (1, 4, 5), 0.8


class _Line(NamedTuple):
    keys: SegmentKeys
    premium: float
    has_layer: bool = False


def solvency_2(account: Account, layout: Layout, programme: Programme) -> Solvency2 | None:
    """3·√(Σ Corr_ij s_i s_j), over the lines that name a segment."""
    keys = {b.name: own for b in account.books if (own := account.study.line(b.name).solvency_2)}
    if not keys:
        return None
    written = {book.name: book.gross_premium for book in account.books}
    net, layered = dict(written), set()
    priced = account.priced(layout, programme)
    for number in sorted(priced):  # in inuring order
        names = account.members[layout.slots[number].place]
        whole, treaty = sum(net[name] for name in names), priced[number].treaty
        for name in names:
            net[name] -= priced[number].premium * (net[name] / whole if whole else 1 / len(names))
        if treaty.unit is Unit.CLAIM and not treaty.proportional:
            layered.update(names)
    segments = defaultdict(list)
    for name, own in keys.items():
        segments[own.segment].append(name)
    rows = []
    for segment, names in sorted(segments.items()):
        before = [_Line(keys[name], written[name]) for name in names]
        after = [_Line(keys[name], max(net[name], 0.0), name in layered) for name in names]
        rows.append(
            SegmentRisk(
                segment=segment,
                name=SEGMENTS[segment - 1],
                lines=tuple(names),
                gross_premium=sum(line.premium for line in before),
                net_premium=sum(line.premium for line in after),
                reserve=sum(line.keys.reserve for line in before),
                gross=3.0 * _deviation(segment, before),
                net=3.0 * _deviation(segment, after),
            )
        )
    return Solvency2(
        gross=_diversified(rows, [row.gross for row in rows]),
        net=_diversified(rows, [row.net for row in rows]),
        segments=tuple(rows),
        lines_left_out=tuple(name for name in written if name not in keys),
    )


def on_solvency_2(figures: Solvency2 | None) -> Iterator[str]:
    if figures and figures.lines_left_out:
        yield (
            "The Solvency II figures leave out the lines that name no segment: "
            f"{', '.join(figures.lines_left_out)}. Give each a `solvency_2.segment`."
        )


def _deviation(segment: int, lines: Sequence[_Line]) -> float:
    """s = √(a² + ab + b²), for premium risk a and reserve risk b.

    Where only some of a segment's lines have a layer, their share of the premium is adjusted.
    """
    premium = sum(line.premium for line in lines)
    volume = max(premium, sum(line.keys.last_premium for line in lines))
    weights = [
        line.premium / premium if 0.0 < premium < math.inf else 1 / len(lines) for line in lines
    ]
    layered = sum(weight for weight, line in zip(weights, lines, strict=True) if line.has_layer)
    factor = 1.0 - (1.0 - _ADJUSTMENT) * layered * (segment in _ADJUSTED)
    a = _PREMIUM[segment - 1] / 100.0 * factor * volume
    b = _RESERVE[segment - 1] / 100.0 * sum(line.keys.reserve for line in lines)
    return math.sqrt(a * (a + b) + b * b)


def _diversified(rows: Sequence[SegmentRisk], amounts: Sequence[float]) -> float:
    numbers = [row.segment - 1 for row in rows]
    return math.sqrt(float(np.array(amounts) @ CORRELATIONS[np.ix_(numbers, numbers)] @ amounts))
