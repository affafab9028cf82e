"""What the table of quotes adds to solving a study.

    python -m benchmarks.quotes

Each study has three treaties with five quotes each, and the example follows. The table's processor
time is held against that of the rest of the same solve, in the median of three.
"""

import statistics
import time
from pathlib import Path
from typing import Any
from unittest import mock

import cedant
from cedant.optimisation.quotes.quote_table import quote_tables

EXAMPLE = Path(__file__).parents[1] / "data/insurer/study.yaml"
REPEATS, MOST_ADDED = 3, 0.5
# The retention and the premium of each quote, for a line with five claims a year.
OFFERS = ((3e6, 4.6e6), (4e6, 3.7e6), (5e6, 3.0e6), (7.5e6, 2.2e6), (10e6, 1.8e6))


def line(claims: float, *treaties: dict[str, Any]) -> dict[str, Any]:
    return {
        "frequency": {"family": "poisson", "mean": claims},
        "severity": {"family": "single_pareto", "shape": 1.6, "minimum": 1e6},
        "cover": {"limit": 50e6},
        "premium": {"gross": 4.4e6 * claims, "expense_ratio": 0.25},
        "treaties": list(treaties),
    }


def quoted_lines(**terms: object) -> dict[str, Any]:
    def treaty(claims: float) -> dict[str, Any]:
        quotes = [
            {"name": f"Broker {k}", "retention": retention, "premium": premium * claims / 5.0}
            for k, (retention, premium) in enumerate(OFFERS, 1)
        ]
        return {"type": "excess_of_loss", "top": 50e6, "quotes": quotes, **terms}

    return {name: line(claims, treaty(claims)) for name, claims in (("a", 5), ("b", 4), ("c", 3))}


def studies() -> dict[str, Any]:
    appetite = {"appetite": [{"capital": 30e6, "probability": 0.005}]}
    on_capital = {"objective": {"type": "cost_of_capital", "rate": 0.1}}
    free = line(2, {"type": "excess_of_loss", "retention": "optimize", "loading": 0.4})
    stop_loss = {"type": "stop_loss", "retention": 70e6, "limit": 10e6, "loading": 0.5}
    return {
        "An appetite": {"lines": quoted_lines(), **appetite},
        "A cost of capital": {"lines": quoted_lines(), **on_capital},
        "Paid reinstatements": {"lines": quoted_lines(reinstatements=[1.0]), **appetite},
        "A stop loss on the account": {
            "lines": quoted_lines(),
            "treaties": [stop_loss],
            **appetite,
        },
        "A free retention on a fourth line": {"lines": quoted_lines() | {"d": free}, **appetite},
        "The example": EXAMPLE,
    }


def seconds(study: Any) -> tuple[float, float]:
    """Of the table, and of the rest."""
    spent = []

    def timed(*arguments: Any) -> Any:
        start = time.process_time()
        tables = quote_tables(*arguments)
        spent.append(time.process_time() - start)
        return tables

    with mock.patch("cedant.steps.explanation.quote_tables", timed):
        start = time.process_time()
        cedant.solve(cedant.load_study(study))
        return spent[0], time.process_time() - start - spent[0]


def main() -> None:
    print("| Study | Table | The rest | Added |")
    print("| --- | --- | --- | --- |")
    shares = []
    for name, study in studies().items():
        times = zip(*(seconds(study) for _ in range(REPEATS)), strict=True)
        table, rest = map(statistics.median, times)
        shares.append(table / rest)
        print(f"| {name} | {table:.2f} s | {rest:.2f} s | {table / rest:.1%} |", flush=True)
    if max(shares) > MOST_ADDED:
        raise SystemExit(f"The table adds more than {MOST_ADDED:.0%} to a study.")


if __name__ == "__main__":
    main()
