"""What a person has named and chosen while exploring a result."""

from dataclasses import asdict, dataclass, field
from typing import Any


@dataclass
class Names:
    resolution: float | None = None  # None: the result's own groups
    groups: dict[str, dict[str, str]] = field(default_factory=dict)  # by resolution, then by group
    modules: dict[str, str] = field(default_factory=dict)
    selections: dict[str, list[int]] = field(default_factory=dict)  # positions of samples
    palette: str = "Petroff"
    scale: str = "Ember"
    colours: dict[str, str] = field(default_factory=dict)  # by label, where the palette is overruled

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)
