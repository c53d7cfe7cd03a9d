"""Result: an annotated table, and everything that can be asked of it."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from treewsv.analysis import storage
from treewsv.analysis.annotate import as_anndata
from treewsv.analysis.chunks import Rows
from treewsv.analysis.groups import leiden, named
from treewsv.analysis.normalising import log_normalised
from treewsv.analysis.projection import embed_chunk
from treewsv.analysis.queries import activity, explain, markers, relatives
from treewsv.analysis.queries.lookup import feature_positions, sample_positions
from treewsv.analysis.record import CONNECTIVITIES, LINEAR, UMAP, Record, checksum
from treewsv.analysis.settings import SETTINGS
from treewsv.analysis.storage import is_result
from treewsv.core.backends import Backend, get_backend
from treewsv.core.memory import require_memory
from treewsv.core.transport import embed, histograms, l1_distances, require_square
from treewsv.core.validation import check_masses
from treewsv.errors import InputError
from treewsv.options import Option

__all__ = ["Result", "is_result", "load"]

_BRANCHES = Option("branches", int, 16, "Branches", "The most rows of an explanation.", low=1)
_COUNT = Option("count", int, None, "Count", "How many of the nearest features to list.", low=1)


class Result:
    """What `analyze` and `load` return.

    Distances are worked out on demand from `adata`, so a saved result gives the same ones. Wherever a
    method takes samples or features, they are names, positions in `adata`, or a mask.

    Attributes
    ----------
    adata : the kept samples with all features, their annotations, and the maps, groups and graphs.
    settings, notes, history : what was asked for, what was assumed and removed, and every iteration.
    stopped : whether the fit was stopped early.
    device : where it ran.
    prepared : whether the values were prepared as gene counts.
    used : positions of the features in the fit, which are the leaves of the feature tree.
    landmarks : positions of the samples in the fit, which are the leaves of the sample tree.
    sample_tree, feature_tree : the first pair of trees; `sample_trees` and `feature_trees` hold all.
    """

    def __init__(self, adata: AnnData, _rows: Rows | None = None) -> None:
        record = Record.from_uns(adata.uns["treewsv"])
        self.adata = adata
        self.settings, self.notes, self.history = record.settings, record.notes, record.history
        self.stopped, self.device, self.prepared = record.stopped, record.device, record.prepared
        self.used, self.landmarks = record.preparation.used, record.landmarks
        self.sample_trees, self.feature_trees = record.sample_trees, record.feature_trees
        self.sample_tree, self.feature_tree = self.sample_trees[0], self.feature_trees[0]
        self._preparation = record.preparation
        rows = self._checked(_rows or Rows.of(adata.X))
        self._streamed = None if rows.in_memory else rows

    def __repr__(self) -> str:
        n, m = self.adata.shape
        return f"<treewsv.Result: {n:,} samples, {len(self.used):,} of {m:,} features>"

    @property
    def settled(self) -> bool:
        """Whether the weights of every tree converged in its last round."""
        return not self.stopped and all({step.tree: step.settled for step in self.history}.values())

    @property
    def has_umap(self) -> bool:
        return UMAP in self.adata.obsm

    @property
    def sample_map(self) -> np.ndarray:
        """The UMAP of the samples, or their linear map if there is none."""
        return np.asarray(self.adata.obsm[UMAP if self.has_umap else LINEAR])

    @property
    def feature_map(self) -> np.ndarray:
        """The same for the features in `used`."""
        return np.asarray(self.adata.varm[UMAP if self.has_umap else LINEAR])[self.used]

    def expression(self, features: Any = None, rows: Any = None) -> sparse.csr_matrix:
        """Log-normalised values of features; as given, if there was no preparation."""
        columns = None if features is None else feature_positions(self, features)
        return self._rows.gather(
            partial(log_normalised, total=self._preparation.total, columns=columns),
            sample_positions(self, rows),
        )

    def matrix(self, rows: Any = None) -> np.ndarray:
        """The prepared values that the model saw, for the features in `used`."""
        return self._dense(self._preparation.apply, rows, len(self.used))

    def sample_embedding(self, rows: Any = None) -> np.ndarray:
        """Rows whose L1 distances are the TWD between samples."""
        width = sum(tree.n_edges for tree in self.feature_trees)
        return self._dense(partial(embed_chunk, self._preparation, self.feature_trees, "cpu"), rows, width)

    def feature_embedding(self) -> np.ndarray:
        """Rows whose L1 distances are the TWD between the features in `used`."""
        return self._feature_embedding

    def sample_distances(self, rows: Any = None) -> np.ndarray:
        """The square matrix of TWD between samples. Refused beforehand if it cannot fit in memory."""
        rows = sample_positions(self, rows)
        require_square(len(rows), len(rows))
        return l1_distances(self.sample_embedding(rows), backend=self._backend())

    def feature_distances(self) -> np.ndarray:
        """The square matrix of TWD between the features in `used`."""
        return l1_distances(self.feature_embedding(), backend=self._backend())

    def transform(self, data: Any) -> np.ndarray:
        """Embed new samples beside `sample_embedding()`, from the same kind of values.

        Give all their features, not only those of the fit: each sample is normalised by its total.
        """
        preparation, names = self._preparation, self.adata.var_names
        data = as_anndata(data, names)
        if not data.var_names.equals(names):
            wanted = names[self.used]
            if not data.var_names.is_unique or (places := data.var_names.get_indexer(wanted)).min() < 0:
                lacking = ", ".join(wanted.difference(data.var_names)[:5]) or "names that occur only once"
                raise InputError(
                    f"The new data must have each feature of the fit by name. It lacks: {lacking}."
                )
            preparation = replace(preparation, used=places)
        rows, start = Rows.of(data.X), 0
        for chunk in rows.map(sparse.csr_matrix):
            check_masses(chunk, data.obs_names[start:], data.var_names)
            start += chunk.shape[0]
        return rows.gather(partial(embed_chunk, preparation, self.feature_trees, "cpu"))

    def regroup(self, resolution: float) -> pd.Categorical:
        """Leiden groups of the samples at another resolution. The result itself does not change."""
        graph = self.adata.obsp[CONNECTIVITIES]
        return named(leiden(graph, SETTINGS["resolution"].check(resolution), self.settings.seed))

    def markers(self, groups: Any = None) -> pd.DataFrame:
        """Rank-sum tests of every feature in every group against the rest.

        `groups` names a column of `adata.obs`, or has a label for each sample.
        """
        return markers.markers(self, groups)

    def contrast(self, first: Any, second: Any) -> pd.DataFrame:
        """The same test between two sets of samples."""
        return markers.contrast(self, first, second)

    def explain(self, first: Any, second: Any, branches: int = 16) -> pd.DataFrame:
        """The branches of the feature tree that carry the TWD between two samples, or two sets' mean
        profiles. The column `part` adds up to that distance."""
        return explain.explain(self, first, second).branches(_BRANCHES.check(branches))

    def nearest_features(self, feature: str, count: int = 20) -> pd.DataFrame:
        """The features of the fit that are nearest to the one named, which need not be in the fit."""
        return relatives.nearest_features(self, feature, _COUNT.check(count))

    def activity(self, features: Sequence[str]) -> np.ndarray:
        """For each sample, the mean standard score of the features named, such as a module's."""
        return activity.activity(self, features)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one .h5ad file, which `load`, scanpy and CELLxGENE open."""
        storage.write(self.adata, self._rows, Path(path))

    @property
    def _rows(self) -> Rows:
        return self._streamed or self._checked(Rows.of(self.adata.X))

    def _checked(self, rows: Rows) -> Rows:
        """Trees refer to rows and columns by position, so an edited table would give wrong distances."""
        if self.adata.uns["treewsv"]["checksum"] != checksum(self.adata, rows):
            raise InputError(
                "Since this result was made, its values were changed, or samples or features were removed or "
                "reordered, so its trees no longer match. Make such changes to result.adata.copy(), and save "
                "that with write_h5ad. To use a changed file, open it as data and run the analysis again."
            )
        return rows

    @cached_property
    def _feature_embedding(self) -> np.ndarray:
        embedding = embed(histograms(self.matrix(self.landmarks).T), self.sample_trees)
        embedding.flags.writeable = False
        return embedding

    def _backend(self) -> Backend:
        return get_backend("cpu" if self.device == "cpu" else "auto")

    def _dense(self, function: Callable[[sparse.csr_matrix], Any], rows: Any, width: int) -> np.ndarray:
        rows = sample_positions(self, rows)
        require_memory(
            8 * len(rows) * width, f"A dense table of {len(rows):,} samples", "Ask for fewer rows at a time."
        )
        return self._rows.gather(function, rows)


def load(path: str | os.PathLike[str]) -> Result:
    """Open a file that `Result.save` or `treewsv fit` wrote."""
    path = Path(path)
    try:
        return Result(storage.read(path))
    except InputError:
        raise
    except (OSError, KeyError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"{path.name} is damaged or incomplete, or not a treewsv result ({error}). Copy it again."
        ) from error
