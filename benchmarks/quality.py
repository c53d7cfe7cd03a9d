"""Quality on labelled data beside scanpy and scranpy, in Markdown: python benchmarks/quality.py FOLDER

FOLDER and its subfolder more/ hold .h5ad files with obs["label"]. Labels are used only to score.
"""

import argparse
import sys
from collections import defaultdict
from collections.abc import Callable
from itertools import combinations
from pathlib import Path

import numpy as np
import quality_baselines
import quality_pbmc
import quality_peers as peers
from anndata import AnnData
from sklearn.metrics import adjusted_rand_score, euclidean_distances

import treewsv
from treewsv.analysis.layout.graph import connectivities
from treewsv.analysis.layout.groups import automatic_groups
from treewsv.analysis.layout.projection import Sketch
from treewsv.analysis.layout.separation import AXES
from treewsv.comparison import scores
from treewsv.comparison.report import markdown
from treewsv.core.transport import histograms, l1_distances

SCORES = ["ASW", "Neighbours", "Best ARI", "Default ARI"]
SEED_SETS = ["pbmc3k", "han2018_bladder", "tasic2016_interneurons", "zheng_pbmc_facs", "paul15_myeloid"]
Outcome = tuple[np.ndarray, np.ndarray]  # the distances between cells, and their default groups


def analysed(data: AnnData, seed: int) -> treewsv.Result:
    # Every method is scored on the same cells, so none is filtered out.
    return treewsv.analyze(data, treewsv.Settings(seed=seed, map=False, device="cpu", min_counts=0))


def ours(data: AnnData, seed: int) -> Outcome:
    result = analysed(data, seed)
    return result.sample_distances(), result.adata.obs["treewsv_group"].cat.codes.to_numpy()


def without_trees(data: AnnData, seed: int) -> Outcome:
    profiles = histograms(analysed(data, seed).matrix())
    distances, points = l1_distances(profiles), Sketch.fit(profiles, AXES).apply(profiles)
    return distances, automatic_groups(connectivities(*scores.nearest(distances)), points, seed)


def scanpy(data: AnnData, seed: int) -> Outcome:
    coordinates = peers.scanpy_coordinates(data, seed)
    return euclidean_distances(coordinates), peers.scanpy_groups(coordinates, seed)


def scranpy(data: AnnData, seed: int) -> Outcome:
    coordinates = peers.scranpy_coordinates(data)  # Its pipeline has fixed seeds of its own.
    return euclidean_distances(coordinates), peers.scranpy_groups(coordinates)


METHODS: dict[str, Callable[[AnnData, int], Outcome]] = {
    "treewsv": ours,
    "The same without trees": without_trees,
    "scanpy": scanpy,
    "scranpy": scranpy,
}


def beside_peers(sets: dict[str, AnnData], seeds: int) -> str:
    found = defaultdict(dict)
    for name, data in sets.items():
        print(name, file=sys.stderr, flush=True)
        labels = data.obs["label"].astype(str)
        for title, method in METHODS.items():
            by_seed = []
            for seed in range(1 if method is scranpy else seeds):
                distances, groups = method(data, seed)
                measures = scores.asw, scores.neighbour_accuracy, scores.best_ari
                by_seed.append(
                    [*(each(distances, labels) for each in measures), adjusted_rand_score(labels, groups)]
                )
            found[title][name] = np.mean(by_seed, axis=0)
    means = [
        [title, *(f"{x:.3f}" for x in np.mean(list(own.values()), axis=0))] for title, own in found.items()
    ]
    each = [[name, *(" / ".join(f"{x:.2f}" for x in own[name]) for own in found.values())] for name in sets]
    heading = f"Means over {len(sets)} sets and {seeds} seeds"
    return markdown([heading, *SCORES], means) + "\n\n" + markdown([" / ".join(SCORES), *found], each)


def agreement_of_seeds(sets: dict[str, AnnData], seeds: int) -> str:
    """The first four seeds are scored, and then all of them, because four alone give a noisy figure."""
    names, lines, counts = [name for name in SEED_SETS if name in sets], [], sorted({4, max(seeds, 4)})
    for title in "treewsv", "scanpy":
        groups = [[METHODS[title](sets[name], seed)[1] for seed in range(counts[-1])] for name in names]
        for count in counts:
            agreement = [
                np.mean([adjusted_rand_score(*pair) for pair in combinations(own[:count], 2)])
                for own in groups
            ]
            lines.append([f"{title}, {count} seeds", *(f"{x:.3f}" for x in (np.mean(agreement), *agreement))])
    return markdown(["ARI between seeds", "Mean", *names], lines)


TABLES = {
    "peers": beside_peers,
    "seeds": agreement_of_seeds,
    "invented": lambda sets, seeds: quality_pbmc.invented_groups(sets["pbmc3k"], seeds),
    "genes": lambda sets, seeds: quality_pbmc.gene_metric(sets["pbmc3k"], seeds),
    "paper": lambda sets, seeds: quality_pbmc.papers_table(sets["pbmc3k"], seeds),
    "baselines": quality_baselines.baselines,
    "sinkhorn": quality_baselines.with_sinkhorn,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--only", nargs="+", choices=TABLES, default=list(TABLES), help="the tables to print")
    given = parser.parse_args()
    paths = [*sorted(given.folder.glob("*.h5ad")), *sorted(given.folder.glob("more/*.h5ad"))]
    sets = {path.stem: treewsv.read(path) for path in paths}
    if not sets:
        parser.error(f"{given.folder} holds no .h5ad files")
    if "zheng_pbmc_facs" in sets:  # Its fine labels are the experiment's; the others merge six of them.
        sets["zheng_pbmc_facs"].obs["label"] = sets["zheng_pbmc_facs"].obs["label_fine"]
    for name in given.only:
        if "pbmc3k" in sets or name not in ("invented", "genes", "paper"):
            print(TABLES[name](sets, given.seeds), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
