"""What file names tell: which sample a file belongs to, and which of a sample's versions is the best."""

import re
from pathlib import PurePosixPath

_SUFFIX = re.compile(
    r"(\.(gz|bz2|xz|zst|zip|tar|tgz|mtx|[ct]sv|txt|tab|h5|hdf5|h5ad|loom|zarr|xlsx?|rds|rda|rdata|np[yz]|parquet))+$",
    re.IGNORECASE,
)
_WORSE = frozenset(
    [
        "raw",
        "unfiltered",
        "tpm",
        "fpkm",
        "rpkm",
        "cpm",
        "norm",
        "normalized",
        "normalised",
        "log",
        "scaled",
        "genefull",
        "velocyto",
        "spliced",
        "unspliced",
        "ambiguous",
        "sj",
    ]
)
_FILLER = _WORSE | frozenset(
    [
        "filtered",
        "feature",
        "features",
        "gene",
        "genes",
        "bc",
        "barcode",
        "barcodes",
        "matrix",
        "matrices",
        "mex",
        "mtx",
        "h5",
        "count",
        "counts",
        "umi",
        "expression",
        "dge",
        "out",
        "outs",
        "solo",
    ]
)


def words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", _SUFFIX.sub("", name).lower())


def sample_parts(name: PurePosixPath) -> tuple[str, ...]:
    """Each part of the path without its suffixes and without the words that every sample's files have."""
    parts = []
    for parent, part in zip(("", *name.parts), name.parts, strict=False):
        # Cell Ranger 2 has a folder for each genome, which is no part of the sample's name.
        if not parent.endswith("gene_bc_matrices"):
            kept = [
                word for word in re.split(r"[_. ]+", _SUFFIX.sub("", part)) if word.lower() not in _FILLER
            ]
            parts.append("_".join(kept))
    return tuple(filter(None, parts))


def sample_labels(names: list[PurePosixPath]) -> list[str]:
    """Short labels that tell the files apart."""
    parts = [list(dict.fromkeys(sample_parts(name))) for name in names]
    shared = set(parts[0]).intersection(*parts)
    labels = ["_".join(part for part in each if part not in shared) for each in parts]
    return [label or _SUFFIX.sub("", name.name) for label, name in zip(labels, names, strict=True)]


def demerit(name: PurePosixPath) -> int:
    """Lowest for filtered counts, higher for unfiltered or normalised versions of the same sample."""
    found = {word for part in name.parts for word in words(part)}
    return 2 * len(found & _WORSE - {"raw", "unfiltered"}) + ("filtered" not in found) * (
        1 + ("raw" in found)
    )
