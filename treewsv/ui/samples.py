"""The Samples page, before a run and after it."""

import hashlib
from dataclasses import replace
from functools import partial

import streamlit as st

from treewsv.io.sample_sheet import SampleSheet
from treewsv.plots.experiment_views import make_up
from treewsv.runs.run import Run
from treewsv.runs.sample_files import is_sheet_damaged, save_sheet
from treewsv.runs.source import Source
from treewsv.study.experiment import cell_totals, conditions_of, sheet_of
from treewsv.study.samples import by_sample, guess_sheet
from treewsv.study.study import GROUPS, Study
from treewsv.ui import current, data, session, several_samples, widgets
from treewsv.ui.sheet_editor import Editable, button_after_edits, editor

_CORRECTION = (
    "Cells of one kind then fall together whatever their batch. Tests between conditions always use the "
    "original values."
)


def invitation(source: Source, look: data.Look) -> None:
    """Point to the Samples page, if the chosen data has several samples.

    Parameters
    ----------
    source : Source
        The data.
    look : Look
        What was read from it.
    """
    if sheet := _sheet(source, look):
        several_samples.announce(source)
        count = len(sheet.samples(look.obs).categories)
        label = (
            f"There are {count:,} samples. Give their conditions, donors and batches, now or after the run."
        )
        st.page_link("pages/samples.py", label=label, icon=":material/table_rows:")


def before_result(source: Source, run: Run | None) -> None:
    """Draw the page for data that has no result yet.

    Parameters
    ----------
    source : Source
        The data.
    run : Run or None
        Its run, if that has been started.
    """
    look = data.look_at(source)
    if look is None:
        return
    seen = look.inspection
    sheet = _sheet(source, look)
    save = partial(_save_with_run, run) if run else partial(_save_with_source, source)
    key = hashlib.sha256(source.fingerprint().encode()).hexdigest()[:12]
    totals = seen.totals[seen.keep] if seen.values == "counts" else None
    bar = st.container()  # Below the table's cautions, the button would move away in the middle of a click.
    editor(Editable(key, sheet, look.obs[seen.keep], totals, save))
    if run:
        return
    if sheet and _has_batches(sheet):

        def switched(on: bool) -> None:
            save(sheet)
            session.change_settings(batch="batch" if on else None)

        is_on = session.settings().batch == "batch"
        widgets.bound(
            st.toggle, "Correct the map for these batches", "correct", is_on, switched, help=_CORRECTION
        )
    with bar:
        data.start_bar(source, look, button_after_edits)


def after_result(run: Run, study: Study) -> None:
    """Draw the page for a run that has a result.

    Parameters
    ----------
    run : Run
        The run.
    study : Study
        Its study.
    """
    sheet, obs = sheet_of(study), study.result.adata.obs
    if is_sheet_damaged(run.folder):
        st.warning(
            "Your last changes to this table could not be read, because their file is damaged. Check it."
        )
    editor(Editable(run.id, sheet, obs, cell_totals(study), partial(_save_with_run, run)))
    if sheet is None:
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        if len(conditions_of(study)) > 1 and button_after_edits(
            "See what changed", "see-changes", type="primary"
        ):
            st.switch_page("pages/changes.py")
        fitted = by_sample(obs[column], sheet.samples(obs)) if (column := run.settings.batch) in obs else None
        is_corrected = fitted == sheet.entries.get("batch")
        if (
            _has_batches(sheet)
            and not is_corrected
            and button_after_edits("Correct for these batches", "correct-batches", help=_CORRECTION)
        ):
            session.start_run(
                replace(run.source, sheet=sheet),
                replace(run.settings, batch="batch"),
                f"{run.title}, corrected",
            )
    st.subheader("Make-up", anchor=False)
    labels = study.labellings[grouping(study, sheet)]
    current.show(make_up(study, sheet, labels), "sample-make-up")


def grouping(study: Study, sheet: SampleSheet) -> str:
    """Let the person choose how cells are grouped, if there is more than one way.

    Parameters
    ----------
    study : Study
        The study.
    sheet : SampleSheet
        Its samples. Annotations that describe whole samples are not offered.

    Returns
    -------
    str
        A key of `study.labellings`.
    """
    samples = sheet.samples(study.result.adata.obs)
    titles = [
        title
        for title, labels in study.labellings.items()
        if title == GROUPS or by_sample(labels, samples) is None
    ]
    return (
        widgets.choice("Cells grouped by", "grouped-by", titles, GROUPS, width=220) if titles[1:] else GROUPS
    )


def _sheet(source: Source, look: data.Look) -> SampleSheet | None:
    if source.sheet and source.sheet.describes(look.obs):
        return source.sheet
    return guess_sheet(look.obs, look.notes)


def _has_batches(sheet: SampleSheet) -> bool:
    return len(set(sheet.entries.get("batch", {}).values())) > 1


def _save_with_source(source: Source, sheet: SampleSheet) -> None:
    session.choose_source(replace(source, sheet=sheet), same_data=True)
    had_batches = source.sheet and _has_batches(source.sheet)
    if session.settings().batch == "batch" and had_batches and not _has_batches(sheet):
        session.change_settings(batch=None)


def _save_with_run(run: Run, sheet: SampleSheet) -> None:
    save_sheet(run.folder, sheet)
    if run.result_path:
        study = current.study_of(run)
        study.use_sheet(sheet)
        study.tests = {}
