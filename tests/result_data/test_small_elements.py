import h5py
import numpy as np
import pandas as pd
import pytest
from anndata.io import write_elem
from scipy import sparse

from treewsv.result_data.small_elements import write_small

VALUES = {
    "text": "naïve T 細胞",
    "no text": "",
    "truth": True,
    "integer": -3,
    "unsigned integer": 2**63,
    "float": 1e-300,
    "numpy scalars": {kind.__name__: kind(1) for kind in (np.bool_, np.int8, np.int32, np.float32, np.str_)},
    "vector": np.arange(5, dtype=np.uint8),
    "truths": np.array([True, False]),
    "columns first": np.asfortranarray(np.arange(6.0).reshape(2, 3)),
    "strided": np.arange(10, dtype=np.float32)[::-3],
    "big-endian": np.arange(3, dtype=">i4"),
    "empty": np.empty((0, 3)),
    "texts": np.array(["a", "é"], object),
    "list": [1, 2],
    "nested": {"a": {"b_1": 1.5, "c": {}}, "d": "e"},
    "unusual names": {"with space": 1, "é": {"a": 2}},
    "table": {"t": pd.DataFrame({"a": [1, 2]}, index=["x", "y"])},
    "sparse": {"s": sparse.eye(3, format="csr")},
}


def contents(file):
    found = {}

    def add(name, node):
        found[name] = {key: repr(value) for key, value in node.attrs.items()}
        if isinstance(node, h5py.Dataset):
            stored = node.dtype, h5py.check_string_dtype(node.dtype), node.shape
            found[name]["values"] = *stored, np.asarray(node[()]).tolist()

    file.visititems(add)
    return found


@pytest.mark.parametrize("value", VALUES.values(), ids=VALUES)
def test_an_element_is_stored_as_anndata_stores_it(tmp_path, value):
    with h5py.File(tmp_path / "ours.h5", "w") as ours, h5py.File(tmp_path / "theirs.h5", "w") as theirs:
        write_small(ours, "element", value)
        write_elem(theirs, "element", value)
        assert "element" in ours and contents(ours) == contents(theirs)
