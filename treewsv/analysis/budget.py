"""What a run will cost, roughly, before it starts."""

from treewsv.analysis.layout.maps import MAP_LIMIT
from treewsv.analysis.layout.neighbours import EXACT_LIMIT
from treewsv.analysis.settings import Settings
from treewsv.core.memory import require_memory


def estimate_seconds(n_samples: int, n_features: int, settings: Settings) -> float:
    """Estimate the time of a run, with constants rounded from the benchmarks.

    Parameters
    ----------
    n_samples : int
        The number of cells.
    n_features : int
        The number of features in the data.
    settings : Settings
        The run's settings.

    Returns
    -------
    float
        Seconds on a two-core laptop, once the code is compiled.
    """
    m = (
        n_features
        if settings.prepare == "off"
        else min(n_features, settings.features + len(settings.markers))
    )
    fitted = min(n_samples, settings.landmarks)
    fit = fitted * m * settings.rounds * (4e-8 + 5e-9 * settings.children)
    # The approximate search costs about as much as comparing each cell with 800 others.
    compared = n_samples if n_samples <= EXACT_LIMIT else 800
    neighbours = 3e-11 * m * (m * fitted + compared * n_samples)
    maps = 1.5e-4 * (min(n_samples, MAP_LIMIT) + m) if settings.map else 0
    return 1 + settings.trees * (fit + neighbours) + 6e-5 * n_samples + maps


def require_fit(n_samples: int, n_used: int, settings: Settings) -> None:
    """Raise an InputError if the fit's arrays, or the embedding of all cells, would not fit in memory.

    Parameters
    ----------
    n_samples : int
        The number of cells.
    n_used : int
        The number of features that will be fitted.
    settings : Settings
        The run's settings.
    """
    fitted = min(n_samples, settings.landmarks)
    require_memory(
        n_used * max(fitted * (24 + 12 * settings.trees), n_samples * 3 * settings.trees) + 1000 * n_samples,
        f"Analysing {n_samples:,} rows with {n_used:,} features",
        "Use fewer features (with preparation on), fewer landmarks or fewer trees, or close other programs.",
    )
