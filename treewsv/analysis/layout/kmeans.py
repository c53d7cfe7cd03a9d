"""A quick, rough k-means for very many points, which only has to put near points together."""

import math

import numpy as np

from treewsv.analysis.labels import members_by_label, membership
from treewsv.core.threads import parallel, serial_blas, spans

_CLUSTERS_AROUND = 256  # A point can join any of at least this many clusters around its region.


def small_clusters(points: np.ndarray, size: int, rng: np.random.Generator) -> list[np.ndarray]:
    """Cluster the points. They are first parted into regions, so that each is compared with few centres.

    Parameters
    ----------
    points : ndarray of shape (n_points, n_axes)
        Float32 coordinates.
    size : int
        The typical number of points in a cluster. None has more than four times as many.
    rng : numpy.random.Generator
        Chooses the first centres.

    Returns
    -------
    list of ndarray
        The indices of the points in each cluster. The clusters of one region follow each other.
    """
    n_regions, order = math.isqrt(1 + len(points) // size), rng.permutation(len(points))
    coarse = _assign(points, _centres(points[order[: 64 * n_regions]], n_regions))
    regions = [order[part] for part in members_by_label(coarse[order]).values()]
    centres = np.concatenate(
        parallel(lambda region: _centres(points.take(region, axis=0), 1 + len(region) // size), regions)
    )
    labels = np.empty(len(points), np.intp)

    def assign(region: np.ndarray) -> None:
        own = points.take(region, axis=0)
        near = nearest_centres(centres, own.mean(axis=0), max(_CLUSTERS_AROUND, 4 * len(own) // size))
        labels[region] = near[_assign(own, centres[near])]

    parallel(assign, regions)
    clusters = members_by_label(labels).values()
    # An oversized cluster, as of duplicates, is cut into several.
    return [cluster[part] for cluster in clusters for part in spans(len(cluster), 4 * size)]


def nearest_centres(centres: np.ndarray, point: np.ndarray, count: int) -> np.ndarray:
    """List the centres that are nearest to a point.

    Parameters
    ----------
    centres : ndarray of shape (n_centres, n_axes)
        The centres.
    point : ndarray of shape (n_axes,)
        The point.
    count : int
        How many to list.

    Returns
    -------
    ndarray of shape (min(count, n_centres),)
        Their indices, from the nearest outwards.
    """
    offsets = centres - point
    return np.einsum("ij,ij->i", offsets, offsets).argsort()[:count]


def centre_scores(points: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """Give the squared distances from points to centres, less a constant for each point.

    Parameters
    ----------
    points : ndarray of shape (n_points, n_axes)
        The points.
    centres : ndarray of shape (n_centres, n_axes)
        The centres.

    Returns
    -------
    ndarray of shape (n_points, n_centres)
        The scores.
    """
    origin = points.mean(axis=0)  # Expanding the square around a nearby origin loses less to rounding.
    centres = centres - origin
    left = np.column_stack([-2 * (points - origin), np.ones(len(points), points.dtype)])
    with serial_blas():
        return left @ np.column_stack([centres, np.einsum("ij,ij->i", centres, centres)]).T


def _centres(shuffled: np.ndarray, count: int) -> np.ndarray:
    """Find up to `count` centres, in three k-means steps on the first of some points in random order."""
    centres = shuffled[:count]
    for each in 32, 32, 128:
        some = shuffled[: each * count]
        labels = np.unique(_assign(some, centres), return_inverse=True)[1]  # Empty clusters are dropped.
        centres = membership(labels).T @ some / np.bincount(labels).astype(some.dtype)[:, None]
    return centres


def _assign(points: np.ndarray, centres: np.ndarray) -> np.ndarray:
    blocks = spans(len(points), 2048)
    return np.concatenate(parallel(lambda rows: centre_scores(points[rows], centres).argmin(axis=1), blocks))
