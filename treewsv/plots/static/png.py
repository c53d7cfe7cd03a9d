"""A quick PNG writer.

Pillow tries five filters on every row, which took more time than drawing a figure at 300 dots an inch.
Figures are mostly flat colour, for which the difference from the row above compresses nearly as well.
ISA-L compresses that six times as fast as zlib, and no larger.
"""

import struct
import zlib

import numpy as np
from isal import isal_zlib

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_FILTER_UP = 2
_INCHES_PER_METRE = 39.3701
_BAND = 16  # Rows that are filtered at a time, so that they stay in the processor's cache.


def encode(pixels: np.ndarray, dpi: int) -> bytes:
    """Write an image as a PNG file.

    Parameters
    ----------
    pixels : ndarray of shape (height, width, 4)
        Red, green, blue and opacity, as bytes.
    dpi : int
        The resolution that the file declares, in dots an inch.

    Returns
    -------
    bytes
        The file's content.
    """
    height, width, _ = pixels.shape
    per_metre = round(dpi * _INCHES_PER_METRE)
    chunks = {
        b"IHDR": struct.pack(">IIBBBBB", width, height, 8, 6, 0, 0, 0),  # 8 bits a channel, RGBA
        b"pHYs": struct.pack(">IIB", per_metre, per_metre, 1),
        b"IDAT": _compressed(pixels.reshape(height, -1)),
        b"IEND": b"",
    }
    return _SIGNATURE + b"".join(
        struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))
        for kind, body in chunks.items()
    )


def _compressed(rows: np.ndarray) -> bytes:
    stream = isal_zlib.compressobj(1)
    parts = [stream.compress(bytes([_FILTER_UP]) + rows[0].tobytes())]  # Above the first row are zeros.
    filtered = np.full((_BAND, 1 + rows.shape[1]), _FILTER_UP, np.uint8)
    for start in range(1, len(rows), _BAND):
        own = rows[start : start + _BAND]
        band = filtered[: len(own)]
        np.subtract(own, rows[start - 1 :][: len(own)], out=band[:, 1:])
        parts.append(stream.compress(band.data))
    return b"".join([*parts, stream.flush()])
