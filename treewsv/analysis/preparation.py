"""From the user's values to the matrix that the model sees."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from treewsv.analysis.features import log_normalised
from treewsv.core.backends import CPU, Backend
from treewsv.core.components import leading_svd
from treewsv.core.threads import serial_blas


@dataclass(frozen=True)
class Denoiser:
    """Projects each row's profile on the leading patterns of a correspondence analysis, then reweights.

    A profile h becomes max(0, mean + (h − mean) · encode · decode), times the row's sum, times `gain`.
    """

    mean: np.ndarray
    encode: np.ndarray
    decode: np.ndarray
    gain: np.ndarray

    @classmethod
    def fit(cls, values: np.ndarray, rank: int, backend: Backend = CPU) -> "Denoiser":
        shares = values / values.sum(dtype=np.float64)
        rows, mean = shares.sum(axis=1), shares.sum(axis=0)
        root = np.sqrt(mean)
        root_expected = np.outer(np.sqrt(np.maximum(rows, 1e-30)), root)
        residuals = shares / root_expected - root_expected
        singular, vectors = leading_svd(residuals, rank + 1, backend)
        # The first singular value left out stands for the noise in each of those kept.
        shrink = np.sqrt(1 - (singular[-1] / np.maximum(singular[:-1], 1e-30)) ** 2)
        patterns = vectors[:, :-1]
        plain = cls(mean, patterns / root[:, None], (patterns * shrink).T * root, np.ones(len(mean)))
        # Each feature's mean becomes sd / √mean, so transport follows what varies, not what is abundant.
        denoised = plain.apply(values, backend)
        level = np.maximum(denoised.mean(axis=0, dtype=np.float64), 1e-20)
        spread = np.maximum(denoised.std(axis=0, dtype=np.float64), 1e-6 * level)
        return replace(plain, gain=spread / level**1.5)

    def apply(self, values: np.ndarray, backend: Backend = CPU) -> np.ndarray:
        table, mean, encode, decode, gain = map(
            backend.array, (values, self.mean, self.encode, self.decode, self.gain)
        )
        sums = table.sum(1)[:, None]
        with serial_blas:
            change = ((table - sums * mean) @ encode) @ decode
        # The floor gives a row with none of these features the mean profile.
        return backend.numpy((sums.clip(min=1e-6) * mean + change).clip(min=0) * gain)


@dataclass(frozen=True)
class Preparation:
    """Normalise to `total` and log (unless it is 0), keep the features `used`, then denoise."""

    total: float
    used: np.ndarray
    denoiser: Denoiser | None = None

    def apply(self, chunk: sparse.csr_matrix, backend: Backend = CPU) -> np.ndarray:
        values = log_normalised(chunk, self.total, self.used).toarray()
        return values if self.denoiser is None else self.denoiser.apply(values, backend)
