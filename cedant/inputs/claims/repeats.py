"""Repeated rows, which are kept and pointed out."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cedant.arrays import Ints
from cedant.inputs.cells.text_column import encoded, flags, side_by_side
from cedant.inputs.claims.rows import Rows
from cedant.inputs.layout.set_aside import Reason
from cedant.notation.formats import counted

_MIXER = np.uint32(0x9E3779B1)
_DAY_MIXER = np.uint32(0x85EBCA6B)
_BLOCK = 1 << 16


def repeated_rows(rows: Rows, warnings: list[str]) -> int:
    """How many used rows equal an earlier one in every cell."""
    suspects = _alike(rows)
    suspects = suspects[rows.reason[suspects] == Reason.USED]
    chunks = []
    for table, start in zip(rows.tables, rows.starts, strict=False):
        within = suspects[(suspects >= start) & (suspects < start + len(table))] - start
        cells = [table.pick(column, within) for column in range(len(table.cells))]
        chunks += pc.binary_join_element_wise(*cells, "\x1f").chunks
    _, codes = encoded(pa.chunked_array(chunks, pa.string()))
    # Values are numbered in order of appearance, so a new one exceeds all before it.
    repeats = np.flatnonzero(codes[1:] <= np.maximum.accumulate(codes)[:-1]) + 1
    if not len(repeats):
        return 0
    original = suspects[(codes == codes[repeats[0]]).argmax()]
    warnings.append(
        f"Kept {counted(len(repeats), 'repeated row')}, equal to an earlier one in every cell: "
        f"{rows.place(suspects[repeats[0]])} repeats {rows.place(original)}. "
        "Delete any that is a duplicate and not a second claim."
    )
    return len(repeats)


def _alike(rows: Rows) -> Ints:
    """All rows that share amount and date with another, and a few more. Sorting hashes is quick."""
    hashes = np.empty(len(rows.amount), np.uint32)
    blocks = [slice(start, start + _BLOCK) for start in range(0, len(hashes), _BLOCK)]
    days = rows.dates["first"].astype(np.uint32) * _DAY_MIXER

    def fill(block: slice) -> None:
        halves = np.ascontiguousarray(rows.amount[block]).view(np.uint32)
        hashes[block] = halves[::2] * _MIXER + halves[1::2]
        if rows.date is not None:
            hashes[block] += days.take(rows.date[block])
        hashes[block] *= _MIXER

    side_by_side(fill, blocks)
    ordered = np.sort(hashes)
    twice = ordered[1:][ordered[1:] == ordered[:-1]]
    del ordered
    sieve = np.zeros(1 << 20, bool)
    sieve[twice >> 12] = True

    def sift(block: slice) -> Ints:
        return np.flatnonzero(sieve.take(hashes[block] >> 12)) + int(block.start)

    near = np.concatenate(side_by_side(sift, blocks))
    return near[flags(pc.is_in(hashes[near], pa.array(twice)))]
