"""Gene sets that hold more of a list of genes than chance would put there, by the hypergeometric test."""

import os
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from treewsv.errors import InputError
from treewsv.genes.gene_sets import biological_processes, read_gmt
from treewsv.genes.matching import gene_index
from treewsv.queries.hypergeometric import hypergeometric_tail
from treewsv.queries.multiple_testing import benjamini_hochberg
from treewsv.result_data.lookup import feature_positions
from treewsv.result_data.model import ResultData

GmtFile = str | os.PathLike[str] | bytes
COLUMNS = [
    "name", "description", "overlap", "size", "expected", "genes", "p_value", "p_adjusted", "similar",
    "list_size", "background_size",
]  # fmt: skip

# A shipped gene set is tested only if this many of its genes are in the background. A user's set needs two.
_SMALLEST_PROCESS = 5
_ALIKE = 0.7  # The Jaccard index of two sets' genes in the list, from which the weaker set is folded away.
_MOST_ROWS = 200
_CLEAR_P, _CLEAR_GENES, _CLEAR_SHARE = 0.01, 3, 0.15  # what a set needs in order to label a list
_NEARLY_AS_STRONG = 0.75  # as a share of the best set's log p-value
_shipped: "WeakKeyDictionary[ResultData, Enrichment]" = WeakKeyDictionary()


@dataclass(frozen=True)
class _Overlaps:
    """The sets that hold two or more of a list's features, with the smallest p-value first."""

    chosen: np.ndarray  # the listed features that are in the background
    background_size: int
    sets: np.ndarray
    sizes: np.ndarray
    p_values: np.ndarray
    adjusted: np.ndarray
    held: np.ndarray  # of shape (len(sets), len(chosen))


class Enrichment:
    """Gene sets, matched to the features of one result and ready for many tests.

    Parameters
    ----------
    result : ResultData
        The analysis.
    gene_sets : path or bytes, optional
        A GMT file. The default is Gene Ontology's biological processes, for human and mouse data.

    Attributes
    ----------
    names : list of str
        The names of the sets.
    members : csr_matrix of shape (n_sets, n_features)
        True where a set holds a feature. Its rows are empty if the sets do not apply to the data.
    applies : bool
        Whether any set holds any feature.
    """

    def __init__(self, result: ResultData, gene_sets: GmtFile | None = None) -> None:
        self._is_shipped = gene_sets is None
        genes = gene_index(result.adata.var)
        sets = biological_processes() if gene_sets is None else read_gmt(gene_sets)
        self.names, self._descriptions = sets.names, sets.descriptions
        self.members, self._full_sizes = sets.features(genes), np.diff(sets.members.indptr)
        if self._is_shipped and not genes.species:
            self.members = self.members * 0 > 0
        self.applies = bool(self.members.nnz)
        if not self._is_shipped and not self.applies:
            raise InputError(
                f"No gene of the GMT file is in the data. The file has names like “{sets.genes[0]}”, and "
                f"the data like “{genes.symbols[0]}”. Use a file with the same kind of name."
            )
        self._symbols = np.array(genes.symbols, dtype=object)
        self._by_feature = self.members.T.tocsr()
        self._detections = _detections(result) if self.applies else np.zeros(len(genes.names))

    def features_of(self, name: str) -> np.ndarray:
        """List the features that are in a set.

        Parameters
        ----------
        name : str
            The set's name.

        Returns
        -------
        ndarray of shape (n_members,)
            Their positions, in order.
        """
        return np.sort(self.members[self.names.index(name)].indices)

    def test(self, chosen: np.ndarray, background: np.ndarray | None = None) -> pd.DataFrame:
        """Test a list of features against every set.

        Parameters
        ----------
        chosen : ndarray of shape (n_chosen,)
            The positions of the listed features.
        background : ndarray of shape (n_background,), optional
            The positions of the features that could have been listed. The default is those that are detected
            in about as many cells as the listed ones, or more.

        Returns
        -------
        DataFrame
            The columns in `COLUMNS`, with the smallest p-value first. Only sets that hold at least two of
            the features are listed, but `p_adjusted` allows for every set that was tested.
        """
        found = self._overlaps(chosen, self._comparable(chosen) if background is None else background)
        table = []
        for row, folded in _fold(found.held, _MOST_ROWS):
            own, genes = found.sets[row], self._symbols[found.chosen[found.held[row]]]
            table.append(
                {
                    "name": self.names[own],
                    "description": self._descriptions[own],
                    "overlap": len(genes),
                    "size": found.sizes[row],
                    "expected": found.sizes[row] * len(found.chosen) / found.background_size,
                    "genes": ", ".join(genes),
                    "p_value": found.p_values[row],
                    "p_adjusted": found.adjusted[row],
                    "similar": "; ".join(self.names[other] for other in found.sets[folded]),
                    "list_size": len(found.chosen),
                    "background_size": found.background_size,
                }
            )
        return pd.DataFrame(table, columns=COLUMNS).astype({"p_value": float, "p_adjusted": float})

    def clear_term(self, chosen: np.ndarray, background: np.ndarray) -> str:
        """Name the one set that describes a list of features, if there is one.

        Parameters
        ----------
        chosen, background : ndarray of shape (n_chosen,) and (n_background,)
            The positions of the listed features, and of those that could have been listed.

        Returns
        -------
        str
            Of the most significant sets, a narrow one with a short name and many of the features. It is ""
            if no set holds enough of the list.
        """
        found = self._overlaps(chosen, background)
        enough = found.held.sum(axis=1) >= max(_CLEAR_GENES, _CLEAR_SHARE * len(found.chosen))
        clear = np.flatnonzero(enough & (found.adjusted < _CLEAR_P))
        if not len(clear):
            return ""
        best = clear[found.p_values[clear] <= found.p_values[clear[0]] ** _NEARLY_AS_STRONG]

        def aptness(row: int) -> tuple[bool, float]:
            name, size = self.names[found.sets[row]], self._full_sizes[found.sets[row]]
            return "regulation of" not in name, found.held[row].sum() ** 2 / (size * len(name)) ** 0.35

        return self.names[found.sets[max(best, key=aptness)]]

    def _overlaps(self, chosen: np.ndarray, background: np.ndarray) -> _Overlaps:
        eligible = np.zeros(len(self._symbols), dtype=bool)
        eligible[background] = eligible[chosen] = True
        if self._is_shipped:  # Genes of unknown function are rarely markers, and would inflate every process.
            eligible &= np.diff(self._by_feature.indptr) > 0
        chosen, total = pd.unique(chosen[eligible[chosen]]), int(eligible.sum())
        sizes = self.members @ eligible.astype(np.int64)
        sets = np.flatnonzero(sizes >= (_SMALLEST_PROCESS if self._is_shipped else 2))
        sizes, hits = sizes[sets], self._by_feature[chosen].T.tocsr()[sets]
        overlaps = np.diff(hits.indptr)
        p_values = hypergeometric_tail(overlaps, sizes, len(chosen), total)
        adjusted = benjamini_hochberg(p_values) if len(sets) else p_values
        kept = np.flatnonzero(overlaps >= 2)
        kept = kept[np.argsort(p_values[kept], kind="stable")][: 5 * _MOST_ROWS]
        return _Overlaps(
            chosen, total, sets[kept], sizes[kept], p_values[kept], adjusted[kept], hits[kept].toarray()
        )

    def _comparable(self, chosen: np.ndarray) -> np.ndarray:
        """Leave out genes seen in far fewer cells than the listed ones: they could not have been listed."""
        least = np.quantile(self._detections[chosen], 0.05) / 2 if len(chosen) else 0
        return np.flatnonzero(self._detections >= max(least, 1))


def enrich(
    result: ResultData, features: Any, gene_sets: GmtFile | None = None, background: Any = None
) -> pd.DataFrame:
    """Find the gene sets that are over-represented in a list of features.

    Parameters
    ----------
    result : ResultData
        The analysis.
    features : names, positions or a mask
        The list. Symbols and former symbols are accepted, also for data named by Ensembl ids.
    gene_sets : path or bytes, optional
        A GMT file. The default is Gene Ontology's biological processes.
    background : names, positions or a mask, optional
        The features that could have been listed.

    Returns
    -------
    DataFrame
        See `Enrichment.test`. It is empty if the shipped sets do not apply to the data.
    """
    if features is None or not len(chosen := _positions(result, features)):
        raise InputError("No features were named. Name at least one.")
    return prepared(result, gene_sets).test(
        chosen, None if background is None else _positions(result, background)
    )


def prepared(result: ResultData, gene_sets: GmtFile | None = None) -> Enrichment:
    """Match gene sets to a result. The shipped sets are matched only once for each result.

    Parameters
    ----------
    result : ResultData
        The analysis.
    gene_sets : path or bytes, optional
        A GMT file.

    Returns
    -------
    Enrichment
        The sets, ready for tests.
    """
    if gene_sets is not None:
        return Enrichment(result, gene_sets)
    if result not in _shipped:
        _shipped[result] = Enrichment(result)
    return _shipped[result]


def _fold(held: np.ndarray, rows: int) -> list[tuple[int, np.ndarray]]:
    """Give the first rows that differ from every earlier one, each with the later rows that are like it."""
    values, counts = held.astype(np.float32), held.sum(axis=1)
    waiting = np.ones(len(held), dtype=bool)
    kept: list[tuple[int, np.ndarray]] = []
    while waiting.any() and len(kept) < rows:
        row = int(waiting.argmax())
        waiting[row] = False
        shared = values @ values[row]
        alike = np.flatnonzero(waiting & (shared >= _ALIKE * (counts + counts[row] - shared)))
        waiting[alike] = False
        kept.append((row, alike))
    return kept


def _detections(result: ResultData) -> np.ndarray:
    """Count the cells in which each feature is detected, among at most about 10,000 cells."""
    n_cells, n_features = result.adata.shape
    rows = result.rows.only(np.arange(0, n_cells, 1 + n_cells // 10_000))
    counts = rows.map(lambda chunk: np.bincount(chunk.indices[chunk.data > 0], minlength=n_features))
    return np.sum(list(counts), axis=0)


def _positions(result: ResultData, given: Any) -> np.ndarray:
    try:
        return feature_positions(result.adata, given)
    except InputError:
        names = [given] if isinstance(given, str) else list(given) if pd.api.types.is_list_like(given) else []
        if not names or not all(isinstance(name, str) for name in names):
            raise
    genes = gene_index(result.adata.var)
    if unknown := [name for name in names if not genes.positions(name)]:
        raise InputError(
            f"The data lack {len(unknown):,} of these features, such as “{unknown[0]}”. Check the spelling, "
            "or leave them out."
        )
    return np.array([genes.positions(name)[0] for name in names])
