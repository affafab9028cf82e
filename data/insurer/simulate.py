"""Write claims.csv: ten years of a simulated insurer, in EUR.

claims_2026.csv is the treaty year that follows, for a statement of recoveries.

Amounts inflate by 3% a year and exposure grows by 2% a year. The figures below are those of 2016.

    python data/insurer/simulate.py
"""

import csv
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

SEED, TREATY_SEED = 5, 6
YEARS = range(2016, 2026)
INFLATION, GROWTH = 0.03, 0.02

Amounts = NDArray[np.float64]


@dataclass(frozen=True)
class Line:
    claims_a_year: float
    amounts: Callable[[np.random.Generator, int], Amounts]
    rate_cv: float = 0.0  # a gamma factor on each year's rate makes counts negative binomial


def motor(generator: np.random.Generator, count: int) -> Amounts:
    """Many dents, and bodily injury in one claim of twenty."""
    injury = generator.random(count) < 0.05
    return generator.lognormal(np.log(np.where(injury, 45_000, 3_000)), np.where(injury, 1.0, 0.8))


def fire(generator: np.random.Generator, count: int) -> Amounts:
    """Pareto with shape 1.8: a finite mean and an infinite variance."""
    return 60_000 * generator.pareto(1.8, count)


LINES = {
    "motor": Line(370, motor),
    "property": Line(140, fire),
    "liability": Line(28, lambda generator, n: generator.lognormal(np.log(30_000), 1.5, n), 0.35),
    "marine": Line(14, lambda generator, n: generator.lognormal(np.log(35_000), 1.2, n)),
}


def simulate(seed: int = SEED, years: range = YEARS) -> list[tuple[date, str, float]]:
    generator = np.random.default_rng(seed)
    claims = []
    for year in years:
        age, first = year - YEARS[0], date(year, 1, 1)
        length = (date(year + 1, 1, 1) - first).days
        for name, line in LINES.items():
            rate = line.claims_a_year * (1 + GROWTH) ** age
            if line.rate_cv:
                rate *= generator.gamma(line.rate_cv**-2, line.rate_cv**2)
            count = generator.poisson(rate)
            amounts = line.amounts(generator, count) * (1 + INFLATION) ** age
            for day, amount in zip(generator.integers(length, size=count), amounts, strict=True):
                claims.append((first + timedelta(int(day)), name, float(amount)))
    return sorted(claims)


def write(path: Path, seed: int = SEED, years: range = YEARS, first_number: int = 1) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["claim", "date", "line", "amount"])
        for number, (day, line, amount) in enumerate(simulate(seed, years), first_number):
            writer.writerow([f"C{number:05d}", day, line, f"{amount:.2f}"])


if __name__ == "__main__":
    write(Path(__file__).with_name("claims.csv"))
    write(Path(__file__).with_name("claims_2026.csv"), TREATY_SEED, range(2026, 2027), 10_001)
