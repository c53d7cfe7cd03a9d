import numpy as np
import pytest

from treewsv.comparison import singular
from treewsv.comparison.scores import relative_error
from treewsv.comparison.torus import torus, turns
from treewsv.comparison.transport import pot
from treewsv.errors import InputError

SHAPE = 16, 12


@pytest.fixture(scope="module")
def reference():
    return list(singular.exact(torus(*SHAPE), 40))[-1]


def test_the_torus_follows_its_formula_and_is_shuffled():
    rows, columns = (np.argsort(places) for places in turns(8, 4, seed=3))
    ordered = torus(8, 4, seed=3)[np.ix_(rows, columns)]
    assert ordered[0, 0] == pytest.approx(1)
    assert ordered[0, 2] == pytest.approx(0.5)
    assert ordered[7, 0] == pytest.approx(np.exp(-(0.125**2) / 0.01) + 0.5 * np.exp(-(0.375**2) / 0.01))
    assert not np.allclose(ordered, torus(8, 4, seed=3))


def residual(metrics):
    """How far a pair of metrics is from reproducing itself under transport of the whole histograms."""
    errors = []
    for side, histograms in enumerate(singular.both_histograms(torus(*SHAPE))):
        rows = np.ascontiguousarray(histograms)
        lifted = np.array([[pot().emd2(a, b, metrics[1 - side]) for b in rows] for a in rows])
        errors.append(relative_error(lifted, metrics[side]))
    return max(errors)


def test_exact_vectors_are_a_fixed_point(reference):
    assert residual(reference) < 2e-3


def test_the_stochastic_variant_closes_in_on_the_same_point(reference):
    first, *_, last = singular.stochastic(torus(*SHAPE), 300)
    assert residual(last) < 0.02 < residual(first)
    assert relative_error(last[0], reference[0]) < relative_error(first[0], reference[0]) / 2


def test_sinkhorn_vectors_rank_pairs_as_exact_ones_do(reference):
    *_, last = singular.sinkhorn(torus(*SHAPE), 4)
    for found, expected in zip(last, reference, strict=True):
        assert np.corrcoef(found.ravel(), expected.ravel())[0, 1] > 0.95


@pytest.mark.parametrize("solver", [singular.exact, singular.sinkhorn, singular.stochastic])
def test_progress_rises_through_the_whole_job(solver):
    shares = []
    list(solver(torus(*SHAPE), 2, shares.append))
    assert shares == sorted(shares)
    assert shares[0] == 0 and 0.9 < shares[-1] < 1


def test_a_table_of_equal_rows_is_refused():
    with pytest.raises(InputError, match="zero"):
        next(singular.exact(np.ones((4, 3))))
