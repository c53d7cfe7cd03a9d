from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import shortest_path

from treewsv.core.builders import cluster_tree


def random_tree(leaves, children, seed, max_depth=30):
    rng = np.random.default_rng(seed)
    tree = cluster_tree(
        rng.random((leaves, 4)), children=children, max_depth=max_depth, refine=seed % 3, rng=rng
    )
    return replace(tree, weights=rng.random(tree.n_edges) * (rng.random(tree.n_edges) > 0.1))


def tree_metric(tree):
    """Path lengths between leaves, from SciPy's shortest paths."""
    size = len(tree.parent)
    graph = sparse.csr_matrix((tree.weights + 1e-300, (np.arange(size - 1), tree.parent[:-1])), (size, size))
    return np.ascontiguousarray(shortest_path(graph, directed=False)[: tree.n_leaves, : tree.n_leaves])
