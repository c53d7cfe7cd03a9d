"""Files to AnnData, with notes on what was assumed. A format's libraries load only when it is met."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from treewsv.io.options import READ_OPTIONS

if TYPE_CHECKING:
    from anndata import AnnData

__all__ = ["READ_OPTIONS", "read", "summary"]

StrPath = str | os.PathLike[str]


def read(
    source: StrPath | Sequence[StrPath],
    *,
    rows: str = "auto",
    layout: str = "auto",
    separator: str = "auto",
    decimal: str = "auto",
    encoding: str | None = None,
    skip_rows: int | None = None,
    header: str = "auto",
    name_column: str | None = None,
    set_aside: Sequence[str] = (),
    measurements: Sequence[str] = (),
    missing: str = "refuse",
    sheet: str | None = None,
    variable: str | None = None,
    assay: str | None = None,
    layer: str | None = None,
    genome: str | None = None,
    feature_type: str | None = None,
    feature_names: str | None = None,
    member: str | None = None,
    join: str = "all",
    annotations: StrPath | None = None,
    annotation_key: str | None = None,
    stream: str = "auto",
) -> "AnnData":
    """Read a file, a folder or a list of them into an AnnData of samples by features.

    The format is recognised by content, and several data sets are joined on their features. Each keyword
    overrules one guess; docs/formats.md describes them. `uns["treewsv_notes"]` says what was assumed,
    `uns["treewsv_choices"]` lists what else the file offers for an option, and `uns["treewsv_options"]`
    names the options that bear on this file.

    Raises InputError, with cause and remedy, for a file that is wrong, damaged or ambiguous.
    """
    annotations = None if annotations is None else os.fspath(annotations)
    given = locals()
    options = {name: option.check(given[name]) for name, option in READ_OPTIONS.items()}

    from treewsv.io.dispatch import read_sources

    return read_sources([source] if isinstance(source, str | os.PathLike) else list(source), options)


def summary(adata: "AnnData") -> dict[str, Any]:
    """What was read, as plain values that JSON can hold."""
    from treewsv.io.values import total

    return {
        "samples": adata.n_obs,
        "features": adata.n_vars,
        "total": total(adata.X),
        "first_sample": str(adata.obs_names[0]),
        "first_feature": str(adata.var_names[0]),
        "sample_annotations": list(adata.obs.columns),
        "feature_annotations": list(adata.var.columns),
        "notes": [str(note) for note in adata.uns.get("treewsv_notes", [])],
        "choices": {
            name: list(map(str, values)) for name, values in adata.uns.get("treewsv_choices", {}).items()
        },
    }
