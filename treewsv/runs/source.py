"""Where a run's data comes from."""

import os
import shutil
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from treewsv.errors import InputError

if TYPE_CHECKING:
    from anndata import AnnData


@dataclass(frozen=True)
class Source:
    """Files, and the reading options that the person chose for them."""

    title: str
    paths: tuple[Path, ...]
    options: dict[str, Any] = field(default_factory=dict)
    annotations: Path | None = None

    def read(self) -> "AnnData":
        from treewsv.io import read

        for path in self.paths:
            if not path.exists():
                raise InputError(f"{path.name} is no longer there. Open the data again on the Data page.")
        extra: dict[str, Any] = {"annotations": str(self.annotations)} if self.annotations else {}
        return read(list(self.paths), **self.options, **extra)

    def fingerprint(self) -> str:
        """Equal for the same unchanged files read in the same way, also once they are linked into a run."""
        named = [*self.paths, *filter(None, [self.annotations])]
        files = [file for path in named for file in (path, *path.glob("*")) if file.exists()]
        states = [(file.name, (s := file.stat()).st_ino or file, s.st_size, s.st_mtime_ns) for file in files]
        return repr((states, self.options))

    def adopted(self, folder: Path, home: Path) -> "Source":
        """This source, with its files under `home` linked into `folder` so that they last as long."""

        def adopt(path: Path, into: Path) -> Path:
            if not path.is_relative_to(home) or not path.is_file():
                return path
            into.mkdir(parents=True, exist_ok=True)
            try:
                os.link(path, into / path.name)
            except OSError:  # Not every file system has hard links.
                shutil.copyfile(path, into / path.name)
            return into / path.name

        return replace(
            self,
            paths=tuple(adopt(path, folder / "input") for path in self.paths),
            annotations=self.annotations and adopt(self.annotations, folder / "annotations"),
        )

    def to_dict(self, folder: Path) -> dict[str, Any]:
        """Paths inside `folder` are written relative to it, so that the folder can be moved."""

        def written(path: Path) -> str:
            return (path.relative_to(folder) if path.is_relative_to(folder) else path).as_posix()

        return {
            "title": self.title,
            "paths": [written(path) for path in self.paths],
            "options": self.options,
            "annotations": self.annotations and written(self.annotations),
        }

    @classmethod
    def from_dict(cls, saved: dict[str, Any], folder: Path) -> "Source":
        paths = tuple(folder / path for path in saved["paths"])
        annotations = folder / saved["annotations"] if saved["annotations"] else None
        return cls(saved["title"], paths, saved["options"], annotations)
