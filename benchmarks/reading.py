"""Time and memory of reading a CSV of counts, against scanpy.read_csv on the same file.

    python benchmarks/reading.py

Each reading runs in a fresh process. The tables are simulated, and written to a temporary folder.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import psutil

READERS = ("treewsv.read", "scanpy.read_csv")


def write_table(path: Path, cells: int, genes: int) -> int:
    """Write counts of which about a tenth are not zero, as in droplet data, and return their sum."""
    rng = np.random.default_rng(0)
    means = rng.lognormal(-3.2, 1.7, genes)
    total = 0
    with path.open("w", encoding="ascii", newline="\n") as stream:
        stream.write("," + ",".join(f"gene{at}" for at in range(genes)) + "\n")
        for at in range(cells):
            counts = rng.poisson(means)
            total += int(counts.sum())
            stream.write(f"cell{at}," + ",".join(map(str, counts.tolist())) + "\n")
    return total


def measure(reader: str, path: Path) -> dict[str, float]:
    """Seconds, and the peak of memory above what the process held before. Imports are not counted."""
    read: Callable[[Path], Any]
    if reader == "treewsv.read":
        from treewsv import read
    else:
        from scanpy import read_csv as read
    read(path.with_name("tiny.csv"))

    process, done = psutil.Process(), threading.Event()
    held = [process.memory_info().rss]

    def watch() -> None:
        while not done.wait(0.005):
            held.append(process.memory_info().rss)

    threading.Thread(target=watch).start()
    start = time.perf_counter()
    try:
        data = read(path)
    finally:
        done.set()
    seconds = time.perf_counter() - start
    return {"seconds": seconds, "bytes": max(held) - held[0], "total": float(data.X.sum(dtype=np.float64))}


def best_of(repeats: int, reader: str, path: Path, total: int) -> dict[str, float]:
    command = [sys.executable, __file__, "--measure", reader, str(path)]
    runs = [json.loads(subprocess.check_output(command)) for _ in range(repeats)]
    if any(run["total"] != total for run in runs):
        raise SystemExit(f"{reader} read other values than were written")
    return {key: min(run[key] for run in runs) for key in ("seconds", "bytes")}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cells", type=int, default=5000)
    parser.add_argument("--genes", type=int, default=20_000)
    parser.add_argument("--repeats", type=int, default=2)
    parser.add_argument("--measure", nargs=2, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.measure:
        print(json.dumps(measure(args.measure[0], Path(args.measure[1]))))
        return

    rows, lines = [], []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "counts.csv")
        write_table(path.with_name("tiny.csv"), 20, 50)
        for cells in (args.cells // 10, args.cells):
            total = write_table(path, cells, args.genes)
            ours, theirs = (best_of(args.repeats, reader, path, total) for reader in READERS)
            rows.append(ours | {"file": path.stat().st_size})
            lines.append(
                [f"{cells:,} × {args.genes:,}", f"{rows[-1]['file'] / 1e6:.0f} MB"]
                + [f"{each['seconds']:.2f} s, {each['bytes'] / 1e6:.0f} MB" for each in (ours, theirs)]
                + [f"{theirs['seconds'] / ours['seconds']:.1f}"]
            )
    from measure import print_table  # not at the top, where it would load treewsv into the measured process

    print_table(["Cells × genes", "File", "treewsv.read", "scanpy.read_csv", "Times faster"], lines)
    growth = {key: rows[1][key] / rows[0][key] for key in rows[0]}
    print(
        f"\nA file {growth['file']:.1f} times as large takes {growth['seconds']:.1f} times as long and "
        f"{growth['bytes']:.1f} times the memory."
    )


if __name__ == "__main__":
    main()
