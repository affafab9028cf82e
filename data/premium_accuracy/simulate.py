"""Writes classes.csv: simulated premiums and claims of 100 tariff classes over five years.

Claims are gamma with mean 200,000 and variance 1e10. The premium is h times the claims plus
60,000 plus noise, where h has mean 0.9 and variance 0.01, and the noise has variance 4e8.
"""

from pathlib import Path

import numpy as np

CLASSES, YEARS = 100, range(2021, 2026)


def table() -> str:
    generator = np.random.default_rng(2026)
    rows = ["class,year,written_premium,incurred_claims"]
    for number in range(1, CLASSES + 1):
        for year in YEARS:
            claims = generator.gamma(4.0, 50_000.0)
            premium = generator.normal(0.9, 0.1) * claims + generator.normal(60_000.0, 20_000.0)
            rows.append(f"C{number:03},{year},{premium:.0f},{claims:.0f}")
    return "\n".join([*rows, ""])


if __name__ == "__main__":
    Path(__file__).with_name("classes.csv").write_text(table(), "utf-8", newline="\n")
