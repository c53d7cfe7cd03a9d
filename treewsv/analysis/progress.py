"""How a running analysis reports its progress, and how it hears a request to stop."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from treewsv.analysis.layout.projection import linear_map
from treewsv.analysis.settings import Settings
from treewsv.core.iteration import Callback, Step, TreePair
from treewsv.core.narrowing import merged
from treewsv.core.transport import embed
from treewsv.core.tree import Tree

_PREVIEW_ROWS = 3000
_FIT_STARTS, _FIT_ENDS = 0.2, 0.6


@dataclass(frozen=True)
class Progress:
    """One event of a running analysis.

    Parameters
    ----------
    stage : str
        What is being done, as a phrase for people.
    fraction : float
        How much of the work is done, from 0 to 1.
    step : Step, optional
        During the fit, the iteration that has just ended.
    draw : callable, optional
        Makes `preview`, which is therefore computed only for listeners that look at it.
    """

    stage: str
    fraction: float
    step: Step | None = None
    draw: Callable[[], np.ndarray] | None = field(default=None, repr=False, compare=False)

    @cached_property
    def preview(self) -> np.ndarray | None:
        """After a round, a linear map of up to 3,000 samples, of shape (n_shown, 2); otherwise None."""
        return None if self.draw is None else self.draw()


class Reporter:
    """Passes progress on to a listener, and remembers a request to stop until the fit can act on it.

    Parameters
    ----------
    listener : callable or None
        Takes a `Progress`, and returns a true value to stop the fit.
    """

    def __init__(self, listener: Callable[[Progress], object] | None) -> None:
        self._listener, self._stop = listener, False

    def __call__(self, stage: str, fraction: float) -> None:
        self._send(Progress(stage, fraction))

    def of_fit(self, histograms: np.ndarray, settings: Settings) -> Callback | None:
        """Make the callback through which the fit reports each iteration.

        Parameters
        ----------
        histograms : ndarray of shape (n_landmarks, n_used)
            The rows that are being fitted, from which previews are drawn.
        settings : Settings
            Says how many iterations to expect.

        Returns
        -------
        callable or None
            None if nobody is listening.
        """
        if self._listener is None:
            return None
        shown = np.ascontiguousarray(histograms[:: -(-len(histograms) // _PREVIEW_ROWS)])

        def callback(step: Step, trees: Callable[[], TreePair]) -> bool:
            ends_round = step.settled or step.iteration == settings.max_iter
            within = 1 if ends_round else step.iteration / settings.max_iter
            rounds_done = (step.tree - 1) * settings.rounds + step.round - 1 + within
            fraction = (
                _FIT_STARTS + (_FIT_ENDS - _FIT_STARTS) * rounds_done / settings.trees / settings.rounds
            )
            stage = f"Learning the trees, round {step.round} of {settings.rounds}"
            draw = partial(_preview, shown, trees()[1]) if ends_round else None
            self._send(Progress(stage, min(fraction, _FIT_ENDS), step, draw))
            return self._stop

        return callback

    def _send(self, event: Progress) -> None:
        if self._listener is not None and self._listener(event):
            self._stop = True


def _preview(histograms: np.ndarray, feature_tree: Tree) -> np.ndarray:
    return linear_map(merged(embed(histograms, [feature_tree]), [feature_tree]))
