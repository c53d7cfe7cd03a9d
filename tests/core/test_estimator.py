import inspect
import pickle
import tracemalloc

import numba
import numpy as np
import ot
import pytest
from scipy import sparse
from scipy.optimize import nnls
from scipy.spatial.distance import cdist
from sklearn.base import clone
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

from tests.core.trees import tree_metric
from tests.simulate import cells
from treewsv import InputError, TreeWSV
from treewsv.core.pairs import basis_pairs, path_matrix
from treewsv.core.parameters import PARAMETERS

TABLE = np.random.default_rng(0).gamma(0.6, size=(40, 25))


@parametrize_with_checks([TreeWSV(rounds=1, max_iter=3, device="cpu")])
@pytest.mark.filterwarnings("ignore:.*hold only zeros")
def test_scikit_learns_own_checks(estimator, check, monkeypatch):
    monkeypatch.setenv("SCIPY_ARRAY_API", "1")  # or one check skips
    check(estimator)


def test_defaults_are_those_of_the_table():
    defaults = {name: given.default for name, given in inspect.signature(TreeWSV).parameters.items()}
    assert defaults == {name: option.default for name, option in PARAMETERS.items()} | {"random_state": None}


def test_the_paper_preset_takes_overrides():
    model = clone(TreeWSV.paper(rounds=1))
    assert (model.rounds, model.power, model.bases, model.refine, model.max_depth) == (1, 1, 1, 0, 10)


@pytest.mark.parametrize("options", [{}, {"tau": 0.3}, {"trees": 3}, {"basis": "qr"}, {"builder": "quad"}])
def test_distances_are_exact_transport_on_the_learned_trees(backend, options):
    model = TreeWSV(rounds=2, max_iter=3, random_state=0, **options).fit(TABLE)
    for table, trees, found in [
        (TABLE, model.feature_trees_, model.sample_distances()),
        (TABLE.T, model.sample_trees_, model.feature_distances()),
    ]:
        first, *others = np.ascontiguousarray(table[:5] / table[:5].sum(axis=1, keepdims=True))
        exact = np.mean(
            [[ot.emd2(first, other, tree_metric(tree)) for other in others] for tree in trees], axis=0
        )
        np.testing.assert_allclose(found[0, 1:5], exact, rtol=1e-5)
    embedding = model.transform(TABLE)
    np.testing.assert_allclose(model.sample_distances(), cdist(embedding, embedding, "cityblock"), rtol=1e-5)


@pytest.mark.parametrize(("power", "tau"), [(1.0, 0.0), (0.5, 0.0), (0.5, 0.2)])
def test_settled_weights_solve_the_fixed_point_equations(backend, power, tau):
    model = TreeWSV(rounds=1, max_iter=200, basis="fixed", power=power, tau=tau, random_state=0).fit(TABLE)
    assert model.history_[-1].settled
    for tree, twd in [
        (model.sample_tree_, model.sample_distances()),
        (model.feature_tree_, model.feature_distances()),
    ]:
        pairs = basis_pairs(tree)
        target = twd[pairs[:, 0], pairs[:, 1]].astype(float)
        expected = nnls(path_matrix(tree, pairs).toarray(), (target / target.max()) ** power)[0]
        expected[: tree.n_leaves] += tau
        np.testing.assert_allclose(tree.weights, expected, atol=1e-4)


def test_a_two_child_root_shares_its_length_equally(backend):
    tree = TreeWSV(children=2, rounds=1, max_iter=3, random_state=0).fit(cells(types=2).X).sample_tree_
    left, right = tree.weights[tree.children(tree.root)]
    assert left == right > 0


def test_any_number_of_threads_gives_the_same_bits(monkeypatch):
    table, results = cells(900, 700).X, []
    for threads in 1, 2, 7:
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
        results.append(TreeWSV(random_state=3, device="cpu").fit(table).sample_distances())
    assert all(np.array_equal(results[0], other) for other in results[1:])
    assert not np.array_equal(results[0], TreeWSV(random_state=4, device="cpu").fit(table).sample_distances())


@pytest.mark.parametrize("form", [sparse.csr_matrix, sparse.csc_array, sparse.coo_array, np.asfortranarray])
def test_the_form_of_the_input_does_not_matter(form):
    expected = TreeWSV(random_state=0).fit_transform(TABLE)
    assert np.array_equal(TreeWSV(random_state=0).fit_transform(form(TABLE)), expected)


def test_a_pickled_pipeline_classifies_new_cells():
    data = cells()
    pipeline = make_pipeline(TreeWSV(random_state=0), KNeighborsClassifier(p=1)).fit(
        data.X[:100], data.obs["type"][:100]
    )
    assert pickle.loads(pickle.dumps(pipeline)).score(data.X[100:], data.obs["type"][100:]) == 1


def test_the_callback_sees_the_whole_history():
    seen = []
    model = TreeWSV(trees=2, rounds=2, random_state=0).fit(
        TABLE, callback=lambda step, trees: seen.append(step)
    )
    assert seen == model.history_ and not model.stopped_
    assert [(step.tree, step.round) for step in seen if step.settled] == [(1, 1), (1, 2), (2, 1), (2, 2)]


def test_a_stop_keeps_the_last_finished_round():
    model = TreeWSV(rounds=5, random_state=0).fit(TABLE, callback=lambda step, trees: step.round == 3)
    assert model.stopped_
    assert np.array_equal(model.transform(TABLE), TreeWSV(rounds=2, random_state=0).fit_transform(TABLE))


def test_a_stop_in_the_first_round_keeps_the_current_weights():
    model = TreeWSV(random_state=0).fit(TABLE, callback=lambda step, trees: True)
    assert np.array_equal(
        model.transform(TABLE), TreeWSV(rounds=1, max_iter=1, random_state=0).fit_transform(TABLE)
    )


def test_fitting_forms_no_square_matrix():
    table = np.random.default_rng(0).random((8000, 6))
    TreeWSV(device="cpu").fit(table[:50])  # compile outside the measurement
    tracemalloc.start()
    TreeWSV(rounds=2, max_iter=2, device="cpu").fit(table)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8000**2  # not even one of single bytes


AWKWARD = {
    "duplicates": np.repeat(TABLE[:3], 8, axis=0),
    "constant": np.full((9, 7), 3.0),
    "three rows": TABLE[:3],
    "two by two": np.eye(2),
    "wide range": 10.0 ** np.random.default_rng(0).uniform(-30, 30, (30, 20)),
    "wide range, single": (10.0 ** np.random.default_rng(0).uniform(-30, 38, (30, 20))).astype(np.float32),
    "tiny": TABLE * 1e-30,
}


@pytest.mark.parametrize("name", AWKWARD)
@pytest.mark.parametrize("make", [TreeWSV, TreeWSV.paper])
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_awkward_tables_give_finite_distances(backend, name, make):
    model = make(rounds=2, max_iter=4, random_state=0).fit(AWKWARD[name])
    distances = model.sample_distances()
    assert np.isfinite(distances).all() and np.isfinite(model.feature_distances()).all()
    assert (distances.max() > 0) == (name != "constant")


def test_empty_rows_and_columns_are_pointed_out():
    with pytest.warns(UserWarning) as caught:
        model = TreeWSV(random_state=0).fit(np.pad(TABLE, [(0, 1), (0, 2)]))
    assert ["row 40" in str(caught[0].message), "column 25" in str(caught[1].message)] == [True, True]
    assert np.isfinite(model.sample_distances()).all()


@pytest.mark.parametrize("form", [np.asarray, np.asfortranarray, sparse.csc_matrix])
@pytest.mark.parametrize(("value", "word"), [(-1, "Negative"), (np.nan, "NaN"), (np.inf, "infinite")])
def test_bad_values_are_refused_with_their_place(form, value, word):
    table = TABLE.copy()
    table[7, 3] = value
    with pytest.raises(InputError, match=word) as refusal:
        TreeWSV().fit(form(table))
    assert "row 7, column 3" in str(refusal.value)


@pytest.mark.parametrize(
    "bad", [{"children": 1}, {"children": 21}, {"children": 2.5}, {"tau": -1}, {"basis": "x"}]
)
def test_bad_parameters_are_refused_with_what_is_allowed(bad):
    with pytest.raises(InputError, match=f"{next(iter(bad))} cannot be .* Set it to"):
        TreeWSV(**bad).fit(TABLE)
