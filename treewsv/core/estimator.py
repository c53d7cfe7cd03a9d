"""TreeWSV, the scikit-learn estimator."""

import warnings
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from treewsv.core import backends
from treewsv.core.iteration import Callback, Recipe, fit_forest
from treewsv.core.memory import require_memory
from treewsv.core.parameters import PAPER, PARAMETERS
from treewsv.core.transport import Table, embed, histograms, l1_distances
from treewsv.core.validation import check_masses
from treewsv.errors import InputError


class TreeWSV(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):
    """Learn distances between the rows and between the columns of a non-negative table.

    Samples (rows) go on one tree and features (columns) on another. Edge weights are learned until path
    lengths in each tree agree with tree-Wasserstein distances (TWD) on the other. The table is taken as
    given; `treewsv.analyze` prepares counts first.

    Parameters
    ----------
    children : parts in each split, from 2 to 20.
    max_depth : most edges between the root and a leaf.
    rounds : times the trees are built, each from the TWD of the round before.
    max_iter, tol : a round ends after `max_iter` updates, or when weights change by under `tol` per leaf.
    tau : added to every leaf edge, which adds `tau` times the L1 distance to TWD.
    power : distances are raised to this power before a tree is fitted to them.
    trees : independent pairs of trees, whose distances are averaged.
    refine : moves of a split's centres to their means.
    bases : random bases of leaf pairs, when `basis` is "random".
    basis : "random", "fixed", or "qr" (under 500 leaves).
    builder : "cluster" for ClusterTree or "quad" for QuadTree.
    device : "auto", "cpu", "cuda" or "mps".
    random_state : seed or generator. A seed gives the same result with any number of threads.

    Attributes
    ----------
    sample_tree_, feature_tree_ : the first pair of trees; their weights include `tau`.
    sample_trees_, feature_trees_ : every pair.
    history_ : a `Step` for each iteration, and `n_iter_`, their number.
    stopped_ : whether the callback ended the fit.
    device_ : the device that was used.
    """

    def __init__(
        self,
        children: int = 3,
        *,
        max_depth: int = 30,
        rounds: int = 3,
        max_iter: int = 20,
        tol: float = 1e-6,
        tau: float = 0.0,
        power: float = 0.5,
        trees: int = 1,
        refine: int = 3,
        bases: int = 4,
        basis: str = "random",
        builder: str = "cluster",
        device: str = "auto",
        random_state: int | np.random.Generator | np.random.RandomState | None = None,
    ) -> None:
        self.children = children
        self.max_depth = max_depth
        self.rounds = rounds
        self.max_iter = max_iter
        self.tol = tol
        self.tau = tau
        self.power = power
        self.trees = trees
        self.refine = refine
        self.bases = bases
        self.basis = basis
        self.builder = builder
        self.device = device
        self.random_state = random_state

    @classmethod
    def paper(cls, **overrides: Any) -> Self:
        """The paper's iteration: plain farthest-point splits, one basis, power 1. Keywords override."""
        return cls(**(PAPER | overrides))

    def fit(self, X: Any, y: object = None, *, callback: Callback | None = None) -> Self:
        """Learn both trees. `y` is ignored.

        `callback(step, trees)` runs after every iteration; `trees()` gives the current sample and feature
        tree. If it returns a true value the fit stops, and the model is that of the last finished round.
        """
        checked = {name: option.check(getattr(self, name)) for name, option in PARAMETERS.items()}
        backend = backends.get_backend(checked.pop("device"))
        table = self._checked(X, fitting=True)
        n, m = table.shape
        require_memory(
            n * m * (24 + 12 * self.trees),
            f"Fitting a {n:,} × {m:,} table",
            "Fit on some rows and transform the rest, as treewsv.analyze does, or use fewer columns.",
        )
        rows, columns = histograms(table), histograms(table.T)
        forest = fit_forest(rows, columns, Recipe(**checked), self._generator(), backend, callback)
        self.sample_trees_, self.feature_trees_ = map(list, zip(*forest.pairs, strict=True))
        self.sample_tree_, self.feature_tree_ = forest.pairs[0]
        self.history_, self.n_iter_, self.stopped_ = forest.history, len(forest.history), forest.stopped
        self.device_ = backend.device
        self._samples = embed(rows, self.feature_trees_, backend)
        self._features = embed(columns, self.sample_trees_, backend)
        self._n_features_out = self._samples.shape[1]
        return self

    def transform(self, X: Any) -> np.ndarray:
        """Rows whose L1 distances are TWD: the weighted mass below each edge of the feature tree."""
        backend = self._backend()
        return embed(histograms(self._checked(X, fitting=False)), self.feature_trees_, backend)

    def sample_distances(self) -> np.ndarray:
        """TWD between the fitted rows: the L1 distances between the rows of `transform(X)`."""
        backend = self._backend()
        return l1_distances(self._samples, backend=backend)

    def feature_distances(self) -> np.ndarray:
        """TWD between the columns, on the sample tree."""
        backend = self._backend()
        return l1_distances(self._features, backend=backend)

    def _backend(self) -> backends.Backend:
        check_is_fitted(self, "feature_trees_")
        return backends.get_backend(self.device)

    def _generator(self) -> np.random.Generator:
        if isinstance(self.random_state, np.random.RandomState):  # it cannot spawn independent streams
            return np.random.default_rng(self.random_state.randint(2**31))
        return np.random.default_rng(self.random_state)

    def _checked(self, X: Any, *, fitting: bool) -> Table:
        table = validate_data(
            self,
            X,
            reset=fitting,
            accept_sparse="csr",
            dtype=[np.float64, np.float32],
            ensure_all_finite=False,
        )
        if fitting and min(table.shape) < 2:
            raise InputError(
                f"The table has {table.shape[0]} sample(s) and {table.shape[1]} feature(s). "
                "Distances need at least two of each."
            )
        check_masses(table)
        for axis, kind in [(1, "row"), (0, "column")] if fitting else [(1, "row")]:
            with np.errstate(over="ignore"):
                empty = np.flatnonzero(table.sum(axis=axis) == 0)
            if len(empty):
                warnings.warn(
                    f"{len(empty)} {kind}(s) hold only zeros, the first being {kind} {empty[0]}. "
                    "They are taken as uniform histograms; remove them to leave them out.",
                    stacklevel=3,
                )
        return table

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = tags.input_tags.positive_only = True
        tags.transformer_tags.preserves_dtype = ["float32"]
        return tags
