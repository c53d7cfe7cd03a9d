"""Compile every kernel before anybody waits for it. Set-up runs this as `python -m treewsv.warm_up`."""

from importlib import import_module

import numpy as np
from anndata import AnnData
from scipy import sparse

from treewsv.analysis.layout.clumps import find_clumps, refined, shrunk
from treewsv.analysis.layout.graph import connectivities
from treewsv.analysis.layout.neighbours import approximate_neighbours
from treewsv.analysis.layout.packed import Packed, Packing
from treewsv.analysis.layout.projection import Sketch
from treewsv.analysis.settings import Settings
from treewsv.pipeline import analyze


def warm_up() -> None:
    """Analyse a tiny table, which imports all that an analysis needs and loads or compiles its kernels."""
    rng = np.random.default_rng(0)
    counts = sparse.csr_matrix(rng.poisson(1.0, (120, 80)))
    settings = Settings(prepare="on", rounds=2, device="cpu")
    for dtype in np.float32, np.float64:  # Chunks of the matrix come in these two types.
        analyze(AnnData(counts.astype(dtype)), settings, lambda _: False)
    # Only large tables get the approximate search and clumps, so these are run here by themselves.
    packing = Packing.fit(points := rng.random((40, 4), np.float32))
    sketch = Sketch.fit(points, 4, local=True).apply(points)
    near = approximate_neighbours(Packed(packing.apply(points), packing, sketch), 3, rng)
    clumps = find_clumps(graph := connectivities(near.indices, near.distances))
    shrunk(graph, clumps)
    refined(graph, clumps, 1.0)


if __name__ == "__main__":
    warm_up()
    import_module("matplotlib.font_manager")  # Its first import lists the fonts for saved figures, slowly.
