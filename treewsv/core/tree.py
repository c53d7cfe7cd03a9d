"""A rooted tree with weighted edges."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from treewsv.core.memory import require_memory


@dataclass(frozen=True, eq=False)
class Tree:
    """A tree whose leaves are the samples, or the features, of a table.

    Nodes 0 … n_leaves − 1 are the leaves, in the table's order. Children come before their parents, so the
    root is last. Edge e joins node e to its parent.

    Parameters
    ----------
    parent : ndarray of shape (n_nodes,)
        The parent of each node, and −1 for the root.
    weights : ndarray of shape (n_nodes − 1,)
        The length of each edge.
    """

    parent: np.ndarray
    weights: np.ndarray

    @property
    def root(self) -> int:
        """The index of the root, which is the last node."""
        return len(self.parent) - 1

    @property
    def n_edges(self) -> int:
        """The number of edges, which is one less than the number of nodes."""
        return len(self.parent) - 1

    @cached_property
    def n_leaves(self) -> int:
        """The number of leaves."""
        return int(self.parent[:-1].min())

    def children(self, node: int) -> np.ndarray:
        """List a node's children.

        Parameters
        ----------
        node : int
            Any node.

        Returns
        -------
        ndarray of shape (n_children,)
            The children in rising order. A leaf has none.
        """
        by_parent, starts = self._families
        return by_parent[starts[node] : starts[node + 1]]

    def leaves(self, node: int) -> np.ndarray:
        """List the leaves at or below a node.

        Parameters
        ----------
        node : int
            Any node.

        Returns
        -------
        ndarray of shape (sizes[node],)
            The leaves, in depth-first order.
        """
        start = self.offsets[node]
        return self.leaf_order[start : start + self.sizes[node]]

    @cached_property
    def sizes(self) -> np.ndarray:
        """The number of leaves at or below each node."""
        sizes = (np.arange(len(self.parent)) < self.n_leaves).astype(np.int64)
        for nodes, ancestors in self._leaps():
            sizes += np.bincount(ancestors, sizes[nodes], len(sizes)).astype(np.int64)
        return sizes

    @cached_property
    def offsets(self) -> np.ndarray:
        """Where each node's leaves begin in `leaf_order`."""
        by_parent, starts = self._families
        before = np.cumsum(self.sizes[by_parent]) - self.sizes[by_parent]
        within_parent = np.empty(self.n_edges, dtype=np.int64)
        within_parent[by_parent] = before - before[starts[self.parent[by_parent]]]
        return self._sum_from_root(within_parent).astype(np.int64)

    @cached_property
    def leaf_order(self) -> np.ndarray:
        """All leaves, depth first."""
        return np.argsort(self.offsets[: self.n_leaves])

    @cached_property
    def depths(self) -> np.ndarray:
        """The length of the path from the root to each node."""
        return self._sum_from_root(self.weights)

    def path_lengths(self) -> np.ndarray:
        """Compute the tree's own metric: the length of the path between every two leaves.

        Returns
        -------
        ndarray of shape (n_leaves, n_leaves)
            The path lengths.
        """
        n = self.n_leaves
        require_memory(24 * n * n, f"A square matrix for {n:,} leaves", "Use the Newick text instead.")
        fork = np.zeros((n, n))  # the depth of two leaves' lowest common ancestor, in depth-first order
        for node in range(self.n_edges):
            rows, columns = self._span(node), self._span(self.parent[node])
            fork[rows, columns.start : rows.start] = self.depths[self.parent[node]]
        fork += fork.T
        place, depth = self.offsets[:n], self.depths[:n]
        lengths = depth[:, None] + depth - 2 * fork[np.ix_(place, place)]
        np.fill_diagonal(lengths, 0)
        return lengths

    def newick(self, names: Sequence[str]) -> str:
        """Write the tree in Newick format.

        Parameters
        ----------
        names : sequence of str
            A name for each leaf. Names are quoted, so they may hold any text.

        Returns
        -------
        str
            The tree, with its edge lengths.
        """
        if len(names) != self.n_leaves:
            raise ValueError(f"The tree has {self.n_leaves} leaves but {len(names)} names were given.")
        text = {leaf: "'" + str(name).replace("'", "''") + "'" for leaf, name in enumerate(names)}
        for node in range(self.n_leaves, len(self.parent)):
            branches = (f"{text.pop(child)}:{self.weights[child]:.8g}" for child in self.children(node))
            text[node] = "(" + ",".join(branches) + ")"
        return text[self.root] + ";"

    @cached_property
    def _families(self) -> tuple[np.ndarray, np.ndarray]:
        """All nodes but the root sorted by parent, and where each parent's children begin."""
        by_parent = np.argsort(self.parent[:-1], kind="stable")
        return by_parent, np.searchsorted(self.parent[by_parent], np.arange(len(self.parent) + 1))

    def _span(self, node: int) -> slice:
        return slice(self.offsets[node], self.offsets[node] + self.sizes[node])

    def _sum_from_root(self, per_edge: np.ndarray) -> np.ndarray:
        sums = np.append(per_edge, 0).astype(np.float64)
        for nodes, ancestors in self._leaps():
            sums[nodes] += sums[ancestors]
        return sums

    def _leaps(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield the nodes that have an ancestor 1, 2, 4, … levels up, and those ancestors."""
        above = self.parent.astype(np.intp)
        while len(nodes := np.flatnonzero(above >= 0)):
            yield nodes, above[nodes]
            above[nodes] = above[above[nodes]]
