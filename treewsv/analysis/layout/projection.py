"""Apply fitted trees to any number of rows, and reduce the embedding to a few linear coordinates."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from treewsv.analysis.layout.packed import Packed, Packing
from treewsv.analysis.preparation.model import PreparedRows
from treewsv.core.components import leading_svd
from treewsv.core.memory import aligned_zeros, require_memory
from treewsv.core.threads import parallel, serial_blas, spans
from treewsv.core.transport import embed, histograms, l1_distances
from treewsv.core.tree import Tree

SKETCH_AXES = 24
_BLOCK = 128  # Rows for each task, which is few enough to stay in the processor's cache.


def embed_rows(trees: list[Tree], matrix: np.ndarray) -> np.ndarray:
    """Give points whose L1 distances are the tree-Wasserstein distances between prepared rows.

    Parameters
    ----------
    trees : list of Tree
        The feature trees.
    matrix : ndarray of shape (n_rows, n_used)
        Prepared values.

    Returns
    -------
    ndarray of shape (n_rows, n_edges)
        The embedding.
    """
    return embed(histograms(matrix), trees)


def embed_features(matrix: np.ndarray, trees: list[Tree], excess: bool) -> np.ndarray:
    """Give points whose L1 distances are the tree-Wasserstein distances between features.

    Parameters
    ----------
    matrix : ndarray of shape (n_landmarks, n_features)
        The features' prepared values over the leaves of the sample trees.
    trees : list of Tree
        The sample trees.
    excess : bool
        Whether a feature's mass in a row is max(0, 1 + z)⁴, with z its standard score, and not its value.
        A denoised gene has a floor in every cell, and two markers of one type differ mostly in that floor.
        This puts a gene's mass where it stands out, however high its floor is.

    Returns
    -------
    ndarray of shape (n_features, n_edges)
        The embedding.
    """
    if excess:
        mean = matrix.mean(axis=0, dtype=np.float64)
        matrix = matrix / np.maximum(mean, 1e-30).astype(np.float32) - 1
        matrix /= np.maximum(np.sqrt(np.einsum("ij,ij->j", matrix, matrix) / len(matrix)), 1e-5)
        matrix += 1
        np.square(np.square(np.maximum(matrix, 0, out=matrix), out=matrix), out=matrix)
    return embed(histograms(matrix.T), trees)


@dataclass(frozen=True)
class Sketch:
    """A few linear coordinates whose Euclidean distances roughly follow the L1 distances of an embedding.

    They are principal components, after dividing each column by the root of its typical difference:
    a column then adds about as much to the squared distance as it adds to the L1 distance.

    Parameters
    ----------
    centre : ndarray of shape (n_edges,)
        The embedding's mean.
    axes : ndarray of shape (n_edges, n_axes)
        The directions on which rows are projected.
    """

    centre: np.ndarray
    axes: np.ndarray

    @classmethod
    def fit(cls, embedding: np.ndarray, n_axes: int, *, local: bool = False) -> "Sketch":
        """Find the axes.

        Parameters
        ----------
        embedding : ndarray of shape (n_rows, n_edges)
            The embedding.
        n_axes : int
            How many coordinates to give. Any beyond the embedding's rank are zero.
        local : bool
            Whether a column's typical difference is that between neighbours, which suits a search for
            neighbours. Otherwise it is the difference from the mean.

        Returns
        -------
        Sketch
            The fitted sketch.
        """
        centre, deviations = embedding.mean(axis=0), np.empty_like(embedding)
        blocks = spans(len(embedding), _BLOCK)

        def centred_sums(rows: slice) -> np.ndarray:
            return np.abs(np.subtract(embedding[rows], centre, out=deviations[rows])).sum(axis=0)

        typical = np.sum(parallel(centred_sums, blocks), axis=0) / len(embedding)
        if local:  # The floors are for columns in which neighbours, or all these rows, happen to agree.
            typical = np.maximum(_neighbour_differences(embedding), 1e-3 * typical + 1e-6 * typical.max())
        scale = np.sqrt(np.maximum(typical, 1e-30))
        parallel(lambda rows: np.divide(deviations[rows], scale, out=deviations[rows]), blocks)
        axes = leading_svd(deviations, n_axes, passes=3)[1] / scale[:, None]
        return cls(centre, np.pad(axes, [(0, 0), (0, n_axes - axes.shape[1])]))

    def apply(self, embedding: np.ndarray) -> np.ndarray:
        """Project rows on the axes.

        Parameters
        ----------
        embedding : ndarray of shape (n_rows, n_edges)
            Rows of the same embedding as that of the fit.

        Returns
        -------
        ndarray of shape (n_rows, n_axes)
            The coordinates.
        """

        def project_block(rows: slice) -> np.ndarray:
            with serial_blas():
                return (embedding[rows] - self.centre) @ self.axes

        return np.concatenate(parallel(project_block, spans(max(1, len(embedding)), _BLOCK)))


def _neighbour_differences(embedding: np.ndarray) -> np.ndarray:
    """Each column's mean absolute difference between a row and its nearest, for 500 of about 2,000 rows."""
    some = embedding[:: -(-len(embedding) // 2000)]
    asked = np.arange(0, len(some), -(-len(some) // 500))
    distances = l1_distances(some[asked], some)
    distances[np.arange(len(asked)), asked] = np.inf
    return np.abs(some[asked] - some[distances.argmin(axis=1)]).mean(axis=0)


def linear_map(narrow: np.ndarray) -> np.ndarray:
    """Draw a quick map of an embedding.

    Parameters
    ----------
    narrow : ndarray of shape (n_rows, n_columns)
        The embedding, as `merged` narrows it.

    Returns
    -------
    ndarray of shape (n_rows, 2)
        The first two coordinates of its sketch.
    """
    return Sketch.fit(narrow, 2).apply(narrow)


def project(matrix: PreparedRows, trees: list[Tree], landmarks: np.ndarray) -> Packed:
    """Embed every row of a large matrix.

    Parameters
    ----------
    matrix : PreparedRows
        The prepared values, of shape (n_rows, n_used).
    trees : list of Tree
        The feature trees.
    landmarks : ndarray of shape (n_landmarks, n_edges)
        The landmarks' embedding, which sets the range of each column and the axes of the sketch.

    Returns
    -------
    Packed
        The embedding of all rows.
    """
    n, packing = len(matrix), Packing.fit(landmarks)
    task = partial(_pack, trees, Sketch.fit(landmarks, SKETCH_AXES, local=True), packing)
    width = len(packing.weights)
    require_memory(2 * n * width, f"The embedding of {n:,} rows", "Use fewer features or trees.")
    packed = Packed(aligned_zeros((n, width), np.int16), packing, np.empty((n, SKETCH_AXES), np.float32))
    start = 0
    for points, sketch in matrix.map(task):
        place = slice(start, start + len(points))
        packed.points[place], packed.sketch[place], start = points, sketch, place.stop
    return packed


def _pack(
    trees: list[Tree], sketch: Sketch, packing: Packing, block: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    embedding = embed_rows(trees, block)
    return packing.apply(embedding), sketch.apply(embedding)
