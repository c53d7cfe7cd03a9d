"""TreeWSV, the scikit-learn estimator."""

import warnings
from functools import partial
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from treewsv.core.backends import Backend
from treewsv.core.device_choice import Device, fit_seconds, l1_seconds
from treewsv.core.iteration import Callback, Forest, Recipe, fit_forest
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
    children : int, default=3
        The number of parts in each split, from 2 to 20.
    max_depth : int, default=30
        The most edges between the root and a leaf.
    rounds : int, default=3
        How often the trees are built, each time from the TWD of the round before.
    max_iter : int, default=20
        The most updates of the weights in a round.
    tol : float, default=1e-6
        A round ends sooner once the weights change by less than this per leaf.
    tau : float, default=0.0
        Added to every leaf's edge, which adds `tau` times the L1 distance to the TWD.
    power : float, default=0.5
        Distances are raised to this power before a tree is fitted to them.
    trees : int, default=1
        The number of independent pairs of trees, whose distances are averaged.
    refine : int, default=3
        How often a split moves its centres to their means. Above 0, splits use approximate distances.
    bases : int, default=4
        The number of random bases of leaf pairs, when `basis` is "random".
    basis : {"random", "fixed", "qr"}, default="random"
        How the leaf pairs are chosen. "qr" needs fewer than 500 leaves.
    builder : {"cluster", "quad"}, default="cluster"
        Whether trees are built by ClusterTree or by QuadTree.
    device : {"auto", "cpu", "cuda", "mps"}, default="auto"
        "auto" uses a GPU only for large work, and warns and uses the CPU if the GPU fails.
    random_state : int, Generator or RandomState, optional
        A seed gives the same result with any number of threads.

    Attributes
    ----------
    sample_tree_, feature_tree_ : Tree
        The first pair of trees. Their weights include `tau`.
    sample_trees_, feature_trees_ : list of Tree
        The trees of every pair.
    history_ : list of Step
        A record of each iteration.
    n_iter_ : int
        The number of iterations.
    stopped_ : bool
        Whether the callback ended the fit.
    device_ : str
        The device that fitted the weights.

    Examples
    --------
    The first two rows have their mass in the same columns, so they are nearest to each other.

    >>> import numpy as np
    >>> from treewsv import TreeWSV
    >>> table = np.array([[9, 8, 1, 0], [8, 9, 0, 1], [1, 0, 9, 8], [0, 1, 8, 9], [1, 1, 9, 7]])
    >>> model = TreeWSV(random_state=0).fit(table)
    >>> distances = model.sample_distances()
    >>> distances.shape, model.feature_distances().shape
    ((5, 5), (4, 4))
    >>> int(distances[0].argsort()[1])
    1

    The L1 distances between transformed rows are the learned distances.

    >>> first, second = model.transform(table[:2])
    >>> bool(np.isclose(np.abs(first - second).sum(), distances[0, 1]))
    True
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
        """Make an estimator for the paper's iteration: plain farthest-point splits, one basis, power 1.

        Parameters
        ----------
        **overrides
            Any of the estimator's parameters, which replace the paper's values.

        Returns
        -------
        TreeWSV
            An estimator that is not yet fitted.
        """
        return cls(**(PAPER | overrides))

    def fit(self, X: Any, y: object = None, *, callback: Callback | None = None) -> Self:
        """Learn both trees.

        Parameters
        ----------
        X : array-like or sparse matrix of shape (n_samples, n_features)
            Finite, non-negative values.
        y : None
            Ignored.
        callback : callable, optional
            `callback(step, trees)` runs after every iteration; `trees()` gives the current sample and feature
            tree. If it returns a true value the fit stops, and the model is that of the last finished round.

        Returns
        -------
        TreeWSV
            The fitted estimator.
        """
        checked = {name: option.check(getattr(self, name)) for name, option in PARAMETERS.items()}
        device, recipe = Device(checked.pop("device")), Recipe(**checked)
        table = self._checked(X, fitting=True)
        n, m = table.shape
        require_memory(
            n * m * (24 + 12 * self.trees),
            f"Fitting a {n:,} × {m:,} table",
            "Fit on some rows and transform the rest, as treewsv.analyze does, or use fewer columns.",
        )
        rows, columns = histograms(table), histograms(table.T)

        def learn(backend: Backend) -> Forest:
            return fit_forest(rows, columns, recipe, self._generator(), backend, callback)

        forest = device.run(learn, fit_seconds(table.shape, recipe))
        _warn_of_fallback(device)
        self.sample_trees_, self.feature_trees_ = map(list, zip(*forest.pairs, strict=True))
        self.sample_tree_, self.feature_tree_ = forest.pairs[0]
        self.history_, self.n_iter_, self.stopped_ = forest.history, len(forest.history), forest.stopped
        self.device_ = device.used
        self._samples = embed(rows, self.feature_trees_)
        self._features = embed(columns, self.sample_trees_)
        self._n_features_out = self._samples.shape[1]
        return self

    def transform(self, X: Any) -> np.ndarray:
        """Embed rows so that their L1 distances are their TWD on the feature tree.

        Parameters
        ----------
        X : array-like or sparse matrix of shape (n_rows, n_features)
            Finite, non-negative values, in the columns of the fitted table.

        Returns
        -------
        ndarray of shape (n_rows, n_weighted_edges)
            The mass below each edge of the feature trees, times that edge's weight.
        """
        check_is_fitted(self, "feature_trees_")
        return embed(histograms(self._checked(X, fitting=False)), self.feature_trees_)

    def sample_distances(self) -> np.ndarray:
        """Compute the TWD between the fitted rows, on the feature tree.

        Returns
        -------
        ndarray of shape (n_samples, n_samples)
            The L1 distances between the rows of `transform(X)`.
        """
        check_is_fitted(self, "feature_trees_")
        return self._distances(self._samples)

    def feature_distances(self) -> np.ndarray:
        """Compute the TWD between the fitted columns, on the sample tree.

        Returns
        -------
        ndarray of shape (n_features, n_features)
            The distances.
        """
        check_is_fitted(self, "feature_trees_")
        return self._distances(self._features)

    def _distances(self, embedding: np.ndarray) -> np.ndarray:
        device = Device(self.device)
        distances = device.run(partial(l1_distances, embedding, None), l1_seconds(embedding.shape))
        _warn_of_fallback(device)
        return distances

    def _generator(self) -> np.random.Generator:
        if isinstance(self.random_state, np.random.RandomState):  # It cannot spawn independent streams.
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


def _warn_of_fallback(device: Device) -> None:
    for note in device.notes:
        warnings.warn(str(note), stacklevel=3)
