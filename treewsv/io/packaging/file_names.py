"""What a file's name tells: its sample, the way its cells were counted, or that it holds no counts."""

import re
import unicodedata
from pathlib import PurePosixPath

_SUFFIX = re.compile(
    r"(\.(gz|bz2|xz|zst|zip|tar|tgz|mtx|[ct]sv|txt|tab|h5|hdf5|h5ad|h5mu|loom|zarr|xlsx?|rds|rda|rdata|np[yz]"
    r"|bed|parquet|feather|results|st))+$",
    re.IGNORECASE,
)
_NOT_COUNTS = re.compile(r"[tc]pm|[fr]pkm|norm(ali[sz]ed)?|log|scaled")
# Words that say nothing about which sample a file holds.
_FILLER = re.compile(
    rf"{_NOT_COUNTS.pattern}|raw|(un)?filtered|(feature|gene|barcode|count|out)s?|bc|matrix|matrices|mex|mtx"
    r"|h5|umi|expression|dge|solo|(un)?spliced|ambiguous",
    re.IGNORECASE,
)
_TOOL_PHRASE = re.compile(
    r"cells_x_genes|binned_outputs|per_sample_outs|sample_(?=(raw|filtered)_\w+_bc_matrix)|ReadsPerGene"
    r"|(?<=feature_)cell(?=_matrix)|cell(?=_feature_matrix)|quants_mat|Solo(?=\.out)"
    r"|^(adata|anndata|quants)(?=\.(h5ad|loom))"
)

# Tools that count the same cells in several ways put these words in the path. Lower ranks are preferred.
_COUNTING_RANKS = {
    r"(?-i:Gene)(?=/|[_.](raw|filtered|matrix))": 0,  # STARsolo
    r"UniqueAndMult-[A-Z]+": 1,
    r"umiDedup-1MM_(All|CR)": 0,
    r"umiDedup-(1MM_Directional(_UMItools)?|Exact|NoDedup)": 1,
    r"(matrix)?GeneFull(_Ex50pAS|_ExonOverIntron)?": 2,
    r"Velocyto": 8,
    r"(?-i:matrixSJ|SJ(?=[/_.](raw|filtered|matrix))|Transcript3p)": 9,
    r"cells_x_tcc|isoforms(?=\.results)": 9,  # kb, RSEM
    r"(?<=filtered_)modified": -1,  # kb, with the barcodes that the user asked it to replace
    r"peak(?=_bc_matrix)": 0,  # Cell Ranger ATAC
    r"(tf|probe)(?=_bc_matrix)": 9,  # Cell Ranger ATAC, Flex
    r"square_008um": 0,  # Visium HD. Without "square" it may be a dose, and the bins' own names decide.
    r"square_(0[1-9]|[1-9]\d)\dum": 1,
    r"segmented_outputs": 2,
    r"square_00\dum": 3,
    r"FPR_0\.01": 0,  # CellBender's default
    r"FPR_[01]\.\d+": 1,
    r"RSEC_MolsPerCell|umi_count(?=/)": 0,  # BD Rhapsody, CITE-seq-Count
    r"DBEC_MolsPerCell": 1,
    r"Expression_Data(?=(_Unfiltered)?\.st)": 2,
    r"[RD][SB]EC_ReadsPerCell|read_count(?=/)": 9,
}
_COUNTINGS = {rf"(?<![^\W_])({pattern})(?![^\W_])": rank for pattern, rank in _COUNTING_RANKS.items()}
_COUNTING = re.compile("|".join(_COUNTINGS), re.IGNORECASE)

# What tools write beside their matrices. These are left out even if the user selected them with the rest.
_REPORT = re.compile(
    r"^(readme|licen[sc]e|md5|filelist|manifest)|molecule_info|metrics_summary|web_summary|feature_slice"
    r"|\.(json|geojson|md|log|pdf|py|r|sh|ipynb|stats|cloupe|ba[mi]|bus|ec|tbi|bigwig|xenium|gtf)(\.gz)?$"
    r"|^abundance\.h5$|_cell_barcodes\.csv|(_metrics|(^|_)summary|singlecell)\.csv|report\.html"
    r"|^ckpt\.tar|Log\.(final\.|progress\.|std\.)?out(\.gz)?$|SJ\.out\.tab|UMIperCellSorted|featureDump"
    r"|_tier_mat|fragments\.tsv|peak_(annotation|motif_mapping)|feature_reference|probe_set\.csv"
    r"|barcode_mappings|tissue_positions|gene_id_to_name|^transcripts\.txt"
    r"|^(analysis|cells|transcripts)\.zarr\.zip"
    r"|(whitelist|onlist|t2g)\.txt|_tx_file|fov_positions|detected_transcripts|(cell|nucleus)_boundaries",
    re.IGNORECASE,
)
_TAGS = re.compile(
    r"(adt|hto|cmo|lmo|hashtag|tag|protein|guide|s?grna)s?\d*|antibod(y|ies)|hash(ing)?|abseq|cite(seq)?"
    r"|crispr|multiseq|totalseq\w?|fb|csp"
)


def without_suffixes(name: str) -> str:
    """Remove the suffixes of known formats and compressions.

    Parameters
    ----------
    name : str
        A file's name, such as "liver.csv.gz".

    Returns
    -------
    str
        The rest of it, such as "liver".
    """
    return _SUFFIX.sub("", name)


def words(name: str) -> list[str]:
    """Split a file's name into words.

    Parameters
    ----------
    name : str
        The name, without folders.

    Returns
    -------
    list of str
        Its runs of letters and digits, in lower case and without the suffixes.
    """
    return re.findall(r"[^\W_]+", without_suffixes(name).lower())


def sample_parts(name: PurePosixPath) -> tuple[str, ...]:
    """Reduce a path to the parts that say which sample it holds.

    Parameters
    ----------
    name : PurePosixPath
        The file's path within what the user gave.

    Returns
    -------
    tuple of str
        Each folder and the file, without the words that tools add. All versions of a sample give the same.
    """
    parts, cleaned = [], _COUNTING.sub("_", str(name)).split("/")
    for parent, part in zip(("", *name.parts), cleaned, strict=False):
        # Cell Ranger 2 has a folder for each genome, which is no part of the sample's name.
        if not parent.endswith("gene_bc_matrices"):
            found = [word.strip("-") for word in re.split(r"[_. ]+", _stem(part))]
            parts.append("_".join(word for word in found if word and not _FILLER.fullmatch(word)))
    return tuple(filter(None, parts))


def _stem(part: str) -> str:
    return without_suffixes(_TOOL_PHRASE.sub("_", part))


def sample_labels(names: list[PurePosixPath]) -> list[str]:
    """Make short labels that tell files apart.

    Parameters
    ----------
    names : list of PurePosixPath
        The files' paths.

    Returns
    -------
    list of str
        A label for each file, without the folders that all of them share.
    """
    parts = [set(enumerate(sample_parts(name))) for name in names]
    shared = set.intersection(*parts)
    labels = ["_".join(dict.fromkeys(part for _, part in sorted(each - shared))) for each in parts]
    labels = [label or without_suffixes(name.name) for label, name in zip(labels, names, strict=True)]
    # macOS keeps a file's ü as u and two dots, which would not match the ü in an annotation table.
    return [unicodedata.normalize("NFC", label) for label in labels]


def counting(name: PurePosixPath) -> tuple[str, int]:
    """Find the tool's own name for the way in which a file's cells were counted.

    Parameters
    ----------
    name : PurePosixPath
        The file's path.

    Returns
    -------
    counting : str
        A name such as "GeneFull" or "square_016um", or "" if the path has none.
    rank : int
        Lowest for the counting that the tool's users usually take.
    """
    ranks = {
        match[0]: next(
            rank
            for pattern, rank in _COUNTINGS.items()
            if re.compile(pattern, re.IGNORECASE).match(str(name), match.start())
        )
        for match in _COUNTING.finditer(str(name))
    }
    return "/".join(ranks), sum(ranks.values())


def is_filtered(name: PurePosixPath) -> bool:
    """Tell whether a path says that empty droplets were removed.

    Parameters
    ----------
    name : PurePosixPath
        The file's path.

    Returns
    -------
    bool
        Whether the last word about filtering, in a folder's name or the file's, is "filtered".
    """
    said = [word for part in name.parts for word in words(part) if word in ("filtered", "unfiltered", "raw")]
    return "filtered" in said and said[-1] != "unfiltered"


def is_normalised(name: PurePosixPath) -> bool:
    """Tell whether a path says that the values are not counts.

    Parameters
    ----------
    name : PurePosixPath
        The file's path.

    Returns
    -------
    bool
        Whether it has a word such as "tpm" or "log".
    """
    return any(_NOT_COUNTS.fullmatch(word) for part in name.parts for word in words(part))


def is_report(name: PurePosixPath) -> bool:
    """Tell whether a file is named like the logs, summaries and side files that tools write.

    Parameters
    ----------
    name : PurePosixPath
        The file's path.

    Returns
    -------
    bool
        Whether the name is one that no count matrix has.
    """
    return bool(_REPORT.search(name.name))


def tag_words(name: PurePosixPath) -> set[str]:
    """Find the words of a path that speak of antibodies, hashtags or guides.

    Parameters
    ----------
    name : PurePosixPath
        The file's path.

    Returns
    -------
    set of str
        Words such as "adt" or "hto". The RNA file of such an experiment may have some too, such as "cite".
    """
    found = (word for part in name.parts for word in words(part))
    tags = set(filter(_TAGS.fullmatch, found))
    return tags | {"kite"} if "cells_x_features" in name.name else tags  # kb's workflow for tags
