"""Which features are genes, which are set aside, and what each is called."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from treewsv.errors import InputError
from treewsv.io import non_genes
from treewsv.io import vocabulary as words
from treewsv.io.context import Dataset, Reading, listed, quoted
from treewsv.io.names import distinct
from treewsv.io.set_aside import keep_as_annotations, keep_for_colouring

DECIDED = "set_aside_as"
"""The column of `var` that settles each feature's kind. `read` writes it where names alone would mislead."""

# The columns in which files state each feature's type, and what they call genes there.
_GENE_TYPES = ("Gene Expression", "GEX")
_TYPE_COLUMNS = {
    "feature_types": (*_GENE_TYPES, "RNA", "rna"),
    "modality": (*_GENE_TYPES, "RNA", "rna"),
    "feature_type": _GENE_TYPES,
    "Type": _GENE_TYPES,
}
_NAMED_BY_USER = "features named by the user"
_LABELS = (non_genes.IDENTIFIERS, non_genes.COORDINATES)
_PANELS = (non_genes.ANTIBODIES, non_genes.HASHTAGS, non_genes.GUIDES)


def non_gene_kinds(var: pd.DataFrame) -> np.ndarray:
    """Find the features that should not be analysed as genes.

    A type that the file states, as 10x files do, comes first. Other features are judged by their names,
    ids and symbols. Data without genes, such as a panel of antibodies, keeps its main kind of feature.
    If `var` has a column "set_aside_as", that column is the answer.

    Parameters
    ----------
    var : DataFrame, n_features rows
        The features' annotations, indexed by name.

    Returns
    -------
    ndarray of object, shape (n_features,)
        "" for a feature to analyse. Otherwise its kind, as a plural such as "spike-ins" or as the file's
        own type, such as "Antibody Capture". At least one feature is always left to analyse.

    Examples
    --------
    >>> non_gene_kinds(pd.DataFrame(index=["ERCC1", "ERCC-00002", "HTO-1"])).tolist()
    ['', 'spike-ins', 'hashtags']
    """
    if DECIDED in var and ((decided := _values(var, DECIDED).to_numpy()) == "").any():
        return decided
    kinds, main = _all_kinds(var)
    return np.where(kinds == main, "", kinds)


def keep_one_kind(data: Dataset, reading: Reading) -> Dataset:
    """Keep the genes, or the kind of feature that the user chose, and set the others aside.

    Parameters
    ----------
    data : Dataset
        One file's data, of shape (n_cells, n_features).
    reading : Reading
        Gives the options `feature_type`, `measurements`, `set_aside` and `genome`, and takes the notes.

    Returns
    -------
    Dataset
        The kept features. The others' values are in `obsm["set_aside"]`, or in `obs` if they are ids or
        coordinates. A matrix on disk keeps all its columns, and
        `non_gene_kinds` of its `var` says which of them to leave out.
    """
    kinds, main = _all_kinds(data.var)
    if main in _PANELS:
        reading.note(
            "panel_without_genes", f"By their names, all or nearly all features are {main}, not genes."
        )
    stated = _values(data.var, "feature_types").to_numpy()
    if (wanted := reading.options["feature_type"]) not in set(kinds) and wanted in set(stated):
        kinds, main = stated, wanted  # The user may choose any type that the file states.
    picked = main
    if len(found := list(pd.unique(kinds))) > 1 or wanted in (*found, "all"):
        picked = reading.choose("feature_type", [*found, "all"], main)
    aside = np.where((kinds == picked) | (picked == "all"), "", kinds)
    if (aside != "").any() or reading.options["set_aside"] or reading.options["measurements"]:
        # Users know the features by the names that they will be shown.
        names = show_symbols(data.var, replace(reading, notes=[])).index
        _obey_named(aside, names, data.var.index, reading)
        if (aside != "").any():
            _note_set_aside(aside, names, picked, reading)
            labels = pd.Index(aside).isin(_LABELS)
            keep_as_annotations(data, np.flatnonzero(labels), names)
            keep_for_colouring(data, np.where(labels, "", aside), names, reading)
    if (genomes := _other_genomes(data.var, aside == "", reading)).any():
        aside[genomes] = "genes of another genome"

    if sparse.issparse(data.X) and not (kept := aside == "").all():
        data, aside = replace(data, X=data.X[:, kept], var=data.var[kept]), aside[kept]
    if (len(found) > 1 or (aside != "").any()) and (non_gene_kinds(data.var) != aside).any():
        data.var = data.var.assign(**{DECIDED: pd.Categorical(aside)})
    return data


def _all_kinds(var: pd.DataFrame) -> tuple[np.ndarray, str]:
    """Give every feature's kind, with "Gene Expression" for genes, and the kind to analyse by default."""
    kinds = non_genes.kinds_by_name(list(map(str, var.index.tolist())))
    for column in var.columns.unique():
        heading = words.plain(str(column))
        if words.SYMBOL_KEY.fullmatch(heading) or heading in ("geneids", "geneid"):
            kinds = np.where(kinds == "", non_genes.kinds_by_name(list(_values(var, column))), kinds)

    for column, gene_types in _TYPE_COLUMNS.items():
        stated = _values(var, column).to_numpy()
        if genes := next((name for name in gene_types if (stated == name).any()), None):
            untyped = (stated == genes) | (stated == "")
            return np.where(untyped, np.where(kinds == "", genes, kinds), stated), genes
    if len(stated := _values(var, "feature_types").to_numpy()) and (stated != "").all():
        # A 10x file without genes.
        sizes = pd.Series(stated).value_counts()
        if "Antibody Capture" in sizes.index or "Peaks" in sizes.index:
            return stated, sizes.index[0]

    unnamed = kinds == ""
    sizes, unrecognised = pd.Series(kinds[~unnamed]).value_counts(), int(unnamed.sum())
    main = _GENE_TYPES[0]
    if len(sizes):
        # In a panel of antibodies, the few names that match no pattern are antibodies too.
        few = unrecognised < sizes.iloc[0] / 2 and unrecognised < np.clip(sizes.iloc[0] / 8, 5, 30)
        if not unrecognised or (sizes.index[0] in _PANELS and few):
            main = sizes.index[0]
    kinds[unnamed] = main  # np.where would make a new string for every gene.
    return kinds, main


def _obey_named(aside: np.ndarray, names: pd.Index, ids: pd.Index, reading: Reading) -> None:
    """Apply the options that name single features, by changing `aside`."""
    for option, kind in (("set_aside", _NAMED_BY_USER), ("measurements", "")):
        # A table's reader has already looked for these names, among its columns of text as well.
        checked = option in reading.consulted
        wanted = reading.option(option)
        if not checked and (unknown := [name for name in wanted if name not in names and name not in ids]):
            raise InputError(f"No feature is called {listed(unknown)}. Correct `{option}`.")
        aside[names.isin(wanted) | ids.isin(wanted)] = kind
    if (aside != "").all():
        raise InputError("Every feature was set aside. Name fewer in `set_aside`.")


def _note_set_aside(aside: np.ndarray, names: pd.Index, picked: str, reading: Reading) -> None:
    sizes = {kind: int((aside == kind).sum()) for kind in pd.unique(aside) if kind}
    parts = [
        f"{size:,} of type {quoted(kind)} ({listed(names[aside == kind], 3)})" for kind, size in sizes.items()
    ]
    used = "" if picked == "all" else f"Features of type {quoted(picked)} were used. "
    reading.note(
        "feature_type",
        f"{used}These features were set aside and not analysed: {'; '.join(parts)}.",
        "To analyse them, set `feature_type` to their type or to all, or name single ones in `measurements`.",
        option="feature_type",
        set_aside=sizes,
    )


def _other_genomes(var: pd.DataFrame, kept: np.ndarray, reading: Reading) -> np.ndarray:
    """Mark the kept features that belong to a genome which the user did not choose."""
    genomes = _values(var, "genome").to_numpy()
    offered = [genome for genome in pd.unique(genomes[kept]) if genome] if len(genomes) else []
    if len(offered) > 1:
        if (picked := reading.choose("genome", [*offered, "all"], "all")) != "all":
            return kept & (genomes != picked)
        reading.note(
            "genome",
            "Genes of every genome were used.",
            f"Set `genome` to keep one: {listed(offered)}.",
            option="genome",
        )
    return np.zeros(len(var), bool)


def show_symbols(var: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """Name the features by their gene symbols, if the file has any, and keep their ids in a column.

    Parameters
    ----------
    var : DataFrame, n_features rows
        The features' annotations, indexed by the file's own names.
    reading : Reading
        Gives the `feature_names` option, and takes the note.

    Returns
    -------
    DataFrame, n_features rows
        The annotations under their new index.
    """
    texts = [name for name in var.columns if var[name].dtype.kind == "O" and name != DECIDED]
    picked = reading.choose("feature_names", ["index", *texts], _symbol_column(var, texts))
    if picked == "index":
        return var
    ids = var.index
    symbols = [
        own if symbol in ("", "NA", "-") else symbol
        for symbol, own in zip(_values(var, picked), ids, strict=True)
    ]
    column = distinct([*var.columns, "gene_ids"])[-1]
    var = var.set_axis(pd.Index(symbols, dtype=object))
    if (ids != "").any():
        var[column] = ids.to_numpy()
        reading.note(
            "feature_names",
            f"Features are named by {quoted(picked)}, and their ids are kept in {quoted(column)}.",
        )
    return var


def _symbol_column(var: pd.DataFrame, texts: list[str]) -> str:
    """Find the column of gene symbols, or give "index" if the file's own names are the best."""
    ids = list(var.index)
    opaque = words.share(words.GENE_ID, ids) > 0.5 or all(name.isdigit() or not name for name in ids[:100])
    if not opaque and words.gene_likeness(ids):
        return "index"
    headed = [name for name in texts if words.SYMBOL_KEY.fullmatch(words.plain(name))]
    headed.sort(key=lambda name: "symbol" not in name.lower())
    for name in (*headed, *texts):
        names = [text for text in _values(var, name) if text]
        if len(set(names)) <= len(names) / 2 or set(names) <= set(ids):
            continue
        if sum(" " in text for text in names) > len(names) / 2:
            continue
        if name in headed or (words.gene_likeness(names) and words.share(words.GENE_ID, names) < 0.5):
            return name
    return "index"


def _values(var: pd.DataFrame, column: str) -> pd.Series:
    """Give a column as text, with "" for gaps. The result is empty if there is no such column."""
    if column not in var:
        return pd.Series([], dtype=object)
    values = var.iloc[:, list(var.columns).index(column)].astype(object)  # Headings may repeat.
    return values.where(values.notna(), "").astype(str)
