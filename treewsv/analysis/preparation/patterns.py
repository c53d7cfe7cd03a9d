"""The leading patterns of the cells' profiles, found without making the sparse values dense.

The patterns are the right singular vectors of the residuals √sum · (profile − mean) · weights. A cell's
profile is its log values divided by their sum. A deeper cell has a surer profile, so it weighs more.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from treewsv.analysis.chunks import Rows
from treewsv.analysis.preparation.sparse_passes import sparse_product
from treewsv.core.components import orthonormal, random_probes, with_fixed_signs
from treewsv.core.threads import serial_blas

_SPARE_PATTERNS = 30  # Found among the landmarks, so that the pass over all cells has more to choose from.

# Applies a function to the log values of each chunk of cells, and adds the answers up.
SumOverCells = Callable[[Callable[[sparse.csr_matrix], np.ndarray]], np.ndarray]


def leading_patterns(
    logs: sparse.csr_matrix, mean: np.ndarray, weights: np.ndarray, count: int, all_cells: SumOverCells | None
) -> tuple[np.ndarray, np.ndarray]:
    """Find the patterns by randomised subspace iteration, in three passes over `logs`.

    Parameters
    ----------
    logs : csr_matrix of shape (n_cells, n_inputs)
        The log values.
    mean, weights : ndarray of shape (n_inputs,)
        The mean profile, and the factor of each gene's residuals.
    count : int
        How many patterns to find.
    all_cells : callable or None
        If `logs` is only a subsample, this makes one more pass, over all cells.

    Returns
    -------
    singular : ndarray of shape (count,)
        The singular values, largest first.
    patterns : ndarray of shape (n_inputs, count)
        The patterns, as columns.
    """

    def these_cells(term: Callable[[sparse.csr_matrix], np.ndarray]) -> np.ndarray:
        return sum(Rows.of(logs).map(term), start=np.zeros(()))

    def times_covariance(probes: np.ndarray, cells: SumOverCells) -> np.ndarray:
        weighted = (probes * weights[:, None]).astype(np.float32)
        return cells(_CovarianceProduct(weighted, mean @ weighted, mean)) * weights[:, None]

    kept = count + (_SPARE_PATTERNS if all_cells else 0)
    probes = random_probes(logs.shape, count, at_least=kept)
    with serial_blas():
        for _ in range(2):
            probes = orthonormal(times_covariance(probes, these_cells))
        singular, patterns = _decomposed(probes, times_covariance(probes, these_cells))
        if all_cells:
            probes = patterns[:, :kept]
            singular, patterns = _decomposed(probes, times_covariance(probes, all_cells))
    return singular[:count], with_fixed_signs(patterns[:, :count])


def _decomposed(probes: np.ndarray, product: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Decompose the Nyström approximation of a covariance, given its product with some probes."""
    squares, axes = np.linalg.eigh(probes.T @ product)
    # Smaller directions than this floor are lost in float32's rounding, and can even come out negative.
    root = product @ (axes / np.sqrt(np.maximum(squares, 1e-6 * np.abs(squares).max() + 1e-300)))
    vectors, singular, _ = np.linalg.svd(root, full_matrices=False)
    return singular, vectors


@dataclass(frozen=True)
class _CovarianceProduct:
    """Σ sum · (profile − mean)(profile − mean)ᵀ · probes over a chunk. It is a class so Dask can send it."""

    probes: np.ndarray
    mean_scores: np.ndarray
    mean: np.ndarray

    def __call__(self, logs: sparse.csr_matrix) -> np.ndarray:
        # A column of ones makes the same product give each cell's sum.
        product = sparse_product(logs, np.column_stack([self.probes, np.ones(len(self.probes), np.float32)]))
        sums = product[:, -1:]
        scores = product[:, :-1] - sums * self.mean_scores
        per_unit = (scores / np.maximum(sums, 1e-30)).astype(np.float32)
        return sparse_product(logs, per_unit, transposed=True) - np.outer(self.mean, scores.sum(axis=0))
