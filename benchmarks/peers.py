"""Four tasks beside GEMAct, aggregate and prospicio: time, error and peak memory.

uv run --isolated --group peers python -m benchmarks.peers

Cedant is called with its defaults and chooses its own grid. Each peer is given grids that were
tuned by hand, and its fastest one that reaches the target counts. Imports are not timed.
"""

import argparse
import json
import logging
import math
import subprocess
import sys
import threading
import time
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from importlib import import_module
from typing import Any, NamedTuple

import psutil
from scipy.optimize import brentq

LEVELS = (0.95, 0.99, 0.995)
SHAPE, SCALE, MU, SIGMA = 1.6751845, 1079.7284, 7.0, 1.5
PREMIUM, LOADING, CAPITAL = 966_077.0, 0.25, 250_000.0
TARGET = 1e-4
MOST_MEGABYTES = 100.0


class Task(NamedTuple):
    claims: float
    pareto: bool
    truth: tuple[float, ...]  # VaR at the levels, or the retention
    speedup: float  # wanted


TASKS = {
    "A": Task(500, True, (1_068_731.2, 1_502_488.0, 1_853_997.2), 2),
    "B": Task(15_000, False, (52_818_389, 53_840_975, 54_249_588), 5),
    "C": Task(1_000_000, False, (3_395_063_300, 3_402_303_750, 3_404_972_270), 20),
    "D": Task(500, True, (314_232,), 10),
}
TVAR_OF_A = 2_520_631.0  # at 99%, asked of Cedant alone: no peer's grid comes within 0.1%

Quantiles = Callable[[Sequence[float]], list[float]]
Call = Callable[[], list[float]]


def cedant_call(name: str) -> Call:
    import cedant

    task, aggregate_loss, recommend = TASKS[name], cedant.aggregate_loss, cedant.recommend
    frequency = {"family": "poisson", "mean": task.claims}
    severity: dict[str, Any] = {"family": "lognormal", "mu": MU, "sigma": SIGMA}
    if task.pareto:
        severity = {"family": "pareto", "shape": SHAPE, "scale": SCALE}

    def figures() -> list[float]:
        year = aggregate_loss(frequency, severity, levels=LEVELS)
        return [*map(year.var, LEVELS), *([year.tvar(0.99)] if name == "A" else [])]

    def retention() -> list[float]:
        treaty = {"type": "excess_of_loss", "retention": "optimize", "loading": LOADING}
        line = {"frequency": frequency, "severity": severity, "premium": {"amount": PREMIUM}}
        study = {
            "lines": {"a": line | {"treaties": [treaty]}},
            "appetite": [{"capital": CAPITAL, "probability": 0.01}],
        }
        return [recommend(cedant.load_study(study))["lines"]["a"]["treaties"][0]["retention"]]

    return retention if name == "D" else figures


def _claim_nodes(limit: float, step: float, bits: int) -> int:
    """The last node takes the tail, so under a retention it belongs there."""
    return round(limit / step) + 1 if limit < math.inf else 1 << bits


def gemact(task: Task, limit: float, step: float, claim_bits: int, bits: int) -> Quantiles:
    from gemact import Frequency, Layer, LossModel, PolicyStructure, Severity

    severity = (
        Severity("genpareto", {"c": 1 / SHAPE, "scale": SCALE / SHAPE, "loc": 0})
        if task.pareto
        else Severity("lognormal", {"shape": SIGMA, "scale": math.exp(MU)})
    )
    model = LossModel(
        severity,
        Frequency("poisson", {"mu": task.claims}),
        PolicyStructure(Layer(cover=limit)),
        "fft",
        tilt=limit < math.inf,
        sev_discr_step=step,
        n_sev_discr_nodes=_claim_nodes(limit, step, claim_bits),
        n_aggr_dist_nodes=1 << bits,
    )
    return lambda levels: [float(each) for each in model.ppf(list(levels))]


def prospicio(task: Task, limit: float, step: float, claim_bits: int, bits: int) -> Quantiles:
    from prospicio.aggregate import fft
    from prospicio.distributions import GeneralizedPareto, Grid, Lognormal, Poisson

    severity = GeneralizedPareto(1 / SHAPE, SCALE / SHAPE) if task.pareto else Lognormal(MU, SIGMA)
    nodes = _claim_nodes(limit, step, claim_bits)
    step = limit / (nodes - 1) if limit < math.inf else step
    year, _ = fft(Poisson(task.claims), Grid.local_moment(severity, step, nodes)[0], 1 << bits)
    return lambda levels: [year.quantile(level) for level in levels]


def aggregate(task: Task, limit: float, step: float, bits: int) -> Quantiles:
    from aggregate import build

    severity = f"{math.exp(MU)} * lognorm {SIGMA}"
    if task.pareto:
        severity = f"{SCALE} * pareto {SHAPE} - {SCALE}"
    layer = f"{limit} xs 0" if limit < math.inf else ""
    program = f"agg Year {task.claims} claims {layer} sev {severity} poisson"
    year = build(program, bs=step, log2=bits, normalize=False)
    return lambda levels: [float(year.q(level)) for level in levels]


PEERS: dict[str, Callable[..., Quantiles]] = {
    peer.__name__: peer for peer in (gemact, prospicio, aggregate)
}
# The step, then the powers of two of the claim's nodes and the year's. The coarsest are kept
# to show that they miss the target. No grid of aggregate's reaches it on C within 4 GB.
GRIDS: dict[str, dict[str, list[tuple[float, ...]]]] = {
    "gemact": {
        "A": [(250, 13, 15)],
        "B": [(1000, 13, 16)],
        "C": [(3300, 15, 20)],
        "D": [(64, 0, 15), (90, 0, 14)],
    },
    "prospicio": {
        "A": [(250, 13, 13), (460, 12, 12)],
        "B": [(1000, 13, 16), (1700, 13, 15)],
        "C": [(3300, 13, 20)],
        "D": [(64, 0, 15), (90, 0, 14), (256, 0, 13)],
    },
    "aggregate": {"A": [(32, 16)], "B": [(125, 19)], "C": [], "D": [(32, 16)]},
}


def peer_call(tool: str, name: str, grid: Sequence[float]) -> Call:
    import_module(tool)
    task = TASKS[name]
    quantiles = partial(PEERS[tool], task)

    def shortfall(retention: float) -> float:
        ceded = task.claims * SCALE / (SHAPE - 1) * (1 + retention / SCALE) ** (1 - SHAPE)
        return quantiles(retention, *grid)([0.99])[0] - PREMIUM + (1 + LOADING) * ceded - CAPITAL

    if name == "D":
        return lambda: [brentq(shortfall, 1e5, 1e6, rtol=TARGET / 2)]
    return lambda: quantiles(math.inf, *grid)(LEVELS)


def measured(tool: str, name: str, grid: Sequence[float], seconds: float) -> dict[str, float]:
    """The best of repeated calls, and the most memory above the import during the first."""
    call = cedant_call(name) if tool == "cedant" else peer_call(tool, name, grid)
    logging.disable(logging.CRITICAL)
    warnings.simplefilter("ignore")
    process, done = psutil.Process(), threading.Event()
    memory = [process.memory_info().rss]

    def watch() -> None:
        while not done.wait(0.0005):
            memory.append(process.memory_info().rss)

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    figures = call()
    memory.append(process.memory_info().rss)
    done.set()
    watcher.join()
    times: list[float] = []
    while len(times) < 3 or sum(times) < seconds:
        started = time.perf_counter()
        call()
        times.append(time.perf_counter() - started)
    truth = (*TASKS[name].truth, TVAR_OF_A)
    error = max(abs(own / true - 1.0) for own, true in zip(figures, truth, strict=False))
    return {"ms": 1e3 * min(times), "error": error, "mb": (max(memory) - memory[0]) / 1e6}


def _in_own_process(
    tool: str, name: str, grid: Sequence[float], seconds: float
) -> dict[str, float]:
    job = json.dumps([tool, name, grid, seconds])
    command = [sys.executable, "-m", "benchmarks.peers", "--job", job]
    done = subprocess.run(command, capture_output=True, text=True)  # GEMAct logs every call
    if done.returncode:
        sys.exit(done.stderr)
    found: dict[str, float] = json.loads(done.stdout.splitlines()[-1])
    label = ", ".join(f"{each:g}" for each in grid) or "its own"
    print(
        f"{name:5}{tool:11}{label:16}{found['ms']:9.2f}{found['error']:9.1e}{found['mb']:8.1f}",
        flush=True,
    )
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tasks", default="ABCD")
    parser.add_argument("--seconds", type=float, default=1.0, help="to repeat each call for")
    parser.add_argument("--job", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.job:
        print(json.dumps(measured(*json.loads(options.job))))
        return
    print(f"{'task':5}{'tool':11}{'grid':16}{'ms':>9}{'error':>9}{'MB':>8}")
    missed = False
    for name in options.tasks:
        before = _in_own_process("cedant", name, (), options.seconds)
        peers = [
            _in_own_process(tool, name, grid, options.seconds)
            for tool in PEERS
            for grid in GRIDS[tool][name]
        ]
        # The machine's speed drifts while the peers run, and they count with their best.
        after = _in_own_process("cedant", name, (), options.seconds)
        own = min(before, after, key=lambda each: each["ms"])
        ratio = min(peer["ms"] for peer in peers if peer["error"] <= TARGET) / own["ms"]
        met = ratio >= TASKS[name].speedup and own["error"] <= TARGET and own["mb"] < MOST_MEGABYTES
        verdict, missed = "met" if met else "MISSED", missed or not met
        print(f"{name:5}{ratio:.1f} times as fast, {TASKS[name].speedup:g} wanted: {verdict}\n")
    raise SystemExit(missed)


if __name__ == "__main__":
    main()
