"""Annotations of any type, in a form that .h5ad can hold."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from treewsv.io.names import distinct


def storable(frame: pd.DataFrame) -> pd.DataFrame:
    """Copy annotations into types that anndata can write.

    Parameters
    ----------
    frame : DataFrame
        Annotations of any type.

    Returns
    -------
    DataFrame of the same shape
        The same content under text names, in numeric, boolean, text or categorical columns.
    """
    headings = distinct([storable_heading(name) for name in frame.columns])
    columns = {name: _column(frame.iloc[:, at]) for at, name in enumerate(headings)}
    index = frame.index
    if index.dtype != object or index.inferred_type != "string":
        index = pd.Index([as_text(name) for name in index], dtype=object)
    # An index that shares its name with a different column cannot be written.
    return pd.DataFrame(columns, index=index.rename(None), columns=pd.Index(headings, dtype=object))


def as_text(value: Any) -> str:
    """Convert a value to text that HDF5 accepts, which is valid Unicode without NUL characters.

    Parameters
    ----------
    value : object
        Bytes are decoded as UTF-8.

    Returns
    -------
    str
        The text.
    """
    text = value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value)
    return text.encode("utf-8", "replace").decode().replace("\0", "")


def storable_heading(name: Any) -> str:
    """Respell a column's name if .h5ad cannot hold it.

    Parameters
    ----------
    name : object
        The name.

    Returns
    -------
    str
        The name without "/", and other than the few that HDF5 and anndata reserve.
    """
    # HDF5 reads "/" as a path and "." as the group itself; anndata reserves "_index".
    text = as_text(name).replace("/", "_")
    return {
        "": "unnamed",
        ".": "unnamed",
        "..": "unnamed",
        "_index": "index",
        "__categories": "categories",
    }.get(text, text)


def _column(column: pd.Series) -> Any:
    if isinstance(column.dtype, pd.SparseDtype):
        column = column.sparse.to_dense()
    if isinstance(column.dtype, pd.CategoricalDtype):
        return _categorical(column.array)
    if column.dtype == object:
        kind = pd.api.types.infer_dtype(column, skipna=True)
        if kind in ("boolean", "integer", "floating", "mixed-integer-float") and column.notna().any():
            with suppress(OverflowError, TypeError):  # integers beyond 64 bits stay exact as text
                column = pd.Series(pd.array(column.to_numpy()))
    if column.dtype.kind in "biuf":
        return _numbers(column)
    text = column.tolist()
    if not _are_clean_texts(text):
        text = [
            None if gap else as_text(value) for value, gap in zip(text, column.isna().tolist(), strict=True)
        ]
    if None in (found := set(text)) or len(found) < len(text):
        return _categorical(pd.Categorical(text))
    return np.fromiter(text, object, len(text))


def _are_clean_texts(values: list[Any]) -> bool:
    """Check in one pass that `as_text` would change none of the values. Calling it on each is slow."""
    if set(map(type, values)) != {str}:
        return False
    joined = "".join(values)
    return as_text(joined) == joined


def _numbers(column: pd.Series) -> Any:
    if not isinstance(column.dtype, pd.api.extensions.ExtensionDtype):
        values = column.to_numpy()
        return values.astype("float32" if values.dtype == "float16" else values.dtype.newbyteorder("="))
    if column.dtype.kind == "f":
        return column.to_numpy(dtype=float, na_value=float("nan"))
    if not column.hasnans:
        return column.to_numpy(dtype=column.dtype.numpy_dtype)
    return column.astype("boolean" if column.dtype.kind == "b" else "Int64").array


def _categorical(values: pd.Categorical) -> pd.Categorical:
    if isinstance(values.categories.dtype, np.dtype) and values.categories.dtype.kind in "biuf":
        return values
    names = pd.Index(distinct([as_text(name) for name in values.categories]), dtype=object)
    return pd.Categorical.from_codes(values.codes, names, ordered=values.ordered)
