import numpy as np
import pytest
from scipy import sparse

from tests.simulate import cells
from treewsv import Settings, analyze
from treewsv.analysis.preparation.denoising import Denoiser


def by_definition(logs, rank):
    sums, mean = logs.sum(axis=1, keepdims=True), logs.sum(axis=0) / logs.sum()
    u, s, vt = np.linalg.svd((logs / sums - mean) * np.sqrt(sums) / mean**0.25, full_matrices=False)
    shrink = np.sqrt(1 - (s[rank] / s[:rank]) ** 2) * (s[:rank] / s[0]) ** -0.15
    change = (u[:, :rank] * s[:rank] * shrink / max(shrink.max(), 1)) @ vt[:rank]
    return np.maximum(mean + change * mean**0.25 / np.sqrt(sums), 0)


@pytest.fixture(scope="module")
def logs():
    return np.log1p(cells(60, 25).X.toarray().astype(float))


def test_denoising_follows_its_definition(logs):
    denoiser = Denoiser.fit(sparse.csr_matrix(logs), 5)
    profiles = denoiser.profiles(denoiser.coordinates(sparse.csr_matrix(logs)))
    np.testing.assert_allclose(profiles, by_definition(logs, 5), atol=1e-5)


def test_the_genes_that_vary_most_are_kept_and_reweighted(logs):
    denoiser, expected = Denoiser.fit(sparse.csr_matrix(logs), 5), by_definition(logs, 5)
    coordinates = denoiser.coordinates(sparse.csr_matrix(logs))
    score = expected.std(axis=0) / np.sqrt(expected.mean(axis=0))
    order = np.argsort(-score)
    focused = denoiser.focused(coordinates, 8, order[-1:])
    assert list(focused.outputs) == sorted([*order[:8], order[-1]])
    np.testing.assert_allclose(focused.profiles(coordinates).mean(axis=0), score[focused.outputs], rtol=1e-3)


def test_a_pass_over_all_cells_finds_a_type_of_which_the_landmarks_hold_one_cell():
    data = cells(3000, 120, types=3, depth=5000, shares=[0.6, 0.39, 0.01])
    logs, rare = data.X.log1p(), np.asarray(data.obs["type"] == "2")
    landmarks = logs[[*np.flatnonzero(~rare)[:300], rare.argmax()]]

    def error(denoiser):
        own = logs[rare].toarray()
        profiles = denoiser.profiles(denoiser.coordinates(logs[rare]))
        return np.linalg.norm(profiles.mean(axis=0) - own.sum(axis=0) / own.sum())

    assert error(Denoiser.fit(landmarks, 5, lambda term: term(logs))) < error(Denoiser.fit(landmarks, 5)) / 2


def test_one_stray_count_of_a_rare_types_gene_does_not_make_a_group():
    data, rng = cells(900, 400, types=2, depth=600), np.random.default_rng(1)
    counts = np.pad(data.X.toarray(), [(0, 0), (0, 2)])
    counts[:8, -2:] = rng.poisson(60, (8, 2))  # A few platelets.
    stray = np.arange(100, 140, 2)
    counts[stray, -1] = 1
    groups = analyze(counts, Settings(map=False, prepare="on")).adata.obs["treewsv_group"].to_numpy()
    assert np.isin(groups, groups[stray]).sum() > 400


@pytest.mark.parametrize("kinds", [1, 2, 3])
def test_no_pattern_is_invented_for_cells_that_have_fewer_than_the_rank(kinds):
    profiles = np.random.default_rng(kinds).dirichlet(np.ones(80), kinds).repeat(50, axis=0)
    logs = sparse.csr_matrix(100 * profiles)
    denoiser = Denoiser.fit(logs, 10)
    found = denoiser.profiles(denoiser.coordinates(logs))
    # Whitening shortens the strong patterns, so the cells keep their directions from the mean.
    change, true = found - denoiser.mean, profiles - denoiser.mean
    basis = np.linalg.svd(true)[2][: kinds - 1]
    np.testing.assert_allclose(change, change @ basis.T @ basis, atol=1e-6)
    assert kinds == 1 or np.corrcoef(change.ravel(), true.ravel())[0, 1] > 0.99
