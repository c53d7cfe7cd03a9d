"""Pairs of leaves whose paths determine every edge weight."""

import numpy as np
from scipy import sparse

from treewsv.core.tree import Tree
from treewsv.errors import InputError

QR_LEAF_LIMIT = 500


def basis_pairs(tree: Tree, rng: np.random.Generator | None = None) -> np.ndarray:
    """The recursive basis, shape (pairs, 2); with `rng`, every node's children are shuffled first.

    A node's stand-in is the stand-in of its first child, and a leaf stands in for itself. With r0, r1, …
    the stand-ins of a node's children, take the chain r0–r1, r1–r2, … and r0–r2. The paper closes the
    chain into a ring instead, which is singular when its length is even. A node with two children pairs
    r1 with a sibling's stand-in; the root has none, which is the rank that a two-child root loses.
    """
    shuffled = np.arange(tree.n_edges) if rng is None else rng.permutation(tree.n_edges)
    child = shuffled[np.argsort(tree.parent[shuffled], kind="stable")]
    family = tree.parent[child]
    inner = np.arange(tree.n_leaves, tree.root + 1)
    first = np.searchsorted(family, inner)
    count = np.diff(first, append=len(child))

    stand_in = np.concatenate([np.arange(tree.n_leaves), child[first]])
    while stand_in.max() >= tree.n_leaves:
        stand_in = stand_in[stand_in]
    sibling = np.empty(tree.n_edges, dtype=np.int64)
    sibling[child] = np.roll(child, -1)
    sibling[child[first + count - 1]] = child[first]

    chain = np.flatnonzero(family[1:] == family[:-1])
    wide, narrow = count > 2, (count == 2) & (inner != tree.root)
    one = np.concatenate([child[chain], child[first[wide]], child[first[narrow] + 1]])
    other = np.concatenate([child[chain + 1], child[first[wide] + 2], sibling[inner[narrow]]])
    return stand_in[np.column_stack([one, other])]


def qr_pairs(tree: Tree) -> np.ndarray:
    """A basis picked from all pairs by QR with pivoting, done by Gram–Schmidt so the paths stay sparse."""
    if tree.n_leaves >= QR_LEAF_LIMIT:
        raise InputError(
            f"The QR basis looks at every pair, so it serves under {QR_LEAF_LIMIT} samples and features; "
            f"here there are {tree.n_leaves:,}. Set basis to random or fixed."
        )
    pairs = np.column_stack(np.triu_indices(tree.n_leaves, 1))
    paths = path_matrix(tree, pairs)
    unexplained = np.diff(paths.indptr).astype(np.float64)  # squared norm outside the span so far
    q = np.zeros((tree.n_edges, tree.n_edges))
    chosen: list[int] = []
    while unexplained[pivot := int(unexplained.argmax())] > 1e-7:
        edges = paths.indices[paths.indptr[pivot] : paths.indptr[pivot + 1]]
        direction = -np.einsum("i,ij->j", q[:, edges].sum(axis=1), q)
        direction[edges] += 1
        q[len(chosen)] = direction / np.sqrt(np.square(direction).sum())
        unexplained -= (paths @ q[len(chosen)]) ** 2
        chosen.append(pivot)
    return pairs[chosen]


def path_matrix(tree: Tree, pairs: np.ndarray) -> sparse.csr_array:
    """The paper's U: a row for each pair, with 1 at the edges on its path."""
    row, low, high = np.arange(len(pairs)), pairs.min(axis=1), pairs.max(axis=1)
    rows, edges = [], []
    while len(row):
        # Children come before parents, so the lower of two nodes is not their common ancestor.
        apart = low != high
        row, low, high = row[apart], low[apart], high[apart]
        rows.append(row)
        edges.append(low)
        above = tree.parent[low]
        low, high = np.minimum(above, high), np.maximum(above, high)
    places = np.concatenate(rows).astype(np.int32), np.concatenate(edges).astype(np.int32)
    return sparse.csr_array((np.ones(len(places[0])), places), shape=(len(pairs), tree.n_edges))
