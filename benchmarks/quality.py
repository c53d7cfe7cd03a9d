"""Both presets and the baselines on labelled data, as Markdown tables: python benchmarks/quality.py FOLDER"""

import argparse
import sys
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np
from anndata import AnnData
from scipy.spatial.distance import cdist

import treewsv
from treewsv.comparison.catalogue import LABEL_SCORES
from treewsv.comparison.contest import Contest
from treewsv.comparison.plan import Plan
from treewsv.comparison.report import Row, markdown
from treewsv.comparison.scores import asw
from treewsv.comparison.subset import take_subset

LABELS = {"zheng_pbmc_facs": "label_fine"}
SUBSAMPLE = Plan(methods=("paper", "euclidean", "pca", "sinkhorn-wsv"), samples=100, features=80)
# Model-labelled from the markers that single-cell tutorials use, and fixed before any was scored.
MARKERS = {
    "B": ["MS4A1", "CD79A", "CD79B", "TCL1A", "BANK1"],
    "T": ["CD3D", "CD3E", "CD3G", "CD2", "IL7R"],
    "NK": ["GNLY", "NKG7", "GZMB", "PRF1", "FGFBP2"],
    "Monocyte": ["CD14", "LYZ", "S100A8", "S100A9", "FCN1"],
    "Dendritic": ["FCER1A", "CLEC10A", "CD1C", "SERPINF1", "ENHO"],
    "Platelet": ["PPBP", "PF4", "GNG11", "SDPR", "GP9"],
}

# For each method's title and each data set, a row for each seed.
Rows = dict[str, dict[str, list[Row]]]


def measure(sets: dict[str, AnnData], plan: Plan, seeds: int) -> Rows:
    rows: Rows = defaultdict(lambda: defaultdict(list))
    for name, data in sets.items():
        print(name, file=sys.stderr, flush=True)
        labelled = replace(plan, labels=LABELS.get(name, "label"))
        for seed in range(seeds):
            report = Contest(
                take_subset(data, treewsv.Settings(seed=seed, device="cpu"), labelled), labelled
            ).run()
            if len(report.rows) < len(plan.entrants()):
                sys.exit(f"Not every method finished on {name}. {' '.join(report.problems)}")
            for row in report.rows:
                rows[row.title][name].append(row)
    return rows


def means(rows: Rows) -> str:
    lines = []
    for title, by_set in rows.items():
        cells = []
        for score in LABEL_SCORES:
            by_seed = np.mean([[row.scores[score] for row in runs] for runs in by_set.values()], axis=0)
            cells.append(
                f"{by_seed.mean():.3f}" + (f" ± {by_seed.std(ddof=1):.3f}" if len(by_seed) > 1 else "")
            )
        seconds = np.mean([row.seconds for runs in by_set.values() for row in runs])
        lines.append([title, *cells, f"{seconds:.2f}"])
    return markdown(["Method", *(title for title, _ in LABEL_SCORES.values()), "Seconds"], lines)


def per_set(rows: Rows, score: str) -> str:
    lines = [
        [name, *(f"{np.mean([row.scores[score] for row in rows[title][name]]):.2f}" for title in rows)]
        for name in next(iter(rows.values()))
    ]
    return markdown([LABEL_SCORES[score][0], *rows], lines)


def markers(data: AnnData, seeds: int) -> str:
    genes = [gene for family in MARKERS.values() for gene in family]
    types = [name for name, family in MARKERS.items() for _ in family]
    widths = defaultdict(list)
    for preset in ("recommended", "paper"):
        for seed in range(seeds):
            settings = treewsv.Settings(
                preset=preset, markers=tuple(genes), seed=seed, map=False, device="cpu"
            )
            result = treewsv.analyze(data, settings)
            places = [list(result.adata.var_names[result.used]).index(gene) for gene in genes]
            metrics = {
                f"Learned gene metric, {preset} preset": result.feature_distances()[np.ix_(places, places)]
            }
            if preset == "recommended":
                logs, denoised = result.expression(result.used[places]).toarray(), result.matrix()[:, places]
                metrics["Correlation distance, log values"] = cdist(logs.T, logs.T, "correlation")
                metrics["Correlation distance, denoised values"] = cdist(
                    denoised.T, denoised.T, "correlation"
                )
            for title, distances in metrics.items():
                widths[title].append(asw(distances * (1 - np.eye(len(genes))), types))
    return markdown(
        ["Distance between genes", "ASW"], [[title, f"{np.mean(w):.2f}"] for title, w in widths.items()]
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help='.h5ad files with labels in obs["label"]')
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    sets = {path.stem: treewsv.read(path) for path in sorted(arguments.folder.glob("*.h5ad"))}
    if not sets:
        parser.error(f"{arguments.folder} holds no .h5ad files")

    measure(dict([min(sets.items(), key=lambda item: item[1].n_obs)]), Plan(), 1)  # loads the compiled code
    rows = measure(sets, Plan(), arguments.seeds)
    print(
        f"Means over {len(sets)} sets, ± the standard deviation of that mean over {arguments.seeds} seeds.\n"
    )
    print(means(rows), *(per_set(rows, score) for score in LABEL_SCORES), sep="\n\n", flush=True)
    if "pbmc3k" in sets:
        print(f"\nMarker genes of {len(MARKERS)} cell types in pbmc3k, five each, grouped by type.\n")
        print(markers(sets["pbmc3k"], arguments.seeds), flush=True)
    rows = measure(sets, SUBSAMPLE, 1)
    print(
        f"\nOn {SUBSAMPLE.samples} random samples and {SUBSAMPLE.features} features of each set, one seed.\n"
    )
    print(means(rows), per_set(rows, "asw"), sep="\n\n")


if __name__ == "__main__":
    main()
