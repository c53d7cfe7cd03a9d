"""The paper's toy table, whose rows and columns each lie round a circle."""

import numpy as np

# The width in the authors' code. The paper's text squares it, which leaves most entries at zero.
_WIDTH = 0.01


def turns(n: int, m: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Where each row and each column of `torus(n, m, seed)` lies on a circle of length 1."""
    rng = np.random.default_rng(seed)
    return rng.permutation(n) / n, rng.permutation(m) / m


def torus(n: int = 80, m: int = 60, seed: int = 0) -> np.ndarray:
    """An n × m table, shuffled: each row has a bump at its own place and half of one opposite."""
    offsets = np.subtract.outer(*turns(n, m, seed))
    return _bump(offsets) + 0.5 * _bump(offsets + 0.5)


def _bump(offsets: np.ndarray) -> np.ndarray:
    round_the_circle = np.abs(offsets - np.round(offsets))
    return np.exp(-(round_the_circle**2) / _WIDTH)
