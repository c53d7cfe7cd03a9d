"""Finer groups, and whether a group is distinct or grades into a neighbour."""

from typing import Any

import numpy as np
import pandas as pd

from treewsv.analysis.layout.groups import finer_groups, named
from treewsv.analysis.layout.projection import Sketch
from treewsv.analysis.layout.separation import AXES, link_shares, links_between, valley
from treewsv.errors import InputError
from treewsv.result_data.lookup import sample_positions
from treewsv.result_data.model import ResultData
from treewsv.result_data.record import CONNECTIVITIES

# A border is gradual if this share of the smaller group's links cross it, and the density keeps this share.
_GRADUAL_LINKS, _GRADUAL_VALLEY = 0.005, 0.3
_CELLS_MEASURED, _FEWEST_PER_GROUP = 6000, 100


def subgroups(result: ResultData, members: Any) -> pd.Categorical:
    """Split some samples by Leiden on the links among them.

    Parameters
    ----------
    result : ResultData
        The analysis.
    members : names, positions or a mask
        The samples to split.

    Returns
    -------
    Categorical of shape (n_members,)
        Parts named "1", "2", … from the largest. There is one part if the samples cannot be split.
    """
    rows = sample_positions(result.adata, members)
    if not len(rows):
        raise InputError("There is nothing to split. Choose at least one row.")
    return named(finer_groups(result.adata.obsp[CONNECTIVITIES][rows][:, rows], result.settings.seed))


def gradual_neighbours(result: ResultData, codes: np.ndarray) -> np.ndarray:
    """Find, for each group, the neighbouring group that it grades into.

    Parameters
    ----------
    result : ResultData
        The analysis.
    codes : ndarray of int, of shape (n_samples,)
        Each sample's group, numbered from 0, or −1 for none.

    Returns
    -------
    ndarray of int, of shape (n_groups,)
        The neighbour behind the shallowest valley, or −1 for a group that is distinct from all others.
    """
    codes = np.asarray(codes, dtype=int)
    count = codes.max() + 1
    links = links_between(result.adata.obsp[CONNECTIVITIES], np.where(codes < 0, count, codes))
    pairs = np.argwhere(np.triu(link_shares(links)[:count, :count] > _GRADUAL_LINKS))
    if not len(pairs):
        return np.full(count, -1)
    rng, most = np.random.default_rng(0), max(_FEWEST_PER_GROUP, _CELLS_MEASURED // count)
    rows = np.concatenate([rng.permutation(np.flatnonzero(codes == code))[:most] for code in range(count)])
    embedding = result.sample_embedding(rows)
    points, own = Sketch.fit(embedding, AXES).apply(embedding), codes[rows]
    sizes, valleys = np.bincount(codes[codes >= 0]), np.zeros((count, count))
    for one, other in pairs:
        first, second = np.flatnonzero(own == one), np.flatnonzero(own == other)
        valleys[one, other] = valley(points, first, second, (sizes[one], sizes[other]))
    valleys += valleys.T
    return np.where(valleys.max(axis=1) >= _GRADUAL_VALLEY, valleys.argmax(axis=1), -1)
