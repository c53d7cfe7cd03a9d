"""analyze: the way from a table to a result, with one call for each step."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from treewsv.analysis.chunks import Rows, dask_client
from treewsv.analysis.fitting import fit_trees
from treewsv.analysis.layout.groups import named
from treewsv.analysis.layout.layouts import find_cell_neighbours, lay_out_cells, lay_out_genes
from treewsv.analysis.preparation.learning import prepare
from treewsv.analysis.progress import Progress, Reporter
from treewsv.analysis.quality.group_checks import check_groups
from treewsv.analysis.quality.kept_cells import keep_cells
from treewsv.analysis.settings import Settings
from treewsv.core.device_choice import Device
from treewsv.errors import InputError
from treewsv.notes import reading_notes
from treewsv.result_data.assembly import assemble
from treewsv.result_data.input_table import as_anndata
from treewsv.result_data.umaps import AnyResult, add_maps

if TYPE_CHECKING:
    from treewsv.result import Result


def analyze(
    data: Any,
    settings: Settings | None = None,
    progress: Callable[[Progress], object] | None = None,
    *,
    scheduler: str | None = None,
    copy: bool = True,
) -> "Result":
    """Learn the distances between the samples and between the features of a non-negative table.

    Parameters
    ----------
    data : AnnData, data frame or array of shape (n_samples, n_features)
        The table, which is not changed. Its annotations are carried into the result. Labels play no part in
        the fit; annotations only say which file or batch a cell came from.
    settings : Settings, optional
        How to filter, prepare and fit. The default is `Settings()`.
    progress : callable, optional
        Called with a `Progress` as the work goes. If it returns a true value, the fit stops at its last
        finished round, and the analysis is completed from there.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers then make the passes over the matrix.
    copy : bool
        Whether the result gets its own copy of the matrix. With False it may share the matrix of `data`,
        which saves time and memory; neither may then be changed.

    Returns
    -------
    Result
        The distances, trees, groups and maps, with notes on what was assumed.

    Raises
    ------
    InputError
        If the data or the settings are refused. The message gives the cause and the remedy.

    Examples
    --------
    >>> import treewsv
    >>> data = treewsv.read("sample_data/blood.h5ad")
    >>> treewsv.analyze(data, treewsv.Settings(map=False))
    <treewsv.Result: 700 samples, 765 of 765 features>
    """
    from treewsv.result import Result  # It imports every query, which `treewsv fit` can do without.

    return run_steps(Result, data, settings, progress, scheduler, copy, start_saving=lambda rows: None)


def run_steps(
    kind: type[AnyResult],
    data: Any,
    settings: Settings | None,
    progress: Callable[[Progress], object] | None,
    scheduler: str | None,
    copy: bool,
    start_saving: Callable[[Rows], object],
) -> AnyResult:
    """Do the work of `analyze`.

    Parameters
    ----------
    kind : type
        The class of the result, which is `ResultData` or one of its subclasses.
    data, settings, progress, scheduler, copy
        As for `analyze`.
    start_saving : callable
        Called once with the rows of the result's matrix, when it is time to write them in the background.
        That is when the grouping begins, which keeps only one core busy, or sooner for a matrix on disk.

    Returns
    -------
    ResultData
        The result.
    """
    data, settings, report = as_anndata(data), settings or Settings(), Reporter(progress)
    if not isinstance(settings, Settings):
        raise InputError(f"settings cannot be {settings!r}. Give treewsv.Settings(name=value, ...).")
    device, notes = Device(settings.device), reading_notes(data.uns)
    rng = np.random.default_rng([settings.seed, 1])  # The fit has a random stream of its own.

    with dask_client(scheduler) as client:
        report("Checking the values", 0.0)
        kept = keep_cells(data, Rows.of(data.X, client), settings, notes)

        report("Preparing the values", 0.1)
        prepared = prepare(kept, settings, rng, notes)

        report("Building the trees", 0.2)
        fit = fit_trees(prepared, settings, device, report, notes)

        report("Finding neighbours and groups", 0.6)
        genes = lay_out_genes(fit, prepared.matrix.preparation.measures_excess, settings, device)
        if not kept.rows.in_memory:
            start_saving(kept.rows)
        neighbours, points = find_cell_neighbours(prepared.matrix, fit, settings, device, rng, notes)
        if kept.rows.in_memory:
            start_saving(kept.rows)
        cells = lay_out_cells(neighbours, points, settings, notes)

        report("Checking the groups", 0.75)
        groups = named(cells.groups)
        notes += check_groups(groups, cells.graph, kept.rows, kept.inspection, kept.obs, settings.batch)

        adata = assemble(data, kept, prepared, fit, cells, genes, settings, device, notes, copy)
        result = kind(adata, None if kept.rows.in_memory else replace(kept.rows, client=None))

    if settings.map:
        report("Drawing the maps", 0.8)
        add_maps(result)
    report("Done", 1.0)
    return result
