"""From the rows of year tables to the simulated years that all lines share."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from cedant.arrays import Floats, Ints
from cedant.distributions.model_tables import YearTable
from cedant.errors import Key, StudyError
from cedant.inputs.loss_tables.event_ids import common_ids
from cedant.inputs.loss_tables.model_rows import MOST_ROWS, ModelRows

_PRINTED = 5.01e-7  # Oasis rounds its weights to six decimals


class Simulation(NamedTuple):
    """How many years a model drew, and how many samples of each."""

    years: int | None  # only years of unequal weights may leave it open
    samples: int
    weighted: bool


def simulation_of(rows: ModelRows, stated: int | None, key: Key, warnings: list[str]) -> Simulation:
    """Years without a loss have no row, so the rows alone cannot tell."""
    values, key = rows.values, (*key, "years")
    rows.require(values["loss"] >= 0.0, "The loss is negative.")
    for role in values.keys() & {"year", "sample"}:
        rows.require(values[role] % 1.0 == 0.0, f"The {role} is missing, or is no whole number.")
    span = int(np.ptp(values["year"])) + 1
    weights, years = values.get("weight"), stated
    if weights is not None:
        rows.require((weights >= 0.0) & (weights <= 1.0), "The weight is no chance from 0 to 1.")
    weighted = weights is not None and bool(np.ptp(weights))
    if weights is not None and not weighted:
        years = _years_of(float(weights[0]), stated, rows, key, warnings)
    if years is None and not weighted:
        raise StudyError(
            f"{rows.name} does not say how many years were simulated, and years without a loss "
            f"have no row. Its last is year {values['year'].max():.0f}.",
            "Give `years` beside `file`.",
            key,
        )
    if years is not None and span > years:
        cause = f"The rows of {rows.name} span {span:,} years, but there should be only {years:,}."
        raise StudyError(cause, "Correct `years`, or name another `year` column.", key)
    # Were the years with a loss spread at random, so long a gap would have a chance of 1e-6.
    if years and not weighted and len(np.unique(values["year"])) * np.log(span / years) < -17.0:
        warnings.append(
            f"The rows of {rows.name} span only {span:,} of its {years:,} years, and all the "
            "others count as free of loss. Check `years`, and that the file is whole."
        )
    sample = values.get("sample", np.ones(1))
    return Simulation(years, max(int(sample.max()) + int(sample.min() == 0), 1), weighted)


def _years_of(
    weight: float, stated: int | None, rows: ModelRows, key: Key, warnings: list[str]
) -> int:
    if stated is not None and abs(weight - 1.0 / stated) <= max(_PRINTED, 1e-3 * weight):
        return stated
    if stated is not None or not weight:
        raise StudyError(
            f"Each year of {rows.name} has a weight of {weight:g}, "
            + (f"which is not 1 in {stated:,}." if stated else "which tells nothing."),
            "Correct `years`, or give it with `columns: {weight: null}`.",
            key,
        )
    years = round(1.0 / weight)
    if abs(years * weight - 1.0) > 2e-7:
        warnings.append(
            f"The weights of {rows.name} seem rounded, and were taken to mean {years:,} years. "
            "Confirm or correct this with `years`."
        )
    return years


def year_tables(
    lines: Mapping[str, ModelRows], simulations: Mapping[str, Simulation], keys: Mapping[str, Key]
) -> dict[str, YearTable]:
    """Rows of one event in one year are added. A year's events keep the files' order."""
    (first, simulation), *others = simulations.items()
    for line, own in others:
        if own != simulation:
            raise StudyError(
                f"Year tables share their years, but {lines[line].name} has {_told(own)}, and "
                f"{lines[first].name} {_told(simulation)}.",
                "Export them from one run of the model.",
                keys[line],
            )

    def column(role: str) -> Floats:
        return np.concatenate([r.values.get(role, np.ones(len(r))) for r in lines.values()])

    numbers, year = np.unique(column("year"), return_inverse=True)
    if simulation.weighted:
        chances = _chances(numbers, year, column("weight"), simulation.years, keys[first])
    years, samples = simulation.years or len(chances), simulation.samples
    if years * samples > MOST_ROWS:
        cause = f"The table has {_told(simulation)}, and the limit is {MOST_ROWS:,} in all."
        raise StudyError(cause, "Export fewer.", keys[first])
    if len(numbers) > years:
        cause = f"The year tables name {len(numbers):,} different years among only {years:,}."
        raise StudyError(cause, "Number the years alike in all of them.", keys[first])
    if not simulation.weighted:
        chances = np.full(years, 1.0 / years)
    year = year * samples + column("sample").astype(np.int64) % samples
    names, codes = common_ids(lines)
    code = np.concatenate(list(codes.values()))
    _, firsts, occurrence = np.unique(
        year * len(names) + code, return_index=True, return_inverse=True
    )
    order = np.argsort(year[firsts] * len(year) + firsts)
    parts = np.split(occurrence, np.cumsum([len(rows) for rows in lines.values()])[:-1])
    losses = [
        np.bincount(own, rows.values["loss"], len(firsts))[order].astype(float)
        for own, rows in zip(parts, lines.values(), strict=True)
    ]
    rank = np.empty(len(order), np.int64)
    rank[np.argsort(-np.sum(losses, axis=0), kind="stable")] = np.arange(len(order))
    year, event = year[firsts[order]], names[code[firsts[order]]]
    chances = np.repeat(chances / samples, samples)
    return {
        line: YearTable(year, event, loss, rank, chances)
        for line, loss in zip(lines, losses, strict=True)
    }


def _chances(numbers: Floats, year: Ints, weights: Floats, years: int | None, key: Key) -> Floats:
    """Of the years with a loss, and then of the others, which share what is left."""
    chances, key = np.zeros(len(numbers)), (*key, "columns", "weight")
    chances[year] = weights
    if (differs := np.abs(chances[year] - weights) > 1e-4 * weights).any():
        cause = f"The year {numbers[year[differs.argmax()]]:.0f} has two different weights."
        raise StudyError(cause, "Give all its rows the chance of the year.", key)
    rest = 1.0 - float(chances.sum())
    empty = years - len(chances) if years else round(len(chances) * rest / (1.0 - rest))
    if rest < -1e-3 or (rest > 1e-3 and years and not empty):
        cause = f"The weights of the years add up to {1.0 - rest:.6g}."
        raise StudyError(cause, "Give each year its chance, or set `weight: null`.", key)
    if rest > 1e-9 and not years:
        empty = min(max(empty, 1), MOST_ROWS // 10)
    chances = np.append(chances, np.full(max(empty, 0), max(rest, 0.0) / max(empty, 1)))
    return np.asarray(chances / chances.sum())


def _told(simulation: Simulation) -> str:
    years, samples, weighted = simulation
    count = f"{years:,} " if years else ""
    each = f" of {samples:,} samples" if samples > 1 else ""
    return f"{count}{'weighted ' * weighted}years{each}"
