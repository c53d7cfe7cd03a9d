"""What a study's groups, gene lists and gene branches mean, in words. The answers are cached."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from treewsv.genes.cell_types import SUBTYPE, shipped_cell_types
from treewsv.genes.matching import gene_index
from treewsv.queries import enrichment, suggestions
from treewsv.queries.branches import leading
from treewsv.queries.explain import Explanation
from treewsv.result_data.lookup import feature_positions
from treewsv.study.study import Study

_DESCRIBED_GENES = 40  # A large module or branch is described by this many of its leading genes.
_CARRIED = 0.9  # A branch is described by the genes that carry this share of its part of a distance.


def suggestion_table(study: Study, markers: bytes | None = None) -> pd.DataFrame:
    """Suggest a cell type for each numbered group.

    Parameters
    ----------
    study : Study
        The study.
    markers : bytes, optional
        The content of the user's own marker table.

    Returns
    -------
    DataFrame
        The table of `Result.suggest`.
    """
    return _suggestions(study, study.numbered_groups, markers)


def _suggestions(study: Study, groups: pd.Categorical, markers: bytes | None) -> pd.DataFrame:
    key = ("suggestions", groups.codes.tobytes(), tuple(groups.categories), markers)
    return study.remembered(key, lambda: suggestions.suggest(study.result, groups, markers))


def suggested_names(study: Study, markers: bytes | None = None) -> dict[str, str]:
    """Give the everyday name that is suggested for each numbered group.

    Parameters
    ----------
    study : Study
        The study.
    markers : bytes, optional
        The content of the user's own marker table.

    Returns
    -------
    dict of str to str
        Names such as "B cell", by group number. A group without a suggestion is left out.
    """
    best = suggestions.best_names(suggestion_table(study, markers))["common_name"]
    return {number: name for number, name in best.items() if name}


def gene_sets(study: Study, gmt: bytes | None = None) -> enrichment.Enrichment:
    """Give gene sets that are matched to the study's features.

    Parameters
    ----------
    study : Study
        The study.
    gmt : bytes, optional
        The content of the user's own GMT file.

    Returns
    -------
    Enrichment
        The sets.
    """
    return study.remembered(("gene sets", gmt), lambda: enrichment.prepared(study.result, gmt))


def enriched(
    study: Study, features: Sequence[str], background: Sequence[str] | None = None, gmt: bytes | None = None
) -> pd.DataFrame:
    """Test a list of features against the gene sets.

    Parameters
    ----------
    study : Study
        The study.
    features : sequence of str
        The features' shown names or ids.
    background : sequence of str, optional
        The features that could have been listed; see `Result.enrich`.
    gmt : bytes, optional
        The content of the user's own GMT file.

    Returns
    -------
    DataFrame
        The table of `Result.enrich`.
    """

    def positions(names: Sequence[str]) -> np.ndarray:
        return feature_positions(study.result.adata, study.ids(names))

    chosen, among = positions(features), None if background is None else positions(background)
    key = ("enriched", chosen.tobytes(), None if among is None else among.tobytes(), gmt)
    return study.remembered(key, lambda: gene_sets(study, gmt).test(chosen, among))


def set_members(study: Study, name: str, gmt: bytes | None = None) -> list[str]:
    """List the features of the data that are in a gene set.

    Parameters
    ----------
    study : Study
        The study.
    name : str
        The set's name.
    gmt : bytes, optional
        The content of the user's own GMT file.

    Returns
    -------
    list of str
        The features' shown names.
    """
    return study.feature_names[gene_sets(study, gmt).features_of(name)].tolist()


def branch_term(study: Study, leaves: np.ndarray) -> str:
    """Name the biological process that a branch or a module of genes stands for.

    Parameters
    ----------
    study : Study
        The study.
    leaves : ndarray of shape (n_members,)
        The genes' positions among those in the fit.

    Returns
    -------
    str
        A Gene Ontology term, or else a label such as "B cell markers", or "" if nothing is clear.
    """
    return _term(study, study.leaders.ranked(leaves))


def difference_term(study: Study, why: Explanation, leaves: np.ndarray) -> str:
    """Name the biological process of the genes by which a branch separates two sets of cells.

    Parameters
    ----------
    study : Study
        The study.
    why : Explanation
        The parts of the distance between the two sets.
    leaves : ndarray of shape (n_members,)
        The branch's genes, as positions among those in the fit.

    Returns
    -------
    str
        A Gene Ontology term, or else a label such as "B cell markers", or "" if nothing is clear.
    """
    return _term(study, _carriers(why, leaves))


def difference_in_words(study: Study, why: Explanation, branches: int) -> pd.DataFrame:
    """Add up the parts of a distance by the biological processes of the branches that carry them.

    Parameters
    ----------
    study : Study
        The study.
    why : Explanation
        The parts of the distance between two sets of cells.
    branches : int
        The number of branches among which the distance is shared out.

    Returns
    -------
    DataFrame
        `term`, `higher_in` ("first" or "second"), the `share` of the distance that the term's branches
        carry in that direction, and the leading `genes` of the term in them, largest share first.
    """
    carriers: dict[tuple[str, int], list[np.ndarray]] = {}
    for branch in why.unfold(branches):
        if term := difference_term(study, why, branch.leaves):
            sign = _direction(why, branch.leaves)
            carriers.setdefault((term, sign), []).append(branch.leaves[sign * why.parts[branch.leaves] > 0])
    rows = []
    for (term, sign), lists in carriers.items():
        leaves = np.concatenate(lists)
        share = np.abs(why.parts[leaves]).sum() / why.distance
        members = next(own for own in _vocabularies(study) if term in own.names).features_of(term)
        genes = leading(why.names, np.abs(why.parts), leaves[np.isin(study.result.used[leaves], members)])
        rows.append((term, "first" if sign > 0 else "second", share, genes))
    table = pd.DataFrame(rows, columns=["term", "higher_in", "share", "genes"])
    return table.sort_values("share", ascending=False, ignore_index=True)


def _direction(why: Explanation, leaves: np.ndarray) -> int:
    return 1 if why.parts[leaves].sum() >= 0 else -1


def _carriers(why: Explanation, leaves: np.ndarray) -> np.ndarray:
    """Give the genes that carry most of a branch's part in its main direction, the largest first."""
    parts = np.maximum(_direction(why, leaves) * why.parts[leaves], 0)
    order = np.argsort(-parts, kind="stable")
    return leaves[order[: 1 + np.searchsorted(parts[order].cumsum(), _CARRIED * parts.sum())]]


def _term(study: Study, ranked: np.ndarray) -> str:
    # The terms are many and small, so they share one entry of the study's cache.
    known: dict[bytes, str] = study.remembered("branch terms", dict)
    chosen = np.sort(study.result.used[ranked[:_DESCRIBED_GENES]])
    if (key := chosen.tobytes()) not in known:
        terms = (sets.clear_term(chosen, study.result.used) for sets in _vocabularies(study))
        known[key] = next(filter(None, terms), "")
    return known[key]


def _vocabularies(study: Study) -> list[enrichment.Enrichment]:
    """Give the biological processes, and then the cell types' markers for branches that fit no process."""

    def matched() -> list[enrichment.Enrichment]:
        if not gene_index(study.result.adata.var).species:
            return []
        # Only types that the data hold can label a branch, or C1QA in blood would be called microglial.
        types = {each.name: each for each in shipped_cell_types()}
        lines = set()
        for name in suggestions.best_names(_suggestions(study, study.groups_at(None), None))["name"]:
            while each := types.get(name):
                if each.markers and each.rank != SUBTYPE:
                    symbols = (marker.symbol for marker in each.markers)
                    lines.add("\t".join([f"{each.common_name} markers", "", *symbols]))
                name = each.parent
        markers = [gene_sets(study, "\n".join(sorted(lines)).encode())] if lines else []
        return [gene_sets(study), *markers]

    return study.remembered("vocabularies", matched)
