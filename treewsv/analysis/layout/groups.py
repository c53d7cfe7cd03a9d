"""Groups of cells: Leiden's, corrected by looking at where the density of cells really dips.

Leiden cuts even a uniform cloud into pieces, and at a low resolution it joins a rare type to a large
neighbour. So pieces with no valley between them are merged, and small clusters behind a deep valley are
given groups of their own.
"""

import numpy as np
import pandas as pd
from scipy import sparse

from treewsv.analysis.labels import members_by_label
from treewsv.analysis.layout.leiden import Leiden, by_size, leiden
from treewsv.analysis.layout.separation import link_shares, links_between, valley

BROAD_RESOLUTION = 0.3
"""The Leiden resolution from which the automatic grouping starts."""

# Two groups are merged if this share of the smaller one's links join them, and the valley is this shallow.
_MERGING_LINKS, _MERGING_VALLEY = 0.02, 0.6
# A small cluster is set apart if the valley around it, plus an allowance of 1 / √cells, is deeper than this.
_RARE_VALLEY = 0.3
# Each group is divided at these resolutions, and clusters of up to these shares of all cells are tested. The
# first pass finds two small types that share a group, and the second a rare type inside a large group.
_FINER_PASSES = (0.4, 0.2), (1.0, 0.05)
_FEWEST_RARE_CELLS = 12
_SUBGROUP_RESOLUTIONS = (0.3, 0.5, 0.8, 1.2)


def automatic_groups(graph: sparse.csr_matrix, points: np.ndarray, seed: int) -> np.ndarray:
    """Find groups without being told a resolution.

    Parameters
    ----------
    graph : csr_matrix of shape (n_cells, n_cells)
        The neighbour graph.
    points : ndarray of shape (n_cells, n_axes)
        Linear coordinates of the cells under the learned metric.
    seed : int
        Fixes Leiden's random choices.

    Returns
    -------
    ndarray of int, of shape (n_cells,)
        Each cell's group, from 0 for the largest.
    """
    partitions = Leiden(graph, seed)
    labels = _merged(graph, points, partitions.at(BROAD_RESOLUTION))
    for resolution, largest_share in _FINER_PASSES:
        if (largest := largest_share * len(points)) >= _FEWEST_RARE_CELLS:
            labels = _set_apart(graph, points, labels, partitions.within(labels, resolution), largest)
    return by_size(labels)


def finer_groups(graph: sparse.csr_matrix, seed: int) -> np.ndarray:
    """Split some cells at the lowest of a few resolutions that splits them at all.

    Parameters
    ----------
    graph : csr_matrix of shape (n_cells, n_cells)
        The neighbour graph among those cells alone.
    seed : int
        Fixes Leiden's random choices.

    Returns
    -------
    ndarray of int, of shape (n_cells,)
        Each cell's part, from 0 for the largest. All are 0 if the cells cannot be split.
    """
    for resolution in _SUBGROUP_RESOLUTIONS:
        labels = leiden(graph, resolution, seed)
        # Cells whose neighbours all lie outside the set would be parts of their own.
        labels[np.bincount(labels)[labels] < 3] = 0
        if labels.any():
            break
    return labels


def named(labels: np.ndarray) -> pd.Categorical:
    """Name groups as people count them: "1", "2", …

    Parameters
    ----------
    labels : ndarray of int, of shape (n_cells,)
        Groups numbered from 0, with −1 for no group.

    Returns
    -------
    Categorical of shape (n_cells,)
        The named groups.
    """
    return pd.Categorical.from_codes(labels, [str(number + 1) for number in range(labels.max() + 1)])


def _merged(graph: sparse.csr_matrix, points: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Merge the most strongly linked pair that has no valley, until there is no such pair."""
    links, labels = links_between(graph, labels), labels.copy()
    parted = np.tri(len(links), dtype=bool)  # Pairs that need not be tried, which includes each one's mirror.
    while (shares := np.where(parted, 0, link_shares(links))).max() > _MERGING_LINKS:
        kept, other = np.unravel_index(shares.argmax(), shares.shape)
        if valley(points, np.flatnonzero(labels == kept), np.flatnonzero(labels == other)) < _MERGING_VALLEY:
            parted[kept, other] = True
            continue
        labels[labels == other] = kept
        links[kept] += links[other]
        links[:, kept] += links[:, other]
        links[other] = links[:, other] = 0
        parted[kept, kept + 1 :] = parted[:kept, kept] = False
    return labels


def _set_apart(
    graph: sparse.csr_matrix, points: np.ndarray, labels: np.ndarray, pieces: np.ndarray, largest: float
) -> np.ndarray:
    """Give a group to each small fine cluster that a deep valley parts from its neighbours in its group."""
    group_of, sizes = labels[np.unique(pieces, return_index=True)[1]], np.bincount(pieces)
    members = list(members_by_label(pieces).values())
    links = links_between(graph, pieces) * (group_of[:, None] == group_of)
    np.fill_diagonal(links, 0)
    limits = np.minimum(largest, np.bincount(labels)[group_of] / 2)
    labels = labels.copy()
    for piece in np.flatnonzero((sizes >= _FEWEST_RARE_CELLS) & (sizes <= limits) & links.any(axis=1)):
        neighbours = np.flatnonzero(links[piece] >= 0.2 * links[piece].max())
        around = np.concatenate([members[other] for other in neighbours])
        doubt = min(sizes[piece], len(around)) ** -0.5
        if valley(points, members[piece], around) + doubt < _RARE_VALLEY:
            labels[members[piece]] = labels.max() + 1
    return labels
