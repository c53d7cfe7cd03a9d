"""From paths to the reader of each format."""

from pathlib import Path
from typing import Any

import anndata
import h5py
import pandas as pd
from scipy import sparse

from treewsv.errors import InputError
from treewsv.io.annotations import storable


def read_sources(sources: list[Any], options: dict[str, Any]) -> anndata.AnnData:
    path = Path(sources[0])
    try:
        if h5py.is_hdf5(path):
            data = anndata.read_h5ad(path)
        else:
            frame = pd.read_csv(path, index_col=0)
            data = anndata.AnnData(frame.select_dtypes("number"), obs=frame.select_dtypes(exclude="number"))
    except (OSError, ValueError) as error:
        raise InputError(f"{path.name} cannot be read ({error}). Give an .h5ad or CSV file.") from error
    return anndata.AnnData(
        sparse.csr_matrix(data.X),
        obs=storable(data.obs),
        var=storable(data.var),
        obsm=dict(data.obsm),
        uns={"treewsv_notes": ["Rows were taken as samples."], "treewsv_choices": {}, "treewsv_options": []},
    )
