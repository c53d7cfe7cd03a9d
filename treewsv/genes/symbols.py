"""Gene symbols for features that are named by Ensembl ids."""

import re

import numpy as np
import pandas as pd

from treewsv.genes.catalogue import symbols_by_id

# The id may carry a version, or be joined to a genome's name or to a symbol.
_ENSEMBL_GENE = re.compile(r"ENS([A-Z]{3})?G\d{11}")
_SPECIES_BY_CODE = {None: "human", "MUS": "mouse"}
_SYMBOL_COLUMN = re.compile(r"(gene|feature|hgnc|mgi)[ ._]?(short_)?(symbol|name)s?|symbols?", re.IGNORECASE)


def symbols_of(var: pd.DataFrame) -> np.ndarray:
    """Give the name under which each feature should be shown.

    If most features are named by Ensembl ids, they get the symbols in a column of `var`, or else the
    shipped symbols, which cover human and mouse. Other names are returned as they are, and no file is read.

    Parameters
    ----------
    var : DataFrame of shape (n_features, n_annotations)
        The features' annotations, indexed by their names.

    Returns
    -------
    ndarray of shape (n_features,)
        Strings. An id that has no known symbol is kept. Two features may have the same symbol.
    """
    names = list(map(str, var.index.tolist()))
    is_worth_a_search = 2 * "".join(names).count("ENS") > len(names)
    if not is_worth_a_search or 2 * sum(bool(_ENSEMBL_GENE.search(name)) for name in names) <= len(names):
        return np.fromiter(names, object, len(names))
    own = _own_symbols(var)
    return np.array([symbol or symbol_of(name) for symbol, name in zip(own, names, strict=True)], object)


def symbol_of(name: str) -> str:
    """Give the symbol of one human or mouse Ensembl gene id.

    Parameters
    ----------
    name : str
        An id, with or without its version, or any other name.

    Returns
    -------
    str
        The symbol, or `name` itself if it is not a known id.
    """
    found = _ENSEMBL_GENE.search(name)
    if not found or found[1] not in _SPECIES_BY_CODE:
        return name
    return symbols_by_id(_SPECIES_BY_CODE[found[1]]).get(found[0], name)


def _own_symbols(var: pd.DataFrame) -> list[str]:
    """Give the symbols that the file itself holds, with "" where it has none."""
    for title, column in var.items():
        if _SYMBOL_COLUMN.fullmatch(str(title)):
            return [text if _is_symbol(text) else "" for text in column.tolist()]
    return [""] * len(var)


def _is_symbol(text: object) -> bool:
    if not isinstance(text, str) or text in ("NA", "nan", "-") or " " in text:
        return False
    return not _ENSEMBL_GENE.match(text)
