"""The names that sequencing and imaging tools give to features that are not genes."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from treewsv.io import vocabulary as words

SPIKE_INS, HASHTAGS, ANTIBODIES = "spike-ins", "hashtags", "antibodies"
GUIDES, CONTROL_PROBES = "guides", "control probes"
IDENTIFIERS, COORDINATES = "identifiers", "coordinates"

# In these patterns "~" stands for any one mark between words. R respells such marks as ".", and Seurat
# respells them as "-". Each pattern must match a whole name, in any letter case unless it says otherwise.
_MARK = r"[-_.:| ]"

# No gene and no ordinary word is called like this. A name takes the first kind that it matches.
_CERTAIN = {
    SPIKE_INS: (
        r"(.*~)?g?ERCC~?00\d{3}(\D.*)?",  # ERCC1 to ERCC8 are genes.
        r"(.*~)?SIRV~?\d+[A-Z]?(~.*)?",
        r"RNA~?spike.*|spike~?in~?\d.*",
    ),
    HASHTAGS: (
        r"(.*~)?(HTO|hash~?tag)(~?\d+|~[A-Z])(~.*)?",
        r"(.*~)?CMO~?3\d\d(~.*)?",  # 10x CellPlex
        r"sample~?tag~?\d+.*|.*~stAbO",  # BD Rhapsody
        r"MULTI~?seq~.*",
    ),
    ANTIBODIES: (
        r".*~pAbO|.*~AHS\d{4}(~.*)?|.*\(Ab\)",  # BD AbSeq, and its export for SeqGeq
        r".*Total~?Seq.*",
        r"(.*~)?Ig[GM]\d?[a-c]?~(.*~)?(isotype|control|ctrl|iso)(~.*)?|isotype~.*Ig[GM].*",
    ),
    GUIDES: (
        r"(.*~)?(s?gRNA|non~?targeting)(~?\d+|~.+)|.+~sgRNA",
        r"(.*~)?NonTargetingControlGuide.*",
    ),
    CONTROL_PROBES: (
        r"(Neg~?Control~?(Probe|Codeword)|(Unassigned|Deprecated)~?Codeword).*",  # Xenium
        r"Intergenic~Region~\d+",  # Xenium's genomic controls
        r"(NegPrb|Neg~?Probe|System~?Control|False~?Code)(~?\d+|~.+)?",  # CosMx and GeoMx
        r"Blank~\d+",  # MERSCOPE and early Xenium
    ),
    IDENTIFIERS: (r"(cell|entity|object|spot|fov|slide|roi|image|sample|animal)~?(id|index)(~numeric)?",),
    COORDINATES: (
        r"(center|centre)?[xyz]~(centroid|location|coord|coordinate|position|pos|global|local|slide)(~(px|um|mm))?",
        r"(center|centre|centroid|global|spatial|coord|position|pos)~?[xyz](~(px|um|µm|mm))?",
        r"array~(row|col)|pxl~(row|col)~in~fullres|image(row|col)|in~tissue",  # Visium
    ),
}

# These could be words or questionnaire items in another table, so they count only beside gene names.
_BESIDE_GENES = {
    SPIKE_INS: (r"spike~\d+|(?-i:[Ss]pike)\d+|(?-i:ERCC)~\d{2,5}",),
    HASHTAGS: (
        r"(HTO|hashtag)~.+|.+~(HTO|hashtag)|hash~\d+|(?-i:[Hh]ash)\d+|(?-i:CMO|LMO)~(BC)?\d+",
        r"(?-i:Bar)\d+|(?-i:MULTI)~\d+",  # MULTI-seq. The yeast's BAR1 and the worm's bar-1 are genes.
        r"(?-i:[ABC])0(25[1-9]|26[0-5]|30[1-9]|31[0-5])",  # BioLegend's numbers for its hashtags
    ),
    ANTIBODIES: (
        r"(ADT|CITE|CITEseq|AbSeq|(?-i:AB|Ab|PROT|prot))~[A-Z].*|(ADT|CITE)~\d.*",
        r".+~(ADT|CITE|AbSeq|(?-i:PROT|prot))(~\d+)?|CD\d+\w*~Ab|.+~Total[ABC]|isotype~.+",
        r"(?-i:[A-Z][A-Z0-9][\w-]{0,8})~(protein|antibody)|protein~CD\d.*|antibody~.+",
        r"anti~(human|mouse|rat|CD\d|HLA|Ig[ADEGM]).*",
        r"(?-i:(Hu|Ms|HuMs|HuMsRt|MsRt))[._-][A-Z].+",  # BioLegend's universal cocktails
        r"(mouse|rat|hamster)~?Ig[GM]\d?[a-c]?(~.*)?",
        r".+~(?-i:[ACGT]{12,15})",  # CITE-seq-Count adds each tag's barcode to its name.
    ),
    GUIDES: (
        r"(?-i:sg~?[A-Z][A-Z0-9a-z].*)",  # SGK1, Sgk1 and the fly's sgg are genes.
        r".+~(sg|guide)~?\d+|guide~?\d+|NTC~\d+|non~?targeting|.+~(?-i:[ACGT]{19,21})",
    ),
    CONTROL_PROBES: (
        r"(Negative|Blank)~?\d+",  # CosMx
        r"Neg(ative)?~?(Control|Ctrl|Probe)(~?\d+)?",
        r"(?-i:FP) \d+",  # Resolve's false positives
        r"(?-i:antisense_[A-Z][A-Za-z0-9]+)",  # early Xenium
        r"(?-i:(NEG|POS)_[A-H])(\W.*)?",  # nCounter
    ),
    IDENTIFIERS: (r"fov|field~of~view|slide|section|cell|barcode|[a-z_]{3,}[_. ]id|cell~?(number|label)",),
    COORDINATES: (
        r"x|sdim[xyz]|[xyz]~(px|um|mm|min|max)|(min|max)~[xyz]|bregma",
        r"((cell|nucleus)~)?(area|volume|perimeter)(~um[23])?|aspect~?ratio|width|height",
        r"anisotropy|solidity|perimeter~area~ratio",  # MERSCOPE
    ),
}

# Real genes that the patterns above would catch: the worm has adt-1 to adt-3.
_GENES = (r"(?-i:adt)~\d",)
# Sequins are spike-ins. One such name could be anything, so it takes several, beside gene names.
_SEQUINS = (r"(?-i:R)[12]~\d{1,3}(~\d)?",)
_FEWEST_SEQUINS = 3
_SYMBOL_SHAPE = (r"(?-i:[A-Z][A-Za-z]{1,6}\d+[A-Za-z]?\d*)",)


def kinds_by_name(names: Sequence[str]) -> np.ndarray:
    """Recognise spike-ins, hashtags, antibodies, guides, control probes, ids and coordinates by name.

    Parameters
    ----------
    names : sequence of str, length n_features
        The names of all of a data set's features. Some patterns count only beside gene names.

    Returns
    -------
    ndarray of object, shape (n_features,)
        Each feature's kind, or "" where its name shows none.
    """
    kinds = np.full(len(names), "", dtype=object)
    if _are_all_ordinary(tuple(names)):
        return kinds
    texts = _arrow_strings(names)
    tables = [_CERTAIN, _BESIDE_GENES] if _are_gene_names(names, texts) else [_CERTAIN]
    for table in tables:
        for kind, patterns in table.items():
            kinds[_matches(texts, patterns) & (kinds == "")] = kind
    if _BESIDE_GENES in tables and (sequins := _matches(texts, _SEQUINS)).sum() >= _FEWEST_SEQUINS:
        kinds[sequins] = SPIKE_INS
    kinds[_matches(texts, _GENES)] = ""
    if (kinds[_matches(texts, ["x"])] == COORDINATES).any():  # Without x, they are the fly's genes y and z.
        kinds[_matches(texts, ["[yz]"])] = COORDINATES
    return kinds


@lru_cache(maxsize=4)  # Reading a file and analysing it both ask about its names, ids and symbols.
def _are_all_ordinary(names: tuple[str, ...]) -> bool:
    """Settle the usual case, in which every feature is a gene, in one pass with all patterns."""
    every = [pattern for table in (_CERTAIN, _BESIDE_GENES) for each in table.values() for pattern in each]
    return not _matches(_arrow_strings(names), [*every, *_SEQUINS]).any()


def _are_gene_names(names: Sequence[str], texts: pa.Array) -> bool:
    if len(names) >= 50 and _matches(texts, _SYMBOL_SHAPE).mean() > 0.4:
        return True
    return words.gene_likeness(names) > 0


def _matches(texts: pa.Array, patterns: Sequence[str]) -> np.ndarray:
    # Arrow's regular expressions take one pass over a name, however many alternatives they have.
    pattern = f"(?i)^({'|'.join(patterns)})$".replace("~", _MARK)
    return np.frombuffer(
        pc.match_substring_regex(texts, pattern).cast(pa.uint8()).buffers()[1], bool, len(texts)
    )


def _arrow_strings(names: Sequence[str]) -> pa.Array:
    """Build the array from bytes. `pyarrow.array` would import its pandas bridge on every run of `fit`."""
    content = "".join(names).encode(errors="replace")
    encoded = names if content.isascii() else [name.encode(errors="replace") for name in names]
    offsets = np.append(0, np.fromiter(map(len, encoded), np.int64, len(names)).cumsum())
    return pa.LargeStringArray.from_buffers(len(names), pa.py_buffer(offsets), pa.py_buffer(content))
