"""The mean expression of each group, and whether other groups can account for it.

Shares of a cell's total are averaged without taking logs. Such a mean does not depend on how deeply the
cells were sequenced, so two groups that differ in depth alone have the same profile.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from treewsv.analysis.chunks import Rows
from treewsv.io.value_kinds import unlogged

_CELLS_EACH = 200
_MOST_GENES = 5000
_FOLD, _STANDARD_ERRORS = 1.8, 5.0  # A gene differs only if it passes both.
_STRIKING_FOLD = 8
_FEW_GENES = 2  # So many may differ by chance, since the groups were chosen for differing.
_FEWEST_MEASURED = 5


class Difference(NamedTuple):
    """How a group differs from the mixture of other groups that is most like it.

    Parameters
    ----------
    higher, lower : int
        The numbers of genes that are clearly higher and clearly lower in the group.
    measured : int
        The number of genes that were measured well enough for a difference to show.
    closest : int
        The group that has the largest part in the mixture.
    """

    higher: int
    lower: int
    measured: int
    closest: int

    @property
    def is_slight(self) -> bool:
        """Whether hardly any gene differs, although a difference could have been seen."""
        return self.higher + self.lower <= _FEW_GENES and self.measured >= _FEWEST_MEASURED

    @property
    def lacks_markers(self) -> bool:
        """Whether at most a few genes are higher, such as the nuclear RNAs that damaged cells keep."""
        return self.higher <= 2 * _FEW_GENES and self.measured >= _FEWEST_MEASURED


class GroupProfiles:
    """Mean shares of the commonest genes, from an evenly spaced sample of each group's cells.

    Parameters
    ----------
    rows : Rows of shape (n_cells, n_genes)
        The values.
    members : list of ndarray
        The positions of each group's cells.
    log_base : float or None
        The base of the values' logs, or None if they are not logs.
    genes : ndarray of bool, of shape (n_genes,)
        The genes to compare.
    """

    def __init__(
        self, rows: Rows, members: list[np.ndarray], log_base: float | None, genes: np.ndarray
    ) -> None:
        drawn = [cells[:: 1 + len(cells) // (_CELLS_EACH + 1)] for cells in members]
        values = rows.gather(sparse.csr_matrix, np.concatenate(drawn))
        values = unlogged(values, log_base) if log_base else values.astype(np.float64)
        sizes = np.array([len(cells) for cells in drawn])
        totals, lengths = values @ genes.astype(float), np.diff(values.indptr)
        shares = values.data * np.repeat(1 / np.where(totals > 0, totals, 1), lengths)
        starts = np.append(0, np.cumsum(sizes))
        means, squares = np.empty((2, len(drawn), len(genes)))
        for group, (start, stop) in enumerate(pairwise(values.indptr[starts])):
            columns, own = values.indices[start:stop].astype(np.intp), shares[start:stop]
            means[group] = np.bincount(columns, own, len(genes)) * genes / sizes[group]
            squares[group] = np.bincount(columns, own**2, len(genes)) * genes / sizes[group]
        commonest = np.argsort(-means.max(axis=0), kind="stable")[:_MOST_GENES]
        means, squares = means[:, commonest], squares[:, commonest]
        self._means = means
        self._variances = np.maximum(squares - means**2, 0) / sizes[:, None]  # of the means
        # Whether a gene is in most of a group's cells, and not only in a few that have much of it.
        self._widespread = means**2 > 0.45 * squares
        # What one count adds to a group's mean. It gives the noise of a gene that the group's sample lacks.
        self._steps = np.add.reduceat(1 / np.maximum(lengths, 1), starts[:-1]) / sizes**2

    def difference(self, group: int, others: np.ndarray) -> Difference:
        """Count the genes in which a group differs from the mixture of some others that is most like it.

        Parameters
        ----------
        group : int
            The group's position in `members`.
        others : ndarray of int
            The positions of the groups to mix.

        Returns
        -------
        Difference
            The counts, and the closest group.
        """
        own, parts = self._means[group], self._means[others]
        weights = np.full(len(others), 1 / len(others))
        for _ in range(100 if len(others) > 1 else 0):  # Expectation-maximisation for a multinomial mixture.
            weights *= parts @ (own / np.maximum(weights @ parts, 1e-300))
            weights /= max(weights.sum(), 1e-300)
        mixed = weights @ parts
        variance = np.maximum(self._variances[group], self._steps[group] * mixed / 2)
        variance = variance + weights**2 @ self._variances[others]
        noise = _STANDARD_ERRORS * np.sqrt(variance)
        clear, measured = np.abs(own - mixed) > noise, np.sum((_FOLD - 1) * mixed > noise)
        # A handful of cells cannot reach five standard errors, even for a gene that they alone have.
        clear |= self._widespread[group] & (own > _STRIKING_FOLD * mixed)
        higher, lower = np.sum(clear & (own > _FOLD * mixed)), np.sum(clear & (mixed > _FOLD * own))
        return Difference(int(higher), int(lower), int(measured), int(others[weights.argmax()]))
