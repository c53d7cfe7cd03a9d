"""Finding features by what a person types."""

import difflib
import re
from collections.abc import Iterable


class Search:
    def __init__(self, names: Iterable[str]) -> None:
        self._exact = dict.fromkeys(names)
        self._folded = {name.casefold(): name for name in reversed(self._exact)}

    def find(self, text: str) -> str | None:
        """The name, whatever its letter case."""
        return text if text in self._exact else self._folded.get(text.strip().casefold())

    def find_all(self, text: str) -> tuple[list[str], list[str]]:
        """The known names and the unknown words in a list that was typed, or pasted from a spreadsheet."""
        pieces = [text] if self.find(text) else re.split(r"[,;]", text)
        words = [word for piece in pieces for word in ([piece] if self.find(piece) else piece.split())]
        known = dict.fromkeys(name for word in words if (name := self.find(word)))
        return list(known), [word for word in words if not self.find(word)]

    def suggest(self, text: str, count: int = 12) -> list[str]:
        """Names that start with the text, then those that contain it; failing both, those spelt like it."""
        text = text.strip().casefold()
        holding = [key for key in self._folded if text in key]
        holding.sort(key=lambda key: (not key.startswith(text), len(key), key))
        return [
            self._folded[key] for key in holding[:count] or difflib.get_close_matches(text, self._folded, 5)
        ]
