import numpy as np
import pytest
from scipy.spatial.distance import cdist
from sklearn.metrics import balanced_accuracy_score
from sklearn.neighbors import KNeighborsClassifier

from treewsv.comparison import scores
from treewsv.core.tree import Tree


def clouds(gap, seed=0):
    labels = np.repeat([0, 1, 2], [90, 40, 20])
    points = np.random.default_rng(seed).normal(size=(len(labels), 3)) + gap * np.eye(3)[labels]
    return cdist(points, points), np.array(["T", "B", "NK"])[labels]


def test_silhouette_of_four_points_worked_by_hand():
    places = np.array([[0.0], [1], [4], [5]])
    assert scores.asw(cdist(places, places), list("aabb")) == pytest.approx((7 / 9 + 5 / 7) / 2)


@pytest.mark.parametrize("seed", range(3))
def test_neighbour_accuracy_is_a_balanced_leave_one_out_vote(seed):
    distances, labels = clouds(1.5, seed)
    voted = KNeighborsClassifier(15, metric="precomputed").fit(distances, labels).predict(None)
    assert scores.neighbour_accuracy(distances, labels) == pytest.approx(
        balanced_accuracy_score(labels, voted)
    )


def test_a_point_is_not_its_own_neighbour_even_among_duplicates():
    found, _ = scores.nearest(np.zeros((6, 6)))
    assert [sorted(row) for row in found] == [[j for j in range(6) if j != i] for i in range(6)]


def test_ari_is_one_for_clouds_far_apart_and_near_zero_for_one_cloud():
    assert scores.best_ari(*clouds(20)) == 1
    assert scores.best_ari(*clouds(0)) < 0.1


def test_shared_neighbours_run_from_chance_to_one():
    first, second = clouds(0, seed=0)[0], clouds(0, seed=1)[0]
    assert scores.shared_neighbours(first, first**2) == 1
    assert scores.shared_neighbours(first, second) == pytest.approx(15 / 149, abs=0.03)


def test_relative_error_ignores_scale():
    reference = np.array([[0.0, 3], [4, 0]])
    assert scores.relative_error(7 * reference, reference) == 0
    assert scores.relative_error(np.array([[0.0, 0], [8, 0]]), reference) == pytest.approx(3 / 5)


def test_tree_fit_is_one_when_paths_are_the_distances_to_the_power():
    tree = Tree(np.array([4, 4, 5, 5, 6, 6, -1]), np.array([1.0, 2, 3, 4, 5, 6]))
    assert scores.tree_fit([tree], tree.path_lengths() ** 2, 0.5) == pytest.approx(1)
    swapped = tree.path_lengths()[np.ix_([0, 2, 1, 3], [0, 2, 1, 3])]
    assert scores.tree_fit([tree], swapped, 1) < 0
