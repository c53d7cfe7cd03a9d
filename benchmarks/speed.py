"""The fit, the L1 kernel and the whole command, each beside a peer.

python benchmarks/speed.py PBMC3K.h5ad [--device cuda]
"""

import argparse
import os
import re
import sys
import tempfile
from pathlib import Path

import numba
import numpy as np
from measure import best_time, print_table, run_process
from scipy.spatial.distance import pdist

import treewsv
from treewsv.core import builders
from treewsv.core.backends import get_backend, kernels
from treewsv.core.threads import parallel, thread_count
from treewsv.core.transport import l1_distances


@numba.njit(nogil=True, fastmath=True)
def _in_registers(values: np.ndarray, one: float, repeats: int) -> float:
    """The L1 kernel's three operations a value, on a row that stays in the first-level cache."""
    u, total = np.float32(one), 0.0
    for repeat in range(repeats):
        c0, c1, c2, c3, c4, c5, c6, c7 = values[repeat % 64 : repeat % 64 + 8]
        s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = np.float32(0)
        for k in range(len(values)):
            s0, s1, s2, s3 = kernels._accumulate(s0, s1, s2, s3, u, values[k], c0, c1, c2, c3)
            s4, s5, s6, s7 = kernels._accumulate(s4, s5, s6, s7, u, values[k], c4, c5, c6, c7)
        total += s0 + s1 + s2 + s3 + s4 + s5 + s6 + s7
    return total


def widest_registers(kernel: numba.core.dispatcher.Dispatcher) -> str:
    """What the kernel's packed subtractions run on. Cached code cannot be inspected, so compile afresh."""
    fresh = numba.njit(fastmath=True)(kernel.py_func)
    fresh.compile(kernel.signatures[0])
    found = re.findall(r"subps.*%([xyz]mm)|fsub\S*\s+v\d+(?:\.(4s))?", fresh.inspect_asm(fresh.signatures[0]))
    return max(("".join(match) or "neon" for match in found), default="NOT VECTORISED")


def kernel_rows(path: Path, device: str) -> list[list[str]]:
    matrix = treewsv.analyze(treewsv.read(path), treewsv.Settings(map=False, device="cpu")).matrix()
    n, m = matrix.shape
    peer = best_time(lambda: pdist(matrix, "cityblock"), 3)
    fit = best_time(lambda: treewsv.TreeWSV(random_state=0, device=device).fit(matrix))
    l1 = best_time(lambda: l1_distances(matrix, backend=get_backend(device)))

    row, repeats = np.ones(4096, np.float32), 100_000
    peak = best_time(lambda: parallel(lambda _: _in_registers(row, 1.0, repeats), range(thread_count())))
    rate, ceiling = n * (n - 1) / 2 * m / l1 / 1e9, thread_count() * repeats * 8 * len(row) / peak / 1e9
    print(f"L1 kernel on {device}: {rate:.0f} G values/s; the CPU's arithmetic alone allows {ceiling:.0f} G.")
    builders._distance(row, row, True)
    for kernel in kernels.l1_band, kernels.pair_distances, builders._distance:
        print(f"{kernel.__name__}: {widest_registers(kernel) if kernel.signatures else 'not used'}")
    return [
        [f"`TreeWSV.fit`, {n:,} × {m:,}", f"{fit:.2f} s", f"`pdist` {peer:.2f} s", f"{fit / peer:.2f}"],
        ["All-pairs L1 kernel", f"{l1:.3f} s", f"`pdist` {peer:.2f} s", f"{peer / l1:.0f} times as fast"],
    ]


def process_rows(path: Path, device: str, folder: Path) -> list[list[str]]:
    def seconds(*words: object, repeats: int = 2, **variables: str) -> float:
        return min(run_process(*words, env=os.environ | variables)[0] for _ in range(repeats))

    fit = ["-m", "treewsv", "fit", path, "-o", folder / "ours.h5ad", "--device", device, "--quiet"]
    ours = seconds(*fit)
    peer = seconds(Path(__file__).with_name("scanpy_peer.py"), path, folder / "peer.h5ad")
    first = seconds(*fit, repeats=1, NUMBA_CACHE_DIR=str(folder / "cache"))
    return [
        ["`treewsv fit`, whole process", f"{ours:.1f} s", f"scanpy {peer:.1f} s", f"{ours / peer:.2f}"],
        ["The same, first run after installing", f"{first:.1f} s", "", ""],
        ["The same with `--no-map`", f"{seconds(*fit, '--no-map'):.1f} s", "", ""],
        ["`treewsv --help`", f"{seconds('-m', 'treewsv', '--help'):.2f} s", "", ""],
        ["`import treewsv`", f"{seconds('-c', 'import treewsv'):.2f} s", "", ""],
    ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("counts", type=Path)
    parser.add_argument("--device", default="cpu")
    given = parser.parse_args()
    print(f"Python {sys.version.split()[0]}, {thread_count()} threads")
    with tempfile.TemporaryDirectory() as scratch:
        rows = kernel_rows(given.counts, given.device) + process_rows(
            given.counts, given.device, Path(scratch)
        )
    print_table(["Work", "treewsv", "Peer", "Ratio"], rows)
