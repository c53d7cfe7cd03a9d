"""A figure with what goes along with it."""

from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd
import plotly.graph_objects as go

from treewsv.plots.style import palette
from treewsv.study.study import UNLABELLED, Study


@dataclass(frozen=True)
class Chart:
    figure: go.Figure
    numbers: Callable[[], pd.DataFrame]
    note: str = ""  # plain text
    whole: Callable[[], go.Figure] | None = None  # for print, when `figure` shows a subsample

    def for_print(self) -> go.Figure:
        return self.whole() if self.whole else self.figure


def colours(study: Study, labels: pd.Categorical) -> dict[str, str]:
    """The same label has the same colour in every view."""
    chosen = {UNLABELLED: "#b9bcc2"} | study.names.colours
    defaults = palette(labels.categories, study.names.palette)
    return {label: chosen.get(label, colour) for label, colour in defaults.items()}
