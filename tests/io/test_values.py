import numpy as np
import pytest

from treewsv.io.values import compact


@pytest.mark.parametrize("kind", [np.int32, np.int64, np.float64])
@pytest.mark.parametrize(
    ("value", "stored"),
    [(2**24, np.float32), (2**24 + 1, np.float64), (-(2**24) - 1, np.float64), (2**30, np.float32)],
)
def test_values_become_float32_only_if_none_changes(kind, value, stored):
    found = compact(np.array([0, 3, value], kind))
    assert found.dtype == stored and found.tolist() == [0, 3, value]


@pytest.mark.parametrize("kind", [bool, np.uint8, np.int8, np.uint64])
@pytest.mark.parametrize("values", [[], [0, 1]])
def test_small_types_and_empty_arrays_become_float32(kind, values):
    found = compact(np.array(values, kind))
    assert found.dtype == np.float32 and found.tolist() == values
