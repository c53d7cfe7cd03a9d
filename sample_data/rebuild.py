"""Rebuild the samples from scanpy and scikit-learn: python sample_data/rebuild.py"""

from pathlib import Path

import numpy as np
import pandas as pd
import scanpy
from anndata import AnnData
from scipy import sparse
from sklearn.datasets import load_digits

from treewsv.comparison.torus import torus, turns


def blood() -> AnnData:
    source = scanpy.datasets.pbmc68k_reduced()
    # raw holds log1p of counts per 10,000, and n_counts the totals that were divided out.
    counts = np.expm1(source.raw.X.toarray()) * source.obs[["n_counts"]].to_numpy() / 1e4
    return AnnData(
        sparse.csr_matrix(np.rint(counts), dtype=np.float32),
        obs=pd.DataFrame({"cell_type": source.obs["bulk_labels"]}).rename_axis(None),
        var=pd.DataFrame(index=source.raw.var_names.rename(None)),
    )


def rings() -> AnnData:
    rows, columns = turns(80, 60, 0)
    return AnnData(
        torus(80, 60, 0),
        obs=pd.DataFrame({"place": rows}, index=[f"row {number + 1}" for number in range(80)]),
        var=pd.DataFrame({"place": columns}, index=[f"column {number + 1}" for number in range(60)]),
    )


def digits() -> AnnData:
    source = load_digits()
    names = [f"image {number + 1}" for number in range(len(source.target))]
    return AnnData(
        source.data.astype(np.float32),
        obs=pd.DataFrame({"digit": pd.Categorical(source.target.astype(str))}, index=names),
        var=pd.DataFrame(
            dict(zip(["row", "column"], np.divmod(range(64), 8), strict=True)), source.feature_names
        ),
    )


if __name__ == "__main__":
    for name, table in {"blood": blood(), "torus": rings(), "digits": digits()}.items():
        table.write_h5ad(Path(__file__).with_name(f"{name}.h5ad"), compression="gzip")
