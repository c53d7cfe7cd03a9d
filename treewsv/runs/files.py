"""Small files that one process writes while another reads, and that must survive a kill."""

import errno
import json
import os
import re
from pathlib import Path
from typing import Any

from treewsv.errors import InputError
from treewsv.io.disk import patiently, replacing

_DISK_FULL = "The disk is full. Delete earlier runs or other files, then try again. Finished runs are safe."
_NO_MEMORY = (
    "There was not enough memory. Close other programs, or use fewer genes or landmarks in Settings, "
    "then try again."
)
_DEVICES = re.compile(r"(con|conin\$|conout\$|prn|aux|nul|(com|lpt)[\d¹²³]) *(\.|$)", re.IGNORECASE)


def write_bytes(path: Path, content: bytes) -> None:
    with replacing(path) as partial:
        partial.write_bytes(content)


def write_json(path: Path, content: Any) -> None:
    write_bytes(path, json.dumps(content).encode())


def read_json(path: Path) -> dict[str, Any]:
    """The file's content, or an empty dictionary if there is no such file."""
    try:
        return json.loads(patiently(path.read_bytes))
    except FileNotFoundError:
        return {}


def safe_name(name: str) -> str:
    """A user's text as one file name that is valid on every system, with its extensions kept."""
    name = re.sub(r'[\x00-\x1f<>:"/\\|?*]', "_", name).strip(" .")
    name = name.encode(errors="ignore")[-150:].decode(errors="ignore")
    return f"_{name}" if not name or _DEVICES.match(name) else name


def describe_fault(error: BaseException) -> str | None:
    """What to tell a person about refused input or a fault of the machine; None for a fault of ours."""
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, MemoryError):
        return _NO_MEMORY
    # HDF5 reports a full disk under several exception types, with the system's words in the message.
    codes = {getattr(each, "errno", None) for each in (error, error.__cause__)}
    if codes & {errno.ENOSPC, errno.EDQUOT} or os.strerror(errno.ENOSPC) in str(error):
        return _DISK_FULL
    if isinstance(error, OSError):
        return f"A file could not be read or written. Check its folder, then try again. ({error})"
    return None
