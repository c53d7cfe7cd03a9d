"""Adding up the spliced, unspliced and ambiguous molecules that some tools count apart."""

import numpy as np
import pandas as pd
from scipy import sparse

from treewsv.errors import InputError
from treewsv.io.context import Dataset, Reading, listed, quoted

# alevin-fry lists each gene again with -U and -A. References made with eisaR end introns in -I.
_SUFFIXES = {"-U": "unspliced", "-I": "unspliced", "-A": "ambiguous"}


class UnlikeSharesError(InputError):
    """Files are named as shares of the same molecules, but they hold different cells or genes."""


def add_files(parts: list[Dataset]) -> Dataset:
    """Add up matrices that each hold a share of the same cells' molecules.

    Parameters
    ----------
    parts : list of Dataset
        The shares. Their lists of cells and of genes may differ a little, as kb's do.

    Returns
    -------
    Dataset
        The sum, with every cell and gene that any share has.
    """
    obs, rows = _union([part.obs for part in parts], "cells")
    var, columns = _union([part.var for part in parts], "genes")
    total = sparse.csr_matrix((len(obs), len(var)), dtype=np.float32)
    for part, row, column in zip(parts, rows, columns, strict=True):
        X = sparse.coo_matrix(part.X)
        total = total + sparse.csr_matrix((X.data, (row[X.row], column[X.col])), shape=total.shape)
    return Dataset(total, obs, var)


def add_columns(data: Dataset, reading: Reading) -> Dataset:
    """Give each gene one column, where alevin-fry's USA mode gave it three.

    Parameters
    ----------
    data : Dataset
        Any data set, of shape (n_cells, n_features).
    reading : Reading
        Gives the option `layer`, and takes the note.

    Returns
    -------
    Dataset
        Of shape (n_cells, n_genes), or `data` itself if its features are not split in this way.
    """
    names = data.var.index
    lines = "\n".join(names.tolist()) + "\n"  # One text is searched far more quickly than each name.
    if sum(lines.count(f"{suffix}\n") for suffix in _SUFFIXES) < 0.25 * len(names):
        return data
    if not names.is_unique or not sparse.issparse(data.X):
        return data
    endings = np.array([name[-2:] for name in names])
    suffixed = np.isin(endings, list(_SUFFIXES))
    # HLA-A is a gene of its own, because no feature is called HLA.
    genes = np.where(suffixed, names.get_indexer([name[:-2] for name in names]), -1)
    shares = np.where(genes >= 0, [_SUFFIXES.get(ending, "") for ending in endings], "spliced")
    if np.mean(shares == "unspliced") < 0.2:
        return data

    present = [share for share in ("spliced", "unspliced", "ambiguous") if share in shares]
    offered = list(dict.fromkeys(["+".join(present), "+".join(present[::2]), *present]))
    # A `layer` that is not among these has picked the matrix itself, in a file that holds several.
    taken = "layer" in reading.consulted and reading.options["layer"] not in (None, *offered)
    picked = offered[0] if taken else reading.choose("layer", offered)
    done = f"The counts {listed(picked.split('+'))} were added up" if "+" in picked else None
    reading.note(
        "counting",
        f"Each gene has a column for each of {listed(present)}. {done or f'Only {quoted(picked)} was used'}.",
        f"Set `layer` for another: {listed(other for other in offered if other != picked)}.",
        option="layer",
        used=[picked],
    )
    own, used = genes < 0, np.flatnonzero(np.isin(shares, picked.split("+")))
    targets = (np.cumsum(own) - 1)[np.where(own, np.arange(len(names)), genes)]
    adder = sparse.csr_matrix(
        (np.ones(len(used), np.float32), (used, targets[used])), (len(names), own.sum())
    )
    return Dataset(sparse.csr_matrix(data.X @ adder), data.obs, data.var[own], data.obsm)


def _union(frames: list[pd.DataFrame], noun: str) -> tuple[pd.DataFrame, list[np.ndarray]]:
    """Give the annotations of every name in the frames, and where each frame's rows are among them."""
    first = frames[0]
    if all(frame.index.equals(first.index) for frame in frames):
        return first, [np.arange(len(first))] * len(frames)
    for frame in frames:
        shared = frame.index.isin(first.index).sum()
        if not frame.index.is_unique or shared < min(len(frame), len(first)) / 2:
            raise UnlikeSharesError(
                f"Its name says that it holds a share of the molecules, but the other shares have other "
                f"{noun}, so they cannot be added up. Set `member` to one file, or to all if they are "
                "different samples."
            )
    every = pd.concat(frames)
    every = every[~every.index.duplicated()]
    return every, [every.index.get_indexer(frame.index) for frame in frames]
