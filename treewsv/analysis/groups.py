"""Leiden groups of a neighbour graph."""

import random
import threading

import numpy as np
import pandas as pd
from scipy import sparse

# igraph has one generator for the whole process, and the app's sessions share a process.
_IGRAPH = threading.Lock()


def leiden(connectivities: sparse.csr_matrix, resolution: float, seed: int) -> np.ndarray:
    """A group number for each point, from 0 for the largest group."""
    import igraph

    upper = sparse.triu(connectivities, k=1, format="coo")
    graph = igraph.Graph(n=upper.shape[0])
    # Edges pass through Python objects, so they go in batches to bound the memory.
    for start in range(0, upper.nnz, batch := 2_000_000):
        graph.add_edges(
            zip(
                upper.row[start : start + batch].tolist(),
                upper.col[start : start + batch].tolist(),
                strict=True,
            )
        )
    with _IGRAPH:
        igraph.set_random_number_generator(random.Random(seed))
        try:
            found = graph.community_leiden(
                objective_function="modularity", weights=upper.data, resolution=resolution, n_iterations=2
            )
        finally:
            igraph.set_random_number_generator(random)
    labels = np.array(found.membership)
    return np.argsort(np.argsort(-np.bincount(labels), kind="stable"))[labels]


def named(labels: np.ndarray) -> pd.Categorical:
    """Groups as people count them: "1", "2", …"""
    return pd.Categorical.from_codes(labels, [str(number + 1) for number in range(labels.max() + 1)])
