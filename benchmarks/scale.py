"""Atlas-sized data, simulated from real cells.

python benchmarks/scale.py PBMC3K.h5ad [--only atlas|shapes] [--keep FOLDER]

The million cells need about 16 GB of disk.
"""

import argparse
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import anndata
import h5py
import numpy as np
import pandas as pd
import zarr
from measure import print_table, run_process
from scipy import sparse

import treewsv
from treewsv.core.transport import l1_distances

RARE_SHARE = 0.002
PEER = Path(__file__).with_name("scanpy_peer.py")


def simulate(source: Path, path: Path, n: int, m: int) -> None:
    """Each cell is drawn from a blend of three real cells of one type. The rarest type gets 0.2%."""
    real, rng = anndata.read_h5ad(source), np.random.default_rng(0)
    real = real[:, np.sort(np.argsort(-np.asarray((real.X > 0).sum(axis=0)).ravel(), kind="stable")[:m])]
    counts, labels = sparse.csr_matrix(real.X, dtype=np.float32), real.obs["label"].astype(str).to_numpy()
    names, sizes = np.unique(labels, return_counts=True)
    common = sizes * (sizes > sizes.min())
    kinds = rng.choice(
        len(names), n, p=np.where(common, (1 - RARE_SHARE) * common / common.sum(), RARE_SHARE)
    )
    by_type, starts = np.argsort(labels, kind="stable"), np.cumsum(sizes) - sizes
    obs = pd.DataFrame({"label": pd.Categorical(names[kinds])}, index=[f"cell{i}" for i in range(n)])
    anndata.AnnData(obs=obs, var=real.var[[]]).write_h5ad(path)
    with h5py.File(path, "r+") as file:
        for some in np.array_split(kinds, max(1, n // 10_000)):
            parents = by_type[starts[some, None] + rng.integers(sizes[some, None], size=(len(some), 3))]
            shares = rng.dirichlet(np.ones(3), len(some)).astype(np.float32)
            blend = sparse.csr_matrix(
                (shares.ravel(), parents.ravel(), 3 * np.arange(len(some) + 1)), (len(some), len(labels))
            )
            drawn = blend @ counts
            drawn.data = rng.poisson(drawn.data).astype(np.float32)
            drawn.eliminate_zeros()
            drawn.sort_indices()
            if "X" in file:
                anndata.io.sparse_dataset(file["X"]).append(drawn)
            else:
                anndata.io.write_elem(
                    file, "X", drawn, dataset_kwargs={"indptr_dtype": np.int64, "chunks": (2**16,)}
                )


def as_zarr(path: Path) -> Path:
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


def quality(path: Path) -> str:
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


def rows(source: Path, folder: Path, only: str | None) -> Iterator[list[str]]:
    out = folder / "result.h5ad"

    def data(n: int, m: int) -> Path:
        if not (path := folder / f"{n}x{m}.h5ad").exists():
            simulate(source, path, n, m)
        return path

    def fit(path: Path, *flags: object) -> tuple[float, float]:
        return run_process("-m", "treewsv", "fit", path, "-o", out, "--no-map", "--quiet", *flags)

    def row(work: str, seconds: float, memory: float, remark: str = "") -> list[str]:
        return [work, f"{seconds:.0f} s", f"{memory:.1f} GB", remark]

    if only != "shapes":
        ours, theirs = [], []
        for _ in range(3):  # by turns, so that a slow spell of the machine touches both
            theirs.append(run_process(PEER, data(100_000, 4000), out, "--no-map"))
            ours.append(fit(data(100_000, 4000)))
        atlas, peer = sorted(ours)[1], sorted(theirs)[1]
        each = ", ".join(f"{a[0] / b[0]:.2f}" for a, b in zip(ours, theirs, strict=True))
        yield row("100,000 × 4,000", *atlas, quality(out))
        yield row("The same in scanpy", *peer, f"treewsv takes {atlas[0] / peer[0]:.2f} of this ({each})")
    if only is None:
        for path in data(1_000_000, 4000), as_zarr(data(1_000_000, 4000)):
            million = fit(path)
            remark = f"{million[0] / atlas[0]:.1f} times 100,000; {quality(out)}"
            yield row(f"1,000,000 × 4,000, {path.suffix}", *million, remark)
    if only in (None, "shapes"):
        for n, m in (7000, 3923), (10_000, 10_000):
            for preset in "recommended", "paper":
                yield row(
                    f"{n:,} × {m:,}, all genes, {preset}",
                    *fit(data(n, m), "--preset", preset, "--features", m),
                )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("counts", type=Path)
    parser.add_argument("--only", choices=["atlas", "shapes"])
    parser.add_argument("--keep", type=Path, help="keep the simulated files here, and use them again")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        found = []
        for line in rows(given.counts, given.keep or Path(scratch), given.only):
            print(*line, sep="; ", file=sys.stderr)  # the whole takes a quarter of an hour
            found.append(line)
    print_table(["Table", "Time", "Peak memory", ""], found)
