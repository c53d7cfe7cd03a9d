"""A comparison in words and tables."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from treewsv.comparison.catalogue import LABEL_SCORES, SCORES

# A change of seed moves the scores by this much or more, so a smaller gap is not called a win.
LEVEL = 0.01


@dataclass
class Row:
    """One method's scores, by their names in the catalogue. Tree-WSV's variants have `changes` of setting."""

    name: str
    title: str
    baseline: bool
    seconds: float | None
    scores: dict[str, float] = field(default_factory=dict)
    changes: dict[str, Any] = field(default_factory=dict)


@dataclass
class Report:
    """The first of `rows` is Tree-WSV with the settings given.

    `notes` say what was done to the data, and `problems` what limits the scores.
    """

    samples: int
    features: int
    labels: str | None
    notes: list[str]
    rows: list[Row] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    stopped: bool = False

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_dict(cls, saved: dict[str, Any]) -> "Report":
        return replace(cls(**saved), rows=[Row(**row) for row in saved["rows"]])

    @property
    def score_names(self) -> list[str]:
        return [name for name in SCORES if any(name in row.scores for row in self.rows)]

    def records(self) -> list[dict[str, Any]]:
        """A flat record for each method, with None for what does not apply to it."""
        return [
            {
                "method": row.title,
                **{name: row.scores.get(name) for name in self.score_names},
                "seconds": row.seconds,
            }
            for row in self.rows
        ]

    def table(self) -> str:
        def cell(value: str | float | None) -> str:
            return value if isinstance(value, str) else "" if value is None else f"{value:.2f}"

        header = ["Method", *(SCORES[name][0] for name in self.score_names), "Seconds"]
        return markdown(header, [list(map(cell, record.values())) for record in self.records()])

    def by_children(self, own: int) -> dict[int, Row]:
        """The fits that differ only in children per node. Tree-WSV itself had `own`."""
        swept = {row.changes["children"]: row for row in self.rows if list(row.changes) == ["children"]}
        return swept | {own: self.rows[0]}

    def best_baselines(self) -> dict[str, Row]:
        """For each score against labels, the baseline that does best."""
        rivals = [row for row in self.rows if row.baseline]
        if self.labels is None or not rivals:
            return {}

        def best(score: str) -> Row:
            return max(rivals, key=lambda row: row.scores[score])

        return {score: best(score) for score in LABEL_SCORES}

    def lead(self, score: str, rival: Row) -> int:
        """1 if Tree-WSV is ahead of a rival, -1 if it is behind, and 0 if they are level."""
        gap = self.rows[0].scores[score] - rival.scores[score]
        return (gap > LEVEL) - (gap < -LEVEL)

    def verdict(self) -> list[str]:
        """Who wins, in a sentence for each score."""
        if self.labels is None:
            return [
                "Without labels no method can be called better: these scores show only how steady a fit is."
            ]
        sentences = []
        for score, rival in self.best_baselines().items():
            ours, theirs = f"{self.rows[0].scores[score]:.2f}", f"{rival.scores[score]:.2f}"
            outcome = {
                1: f"Tree-WSV wins, with {ours} against {theirs} for the best baseline, “{rival.title}”.",
                0: f"Tree-WSV ({ours}) is level with the best baseline, “{rival.title}” ({theirs}).",
                -1: f"“{rival.title}” beats Tree-WSV, with {theirs} against {ours}.",
            }[self.lead(score, rival)]
            ahead = [
                row for row in self.rows if row.baseline and row is not rival and self.lead(score, row) < 0
            ]
            also = ", ".join(f"“{row.title}” ({row.scores[score]:.2f})" for row in ahead)
            sentences.append(f"{SCORES[score][0]}: {outcome}" + (f" Also ahead: {also}." if ahead else ""))
        return sentences


def duration(seconds: float) -> str:
    """A rough time, in the largest unit of which there are at least two."""
    units = {"years": 365 * 86_400, "days": 86_400, "hours": 3600, "minutes": 60}
    name, size = next((unit for unit in units.items() if seconds >= 2 * unit[1]), ("seconds", 1))
    return f"{max(2, round(seconds / size)):,} {name}"


def markdown(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """A Markdown table, padded so that it also reads in a terminal. All columns but the first are numbers."""
    widths = [max(3, *map(len, column)) for column in zip(header, *rows, strict=True)]
    rule = ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])]
    padded = (
        [line[0].ljust(widths[0]), *map(str.rjust, line[1:], widths[1:])] for line in (header, rule, *rows)
    )
    return "\n".join("| " + " | ".join(cells) + " |" for cells in padded)
