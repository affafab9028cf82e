"""Write the tutorial's simulated loss runs, as untidy as a claims department would send them.

python data/tutorial/simulate.py
"""

from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

import numpy as np

SEED, YEARS, INFLATION = 11, range(2018, 2026), 0.03
# Claims a year, and the lognormal's median (in thousands of 2026's euros) and sigma.
LINES = {"Fire": (30, 22.0, 1.5), "Liability": (18, 30.0, 1.2)}


def claims(generator: np.random.Generator, years: range) -> Iterator[tuple[str, date, float]]:
    for year in years:
        for line, (count, median, sigma) in LINES.items():
            for amount in generator.lognormal(np.log(median), sigma, generator.poisson(count)):
                day = date(year, 1, 1) + timedelta(int(generator.integers(365)))
                yield line, day, amount * (1 + INFLATION) ** (year - 2026)


def german(amount: float) -> str:
    return f"{amount:,.1f}".translate(str.maketrans(",.", ".,"))


def rows(seed: int, years: range, first_number: int) -> Iterator[str]:
    yield "Loss runs at two year ends;;;;;" if years[1:] else "Loss run of the treaty year;;;;;"
    yield "Amounts in thousands of EUR;;;;;"
    yield "Claim no;Class;Date of loss;As at;Paid;O/S"
    listed = sorted(claims(np.random.default_rng(seed), years), key=lambda claim: claim[1])
    for valued in years[-2:]:
        totals = np.zeros(2)
        for number, (line, day, amount) in enumerate(listed, first_number):
            if day.year <= valued:
                paid = min(0.35 * (1 + valued - day.year), 1.0)
                totals += (parts := np.round([amount * paid, amount * (1 - paid)], 1))
                cells = (
                    f"C{number}",
                    line,
                    f"{day:%d.%m.%Y}",
                    f"31.12.{valued}",
                    *map(german, parts),
                )
                yield ";".join(cells)
        yield ";".join(["Total", "", "", "", *map(german, totals)])


if __name__ == "__main__":
    listings = {
        "loss_runs.csv": rows(SEED, YEARS, 1001),
        "claims_2026.csv": rows(SEED + 1, range(2026, 2027), 2001),
    }
    for name, lines in listings.items():
        Path(__file__).with_name(name).write_text("\n".join([*lines, ""]), "utf-8")
