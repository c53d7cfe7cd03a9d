"""Leiden clustering of a neighbour graph, for any number of points."""

import random
import threading

import numpy as np
from scipy import sparse

from treewsv.analysis.layout.clumps import find_clumps, refined, shrunk

GROUP_LIMIT = 25_000
"""With more points than this, Leiden divides small clumps of points, and single points are then moved."""

# igraph has one random generator for the whole process, and the app's sessions share a process.
_IGRAPH = threading.Lock()


class Leiden:
    """Partitions one graph by modularity, at as many resolutions as are asked for.

    Parameters
    ----------
    connectivities : csr_matrix of shape (n_points, n_points)
        The symmetric, weighted neighbour graph.
    seed : int
        Fixes the random choices.
    """

    def __init__(self, connectivities: sparse.csr_matrix, seed: int) -> None:
        import igraph

        self._graph = coarse = sparse.csr_matrix(connectivities)
        self._seed, self._clump_of = seed, np.arange(coarse.shape[0])
        while coarse.shape[0] > GROUP_LIMIT:
            joined = find_clumps(coarse)
            if joined.max() + 1 == len(joined):  # No links are left.
                break
            coarse, self._clump_of = shrunk(coarse, joined), joined[self._clump_of]
        # Links within a clump count towards its degree, so the clumps' modularity is that of the points.
        upper, self._degrees = sparse.triu(coarse, k=1, format="coo"), coarse @ np.ones(coarse.shape[0])
        self._network, self._links = igraph.Graph(n=upper.shape[0]), upper
        self._network.add_edges(zip(upper.row.tolist(), upper.col.tolist(), strict=True))

    def at(self, resolution: float) -> np.ndarray:
        """Partition the graph.

        Parameters
        ----------
        resolution : float
            Higher values give more and smaller groups.

        Returns
        -------
        ndarray of int, of shape (n_points,)
            Each point's group, from 0 for the largest.
        """
        labels = self._partition(self._links.data, self._degrees, resolution / (self._degrees.sum() or 1))
        if len(self._degrees) < len(labels):
            labels = refined(self._graph, labels, resolution)
        return by_size(labels)

    def within(self, groups: np.ndarray, resolution: float) -> np.ndarray:
        """Partition each group as if it were the whole graph, so that other groups do not blunt Leiden.

        Parameters
        ----------
        groups : ndarray of int, of shape (n_points,)
            Each point's group.
        resolution : float
            Higher values give more and smaller parts.

        Returns
        -------
        ndarray of int, of shape (n_points,)
            Each point's part. No part lies in two groups.
        """
        of_clump = np.zeros(len(self._degrees), dtype=int)
        of_clump[self._clump_of] = groups
        inside = of_clump[self._links.row] == of_clump[self._links.col]
        totals = np.maximum(np.bincount(of_clump, self._degrees), 1e-30)[of_clump]
        parts = self._partition(self._links.data * inside, self._degrees / np.sqrt(totals), resolution)
        return np.unique(groups * (parts.max() + 1) + parts, return_inverse=True)[1]

    def _partition(self, links: np.ndarray, sizes: np.ndarray, penalty: float) -> np.ndarray:
        """Maximise the sum, over pairs of clumps in one part, of their link − penalty · size · size."""
        import igraph

        weights = links.tolist()  # igraph reads a list far faster than an array.
        with _IGRAPH:
            igraph.set_random_number_generator(random.Random(self._seed))
            try:
                found = self._network.community_leiden(
                    "CPM", weights=weights, node_weights=sizes.tolist(), resolution=penalty, n_iterations=2
                )
            finally:
                igraph.set_random_number_generator(random)
        return np.array(found.membership)[self._clump_of]


def leiden(connectivities: sparse.csr_matrix, resolution: float, seed: int) -> np.ndarray:
    """Partition a graph at one resolution.

    Parameters
    ----------
    connectivities : csr_matrix of shape (n_points, n_points)
        The symmetric, weighted neighbour graph.
    resolution : float
        Higher values give more and smaller groups.
    seed : int
        Fixes the random choices.

    Returns
    -------
    ndarray of int, of shape (n_points,)
        Each point's group, from 0 for the largest.
    """
    return Leiden(connectivities, seed).at(resolution)


def by_size(labels: np.ndarray) -> np.ndarray:
    """Renumber groups from the largest down, with no number left out.

    Parameters
    ----------
    labels : ndarray of int, of shape (n_points,)
        Each point's group.

    Returns
    -------
    ndarray of int, of shape (n_points,)
        The new numbers.
    """
    return np.argsort(np.argsort(-np.bincount(labels), kind="stable"))[labels]
