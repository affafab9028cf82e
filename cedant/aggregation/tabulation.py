"""From a plain loss to a table of its distribution over one window."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from cedant.aggregation.atoms import ALL, Atoms, atomic_chances, common_unit, enumerated
from cedant.aggregation.lattice import Grid, grid_over, grid_with_step
from cedant.aggregation.losses import Loss
from cedant.aggregation.moments import claim_count, moment
from cedant.aggregation.solver import Solver
from cedant.aggregation.window import FLOOR_DEVIATIONS, Window
from cedant.arrays import Floats
from cedant.distributions.tabulated import Tabulated
from cedant.errors import StudyError

# Atoms with less chance than this, all together, move no figure and are left to the lattice.
_FAINT = 1e-9
# A lattice that is exact may be this many times as large as the one asked for.
_EXACT_ALLOWANCE = 32


def tabulate(
    loss: Loss, window: Window, size: int, tilt: float, solver: Solver, step: float | None = None
) -> Tabulated:
    """The table on a lattice of `size` nodes, or on one of the forced `step`."""
    moments = partial(moment, loss)
    zero, atomic = atomic_chances(loss)
    if atomic > 1.0 - 1e-12:
        nodes = min(_EXACT_ALLOWANCE * size, solver.largest_size // 4)
        unit = common_unit(loss, window.width / nodes)
        if unit is not None and step in (None, unit):
            return _on_nodes(loss, grid_with_step(window, unit, tilt), solver)
    keep, atoms, matched = 0, Atoms(np.zeros(1), np.array([zero])), True
    if atomic - zero > _FAINT and step is None:
        keep, atoms = enumerated(loss)
        if keep == ALL and atomic > 1.0 - 1e-12:
            return Tabulated.of_atoms(atoms.values, np.cumsum(atoms.weights), moments, window.top)
        # Negative weights overshoot at an atom that is left on the lattice and stands out.
        matched &= keep == ALL or zero < _FAINT
    grid = (
        _forced(loss, window, step, tilt, solver)
        if step
        else grid_over(window, size, tilt, matched)
    )
    masses = solver.masses(loss, grid)
    if keep:
        masses -= solver.masses(loss, grid, keep)
    elif grid.start <= 0:
        masses[-grid.start] -= zero
    return _smeared(grid, masses, atoms, moments)


def _forced(loss: Loss, window: Window, step: float, tilt: float, solver: Solver) -> Grid:
    """Sharing claims between nodes adds variance, so the window must start lower."""
    added = step * min(claim_count(loss) * step / 4.0, window.top)
    floor = max(window.floor - FLOOR_DEVIATIONS * math.sqrt(added) - step, 0.0)
    grid = grid_with_step(Window(floor, window.top), step, tilt)
    if grid.lattice.size > solver.largest_size:
        raise StudyError(
            f"A step of {step:g} needs a lattice of {grid.lattice.size:,} points, and the cap of "
            f"the method {solver.name} is {solver.largest_size:,}.",
            "Remove `step` to let the lattice refine itself, or set it to at least "
            f"{2.0 * step * grid.lattice.size / solver.largest_size:.2g}.",
            ("aggregate", "step"),
        )
    return grid


def _on_nodes(loss: Loss, grid: Grid, solver: Solver) -> Tabulated:
    values = np.arange(grid.start, grid.start + grid.count) * grid.lattice.step
    return Tabulated.of_atoms(
        values, _monotone(np.cumsum(solver.masses(loss, grid, ALL))), partial(moment, loss)
    )


def _smeared(
    grid: Grid, masses: Floats, atoms: Atoms, moments: Callable[[int], float]
) -> Tabulated:
    """Each node's mass spread over its cell, and the atoms set in at their exact places.

    The limited mean comes from the signed masses, which keep it; making the cdf rise would not.
    """
    step, levels = grid.lattice.step, np.cumsum(masses)
    amounts = np.arange(grid.start + 0.5, grid.start + grid.count) * step
    limited = amounts - step * (np.cumsum(levels) - levels / 2.0)
    origin = max(-grid.start - 1, 0)
    amounts, levels, limited = amounts[origin:], levels[origin:], limited[origin:]
    if grid.start < 0:
        amounts[0] = levels[0] = limited[0] = 0.0
    else:
        amounts, levels, limited = (np.append(0.0, row) for row in (amounts, levels, limited))
    levels = _monotone(levels, 1.0 - float(atoms.weights.sum()))
    if not atoms.values.any():
        zero = float(atoms.weights.sum())
        return Tabulated(amounts, levels + zero, limited - zero * amounts, moments)
    return _with_atoms(Tabulated(amounts, levels, limited, moments), atoms)


def _with_atoms(diffuse: Tabulated, atoms: Atoms) -> Tabulated:
    values, weights = (row[atoms.values <= diffuse.end] for row in atoms)
    amounts = np.sort(np.concatenate((diffuse.amounts, values, values)))
    # The first row at an atom stands at its foot, and the others at its head.
    passed = values.searchsorted(amounts, side="right")
    foot = np.concatenate(([True], amounts[1:] > amounts[:-1]))
    passed[foot] = values.searchsorted(amounts[foot])
    chance = np.concatenate(([0.0], np.cumsum(weights)))[passed]
    below = np.concatenate(([0.0], np.cumsum(weights * values)))[passed]
    limited = diffuse.limited_moment(amounts) - (chance * amounts - below)
    return Tabulated(amounts, diffuse.cdf(amounts) + chance, limited, diffuse.moments)


def _monotone(levels: Floats, most: float = 1.0) -> Floats:
    return np.minimum(np.maximum.accumulate(np.maximum(levels, 0.0)), max(most, 0.0))
