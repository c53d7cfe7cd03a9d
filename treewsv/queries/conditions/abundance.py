"""Changes in each group's share of the cells, by the propeller method of Phipson et al. (2022)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from treewsv.errors import InputError
from treewsv.io.context import listed
from treewsv.notes import Note
from treewsv.queries.conditions.design import Design, make_design
from treewsv.queries.conditions.experiment import Experiment
from treewsv.queries.conditions.findings import Findings, group_labels, higher_in
from treewsv.queries.conditions.linear_models import fit_models, t_test
from treewsv.queries.multiple_testing import benjamini_hochberg
from treewsv.result_data.lookup import sample_positions
from treewsv.result_data.model import ResultData

_RARE_CELLS = 5  # expected in a typical replicate of the condition that has fewer cells
_TESTED = Note(
    "abundance_method",
    "Each group's share of a replicate's cells was compared between conditions by a t-test on the logit "
    "scale, moderated when there were three groups or more, as in propeller (Phipson et al. 2022), with "
    "Benjamini–Hochberg adjustment. For a rare group, the p-value was at least that of Fisher's exact test "
    "on the pooled cells.",
    "Shares add up to one, so when one group grows, the others seem to shrink.",
)
_UNTESTED = Note("abundance_method", "Each group's share of a replicate's cells was averaged by condition.")


@dataclass(frozen=True, eq=False)
class Abundance(Findings):
    """The tests of all groups' shares.

    Attributes
    ----------
    design : Design
        The replicates and the model.
    shares : DataFrame of shape (n_groups, n_replicates)
        Each group's share of each replicate's cells.
    """

    design: Design
    shares: pd.DataFrame


def abundance(result: ResultData, experiment: Experiment, cells: Any = None, groups: Any = None) -> Abundance:
    """Test whether each group's share of the cells differs between two conditions.

    Parameters
    ----------
    result : ResultData
        The analysis.
    experiment : Experiment
        The replicates.
    cells : names, positions or a mask, optional
        The cells of which shares are taken. The default is all.
    groups : str or array-like of shape (n_cells,), optional
        An annotation, or one label for each cell. The default is the result's own groups.

    Returns
    -------
    Abundance
        Its table has a row for each group: `group`, the mean shares `share_reference` and `share_other`,
        `log2_odds_ratio`, `higher_in`, `t`, `p_value` and `p_adjusted`.
    """
    labels, rows = group_labels(result, groups), sample_positions(result.adata, cells)
    design = make_design(experiment, rows[labels.codes[rows] >= 0])
    inside = design.membership >= 0
    crossed = pd.crosstab(labels.codes[inside], design.membership[inside])
    if len(crossed) < 2:
        raise InputError("Shares need at least two groups. Raise the resolution, or use another annotation.")
    counts, names = crossed.to_numpy(), labels.categories[crossed.index]
    shares, padded = counts / counts.sum(axis=0), counts + 0.5
    fit = fit_models(np.log2(padded / (padded.sum(axis=0) - padded)), design.matrix)
    t, p_value = np.full((2, len(counts)), np.nan)
    if design.testable:
        t, p_value = t_test(fit, moderated=len(counts) > 2)  # Two groups have one and the same variance.
    notes = [_TESTED if design.testable else _UNTESTED, *design.notes]
    if design.testable and np.isnan(t).any():
        text = (
            f"No p-value is given for {listed(names[np.isnan(t)])}, because the shares do not vary between "
            "the replicates of a condition."
        )
        advice = "That happens when the groups are the conditions themselves. Compare cell types instead."
        notes.append(Note("constant_shares", text, advice, warning=True))

    # The half cell that is added is a larger share of a small replicate. For a group that is almost absent,
    # that alone can look like a change, so the cell counts themselves must also differ by more than chance.
    p_value = np.maximum(p_value, _counting_p_values(counts, design))
    table = pd.DataFrame(
        {
            "group": names,
            "share_reference": shares[:, ~design.treated].mean(axis=1),
            "share_other": shares[:, design.treated].mean(axis=1),
            "log2_odds_ratio": fit.effect,
            "higher_in": higher_in(fit.effect, design.levels),
            "t": t,
            "p_value": p_value,
            "p_adjusted": benjamini_hochberg(p_value),
        }
    )
    by_replicate = pd.DataFrame(shares, names.rename("group"), design.replicates["replicate"])
    return Abundance(table, design.levels, notes, design, by_replicate)


def _counting_p_values(counts: np.ndarray, design: Design) -> np.ndarray:
    """Fisher's exact test of the pooled cells, for groups too rare for the logit scale; 0 for the others."""
    from scipy.stats import fisher_exact

    pooled = np.column_stack([counts[:, ~design.treated].sum(axis=1), counts[:, design.treated].sum(axis=1)])
    totals, sizes = pooled.sum(axis=0), counts.sum(axis=0)
    depth = min(np.median(sizes[design.treated]), np.median(sizes[~design.treated]))
    rare = pooled.sum(axis=1) / totals.sum() * depth < _RARE_CELLS
    return np.array(
        [
            fisher_exact([row, totals - row]).pvalue if is_rare else 0
            for row, is_rare in zip(pooled, rare, strict=True)
        ]
    )
