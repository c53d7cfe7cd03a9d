"""The Tree-WSV loop: build two trees, then fit each one's weights to the TWD on the other."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from treewsv.core.backends import CPU, Array, Backend
from treewsv.core.builders import cluster_tree
from treewsv.core.narrowing import folded, merged_masses
from treewsv.core.pairs import basis_pairs, path_matrix, qr_pairs
from treewsv.core.quadtree import quad_tree
from treewsv.core.threads import parallel, spans
from treewsv.core.transport import embed, subtree_mass
from treewsv.core.tree import Tree

TreePair = tuple[Tree, Tree]  # the samples' tree, then the features' tree


@dataclass(frozen=True)
class Step:
    """The record of one iteration.

    Attributes
    ----------
    tree, round, iteration : int
        Which pair of trees, which of its rounds, and which iteration of that round. All count from 1.
    sample_change, feature_change : float
        The L1 change of each tree's weights, divided by its number of leaves.
    seconds : float
        The time since the fit began.
    settled : bool
        Whether both changes are below the tolerance, which ends the round.
    """

    tree: int
    round: int
    iteration: int
    sample_change: float
    feature_change: float
    seconds: float
    settled: bool


# Called after every iteration, with a function that gives the current trees. A true answer stops the fit.
Callback = Callable[[Step, Callable[[], TreePair]], object]


@dataclass(frozen=True)
class Recipe:
    """The checked parameters of a fit. `TreeWSV` describes each of them."""

    children: int
    max_depth: int
    rounds: int
    max_iter: int
    tol: float
    tau: float
    power: float
    trees: int
    refine: int
    bases: int
    basis: str
    builder: str

    @property
    def narrows(self) -> bool:
        """Whether trees grow on narrowed points. The paper's own builders get the exact distances."""
        return self.builder == "cluster" and self.refine > 0


@dataclass(frozen=True)
class Forest:
    """The outcome of a fit.

    Attributes
    ----------
    pairs : list of (Tree, Tree)
        Each independent pair of a sample tree and a feature tree.
    history : list of Step
        Every iteration, in order.
    stopped : bool
        Whether the callback ended the fit early.
    """

    pairs: list[TreePair]
    history: list[Step]
    stopped: bool


def fit_forest(
    rows: np.ndarray,
    columns: np.ndarray,
    recipe: Recipe,
    rng: np.random.Generator,
    backend: Backend,
    callback: Callback | None = None,
) -> Forest:
    """Learn pairs of trees from the histograms of a table's rows and of its columns.

    Parameters
    ----------
    rows : ndarray of shape (n_samples, n_features)
        Each sample as a histogram over the features.
    columns : ndarray of shape (n_features, n_samples)
        Each feature as a histogram over the samples.
    recipe : Recipe
        The parameters.
    rng : numpy.random.Generator
        The source of every random choice.
    backend : Backend
        Where the weights are fitted.
    callback : callable, optional
        Called after every iteration with its `Step` and a function that gives the current trees. If it
        returns a true value, the fit stops and keeps the last finished round of each pair of trees, or the
        current weights if no round has finished.

    Returns
    -------
    Forest
        The trees and the history.
    """
    began = time.perf_counter()
    histograms, on_device = (
        (CPU.array(rows), CPU.array(columns)),
        (backend.array(rows), backend.array(columns)),
    )
    finished: dict[int, TreePair] = {}
    history = []
    for tree, tree_rng in enumerate(rng.spawn(recipe.trees), 1):
        narrowed = None
        for round_number in range(1, recipe.rounds + 1):
            state = _Round(histograms, on_device, finished.get(tree), narrowed, recipe, tree_rng, backend)
            for iteration, changes in enumerate(state.iterate(), 1):
                settled = max(changes) < recipe.tol
                step = Step(tree, round_number, iteration, *changes, time.perf_counter() - began, settled)
                history.append(step)
                stop = callback is not None and callback(step, state.trees)
                if settled or iteration == recipe.max_iter or (stop and not finished):
                    finished[tree] = state.trees()
                if stop:
                    return Forest(list(finished.values()), history, stopped=True)
                if settled:
                    break
            if recipe.narrows and round_number < recipe.rounds:
                narrowed = state.narrowed(histograms)
            del state  # Its masses are the largest arrays of a fit, so free them before the next are made.
    return Forest(list(finished.values()), history, stopped=False)


class _Side:
    """One tree, with the pairs of leaves that its weights are fitted to."""

    def __init__(self, tree: Tree, recipe: Recipe, rng: np.random.Generator, backend: Backend) -> None:
        self.tree, self.power, self.backend = tree, recipe.power, backend
        pairs, repeats = _choose_pairs(tree, recipe, rng)
        self.pairs = backend.array(pairs)
        # Each solve starts from the last, and later iterations repair an early solve's error by a factor of
        # about ten each. So only a round of very few iterations needs precise solves.
        accuracy = 10.0 ** min(-2, recipe.max_iter - 7)
        self.solve = backend.nnls(path_matrix(tree, pairs), repeats, accuracy)
        self.weights = backend.array(rng.random(tree.n_edges))
        self.regulariser = backend.array(recipe.tau * (np.arange(tree.n_edges) < tree.n_leaves))
        # Paths fix only the sum of the two edges of a two-child root, so each is averaged with its twin.
        twin, top = np.arange(tree.n_edges), tree.children(tree.root)
        if len(top) == 2:
            twin[top] = top[::-1]
        self.twin = backend.array(twin)

    def update(self, mass: Array, other: "_Side") -> Array:
        """Fit the weights to the TWD on the other tree, whose subtree masses are `mass`; give the change."""
        distances = self.backend.pair_distances(mass, other.lengths(), self.pairs)
        target = (distances / distances.max().clip(min=1e-37)) ** self.power
        before, fitted = self.weights, self.solve(target, self.weights)
        self.weights = (fitted + fitted[self.twin]) / 2
        return abs(self.weights - before).sum() / self.tree.n_leaves

    def lengths(self) -> Array:
        return self.weights + self.regulariser


class _Round:
    """Two trees of fixed shape, and their weights as they converge."""

    def __init__(
        self,
        histograms: tuple[np.ndarray, np.ndarray],
        on_device: tuple[Array, Array],
        previous: TreePair | None,
        narrowed: list[np.ndarray] | None,
        recipe: Recipe,
        rng: np.random.Generator,
        backend: Backend,
    ) -> None:
        self.max_iter, self.backend = recipe.max_iter, backend
        rngs = rng.spawn(2)

        def build(side: int) -> Tree:
            # Trees are built on the host, and embedding the points there costs less than fetching them.
            if previous is None:
                points = folded(histograms[side], rngs[side]) if recipe.narrows else histograms[side]
            else:
                points = narrowed[side] if narrowed else embed(histograms[side], [previous[1 - side]])
            return _build_tree(points, previous is None, recipe, rngs[side])

        def start(side: int, tree: Tree) -> _Side:
            return _Side(tree, recipe, rngs[side], backend)

        def masses(side: int, tree: Tree) -> Array:
            return backend.subtree_mass(on_device[1 - side], tree, np.arange(tree.n_edges))

        def all_steps(side: int) -> tuple[_Side, Array]:
            tree = build(side)
            return start(side, tree), masses(side, tree)

        if backend is CPU:  # One side's Python code can then run beside the other's kernels.
            (self.samples, self.feature_mass), (self.features, self.sample_mass) = parallel(all_steps, (0, 1))
            return
        trees = parallel(build, (0, 1))
        with backend.one_upload():
            self.samples, self.features = map(start, (0, 1), trees)
        self.feature_mass, self.sample_mass = map(masses, (0, 1), trees)

    def iterate(self) -> Iterator[tuple[float, float]]:
        """Yield each iteration's two changes. `trees` then gives the weights of that iteration."""
        for batch in spans(self.max_iter, self.backend.iterations_per_read):
            found = []
            for _ in range(batch.start, batch.stop):
                found += [self.samples.update(self.sample_mass, self.features), self.samples.lengths()]
                found += [self.features.update(self.feature_mass, self.samples), self.features.lengths()]
            found = self.backend.read(found)
            for iteration in spans(len(found), 4):
                sample_change, sample_lengths, feature_change, feature_lengths = found[iteration]
                self._lengths = sample_lengths, feature_lengths
                yield float(sample_change), float(feature_change)

    def trees(self) -> TreePair:
        samples, features = (
            replace(side.tree, weights=lengths.astype(np.float64))
            for side, lengths in zip((self.samples, self.features), self._lengths, strict=True)
        )
        return samples, features

    def narrowed(self, histograms: tuple[np.ndarray, np.ndarray]) -> list[np.ndarray]:
        """Give the samples, and then the features, as narrow points under the current trees."""
        trees, masses = self.trees(), (self.sample_mass, self.feature_mass)

        def narrow(side: int) -> np.ndarray:
            other = trees[1 - side]
            mass = masses[side] if self.backend is CPU else subtree_mass(histograms[side], other)
            return merged_masses(mass, other)

        return parallel(narrow, (0, 1))


def _build_tree(points: np.ndarray, first_round: bool, recipe: Recipe, rng: np.random.Generator) -> Tree:
    if recipe.builder == "quad":
        return quad_tree(points, max_depth=recipe.max_depth, rng=rng)
    return cluster_tree(
        points,
        children=recipe.children,
        max_depth=recipe.max_depth,
        refine=recipe.refine,
        metric="euclidean" if first_round else "cityblock",
        rng=rng,
    )


def _choose_pairs(tree: Tree, recipe: Recipe, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """List the distinct leaf pairs and how many bases hold each. Depth-first order suits the CPU's cache."""
    if recipe.basis == "random":
        pairs = np.concatenate([basis_pairs(tree, rng) for _ in range(recipe.bases)])
    else:
        pairs = qr_pairs(tree) if recipe.basis == "qr" else basis_pairs(tree)
    one, other = tree.offsets[pairs].T
    keys, repeats = np.unique(
        np.minimum(one, other) * tree.n_leaves + np.maximum(one, other), return_counts=True
    )
    return tree.leaf_order[np.column_stack(np.divmod(keys, tree.n_leaves))], repeats
