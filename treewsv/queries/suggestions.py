"""Suggested cell-type names for groups of cells, with the genes for and against each."""

import os
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from scipy import sparse

from treewsv.errors import InputError
from treewsv.genes.cell_types import CellType, read_cell_types, shipped_cell_types
from treewsv.genes.choice import Choice, choose
from treewsv.genes.evidence import EXPRESSED, Evidence, Levels, coverage
from treewsv.genes.matching import GeneIndex, gene_index
from treewsv.io.value_kinds import unlogged
from treewsv.queries.activity import group_means
from treewsv.queries.markers import group_labels
from treewsv.result_data.model import ResultData

MarkerTable: TypeAlias = str | os.PathLike[str] | bytes | pd.DataFrame
COLUMNS = ["group", "name", "common_name", "ontology_id", "score", "genes_for", "genes_against", "reason"]

_CELLS_PER_GROUP = 400
_RIVALS_LISTED = 2
_HOUSEKEEPING = [
    "ACTB", "ACTG1", "B2M", "CALM1", "EEF1A1", "EIF1", "FAU", "FTH1", "FTL", "GAPDH", "H3-3B", "HSP90AB1",
    "MALAT1", "MT-CO1", "MT-CO3", "MT-ND4", "MYL6", "PPIA", "PTMA", "RPL10", "RPL13", "RPL13A", "RPL19",
    "RPL32", "RPL41", "RPLP1", "RPS14", "RPS18", "RPS19", "RPS27", "RPS27A", "RPS8", "TMSB4X", "TPT1",
    "UBB", "UBC",
]  # fmt: skip
_RIBOSOMAL = [gene for gene in _HOUSEKEEPING if gene.startswith("RP")]


def suggest(result: ResultData, groups: Any = None, markers: MarkerTable | None = None) -> pd.DataFrame:
    """Suggest a cell type for each group.

    Parameters
    ----------
    result : ResultData
        The analysis.
    groups : str or array-like of shape (n_cells,), optional
        A column of `adata.obs`, or one label for each cell. The default is the result's own groups.
    markers : path, bytes or DataFrame, optional
        A marker table to use instead of the shipped one.

    Returns
    -------
    DataFrame
        The columns in `COLUMNS`. A group's first row is its suggestion, and any others are runners-up.
        A group without a suggestion has one row, with an empty `name` and the `reason`.
    """
    labels = group_labels(result, groups)
    if not len(labels.categories):
        raise InputError("No cell has a label. Give at least one group.")
    types = shipped_cell_types() if markers is None else read_cell_types(markers)
    genes = gene_index(result.adata.var)
    if markers is None and not genes.species:
        return _unnamed(labels, "The features are not named as human or mouse genes.")
    columns, features = _marker_columns(genes, types)
    if not features:
        return _unnamed(labels, "The data hold none of the marker genes.")
    levels = Levels(_group_levels(result, labels, features), columns, genes.species, types)
    if markers is None and not levels.fit_their_names(_HOUSEKEEPING):
        return _unnamed(
            labels, "Too few known markers are expressed together, or the gene names are mixed up."
        )
    evidence = levels.evidence(nuclei=levels.may_be_nuclei(_RIBOSOMAL))
    symbols = [genes.symbols[positions[0]] for positions in features]
    choices = choose(types, {name: each.scores for name, each in evidence.items()})
    rows = [row for group, choice in enumerate(choices) for row in _rows(group, choice, evidence, symbols)]
    return _table(labels, rows)


def best_names(table: pd.DataFrame) -> pd.DataFrame:
    """Keep each group's suggestion, without its runners-up.

    Parameters
    ----------
    table : DataFrame
        What `suggest` gave.

    Returns
    -------
    DataFrame
        One row for each group, indexed by the group.
    """
    return table.drop_duplicates("group").set_index("group")


def _marker_columns(
    genes: GeneIndex, types: Sequence[CellType]
) -> tuple[dict[str, int], list[tuple[int, ...]]]:
    """Give each measured symbol a column, and list the features that add up to each column."""
    listed = [m for each in types for m in each.genes if m.species in ("", genes.species)]
    columns: dict[str, int] = {}
    features: dict[tuple[int, ...], int] = {}
    for symbol in dict.fromkeys([*(marker.symbol for marker in listed), *_HOUSEKEEPING]):
        if positions := tuple(genes.positions(symbol)):
            columns[symbol] = features.setdefault(positions, len(features))
    return columns, list(features)


def _group_levels(result: ResultData, labels: pd.Categorical, features: list[tuple[int, ...]]) -> np.ndarray:
    """Give typical counts per 10,000. They are averaged as logs, so that a few doublets count for little."""
    random = np.random.default_rng(0)
    members = (np.flatnonzero(labels.codes == code) for code in range(len(labels.categories)))
    rows = np.sort(np.concatenate([random.permutation(own)[:_CELLS_PER_GROUP] for own in members]))
    pairs = np.array([(position, column) for column, own in enumerate(features) for position in own])
    n_genes = result.adata.n_vars
    adding = sparse.csr_matrix((np.ones(len(pairs)), tuple(pairs.T)), (n_genes, len(features)))
    probe = result.rows.gather(sparse.csr_matrix, rows[:: 1 + len(rows) // 200])
    base = (result.record.log_base or np.e) if result.record.values == "log" else None

    def scaled(chunk: sparse.csr_matrix, columns: sparse.csr_matrix) -> sparse.csr_matrix:
        counts = unlogged(chunk, base) if base else chunk
        totals = np.maximum(counts @ np.ones(n_genes), 1e-12)
        return sparse.diags(1e4 * coverage(n_genes) / totals) @ (counts @ columns)

    # In shallow data a single count is a high level, which a pseudocount of 1 would shrink too much.
    single_count = np.quantile(scaled(probe, sparse.identity(n_genes, format="csr")).data, 0.25)
    pseudocount = max(1.0, single_count / 2)
    logs = (result.rows.gather(lambda chunk: scaled(chunk, adding), rows) / pseudocount).log1p()
    return pseudocount * np.expm1(group_means(logs, labels[rows]))


def _rows(group: int, choice: Choice, evidence: dict[str, Evidence], symbols: list[str]) -> list[tuple]:
    def expressed(types: Sequence[CellType], side: str) -> str:
        found = (getattr(evidence[each.name], side) for each in types)
        columns = (column for genes in found for column, own in genes.items() if own[group] >= EXPRESSED)
        return ", ".join(dict.fromkeys(symbols[column] for column in columns))

    def row(basis: Sequence[CellType], score: float, reason: str) -> tuple:
        named, genes = basis[0], (expressed(basis, "markers"), expressed(basis[:1], "against"))
        return group, named.name, named.common_name, named.ontology_id, score, *genes, reason

    tied = " and ".join(each.common_name for each in choice.tied[:3])
    reason = f"Fits {tied} about equally." if tied else ""
    if not choice.basis:
        return [_empty_row(group, reason or "No cell type in the table fits well.")]
    rivals = [(each, score) for each, score in choice.rivals if score <= choice.score][:_RIVALS_LISTED]
    return [row(choice.basis, choice.score, reason), *(row([each], score, "") for each, score in rivals)]


def _empty_row(group: int, reason: str) -> tuple:
    return group, "", "", "", 0.0, "", "", reason


def _unnamed(labels: pd.Categorical, reason: str) -> pd.DataFrame:
    return _table(labels, [_empty_row(group, reason) for group in range(len(labels.categories))])


def _table(labels: pd.Categorical, rows: list[tuple]) -> pd.DataFrame:
    table = pd.DataFrame(rows, columns=COLUMNS)
    return table.assign(group=pd.Categorical.from_codes(table["group"], labels.categories.infer_objects()))
