"""Ingestion of a clean CSV beside `pandas.read_csv` with parsed dates.

    python -m benchmarks.ingest [ROWS]

Each measurement is the median of three fresh processes, without their imports. Peak memory is that
of the whole process, with them.
"""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

ROWS = 5_000_000
REPEATS = 3
LAYOUTS = {
    "claim, date, line, amount": ["claim", "date", "line", "amount"],
    "date, line, amount": ["date", "line", "amount"],
    "date, amount": ["date", "amount"],
}


def write_claims(path: Path, rows: int, columns: list[str]) -> None:
    generator = np.random.default_rng(0)
    numbers = pa.array(np.arange(10**7, 10**7 + rows)).cast(pa.string())
    lines = pa.array(["motor", "property", "liability", "marine"])
    table = {
        "claim": pc.binary_join_element_wise("C", numbers, ""),
        "date": pa.array(generator.integers(16801, 20454, rows, np.int32), pa.date32()),
        "line": lines.take(generator.integers(4, size=rows)),
        "amount": generator.lognormal(8, 1.5, rows).round(2),
    }
    with path.open("wb") as file:
        file.write(",".join(columns).encode() + b"\n")
        options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
        pyarrow.csv.write_csv(pa.table(table).select(columns), file, options)


def peak_bytes() -> int:
    if sys.platform == "win32":
        return int(psutil.Process().memory_info().peak_wset)
    if sys.platform == "linux":  # getrusage would report the parent's peak
        return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def read_once(reader: str, path: str) -> None:
    import pandas

    from cedant.inputs import ingest
    from cedant.study import load_study

    study = load_study({"claims": {"file": path}})
    start, used = time.perf_counter(), time.process_time()
    if reader == "cedant":
        rows = ingest(study).summary.rows.read
    else:
        rows = len(pandas.read_csv(path, parse_dates=["date"]))
    print(json.dumps([time.perf_counter() - start, time.process_time() - used, peak_bytes(), rows]))


def measure(reader: str, path: Path, rows: int) -> tuple[float, float, int]:
    """Seconds by the clock and of processor time, and bytes."""
    command = [sys.executable, "-m", "benchmarks.ingest", reader, str(path)]
    runs = [json.loads(subprocess.check_output(command)) for _ in range(REPEATS)]
    assert all(run[3] == rows for run in runs)
    clock, work, peaks, _ = zip(*runs, strict=True)
    return statistics.median(clock), statistics.median(work), max(peaks)


def main(rows: int) -> None:
    print(f"{rows:,} claims.\n")
    print("| Columns | File | Cedant | pandas | Time | CPU time | Peak / file | Tenfold |")
    print("| --- " * 8 + "|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "claims.csv")
        for name, columns in LAYOUTS.items():
            write_claims(path, rows // 10, columns)
            tenth, _, _ = measure("cedant", path, rows // 10)
            write_claims(path, rows, columns)
            ours, our_work, peak = measure("cedant", path, rows)
            theirs, their_work, _ = measure("pandas", path, rows)
            size = path.stat().st_size
            print(
                f"| {name} | {size / 1e6:.0f} MB | {ours:.2f} s | {theirs:.2f} s "
                f"| {ours / theirs:.2f} | {our_work / their_work:.2f} "
                f"| {peak / size:.1f} | {ours / tenth:.1f} |",
                flush=True,
            )


if __name__ == "__main__":
    if len(sys.argv) == 3:
        read_once(*sys.argv[1:])
    else:
        main(int(sys.argv[1]) if len(sys.argv) == 2 else ROWS)
