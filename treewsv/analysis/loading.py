"""Load the compiled code of an analysis ahead of time.

A command does this on one thread while another reads the files, so this module imports nothing of `io`.
"""

import numpy as np

from treewsv.analysis.layout.exact_search import nearest_by_l1
from treewsv.core.builders import cluster_tree
from treewsv.core.transport import embed, histograms


def load_main_kernels() -> None:
    """Load or compile the kernels that every analysis uses, with as little other work as possible."""
    points = np.eye(4, dtype=np.float32)
    tree = cluster_tree(points, children=2, max_depth=2, rng=np.random.default_rng(0))
    nearest_by_l1(embed(histograms(points), [tree]), 2)
