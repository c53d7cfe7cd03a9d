"""Seurat and SingleCellExperiment objects, which hold genes in rows and cells in columns."""

from collections import defaultdict
from functools import partial

import numpy as np
import pandas as pd

from treewsv.io.join import stack
from treewsv.io.r import convert
from treewsv.io.r.parsing import Value
from treewsv.io.reading import Dataset, Reading, listed
from treewsv.io.values import Layer, as_csr, pick_layer


def is_seurat(value: Value) -> bool:
    return bool(value["meta.data"] and (value["active.assay"] or value["raw.data"])) or _is_assay(value)


def is_experiment(value: Value) -> bool:
    """By its slots, since many classes extend SummarizedExperiment."""
    return bool(value["assays"] and value["colData"])


def read_seurat(seurat: Value, reading: Reading) -> Dataset:
    assay = seurat
    if assays := dict(seurat["assays"].items()):
        # The active assay is often "SCT" or "integrated", whose values are corrected ones.
        usual = ("RNA", "Spatial", "originalexp", *seurat["active.assay"].names())
        default = next((name for name in usual if name in assays), None)
        assay = assays[reading.choose_aloud("assay", list(assays), default)]
    if assay["layers"]:
        data = pick_layer(_split_layers(assay, reading), reading)
        features = convert.frame(assay["meta.data"])
        if len(features):
            features.index = convert.dimnames(assay["features"], (0, 0))[0]
    else:
        slots = {name: assay[name] for name in ("counts", "raw.data", "data", "scale.data")}
        data = _pick(
            {name: value for name, value in slots.items() if convert.size(value) or value["seed"]}, reading
        )
        features = convert.frame(assay["meta.features"])
    data.var = _by_name(features, data.var.index)
    if not _is_assay(seurat):
        _add_cell_annotations(data, seurat)
    return data


def read_experiment(experiment: Value, reading: Reading) -> Dataset:
    held = experiment["assays"]
    # Before Bioconductor 3.10 the assays were a reference class, which is an environment.
    fields = dict((held[".xData"] or held).items())
    assays = (held["data"] or fields.get(".->data") or fields.get("data", Value()))["listData"]
    data = _pick(
        {name or f"assay {at}": value for at, (name, value) in enumerate(assays.items(), 1)}, reading
    )

    ranges = experiment["rowRanges"]
    genes = (experiment["NAMES"] or ranges["partitioning"]["NAMES"] or ranges["ranges"]["NAMES"]).names()
    data.var = _by_position(
        convert.frame(ranges["elementMetadata"] or experiment["elementMetadata"]), genes, data.var
    )
    cells = convert.frame(experiment["colData"])
    names = experiment["colData"]["rownames"].names()
    if not names and "Barcode" in cells:  # as DropletUtils leaves them
        names = list(cells["Barcode"].astype(str))
    data.obs = _by_position(cells, names, data.obs)
    inner = dict(experiment["int_colData"]["listData"].items())
    for name, value in (inner.get("reducedDims") or experiment["reducedDims"])["listData"].items():
        if convert.is_matrix(value) and (points := convert.matrix(value)).shape[0] == len(data.obs):
            data.obsm[f"X_{name.lower()}".replace("/", "_")] = points.toarray()
    return data


def _is_assay(value: Value) -> bool:
    return bool((value["layers"] and value["cells"]) or (value["counts"] and value["meta.features"]))


def _peek(value: Value) -> np.ndarray:
    stored = value["x"] or value
    return np.ma.compressed(stored.array[:1_000_000]) if stored.type in ("INT", "REAL") else np.empty(0)


def _load(value: Value) -> Dataset:
    values = convert.matrix(value)
    genes, cells = convert.dimnames(value, values.shape)
    return Dataset(as_csr(values.T), pd.DataFrame(index=cells), pd.DataFrame(index=genes))


def _pick(matrices: dict[str, Value], reading: Reading) -> Dataset:
    layers = {name: Layer(partial(_peek, value), partial(_load, value)) for name, value in matrices.items()}
    return pick_layer(layers, reading)


def _split_layers(assay: Value, reading: Reading) -> dict[str, Layer]:
    """Seurat 5 splits a layer by sample (counts.1, counts.2), and keeps the names in two logical maps."""
    matrices = dict(assay["layers"].items())

    def members(axis: str, layer: str) -> pd.DataFrame:
        names, layers = convert.dimnames(assay[axis], (0, 0))
        present = np.asarray(assay[axis].array).reshape(len(layers), len(names))[layers.get_loc(layer)]
        return pd.DataFrame(index=names[present])

    def load(names: list[str]) -> Dataset:
        parts = [
            Dataset(
                as_csr(convert.matrix(matrices[name]).T), members("cells", name), members("features", name)
            )
            for name in names
        ]
        if len(parts) == 1:
            return parts[0]
        reading.note(f"The split layers {listed(names)} were joined.")
        data = stack(parts, names, reading)
        order = np.argsort(convert.dimnames(assay["cells"], (0, 0))[0].get_indexer(data.obs.index))
        return Dataset(data.X[order], data.obs.iloc[order], data.var)

    groups = defaultdict(list)
    for name in matrices:
        base = next((base for base in ("counts", "data", "scale.data") if name.startswith(f"{base}.")), name)
        groups[name if base in matrices else base].append(name)
    for base, names in list(groups.items()):
        # Layers such as "counts.Gene Expression" and "counts.Antibody Capture" split the features instead.
        if pd.concat([members("cells", name) for name in names]).index.has_duplicates:
            groups |= {
                name: [name] for name in sorted(groups.pop(base), key=lambda name: "Gene Expr" not in name)
            }
    return {
        base: Layer(partial(_peek, matrices[names[0]]), partial(load, names))
        for base, names in groups.items()
    }


def _add_cell_annotations(data: Dataset, seurat: Value) -> None:
    cells = convert.frame(seurat["meta.data"])
    if seurat["raw.data"] and (kept := data.obs.index.isin(cells.index)).any():
        # Seurat 2 leaves the cells that were filtered out in raw.data.
        data.X, data.obs = data.X[kept], data.obs[kept]
    data.obs = _by_name(cells, data.obs.index)
    identity = seurat["active.ident"] or seurat["ident"]
    if identity["levels"] and identity["names"] and "ident" not in data.obs:
        named = pd.DataFrame({"ident": convert.vector(identity)}, index=identity["names"].names())
        data.obs = data.obs.assign(**_by_name(named, data.obs.index))
    for name, reduction in seurat["reductions"].items():
        if convert.size(value := reduction["cell.embeddings"]):
            points = convert.matrix(value).toarray()
            rows = convert.dimnames(value, points.shape)[0].get_indexer_for(data.obs.index)
            if len(rows) == len(data.obs) and (rows >= 0).all():
                data.obsm[f"X_{name}".replace("/", "_")] = points[rows]


def _by_name(frame: pd.DataFrame, names: pd.Index) -> pd.DataFrame:
    return frame if frame.index.equals(names) else frame[~frame.index.duplicated()].reindex(names)


def _by_position(frame: pd.DataFrame, names: list[str], fallback: pd.DataFrame) -> pd.DataFrame:
    index = pd.Index(names, dtype=object) if names else fallback.index
    return frame.set_axis(index) if len(frame.columns) else pd.DataFrame(index=index)
