"""Build a result's AnnData: the user's table, with the graphs, maps, groups and record written into it."""

import copy
import io
from typing import Any

import h5py
import numpy as np
import pandas as pd
from anndata import AnnData
from anndata.io import write_elem
from scipy import sparse

from treewsv.analysis.chunks import Rows, plain
from treewsv.analysis.fitting import Fit
from treewsv.analysis.layout.graph import as_graph
from treewsv.analysis.layout.groups import named
from treewsv.analysis.layout.layouts import Layout
from treewsv.analysis.preparation.learning import Prepared
from treewsv.analysis.quality.kept_cells import KeptCells
from treewsv.analysis.settings import Settings
from treewsv.core.device_choice import Device
from treewsv.io import set_aside
from treewsv.io.annotations import storable
from treewsv.io.context import Dataset
from treewsv.notes import Note
from treewsv.result_data.record import CONNECTIVITIES, DISTANCES, LINEAR, UNCORRECTED, Record, checksum
from treewsv.version import __version__


def assemble(
    data: AnnData,
    kept: KeptCells,
    prepared: Prepared,
    fit: Fit,
    cells: Layout,
    genes: Layout,
    settings: Settings,
    device: Device,
    notes: list[Note],
    own_matrix: bool,
) -> AnnData:
    """Write the outcome of every step into a copy of the kept cells.

    Parameters
    ----------
    data : AnnData of shape (n_cells, n_features)
        The user's table, which is not changed.
    kept, prepared, fit : KeptCells, Prepared and Fit
        The outcomes of the first three steps.
    cells, genes : Layout
        The outcomes of the layout step.
    settings : Settings
        What was asked for.
    device : Device
        Where the work ran.
    notes : list of Note
        The notes of all steps.
    own_matrix : bool
        Whether to copy the matrix even if every cell was kept.

    Returns
    -------
    AnnData of shape (n_kept, n_features)
        What a result file holds.
    """
    adata, left_out = _kept_copy(data, kept.rows, own_matrix)
    preparation = prepared.matrix.preparation
    _keep_set_aside(adata, kept)
    _add_cells(adata, cells)
    _add_genes(adata, preparation.used, genes)
    if prepared.uncorrected is not None:
        adata.obsm[UNCORRECTED] = np.pad(prepared.uncorrected[:, :2], [(0, 0), (0, 1)])[:, :2].copy()
    record = Record(
        version=__version__,
        settings=settings,
        notes=notes + device.notes + left_out,
        history=fit.history,
        stopped=fit.stopped,
        device=device.used,
        prepared=kept.inspection.prepare,
        values=kept.inspection.values,
        log_base=kept.inspection.log_base,
        expression_total=prepared.expression_total,
        set_aside=kept.set_aside,
        preparation=preparation,
        batches=prepared.batches,
        landmarks=prepared.landmarks,
        sample_trees=fit.sample_trees,
        feature_trees=fit.feature_trees,
        n_neighbors=cells.neighbours.indices.shape[1],
    )
    adata.uns["treewsv"] = record.to_uns() | {"checksum": checksum(adata, kept.rows)}
    return adata


def for_all_features(positions: np.ndarray, used: np.ndarray, n_features: int) -> np.ndarray:
    """Spread a map of the used features over all features.

    Parameters
    ----------
    positions : ndarray of shape (n_used, 2)
        The map.
    used : ndarray of int, of shape (n_used,)
        Which features it shows.
    n_features : int
        The number of all features.

    Returns
    -------
    ndarray of shape (n_features, 2)
        The map, with NaN for the features that the fit did not use.
    """
    full = np.full((n_features, 2), np.nan, dtype=np.float32)
    full[used] = positions
    return full


def _kept_copy(data: AnnData, rows: Rows, own_matrix: bool) -> tuple[AnnData, list[Note]]:
    """Copy the kept rows with everything that a file can hold, except the output of an earlier run."""
    kept, left_out = rows.kept, []

    def carried(part: str, select: Any) -> dict[str, Any]:
        entries = {}
        for key, value in getattr(data, part).items():
            if key is None or str(key).startswith(("treewsv", "X_treewsv")):
                continue
            if isinstance(value, pd.DataFrame):
                entries[key] = storable(value.iloc[kept] if part == "obsm" else value)
            elif _can_store(key, value):
                entries[key] = select(plain(value))
            else:
                left_out.append(f"{part}[{key!r}]")
        return entries

    if len(kept) == data.n_obs:
        matrix = rows.matrix.copy() if rows.in_memory and own_matrix else rows.matrix
    else:
        # A matrix on disk cannot be cut to the kept rows without reading it; `Result.save` copies those.
        matrix = rows.matrix[kept] if rows.in_memory else None
    adata = AnnData(
        X=matrix,
        obs=storable(data.obs.iloc[kept]),
        var=storable(data.var.copy()),
        obsm=carried("obsm", lambda value: value[kept]),
        layers=carried("layers", lambda value: value[kept]),
        obsp=carried("obsp", lambda value: value[kept][:, kept]),
        varm=carried("varm", copy.deepcopy),
        varp=carried("varp", copy.deepcopy),
        uns=carried("uns", copy.deepcopy),
    )
    text = f"A result file cannot hold these, so they were left out: {', '.join(left_out)}."
    return adata, [Note("not_storable", text)] if left_out else []


def _can_store(key: str, value: Any) -> bool:
    if sparse.issparse(value) or (isinstance(value, np.ndarray) and value.dtype.kind in "biuf"):
        return "/" not in str(key)
    if hasattr(value, "shape") and not isinstance(value, np.ndarray | np.generic):
        return False  # The value is still on disk.
    try:
        with h5py.File(io.BytesIO(), "w") as trial:
            write_elem(trial, "trial", {key: value})
    except Exception:  # anndata and h5py raise many kinds of error, and each means that it cannot be stored.
        return False
    return True


def _keep_set_aside(adata: AnnData, kept: KeptCells) -> None:
    """Copy the set-aside features to where a map can be coloured by them, unless `read` has done so."""
    holder = Dataset(None, adata.obs, adata.var)
    if set_aside.KEY not in adata.obsm and 0 < len(kept.set_aside) <= set_aside.room(holder):
        values = kept.rows.unblanked.gather(lambda chunk: chunk[:, kept.set_aside]).toarray()
        set_aside.add(holder, values, list(adata.var_names[kept.set_aside]))
        adata.obsm[set_aside.KEY] = holder.obsm[set_aside.KEY]


def _add_cells(adata: AnnData, cells: Layout) -> None:
    adata.obsp[DISTANCES] = as_graph(cells.neighbours.indices, cells.neighbours.distances)
    adata.obsp[CONNECTIVITIES] = cells.graph
    adata.obsm[LINEAR] = cells.linear
    adata.obs["treewsv_group"] = named(cells.groups)


def _add_genes(adata: AnnData, used: np.ndarray, genes: Layout) -> None:
    """Features that the fit did not use get no module, no links, and NaN for a position."""
    graph = genes.graph.tocoo()
    adata.varp[CONNECTIVITIES] = sparse.csr_matrix(
        (graph.data, (used[graph.row], used[graph.col])), shape=(adata.n_vars, adata.n_vars)
    )
    adata.varm[LINEAR] = for_all_features(genes.linear, used, adata.n_vars)
    modules = np.full(adata.n_vars, -1)
    modules[used] = genes.groups
    adata.var["treewsv_used"], adata.var["treewsv_module"] = modules >= 0, named(modules)
