"""Write many small values into an .h5ad file, in the layout that anndata gives them.

anndata takes about a millisecond for each element, however small, and a result's record has nearly a hundred.
HDF5's own calls take a tenth of that. Whatever is not a plain number, text, array or dict is left to anndata.
"""

from functools import cache
from typing import Any

import h5py
import numpy as np
from anndata.io import write_elem
from h5py import h5a, h5d, h5p, h5s, h5t

_TEXT = h5py.string_dtype()
_TEXT_IN_MEMORY, _SCALAR = h5t.py_create(_TEXT), h5s.create(h5s.SCALAR)
_UNDATED = h5p.create(h5p.DATASET_CREATE)
_UNDATED.set_obj_track_times(False)
_NUMBERS = bool, int, float, np.bool_, np.int32, np.int64, np.float32, np.float64


def write_small(group: h5py.Group, name: str, value: Any) -> None:
    """Add an element to a group, as `anndata.io.write_elem` would.

    Parameters
    ----------
    group : h5py.Group
        A group that has no element of this name yet.
    name : str
        The element's name.
    value : object
        Anything that anndata can write.
    """
    if type(value) is dict and all(map(_is_plain_name, [name, *value])):
        child = group.create_group(name)
        _mark(child.id, "dict", "0.1.0")
        for key, each in value.items():
            write_small(child, key, each)
    elif _is_plain_name(name) and (encoding := _encoding(value)):
        array = np.asarray(value, _TEXT if encoding == "string" else None, order="C")
        space = h5s.create_simple(array.shape) if array.ndim else _SCALAR
        dataset = h5d.create(group.id, name.encode(), _stored(array.dtype), space, _UNDATED)
        dataset.write(h5s.ALL, h5s.ALL, array)
        _mark(dataset, encoding, "0.2.0")
    else:
        write_elem(group, name, value)


def _is_plain_name(name: object) -> bool:
    return type(name) is str and name.isascii() and name.replace("_", "").isalnum()


def _encoding(value: Any) -> str | None:
    """Give anndata's name for a plain value, or None for any other."""
    if type(value) is str:
        return "string"
    if type(value) in _NUMBERS and np.asarray(value).dtype != object:  # A huge integer fits no type.
        return "numeric-scalar"
    return "array" if type(value) is np.ndarray and value.ndim and value.dtype.kind in "biuf" else None


def _mark(element: Any, encoding: str, version: str) -> None:
    for name, text in (b"encoding-type", encoding), (b"encoding-version", version):
        h5a.create(element, name, _stored(_TEXT), _SCALAR).write(np.array(text, _TEXT), _TEXT_IN_MEMORY)


@cache
def _stored(dtype: np.dtype) -> Any:
    return h5t.py_create(dtype, logical=True)
