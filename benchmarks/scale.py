"""Atlas-sized data, simulated from real cells, beside scranpy and scanpy.

python benchmarks/scale.py PBMC3K.h5ad [--only PART ...] [--repeats 3] [--keep FOLDER]

The parts are atlas, batches, million, shapes and zarr. The simulated files are kept and used again; all of
them together need about 25 GB of disk.
"""

import argparse
import sys
from collections.abc import Iterator
from pathlib import Path

import anndata
import h5py
import numpy as np
import pandas as pd
import zarr
from measure import SCANPY, SCRANPY, Cost, by_turns, print_table, ratio, run_process, typical
from scipy import sparse
from sklearn.metrics import adjusted_rand_score

import treewsv
from treewsv.core.transport import l1_distances

_RARE_SHARE = 0.002
_BATCHES = 20
_BATCH_EFFECT = 0.4  # the standard deviation of the log of a batch's factor for a gene


def simulate(source: Path, path: Path, n: int, m: int, batches: int) -> None:
    """Each cell is drawn from a blend of three real cells of one type. The rarest type gets 0.2%.

    The cells are dealt out to the batches in turn, and each batch multiplies each gene by its own factor.
    """
    real, rng = anndata.read_h5ad(source), np.random.default_rng(0)
    real = real[:, np.sort(np.argsort(-np.asarray((real.X > 0).sum(axis=0)).ravel(), kind="stable")[:m])]
    counts, labels = sparse.csr_matrix(real.X, dtype=np.float32), real.obs["label"].astype(str).to_numpy()
    names, sizes = np.unique(labels, return_counts=True)
    common = sizes * (sizes > sizes.min())
    kinds = rng.choice(
        len(names), n, p=np.where(common, (1 - _RARE_SHARE) * common / common.sum(), _RARE_SHARE)
    )
    by_type, starts = np.argsort(labels, kind="stable"), np.cumsum(sizes) - sizes
    obs = pd.DataFrame({"label": pd.Categorical(names[kinds])}, index=[f"cell{i}" for i in range(n)])
    if batches:
        obs["batch"] = pd.Categorical.from_codes(
            np.arange(n) % batches, [f"batch{i}" for i in range(batches)]
        )
    factors = np.random.default_rng(1).lognormal(0, _BATCH_EFFECT, (batches, counts.shape[1]))
    anndata.AnnData(obs=obs, var=real.var[[]]).write_h5ad(path)
    with h5py.File(path, "r+") as file:
        for cells in np.array_split(np.arange(n), max(1, n // 10_000)):
            some = kinds[cells]
            parents = by_type[starts[some, None] + rng.integers(sizes[some, None], size=(len(some), 3))]
            shares = rng.dirichlet(np.ones(3), len(some)).astype(np.float32)
            blend = sparse.csr_matrix(
                (shares.ravel(), parents.ravel(), 3 * np.arange(len(some) + 1)), (len(some), len(labels))
            )
            drawn = blend @ counts
            if batches:
                drawn.data *= factors[np.repeat(cells % batches, np.diff(drawn.indptr)), drawn.indices]
            drawn.data = rng.poisson(drawn.data).astype(np.float32)
            drawn.eliminate_zeros()
            drawn.sort_indices()
            if "X" in file:
                anndata.io.sparse_dataset(file["X"]).append(drawn)
            else:
                anndata.io.write_elem(
                    file, "X", drawn, dataset_kwargs={"indptr_dtype": np.int64, "chunks": (2**16,)}
                )


def _as_zarr(path: Path) -> Path:
    if not (store := path.with_suffix(".zarr")).exists():
        data = anndata.read_h5ad(path, backed="r")
        anndata.AnnData(data.X[:10_000]).write_zarr(store)
        root = zarr.open_group(store, mode="r+", use_consolidated=False)
        anndata.io.write_elem(
            root, "X", data.X[:10_000], dataset_kwargs={"indptr_dtype": np.int64, "chunks": (2**19,)}
        )
        for start in range(10_000, data.n_obs, 10_000):
            anndata.io.sparse_dataset(root["X"]).append(data.X[start : start + 10_000])
        for name in "obs", "var":
            anndata.io.write_elem(root, name, getattr(data, name))
        zarr.consolidate_metadata(store)
    return store


def _quality(path: Path) -> str:
    """Recall against exact TWD on 300 cells, and how cleanly the rare type has groups of its own."""
    result = treewsv.load(path)
    obs, probes = result.adata.obs, np.random.default_rng(1).choice(result.adata.n_obs, 300, replace=False)
    queries, blocks = result.sample_embedding(probes), np.array_split(np.arange(len(obs)), len(obs) // 20_000)
    exact = np.hstack([l1_distances(queries, result.sample_embedding(block)) for block in blocks])
    found = result.adata.obsp["treewsv_distances"].indices.reshape(len(obs), -1)[probes]
    recall = np.mean(
        [np.isin(near, np.argpartition(row, 15)[:16]) for near, row in zip(found, exact, strict=True)]
    )
    rare = obs["label"] == obs["label"].value_counts().idxmin()
    own = rare.groupby(obs["treewsv_group"], observed=True).transform("mean") > 0.5
    if not own.any():
        return f"recall {recall:.3f}; the rare type has no group of its own"
    found, pure = own[rare].mean(), rare[own].mean()
    return f"recall {recall:.3f}; {found:.0%} of the rare type in groups that are {pure:.0%} pure"


def _agreement(path: Path) -> str:
    """How well the groups agree with the cell types and with the batches."""
    obs = treewsv.load(path).adata.obs
    types, batches = (
        adjusted_rand_score(obs[name].cat.codes, obs["treewsv_group"].cat.codes)
        for name in ("label", "batch")
    )
    return f"ARI {types:.2f} with the types and {batches:.2f} with the batches"


class _Benchmark:
    """Each part yields rows of the table."""

    def __init__(self, source: Path, folder: Path, repeats: int) -> None:
        self.source, self.folder, self.repeats, self.out = source, folder, repeats, folder / "result.h5ad"

    def atlas(self) -> Iterator[list[str]]:
        path = self._data(100_000)
        peers = {"scranpy": SCRANPY, "scanpy": SCANPY}
        commands = [[peer, path, self.out, "--no-map"] for peer in peers.values()]
        *others, ours = by_turns([*commands, self._fit(path, "--no-map")], self.repeats)
        yield _row("100,000 × 4,000, `--no-map`", ours, _quality(self.out))
        for name, theirs in zip(peers, others, strict=True):
            yield _row(f"The same in {name}", theirs, f"treewsv takes {ratio(ours, theirs)} of this")
        yield _row("100,000 × 4,000, with the map", [run_process(*self._fit(path))])

    def batches(self) -> Iterator[list[str]]:
        plain = self._fit(self._data(100_000, batches=_BATCHES), "--no-map")
        without, corrected = by_turns([plain, [*plain, "--batch", "batch"]], self.repeats)
        added = typical(corrected).seconds - typical(without).seconds
        yield _row(f"100,000 × 4,000 in {_BATCHES} batches, `--no-map`", without)
        remark = f"adds {added:.1f} s, a ratio of {ratio(corrected, without)}; {_agreement(self.out)}"
        yield _row("The same with `--batch`", corrected, remark)

    def million(self) -> Iterator[list[str]]:
        for work, batches, flags in [
            ("`--no-map`", 0, ["--no-map"]),
            ("with the map", 0, []),
            (f"with the map and `--batch`, {_BATCHES} batches", _BATCHES, ["--batch", "batch"]),
        ]:
            small, large = (self._fit(self._data(n, batches=batches), *flags) for n in (100_000, 1_000_000))
            # A first run can be slow, and a slow small run would flatter the ratio, so the median is taken.
            seconds = typical([run_process(*small) for _ in range(self.repeats)]).seconds
            cost = run_process(*large)
            check = _agreement(self.out) if batches else _quality(self.out) if flags else ""
            remark = f"{cost.seconds / seconds:.1f} times the {seconds:.1f} s of 100,000; {check}"
            yield _row(f"1,000,000 × 4,000, {work}", [cost], remark.rstrip("; "))

    def zarr(self) -> Iterator[list[str]]:
        cost = run_process(*self._fit(_as_zarr(self._data(1_000_000)), "--no-map"))
        yield _row("1,000,000 × 4,000 from .zarr, `--no-map`", [cost])

    def shapes(self) -> Iterator[list[str]]:
        for n, m in (7000, 3923), (10_000, 10_000):
            for preset in "recommended", "paper":
                fit = self._fit(self._data(n, m), "--no-map", "--preset", preset, "--features", m)
                yield _row(f"{n:,} × {m:,}, all genes, {preset}", [run_process(*fit)])

    def _data(self, n: int, m: int = 4000, batches: int = 0) -> Path:
        path = self.folder / f"{self.source.stem}-{n}x{m}-{batches}-batches.h5ad"
        if not path.exists():  # An interrupted simulation must not be taken for a finished one.
            simulate(self.source, unfinished := self.folder / "unfinished.h5ad", n, m, batches)
            unfinished.rename(path)
        return path

    def _fit(self, path: Path, *flags: object) -> list[object]:
        return ["-m", "treewsv", "fit", path, "-o", self.out, "--quiet", *flags]


def _row(work: str, runs: list[Cost], remark: str = "") -> list[str]:
    cost = typical(runs)
    row = [work, f"{cost.seconds:.1f} s", f"{cost.cpu:.0f} s", f"{cost.memory:.2f} GB", remark]
    print(*row, sep="; ", file=sys.stderr, flush=True)  # The whole table is long in coming.
    return row


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("counts", type=Path)
    parts = ["atlas", "batches", "million", "shapes", "zarr"]
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--repeats", type=int, default=3, help="for 100,000 cells")
    parser.add_argument("--keep", type=Path, default=Path.home() / ".cache" / "treewsv-benchmarks")
    given = parser.parse_args()
    given.keep.mkdir(parents=True, exist_ok=True)
    print(f"Simulated files are kept in {given.keep}.", file=sys.stderr)
    run_process("-m", "treewsv.warm_up")
    benchmark = _Benchmark(given.counts, given.keep, given.repeats)
    rows = [row for name in given.only for row in getattr(benchmark, name)()]
    print_table(["Table", "Time", "CPU time", "Peak memory", ""], rows)
