"""The Tree-WSV loop: build two trees, then fit each one's weights to the TWD on the other."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from treewsv.core.backends import Array, Backend
from treewsv.core.builders import cluster_tree
from treewsv.core.pairs import basis_pairs, path_matrix, qr_pairs
from treewsv.core.quadtree import quad_tree
from treewsv.core.transport import weighted_edges
from treewsv.core.tree import Tree

TreePair = tuple[Tree, Tree]  # of the samples, of the features


@dataclass(frozen=True)
class Step:
    """One iteration. `tree` (of a forest), `round` and `iteration` count from 1.

    A change is the L1 change of a tree's weights per leaf, and `seconds` run from the start of the fit.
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
    """Checked parameters; see `parameters.PARAMETERS`."""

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


@dataclass(frozen=True)
class Forest:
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
    """Fit to the histograms of a table's rows and of its columns.

    A stop keeps the last finished round of each pair of trees, or the current weights if there is none.
    """
    began = time.perf_counter()
    histograms = backend.array(rows), backend.array(columns)
    finished: dict[int, TreePair] = {}
    history = []
    for tree, tree_rng in enumerate(rng.spawn(recipe.trees), 1):
        for round_number in range(1, recipe.rounds + 1):
            state = _Round(histograms, finished.get(tree), recipe, tree_rng, backend)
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
            del state  # its masses are the largest arrays of a fit: free them before the next are made
    return Forest(list(finished.values()), history, stopped=False)


class _Side:
    """One tree, with the pairs of leaves that its weights are fitted to."""

    def __init__(self, tree: Tree, recipe: Recipe, rng: np.random.Generator, backend: Backend) -> None:
        self.tree, self.power, self.backend = tree, recipe.power, backend
        pairs, repeats = _choose_pairs(tree, recipe, rng)
        self.pairs = backend.array(pairs)
        self.solve = backend.nnls(path_matrix(tree, pairs), repeats)
        self.weights = backend.array(rng.random(tree.n_edges))
        self.regulariser = backend.array(recipe.tau * (np.arange(tree.n_edges) < tree.n_leaves))
        # Paths fix only the sum of the two edges of a two-child root, so each is averaged with its twin.
        twin, top = np.arange(tree.n_edges), tree.children(tree.root)
        if len(top) == 2:
            twin[top] = top[::-1]
        self.twin = backend.array(twin)

    def update(self, mass: Array, other: "_Side") -> Array:
        """Fit to the TWD on the other tree, where `mass` lies. Returns the change per leaf."""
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
        histograms: tuple[Array, Array],
        previous: TreePair | None,
        recipe: Recipe,
        rng: np.random.Generator,
        backend: Backend,
    ) -> None:
        self.max_iter, self.backend = recipe.max_iter, backend
        rngs = rng.spawn(2)

        def build(side: int) -> tuple[_Side, Array]:
            points = histograms[side]
            if previous is not None:
                points = backend.subtree_mass(points, previous[1 - side], weighted_edges(previous[1 - side]))
            tree = _build_tree(backend.numpy(points), previous is None, recipe, rngs[side])
            del points
            mass = backend.subtree_mass(histograms[1 - side], tree, np.arange(tree.n_edges))
            return _Side(tree, recipe, rngs[side], backend), mass

        (self.samples, self.feature_mass), (self.features, self.sample_mass) = backend.each(build, (0, 1))

    def iterate(self) -> Iterator[tuple[float, float]]:
        for _ in range(self.max_iter):
            sample_change = self.samples.update(self.sample_mass, self.features)
            feature_change = self.features.update(self.feature_mass, self.samples)
            yield float(sample_change), float(feature_change)

    def trees(self) -> TreePair:
        samples, features = (
            replace(side.tree, weights=self.backend.numpy(side.lengths()).astype(np.float64))
            for side in (self.samples, self.features)
        )
        return samples, features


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
    """Distinct pairs and how many bases hold each, in depth-first order so that rows stay in the cache."""
    if recipe.basis == "random":
        pairs = np.concatenate([basis_pairs(tree, rng) for _ in range(recipe.bases)])
    else:
        pairs = qr_pairs(tree) if recipe.basis == "qr" else basis_pairs(tree)
    one, other = tree.offsets[pairs].T
    keys, repeats = np.unique(
        np.minimum(one, other) * tree.n_leaves + np.maximum(one, other), return_counts=True
    )
    return tree.leaf_order[np.column_stack(np.divmod(keys, tree.n_leaves))], repeats
