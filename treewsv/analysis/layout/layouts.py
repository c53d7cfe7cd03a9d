"""The layout step: from the fitted trees to the neighbours, groups and linear maps of cells and of genes."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse

from treewsv.analysis.fitting import Fit
from treewsv.analysis.layout.graph import connectivities
from treewsv.analysis.layout.groups import automatic_groups
from treewsv.analysis.layout.leiden import GROUP_LIMIT, leiden
from treewsv.analysis.layout.neighbours import (
    EXACT_LIMIT,
    Neighbours,
    approximate_neighbours,
    exact_neighbours,
)
from treewsv.analysis.layout.projection import Sketch, embed_features, embed_rows, linear_map, project
from treewsv.analysis.layout.separation import AXES
from treewsv.analysis.preparation.model import PreparedRows
from treewsv.analysis.settings import Settings
from treewsv.core.device_choice import Device, l1_seconds
from treewsv.core.narrowing import merged
from treewsv.core.transport import embed
from treewsv.notes import Note

_MODULE_RESOLUTION = 1.0


@dataclass(frozen=True)
class Layout:
    """Where cells, or genes, lie among each other.

    Parameters
    ----------
    neighbours : Neighbours
        Each one's nearest others under the learned distance.
    graph : csr_matrix of shape (n, n)
        UMAP's weights for those neighbours.
    linear : ndarray of shape (n, 2)
        A linear map.
    groups : ndarray of int, of shape (n,)
        Each one's group or module, from 0 for the largest.
    """

    neighbours: Neighbours
    graph: sparse.csr_matrix
    linear: np.ndarray
    groups: np.ndarray


def lay_out_genes(fit: Fit, excess: bool, settings: Settings, device: Device) -> Layout:
    """Find the genes' neighbours, modules and linear map.

    Parameters
    ----------
    fit : Fit
        The trees, and the matrix that they were fitted to.
    excess : bool
        Whether a gene is measured by its excess over its mean. See `embed_features`.
    settings : Settings
        Gives the number of neighbours and the seed.
    device : Device
        Runs the search for neighbours.

    Returns
    -------
    Layout
        With one entry for each gene in the fit.
    """
    embedding = embed_features(fit.matrix, fit.sample_trees, excess)
    narrow = merged(embedding, fit.sample_trees)
    neighbours = _exact(embedding, narrow, settings, device)
    graph = connectivities(neighbours.indices, neighbours.distances)
    return Layout(neighbours, graph, linear_map(narrow), leiden(graph, _MODULE_RESOLUTION, settings.seed))


def find_cell_neighbours(
    matrix: PreparedRows,
    fit: Fit,
    settings: Settings,
    device: Device,
    rng: np.random.Generator,
    notes: list[Note],
) -> tuple[Neighbours, np.ndarray]:
    """Find all kept cells' neighbours and linear coordinates.

    Parameters
    ----------
    matrix : PreparedRows
        The prepared matrix of all kept cells.
    fit : Fit
        The trees, which may have been fitted to landmarks only.
    settings : Settings
        Gives the number of neighbours.
    device : Device
        Runs an exact search for neighbours.
    rng : Generator
        Serves an approximate search.
    notes : list of Note
        Receives a note if the search is approximate.

    Returns
    -------
    neighbours : Neighbours
        Each cell's nearest others.
    points : ndarray of shape (n_cells, n_axes)
        The linear coordinates.
    """
    trees, embedding = fit.feature_trees, embed(fit.row_histograms, fit.feature_trees)
    if len(matrix) <= EXACT_LIMIT:
        if len(embedding) < len(matrix):
            embedding = matrix.gather(partial(embed_rows, trees))
        neighbours = _exact(embedding, merged(embedding, trees), settings, device)
        # Narrowed points would not do here: they blur the valley between close types, such as NK and T cells.
        points = Sketch.fit(embedding, AXES).apply(embedding)
    else:
        packed = project(matrix, trees, embedding)
        neighbours, points = approximate_neighbours(packed, settings.neighbors, rng), packed.sketch
        text = (
            f"Neighbours are approximate: in a random check, {neighbours.recall:.1%} were true nearest ones."
        )
        notes.append(Note("approximate_neighbours", text, facts={"recall": neighbours.recall}))
    return neighbours, points


def lay_out_cells(
    neighbours: Neighbours, points: np.ndarray, settings: Settings, notes: list[Note]
) -> Layout:
    """Link the cells to their neighbours, and group them.

    Parameters
    ----------
    neighbours, points
        As `find_cell_neighbours` gives them.
    settings : Settings
        Gives the resolution and the seed.
    notes : list of Note
        Receives a note if the cells are too many to be grouped one by one.

    Returns
    -------
    Layout
        With one entry for each cell.
    """
    graph = connectivities(neighbours.indices, neighbours.distances)
    if len(points) > GROUP_LIMIT:
        text = "Groups were found on small clumps of neighbours, and then refined one row at a time."
        notes.append(Note("clumped_groups", text))
    if settings.resolution is None:
        groups = automatic_groups(graph, points[:, :AXES], settings.seed)
    else:
        groups = leiden(graph, settings.resolution, settings.seed)
    return Layout(neighbours, graph, points[:, :2].copy(), groups)


def _exact(embedding: np.ndarray, narrow: np.ndarray, settings: Settings, device: Device) -> Neighbours:
    search = partial(exact_neighbours, embedding, settings.neighbors, narrow=narrow)
    return device.run(search, l1_seconds(embedding.shape))
