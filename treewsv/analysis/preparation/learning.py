"""Learn the preparation from the kept cells: choose genes, denoise, and correct for batches."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from scipy import sparse

from treewsv.analysis.budget import require_fit
from treewsv.analysis.chunks import Rows
from treewsv.analysis.preparation.batch_column import Batches, read_batches
from treewsv.analysis.preparation.batch_correction import BatchCorrection, mixing
from treewsv.analysis.preparation.denoising import Denoiser
from treewsv.analysis.preparation.gene_selection import find_markers, rank_features
from treewsv.analysis.preparation.model import Preparation, PreparedRows
from treewsv.analysis.preparation.normalising import normal_totals
from treewsv.analysis.quality.kept_cells import KeptCells, require_two
from treewsv.analysis.settings import Settings
from treewsv.errors import InputError
from treewsv.io.context import quoted
from treewsv.notes import Note

# The patterns are learned on this many times as many genes as become leaves. A type's few specific genes
# then outweigh a stray count of one of them.
_POOL_FACTOR = 3
# The patterns are refined on this share of the cells, within these limits.
_REFINING_SHARE, _REFINING_CELLS = 0.2, (50_000, 200_000)


@dataclass(frozen=True)
class Prepared:
    """The outcome of this step.

    Parameters
    ----------
    matrix : PreparedRows
        The prepared matrix of all kept cells, with the preparation that makes it.
    landmarks : ndarray of int, of shape (n_landmarks,)
        The cells to which the trees are fitted.
    expression_total : float
        The total at which expression is shown, or 0 if it is shown as given.
    batches : ndarray of int, of shape (n_cells,), optional
        Each cell's batch, if batches were corrected.
    uncorrected : ndarray of shape (n_cells, rank), optional
        The coordinates before that correction.
    """

    matrix: PreparedRows
    landmarks: np.ndarray
    expression_total: float
    batches: np.ndarray | None = None
    uncorrected: np.ndarray | None = None


def prepare(cells: KeptCells, settings: Settings, rng: np.random.Generator, notes: list[Note]) -> Prepared:
    """Learn the preparation, and apply it to the kept cells.

    Parameters
    ----------
    cells : KeptCells
        The cells that passed the filters.
    settings : Settings
        What was asked for.
    rng : Generator
        Draws the landmarks and the other subsamples.
    notes : list of Note
        Receives a note on each thing that was done.

    Returns
    -------
    Prepared
        The prepared matrix and what is stored with it.
    """
    rows, seen = cells.rows, cells.inspection
    batches = _batches(cells, settings, notes)
    landmarks = np.sort(rng.permutation(rows.shape[0])[: settings.landmarks])
    total, shown = normal_totals(settings, seen.values, seen.totals[seen.keep]) if seen.prepare else (0, 0)
    denoises = seen.prepare and settings.rank > 0 and len(landmarks) > 2
    count = settings.features * (_POOL_FACTOR if denoises else 1)
    inputs, markers = _choose_inputs(cells, settings, total, count, notes)
    require_fit(rows.shape[0], min(len(inputs), settings.features) if denoises else len(inputs), settings)
    preparation, logs = _read_landmarks(Preparation(total, inputs), rows, landmarks, notes)

    # A small table cannot tell as many patterns from its noise.
    rank = min(settings.rank, min(logs.shape) // 3) if denoises else 0
    if not rank:
        _refuse_correction(batches is not None)
        return Prepared(PreparedRows(preparation, rows), landmarks, shown)
    denoiser, coordinates = _denoise(preparation, rows, logs, rank, rng)
    del logs
    correction, corrected = None, coordinates
    if batches is not None:
        correction = BatchCorrection.fit(coordinates, batches, rng)
        corrected = correction.correct(coordinates, batches.codes)
    required = np.flatnonzero(np.isin(preparation.inputs, markers))
    denoiser = denoiser.focused(corrected[landmarks], settings.features, required)
    text = f"The values were denoised at rank {rank}, and each gene was weighted by how much it varies."
    if len(denoiser.outputs) < len(preparation.inputs):
        text += f" The {settings.features:,} that vary most became the leaves of the gene tree."
    notes.append(Note("denoised", text, option="rank", facts={"rank": rank}))
    matrix = PreparedRows(replace(preparation, denoiser=denoiser, correction=correction), rows, corrected)
    if batches is None:
        return Prepared(matrix, landmarks, shown)
    notes.append(_correction_note(str(settings.batch), batches, coordinates, corrected))
    return Prepared(matrix, landmarks, shown, batches.codes, coordinates)


def _batches(cells: KeptCells, settings: Settings, notes: list[Note]) -> Batches | None:
    if not settings.batch:
        return None
    batches, warnings = read_batches(cells.obs, settings.batch)
    _refuse_correction(batches is not None and not (cells.inspection.prepare and settings.rank))
    notes += warnings
    return batches


def _refuse_correction(impossible: bool) -> None:
    if impossible:
        raise InputError(
            "Batches are corrected in the denoised values, and this analysis does not denoise. Set `prepare` "
            "to on and `rank` to about 30, with a table of at least three features, or leave `batch` unset."
        )


def _choose_inputs(
    cells: KeptCells, settings: Settings, total: float, count: int, notes: list[Note]
) -> tuple[np.ndarray, np.ndarray]:
    """Give the sorted positions of the features to read, and those of the user's marker genes."""
    prepares, var = cells.inspection.prepare, cells.var
    by = "position" if not prepares else "deviance" if total and settings.preset != "paper" else "variance"
    ranked, markers = rank_features(cells.rows, total, by), np.zeros(0, dtype=int)
    if absent := len(var) - len(cells.set_aside) - len(ranked):
        what = "genes that no kept cell expresses" if prepares else "features that hold only zeros"
        notes.append(Note("absent_features", f"The fit left out {absent:,} {what}."))
    if prepares:
        if settings.markers:
            markers = _markers(settings, var, np.sort(ranked), notes)
        if count < len(ranked):
            text = f"The {count:,} genes of highest {by} were used."
            notes.append(Note("chosen_genes", text, option="features"))
        ranked = ranked[:count]
    inputs = np.union1d(ranked, markers)
    require_two(len(inputs), "features", notes)
    return inputs, markers


def _markers(settings: Settings, var: pd.DataFrame, present: np.ndarray, notes: list[Note]) -> np.ndarray:
    found, missing = find_markers(settings.markers, var.iloc[present])
    if missing:
        text = f"These marker genes are absent or never expressed, and were left out: {', '.join(missing)}."
        notes.append(Note("absent_markers", text, option="markers"))
    return present[found]


def _read_landmarks(
    preparation: Preparation, rows: Rows, landmarks: np.ndarray, notes: list[Note]
) -> tuple[Preparation, sparse.csr_matrix]:
    """Give the landmarks' log values, and drop the features that none of them has."""
    logs = rows.gather(preparation.logs, landmarks)
    if len(landmarks) < rows.shape[0]:
        text = (
            f"Trees were fitted on {len(landmarks):,} random landmarks and applied to all {len(rows.kept):,}."
        )
        notes.append(Note("landmarks", text, option="landmarks"))
    logs.eliminate_zeros()  # A tiny share of a huge total has a logarithm of exactly zero.
    present = np.zeros(logs.shape[1], bool)
    present[logs.indices] = True
    if not present.all():
        preparation, logs = replace(preparation, inputs=preparation.inputs[present]), logs[:, present]
        text = f"The fit left out {(~present).sum():,} features that are zero in every landmark."
        notes.append(Note("absent_in_landmarks", text))
        require_two(logs.shape[1], "features", notes)
    if blank := int((logs.getnnz(axis=1) == 0).sum()):
        text = f"{blank:,} rows have none of the chosen features, so their places mean little."
        notes.append(Note("blank_rows", text))
    return preparation, logs


def _denoise(
    preparation: Preparation, rows: Rows, logs: sparse.csr_matrix, rank: int, rng: np.random.Generator
) -> tuple[Denoiser, np.ndarray]:
    """Fit the denoiser to the landmarks' log values, and give all cells' coordinates."""
    if logs.shape[0] == rows.shape[0]:
        denoiser = Denoiser.fit(logs, rank)
        return denoiser, Rows.of(logs).gather(denoiser.coordinates)
    count = int(np.clip(_REFINING_SHARE * rows.shape[0], *_REFINING_CELLS))
    some = rows.only(np.sort(rng.permutation(rows.shape[0])[:count]))
    denoiser = Denoiser.fit(
        logs, rank, lambda term: sum(some.map(partial(_of_logs, term, preparation)), start=np.zeros(()))
    )
    return denoiser, replace(preparation, denoiser=denoiser).coordinates(rows)


def _of_logs(
    term: Callable[[sparse.csr_matrix], np.ndarray], preparation: Preparation, chunk: sparse.csr_matrix
) -> np.ndarray:
    return term(preparation.logs(chunk))


def _correction_note(column: str, batches: Batches, before: np.ndarray, after: np.ndarray) -> Note:
    mixed_before, mixed_after = mixing(before, batches.codes), mixing(after, batches.codes)
    text = (
        f"Differences between the {len(batches.names):,} batches of {quoted(column)} were removed from the "
        "denoised values before the trees were learned: each batch was shifted onto the others by their "
        "mutual nearest neighbours, and Harmony (Korsunsky et al. 2019) was then applied. Mixing went from "
        f"{mixed_before:.2f} to {mixed_after:.2f}, where 1 is fully mixed. Markers and tests use the "
        "original values."
    )
    advice = "Real differences between batches are removed too. To see them, leave `batch` unset."
    facts = {"column": column, "mixing_before": mixed_before, "mixing_after": mixed_after}
    return Note("batch_corrected", text, advice, "batch", facts=facts)
