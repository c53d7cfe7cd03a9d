"""Each vector operation, compiled and with numba switched off, against NumPy."""

import os
import subprocess
import sys

import numba
import numpy as np
import pytest

from treewsv.core import lanes


@numba.njit
def use_every_operation(values, shorts, out):
    lanes.prefetch(values, 3)
    first, second = lanes.load(values, 1), lanes.load(values, 18)
    lanes.store(out, 1, lanes.plus_product(first, second, lanes.repeated(3)))
    smaller = lanes.below(first, second)
    return smaller, lanes.first_lane(smaller), lanes.weighted_gaps(shorts[0], shorts[1], shorts[2], 5)


def test_operations_agree_with_numpy():
    rng, out = np.random.default_rng(0), np.zeros(18, np.float32)
    values, shorts = rng.random(40, np.float32), rng.integers([[2**15], [2**15], [512]], size=(3, 140))
    values[1:3] = 2
    smaller, first, gaps = use_every_operation(values, shorts.astype(np.int16), out)
    np.testing.assert_allclose(out, [0, *(values[1:17] + 3 * values[18:34]), 0], rtol=1e-6)
    expected = np.flatnonzero(values[1:17] < values[18:34])
    assert (smaller, first) == ((2**expected).sum(), expected[0])
    assert gaps == (np.abs(shorts[0] - shorts[1]) * shorts[2])[5:133].sum()


def test_they_also_work_with_numba_switched_off():
    check = f"import runpy; runpy.run_path({__file__!r})['test_operations_agree_with_numpy']()"
    subprocess.run([sys.executable, "-c", check], env={**os.environ, "NUMBA_DISABLE_JIT": "1"}, check=True)


@pytest.mark.parametrize("values", [np.ones(40), np.ones(80, np.float32)[::2]])
def test_an_array_of_another_type_or_with_gaps_is_refused(values):
    with pytest.raises(TypeError, match="C-ordered array of float"):
        use_every_operation(values, np.ones((3, 140), np.int16), np.zeros(18, np.float32))
