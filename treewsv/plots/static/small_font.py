"""A small copy of Matplotlib's font, which makes PDF files quick to write.

A PDF embeds the glyphs that it uses. Cutting them out of the whole font, with its 6,000 glyphs, takes longer
than drawing most figures. The copy holds the common characters, and the others come from the whole font.
"""

from contextlib import suppress
from pathlib import Path

import matplotlib
from matplotlib.font_manager import FontEntry, findfont, fontManager

from treewsv.io import atomic_files

WHOLE_FONT = "DejaVu Sans"
_NAME = "DejaVu Sans, common characters"
_COMMON = [*range(0x20, 0x7F), *range(0xA0, 0x100), *map(ord, "αβγδεκλμστΔ–—‘’“”…−≤≥→√")]


def small_font() -> str:
    """Make the copy in Matplotlib's cache folder, unless it is there, and tell Matplotlib of it.

    Returns
    -------
    str
        The name under which Matplotlib finds the copy, or that of the whole font if no copy can be written.
    """
    path = Path(matplotlib.get_cachedir(), f"treewsv-font-1-{matplotlib.__version__}.ttf")
    with suppress(OSError):
        if not path.exists():
            _write(path)
        if (
            entry := FontEntry(str(path), name=_NAME, weight=400, size="scalable")
        ) not in fontManager.ttflist:
            fontManager.ttflist.append(entry)
        return _NAME
    return WHOLE_FONT


def _write(path: Path) -> None:
    from fontTools import subset

    options = subset.Options(glyph_names=True, recommended_glyphs=True, notdef_outline=True, legacy_kern=True)
    options.drop_tables += ["FFTM", "MATH", "GDEF", "GPOS", "GSUB"]  # The older kerning table is enough.
    with (
        subset.load_font(str(findfont(WHOLE_FONT)), options) as font,
        atomic_files.replacing(path) as partial,
    ):
        subsetter = subset.Subsetter(options)
        subsetter.populate(unicodes=_COMMON)
        subsetter.subset(font)
        font.save(partial)
