import subprocess
import sys

import numpy as np
import ot
import pytest
from scipy import sparse
from scipy.optimize import nnls
from scipy.spatial.distance import cdist

from tests.core.trees import random_tree, tree_metric
from treewsv import InputError, TreeWSV
from treewsv.core import devices
from treewsv.core.backends import CPU
from treewsv.core.components import leading_svd
from treewsv.core.pairs import basis_pairs, path_matrix
from treewsv.core.transport import embed, histograms, l1_distances, subtree_mass


@pytest.mark.parametrize("seed", range(6))
def test_twd_is_exact_transport_under_the_trees_metric(backend, seed):
    tree, rng = random_tree(30, 2 + seed, seed), np.random.default_rng(seed)
    masses = rng.dirichlet(np.full(30, 0.3), 5)
    exact = [[ot.emd2(a, b, tree_metric(tree)) for a in masses] for b in masses]
    np.testing.assert_allclose(
        l1_distances(embed(masses, [tree], backend), backend=backend), exact, 1e-5, 1e-7
    )
    pairs = np.argwhere(np.ones((5, 5)))
    on_device = map(backend.array, (subtree_mass(masses, tree, backend), tree.weights, pairs))
    np.testing.assert_allclose(backend.numpy(backend.pair_distances(*on_device)), np.ravel(exact), 1e-5, 1e-7)


@pytest.mark.parametrize(
    ("leaves", "children", "depth"), [(60, 3, 30), (150, 4, 30), (80, 20, 30), (300, 3, 1)]
)
@pytest.mark.parametrize("bases", [1, 4])
@pytest.mark.parametrize("noise", [0.01, 2])
def test_nnls_agrees_with_scipy(backend, leaves, children, depth, bases, noise):
    """Much noise makes many constraints bind; little noise on a flat tree is the slowest case."""
    tree, rng = random_tree(leaves, children, 1, depth), np.random.default_rng(0)
    paths = path_matrix(tree, np.concatenate([basis_pairs(tree, rng) for _ in range(bases)]))
    target = paths @ (0.2 + tree.weights) + noise * rng.normal(size=paths.shape[0])
    repeats = rng.integers(1, 4, len(target))
    expected = nnls(paths.toarray() * np.sqrt(repeats)[:, None], target * np.sqrt(repeats), maxiter=10**5)[0]
    found = backend.nnls(paths, repeats)(backend.array(target), backend.array(rng.random(tree.n_edges)))
    if noise > 1:
        assert (expected == 0).any()
    np.testing.assert_allclose(backend.numpy(found), expected, atol=1e-4)


@pytest.mark.parametrize(("n", "width"), [(1, 1), (2, 3), (7, 65), (131, 40), (262, 9)])
def test_l1_distances_agree_with_scipy_at_every_edge_of_a_tile(backend, n, width):
    rng = np.random.default_rng(n)
    a, b = rng.random((n, width), dtype=np.float32), rng.random((n + 3, width), dtype=np.float32)
    square = l1_distances(a, backend=backend)
    np.testing.assert_allclose(square, cdist(a, a, "cityblock"), rtol=1e-5)
    np.testing.assert_allclose(l1_distances(a, b, backend), cdist(a, b, "cityblock"), rtol=1e-5)
    assert np.array_equal(square, square.T)


def test_smallest_agrees_with_sorting(backend):
    values = np.random.default_rng(0).permutation(9 * 50).reshape(9, 50).astype(np.float32)
    columns, found = backend.smallest(backend.array(values), 7)
    assert np.array_equal(columns, values.argsort(axis=1)[:, :7])
    assert np.array_equal(found, np.sort(values, axis=1)[:, :7])


def test_leading_svd_agrees_with_lapack(backend):
    rng = np.random.default_rng(0)
    matrix = rng.normal(size=(200, 80)) * 0.9 ** np.arange(80)
    values, vectors = leading_svd(matrix, 5, backend)
    _, exact, right = np.linalg.svd(matrix)
    np.testing.assert_allclose(values, exact[:5], rtol=1e-4)
    np.testing.assert_allclose(np.abs(right[:5] @ vectors), np.eye(5), atol=1e-3)


@pytest.mark.parametrize("options", [{}, {"children": 2}, {"power": 1.0, "bases": 1}, {"max_depth": 2}])
def test_back_ends_learn_the_same_distances_on_the_same_trees(backend, monkeypatch, options):
    table = np.random.default_rng(0).gamma(0.5, size=(120, 50))
    model = TreeWSV(rounds=1, max_iter=10, random_state=0, **options).fit(table)
    found = model.sample_distances(), model.feature_distances()
    monkeypatch.undo()
    reference = TreeWSV(rounds=1, max_iter=10, random_state=0, device="cpu", **options).fit(table)
    assert model.device_ == backend.device
    assert np.array_equal(model.sample_tree_.parent, reference.sample_tree_.parent)
    np.testing.assert_allclose(found[0], reference.sample_distances(), rtol=1e-4)
    np.testing.assert_allclose(found[1], reference.feature_distances(), rtol=1e-4)


def test_pytorch_stays_in_float32_and_fits_a_round_in_few_operations_and_one_read(monkeypatch):
    torch = pytest.importorskip("torch", reason="PyTorch is not installed")
    from torch.utils._python_dispatch import TorchDispatchMode

    from treewsv.core.backends.torch_backend import TorchBackend

    backend, reads, kinds, operations = TorchBackend("cpu"), [], set(), []

    class Watch(TorchDispatchMode):
        def __torch_dispatch__(self, operation, types, args=(), kwargs=None):
            answer = operation(*args, **(kwargs or {}))
            kinds.update((x.dtype, x.layout) for x in (*args, answer) if isinstance(x, torch.Tensor))
            operations.append(operation)
            return answer

    monkeypatch.setattr("treewsv.core.backends.get_backend", lambda device: backend)
    monkeypatch.setattr(backend, "numpy", lambda values: reads.append(values) or values.numpy())
    with Watch():
        model = TreeWSV(rounds=1, random_state=0).fit(np.random.default_rng(0).random((30, 20)))
    assert model.history_[-1].settled and len(reads) == 1
    assert torch.ops.aten._local_scalar_dense.default not in operations
    assert len(operations) < 6000
    assert kinds == {(kind, torch.strided) for kind in (torch.float32, torch.int64, torch.bool)}


def test_a_round_longer_than_one_batch_reports_the_cpus_iterations(backend, monkeypatch):
    table, options = np.random.default_rng(0).gamma(0.5, size=(60, 40)), {"rounds": 1, "random_state": 0}
    seen = []
    TreeWSV(max_iter=11, tol=0, **options).fit(table, callback=lambda _, trees: seen.append(trees()[0]))
    monkeypatch.undo()
    assert len(seen) == 11
    for iterations, tolerance in (1, 0.02), (11, 1e-5):
        expected = TreeWSV(max_iter=iterations, tol=0, device="cpu", **options).fit(table).sample_tree_
        np.testing.assert_allclose(seen[iterations - 1].weights, expected.weights, atol=tolerance)


@pytest.mark.parametrize("scale", [1e-300, 1e-30, 1e30, 1e307])
def test_histograms_do_not_depend_on_scale(scale):
    table = np.random.default_rng(0).random((4, 90))
    np.testing.assert_allclose(histograms(table * scale), table / table.sum(axis=1, keepdims=True), rtol=1e-6)


@pytest.mark.parametrize("scale", [1e-42, 1, 3e38])
@pytest.mark.parametrize("form", [np.asarray, np.asfortranarray, sparse.csr_matrix])
def test_single_precision_gives_the_histograms_of_double_precision(form, scale):
    table = (np.random.default_rng(0).random((5, 90)) * scale).astype(np.float32)
    table[2] = 0
    given = form(table.copy())
    found = histograms(given)
    np.testing.assert_allclose(found, histograms(table.astype(np.float64)), rtol=1e-6)
    np.testing.assert_allclose(found[2], 1 / 90, rtol=1e-6)
    assert np.array_equal(sparse.csr_matrix(given).toarray(), table)


def test_a_square_matrix_too_large_for_memory_is_refused_first():
    with pytest.raises(InputError, match=r"needs about .* neighbour graph"):
        l1_distances(np.zeros((3_000_000, 1), np.float32), backend=CPU)


@pytest.mark.parametrize("installed", [True, False])
@pytest.mark.parametrize("gpu", ["cuda", "mps"])
def test_a_gpu_is_taken_when_seen_and_refused_when_missing(monkeypatch, gpu, installed):
    monkeypatch.setattr(devices, "find_spec", lambda name: installed)
    monkeypatch.setattr(devices, "possible_gpu", lambda: gpu)
    monkeypatch.setattr(devices, "_torch_sees", lambda name: True)
    assert devices.resolve_device("auto") == (gpu if installed else "cpu")
    monkeypatch.setattr(devices, "_torch_sees", lambda name: False)
    assert devices.resolve_device("auto") == "cpu"
    with pytest.raises(InputError, match="finds no" if installed else "not installed"):
        TreeWSV(device=gpu).fit(np.eye(3))


def test_auto_imports_pytorch_only_where_a_gpu_is_possible():
    code = (
        "import sys; from treewsv.core import devices; devices.resolve_device('auto');"
        "print('torch' in sys.modules and not devices.possible_gpu())"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
