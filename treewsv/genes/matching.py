"""Which species a table's genes come from, and which of its features a given symbol means."""

import re
from collections.abc import Iterable
from functools import cached_property

import pandas as pd

from treewsv.genes import catalogue
from treewsv.genes.symbols import symbol_of, symbols_of

# A table counts as human or mouse only if the catalogue has this share of its gene names. Fly and yeast
# tables reach about a tenth by coincidence, and human tables over half.
_LEAST_KNOWN_SHARE = 0.3
_OTHER_SPECIES_ID = re.compile(r"ENS(?!MUS)[A-Z]{3}G\d{11}|FBgn\d{7}|WBGene\d{8}")
# Other vertebrates borrow human or mouse symbols, but not for their histocompatibility genes.
_OTHER_SPECIES_GENE = re.compile(r"RT1[-.]|(SLA|BOLA|DLA|MAMU|MAFA|PATR|OVAR)[-.][A-Z\d]|BLB\d|SI:|ZGC:")
_DECORATION = re.compile(r"^(GRC[hm]\d+|hg\d\d|mm\d+)[_-]+|__chr\w+$")
_latest: "tuple[pd.DataFrame, GeneIndex] | None" = None


class GeneIndex:
    """A table's features, looked up by gene symbol.

    Parameters
    ----------
    var : DataFrame of shape (n_features, n_annotations)
        The features' annotations, indexed by their names.

    Attributes
    ----------
    names : list of str
        The features' own names.
    symbols : list of str
        The features' symbols, without the name of a genome or a chromosome.
    species : str or None
        "human" or "mouse". It is None for other species and for features that are not genes.
    """

    def __init__(self, var: pd.DataFrame) -> None:
        self.names = [str(name) for name in var.index.tolist()]
        self.symbols = [_DECORATION.sub("", symbol_of(symbol)) for symbol in symbols_of(var)]
        self.species = None if _is_other_species(var, self.symbols) else _species(self.symbols)

    def positions(self, symbol: str) -> list[int]:
        """Find the features that stand for a gene.

        Parameters
        ----------
        symbol : str
            A feature's name, a symbol or a former symbol, in any letter case. In mouse data a human symbol
            finds its orthologues, and in human data a mouse symbol finds its orthologue.

        Returns
        -------
        list of int
            Positions among the features. The list is empty if the gene was not measured.
        """
        key = symbol.upper()
        if key in self._positions or not self.species:
            return self._positions.get(key, [])
        meanings = catalogue.genes_by_alias().get(key, ())
        current = catalogue.human_orthologues().get(key) or (meanings[0] if len(meanings) == 1 else "")
        return self._positions.get(current, [])

    @cached_property
    def human_symbols(self) -> list[str]:
        """Each feature's current human symbol in capitals, or its own symbol if it has no human one."""
        keys = [symbol.upper() for symbol in self.symbols]
        if not self.species:
            return keys
        approved, aliases = catalogue.current_symbols(self.species), catalogue.genes_by_alias()
        orthologues = catalogue.human_orthologues() if self.species == "mouse" else {}
        present = set(keys)

        def current(key: str) -> str:
            if key not in approved and key.replace(".", "-") in approved:  # R writes HLA-DRA as HLA.DRA.
                key = key.replace(".", "-")
            if key in approved:
                return orthologues.get(key, key)
            # A former symbol cannot mean a gene that the table also has under its current one.
            meanings = [gene for gene in aliases.get(key, ()) if gene not in present]
            return meanings[0] if len(meanings) == 1 else key

        return [current(key) for key in keys]

    @cached_property
    def _positions(self) -> dict[str, list[int]]:
        found: dict[str, list[int]] = {}
        for position, keys in enumerate(zip(self.names, self.symbols, self.human_symbols, strict=True)):
            for key in {key.upper() for key in keys}:
                found.setdefault(key, []).append(position)
        return found


def gene_index(var: pd.DataFrame) -> GeneIndex:
    """Index a table's features, or reuse the latest index if it was made from an equal table.

    Suggested names and each collection of gene sets all need the index, which is slow to build.

    Parameters
    ----------
    var : DataFrame of shape (n_features, n_annotations)
        The features' annotations, indexed by their names.

    Returns
    -------
    GeneIndex
        An index that other callers may be using too. It must not be changed.
    """
    global _latest
    latest = _latest  # Another thread may replace it at any time.
    if latest is None or not latest[0].equals(var):
        own = var.set_axis(var.index.copy(deep=True)).copy()
        latest = _latest = own, GeneIndex(own)
    return latest[1]


def _is_other_species(var: pd.DataFrame, symbols: list[str]) -> bool:
    probe = var.iloc[:: 1 + len(var) // 200]
    for texts in (probe.index, *(column for _, column in probe.items())):
        if _count(_OTHER_SPECIES_ID, map(str, texts)) > len(probe) / 2:
            return True
    capitals = [symbol.upper() for symbol in symbols]
    foreign = _count(_OTHER_SPECIES_GENE, capitals) + _count(_OTHER_SPECIES_ID, symbols)
    return foreign >= 3 and foreign > _count(re.compile(r"HLA[-.]|H2[-.]"), capitals)


def _species(symbols: list[str]) -> str | None:
    human, mouse = catalogue.current_symbols("human"), catalogue.current_symbols("mouse")
    known = [symbol for symbol in symbols if symbol.upper() in human or symbol.upper() in mouse]
    named = len(symbols) - _count(re.compile(r"ENS(MUS)?G\d"), symbols)
    if not known or len(known) < _LEAST_KNOWN_SHARE * named:
        return None
    if sum(map(str.islower, known)) > len(known) / 2:  # Zebrafish and frog symbols, or plain words.
        return None
    if sum(map(str.isupper, known)) < len(known) / 2:
        return "mouse"
    capitals = {symbol.upper() for symbol in known}  # Some mouse tables are written in capitals.
    return "mouse" if len(capitals - human) > len(capitals - mouse) else "human"


def _count(pattern: re.Pattern[str], texts: Iterable[str]) -> int:
    return sum(bool(pattern.match(text)) for text in texts)
