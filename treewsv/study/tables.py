"""Everything in a study as whole tables, and as one AnnData."""

from collections.abc import Callable
from dataclasses import asdict

import numpy as np
import pandas as pd

from treewsv.study.study import Study


def tables(study: Study) -> dict[str, Callable[[], pd.DataFrame]]:
    """By name. Each is built only when it is asked for."""
    found = {
        f"{study.sample}s": lambda: sample_table(study),
        f"{study.feature}s": lambda: feature_table(study),
        "markers": lambda: study.markers(study.groups),
        "module activity": lambda: study.module_activity(study.groups),
        "neighbours": lambda: neighbour_table(study),
        "convergence": lambda: pd.DataFrame(map(asdict, study.result.history)),
    }
    if len(study.groups.categories) < 2:
        del found["markers"]
    return found


def sample_table(study: Study) -> pd.DataFrame:
    x, y = study.result.sample_map.T
    return named_obs(study).assign(treewsv_map_1=x, treewsv_map_2=y).rename_axis(study.sample)


def feature_table(study: Study) -> pd.DataFrame:
    places = np.full((len(study.feature_names), 2), np.nan)
    places[study.result.used] = study.result.feature_map
    return (
        named_var(study)
        .assign(treewsv_map_1=places[:, 0], treewsv_map_2=places[:, 1])
        .rename_axis(study.feature)
    )


def neighbour_table(study: Study) -> pd.DataFrame:
    graph, names = study.result.adata.obsp["treewsv_distances"].tocoo(), study.sample_names
    return pd.DataFrame(
        {study.sample: names[graph.row], "neighbour": names[graph.col], "distance": graph.data}
    )


def named_obs(study: Study) -> pd.DataFrame:
    """The samples' annotations, with the current groups, their names, and a column for each selection."""
    obs = study.result.adata.obs
    obs = obs.loc[:, ~obs.columns.str.startswith("treewsv_selection_")]
    obs = obs.assign(treewsv_group=study.numbered_groups, treewsv_name=study.groups)
    for name, rows in study.names.selections.items():
        column = "treewsv_selection_" + name.replace("/", "_")  # HDF5 would read a slash as a folder.
        while column in obs:
            column += "_"
        obs[column] = np.isin(np.arange(len(obs)), rows)
    return obs


def named_var(study: Study) -> pd.DataFrame:
    codes = np.full(len(study.feature_names), -1)
    codes[study.result.used] = study.modules.codes
    return study.result.adata.var.assign(
        treewsv_module_name=pd.Categorical.from_codes(codes, study.modules.categories)
    )


def distance_table(study: Study, side: str) -> pd.DataFrame:
    """The square matrix for "sample" or "feature"."""
    if side == "sample":
        matrix, names = study.result.sample_distances(), study.sample_names
    else:
        matrix, names = study.result.feature_distances(), study.used_names
    return pd.DataFrame(matrix, pd.Index(names, name=getattr(study, side)), names)
