"""Denoising: describe each cell by a few coordinates, and rebuild its profile from those alone.

A cell's profile is its log values divided by their sum. The coordinates are its projections on the leading
singular vectors, or patterns, of the profiles' weighted residuals from their mean.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from treewsv.analysis.preparation.normalising import row_totals
from treewsv.analysis.preparation.patterns import SumOverCells, leading_patterns
from treewsv.analysis.preparation.sparse_passes import sparse_product
from treewsv.core.threads import parallel, serial_blas, spans

# A gene's residuals are divided by its mean to this power. Correspondence analysis uses 0.5, which lets
# single counts of rare genes form patterns; PCA uses 0, which lets abundant genes hide rare types.
_GENE_WEIGHT_POWER = 0.25
# Weak patterns tell related types apart, so each pattern is divided by its singular value to this power.
_WHITENING_POWER = 0.15
_BLOCK = 512  # Rows for each task. The number is fixed, so that sums do not depend on the threads.


@dataclass(frozen=True)
class Denoiser:
    """Encodes log values as coordinates, and decodes coordinates as non-negative, reweighted profiles.

    Parameters
    ----------
    mean : ndarray of shape (n_inputs,)
        The mean profile over the genes that are encoded.
    encode : ndarray of shape (n_inputs, rank)
        Turns a profile's difference from the mean into coordinates.
    shrink : ndarray of shape (rank,)
        The factor by which each pattern is weakened, between encoding and decoding.
    outputs : ndarray of int, of shape (n_outputs,)
        Which of the encoded genes are decoded.
    decode : ndarray of shape (rank, n_outputs)
        Turns coordinates back into a difference from the mean.
    gain : ndarray of shape (n_outputs,)
        The factor by which each decoded gene is reweighted.
    """

    mean: np.ndarray
    encode: np.ndarray
    shrink: np.ndarray
    outputs: np.ndarray
    decode: np.ndarray
    gain: np.ndarray

    @classmethod
    def fit(cls, logs: sparse.csr_matrix, rank: int, all_cells: SumOverCells | None = None) -> "Denoiser":
        """Learn the patterns. The result decodes every gene, without reweighting.

        Parameters
        ----------
        logs : csr_matrix of shape (n_cells, n_inputs)
            Log values, with no gene that is zero throughout.
        rank : int
            The number of patterns, which must be less than both sides of `logs`.
        all_cells : callable, optional
            If `logs` is only a subsample, this refines the patterns on all cells, so that a type too rare
            to stand out in the subsample still gets its own.

        Returns
        -------
        Denoiser
            The fitted model.
        """
        mean = logs.T @ np.ones(logs.shape[0])
        mean /= mean.sum()
        weights = mean**-_GENE_WEIGHT_POWER
        singular, patterns = leading_patterns(logs, mean, weights, rank + 1, all_cells)
        singular, patterns = np.maximum(singular, 1e-30), patterns[:, :rank]
        # The first singular value that is left out estimates the noise in each of those kept.
        shrink = np.sqrt(1 - (singular[-1] / singular[:-1]) ** 2)
        shrink *= (singular[:-1] / singular[0]) ** -_WHITENING_POWER
        shrink /= max(shrink.max(), 1)
        encode, decode = patterns * weights[:, None] * shrink, patterns.T / weights
        return cls(mean, encode, shrink, np.arange(len(mean)), decode, np.ones(len(mean)))

    def coordinates(self, logs: sparse.csr_matrix) -> np.ndarray:
        """Encode cells. A cell with none of the genes is put at the mean profile.

        Parameters
        ----------
        logs : csr_matrix of shape (n_cells, n_inputs)
            Log values.

        Returns
        -------
        ndarray of shape (n_cells, rank)
            The coordinates. Each row depends on its own cell alone, to the last bit.
        """
        sums = row_totals(logs)[:, None]
        residuals = sparse_product(logs, self.encode) - sums * (self.mean[:, None] * self.encode).sum(0)
        return (residuals / np.maximum(sums, 1e-30)).astype(np.float32)

    def profiles(self, coordinates: np.ndarray) -> np.ndarray:
        """Decode cells as max(0, mean + coordinates · decode) · gain.

        Parameters
        ----------
        coordinates : ndarray of shape (n_cells, rank)
            The cells' coordinates.

        Returns
        -------
        ndarray of shape (n_cells, n_outputs)
            The denoised profiles.
        """
        with serial_blas():
            values = coordinates @ (self.decode * self.gain).astype(np.float32)
        values += (self.mean[self.outputs] * self.gain).astype(np.float32)
        return np.maximum(values, 0, out=values)

    def reading(self, present: np.ndarray) -> "Denoiser":
        """Adapt to data that lacks some of the encoded genes, which are taken to be at their mean.

        Parameters
        ----------
        present : ndarray of bool, of shape (n_inputs,)
            The genes that the data has. They include all that are decoded.

        Returns
        -------
        Denoiser
            A copy that encodes only those genes, and gives the same coordinates and profiles.
        """
        share, outputs = self.mean[present].sum(), (np.cumsum(present) - 1)[self.outputs]
        mean, encode = self.mean[present] / share, self.encode[present] * share
        return Denoiser(mean, encode, self.shrink, outputs, self.decode / share, self.gain * share)

    def focused(self, coordinates: np.ndarray, count: int, required: np.ndarray) -> "Denoiser":
        """Decode only the genes that vary most once denoised, and reweight them.

        A gene is ranked by sd / √mean, and is scaled so that its mean becomes that number. Transport then
        follows the genes that vary, and not those that are abundant.

        Parameters
        ----------
        coordinates : ndarray of shape (n_cells, rank)
            The cells over which the genes vary.
        count : int
            How many genes to choose.
        required : ndarray of int
            Positions of further genes to decode, among those encoded.

        Returns
        -------
        Denoiser
            A copy with new `outputs`, `decode` and `gain`.
        """

        def moments(block: slice) -> np.ndarray:
            # Differences from the mean profile keep the variance exact enough in float32.
            change = self.profiles(coordinates[block])
            change -= self.mean.astype(np.float32)
            return np.array([change.sum(axis=0), np.einsum("ij,ij->j", change, change)], dtype=float)

        first, second = np.sum(parallel(moments, spans(len(coordinates), _BLOCK)), axis=0) / len(coordinates)
        level = np.maximum(self.mean + first, 1e-20)
        score = np.maximum(np.sqrt(np.maximum(second - first**2, 0)), 1e-6 * level) / np.sqrt(level)
        outputs = np.union1d(np.argsort(-score, kind="stable")[:count], required)
        return replace(self, outputs=outputs, decode=self.decode[:, outputs], gain=(score / level)[outputs])
