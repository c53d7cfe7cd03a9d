import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

import treewsv
from tests.simulate import cells
from treewsv.analysis.layout.graph import connectivities
from treewsv.analysis.layout.groups import BROAD_RESOLUTION, automatic_groups
from treewsv.analysis.layout.leiden import leiden
from treewsv.analysis.layout.neighbours import exact_neighbours
from treewsv.analysis.layout.separation import valley
from treewsv.examples import EXAMPLES
from treewsv.queries.separation import gradual_neighbours


def graph_of(points):
    near = exact_neighbours((points - points.min()).astype(np.float32), 15)
    return connectivities(near.indices, near.distances)


@pytest.mark.parametrize("gap", [1, 3, 4, 8])
def test_the_valley_is_that_of_two_normal_densities(gap):
    first, second = np.random.default_rng(0).normal(size=(2, 2000, 5))
    second[:, 0] += gap
    line = np.linspace(0, gap, 200)
    density = np.exp(-(line**2) / 2) + np.exp(-((line - gap) ** 2) / 2)
    expected = 1 if gap < 2 else density.min() / density.max()
    points = np.vstack([first, second])
    assert valley(points, *np.split(np.arange(len(points)), [len(first)])) == pytest.approx(
        expected, abs=0.07
    )


@pytest.mark.parametrize("seed", range(3))
def test_the_pieces_of_a_cloud_are_merged_and_separate_clouds_are_not(seed):
    truth = np.arange(3000) % 2
    points = np.random.default_rng(seed).normal(size=(3000, 3)) + 10 * truth[:, None]
    graph = graph_of(points)
    assert leiden(graph, BROAD_RESOLUTION, seed).max() > 1
    assert adjusted_rand_score(truth, automatic_groups(graph, points, seed)) == 1


def test_a_rare_type_that_leiden_joins_to_a_large_one_gets_its_own_group():
    points = np.random.default_rng(0).normal(size=(6000, 20))
    points[:14] *= 0.7
    points += 30 * np.eye(20)[1 + np.arange(6000) // 600]
    points[:14, 0] += 9
    graph = graph_of(points)
    broad = leiden(graph, BROAD_RESOLUTION, 0)
    assert np.sum(broad == broad[0]) == 600
    groups = automatic_groups(graph, points, 0)
    assert list(np.bincount(groups)) == [600] * 9 + [586, 14] and (groups[:14] == 10).all()


def test_the_nk_cells_of_the_blood_example_are_not_grouped_with_the_t_cells():
    data, shares = treewsv.read(EXAMPLES["blood"].path), []
    for seed in range(5):
        obs = treewsv.analyze(data, treewsv.Settings(map=False, seed=seed)).adata.obs
        is_nk, groups = obs["cell_type"].str.contains("NK"), obs["treewsv_group"]
        shares.append(is_nk[groups == groups[is_nk].mode()[0]].mean())
    assert np.median(shares) > 0.8


def test_one_population_is_one_group_that_can_still_be_split():
    result = treewsv.analyze(cells(600, 200, types=1), treewsv.Settings(map=False))
    assert result.adata.obs["treewsv_group"].nunique() == 1
    parts = result.subgroups(slice(None))
    assert len(parts.categories) > 1
    assert (gradual_neighbours(result, parts.codes) >= 0).all()


def test_real_types_are_distinct_and_an_explicit_resolution_is_plain_leiden(small_result):
    assert list(gradual_neighbours(small_result, small_result.adata.obs["type"].cat.codes)) == [-1] * 3
    fine = treewsv.analyze(cells(), treewsv.Settings(map=False, features=80, resolution=3))
    assert fine.adata.obs["treewsv_group"].nunique() > 3
    assert np.array_equal(fine.adata.obs["treewsv_group"], small_result.regroup(3))
    assert np.array_equal(small_result.regroup(None), small_result.adata.obs["treewsv_group"])
