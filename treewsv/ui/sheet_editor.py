"""The sample sheet as a table to type in, with the other ways to fill it."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from treewsv.io.sample_sheet import FIELDS, SampleSheet
from treewsv.io.sample_sheet_reader import read_entries
from treewsv.plots.escape import csv, md
from treewsv.study.samples import filled_from, label_columns, regrouped, sheet_table
from treewsv.study.sheet_checks import design_cautions
from treewsv.ui import charts, frame, widgets
from treewsv.ui.changes import by_person

_HELP = {
    "condition": "What you want to compare, such as treated or control.",
    "donor": "The person or animal. Samples of one donor are compared with each other. Leave it blank if "
    "each sample is independent.",
    "batch": "Samples that were processed together, such as on one day. Leave it blank if there was one "
    "batch.",
}
_EDIT_SECONDS = 0.6  # The table sends an edit 0.15 s late, and a busy browser later still.
_PRESS_SECONDS = 20  # After this long, a press that was not acted on is forgotten.


@dataclass(frozen=True, eq=False)
class Editable:
    """A sample sheet together with the cells that it describes.

    Parameters
    ----------
    key : str
        Tells these data from others, in the keys of widgets.
    sheet : SampleSheet or None
        The sheet so far. It is None if the samples are not known.
    obs : DataFrame
        The annotations of the cells that pass the filters.
    totals : ndarray of shape (n_cells,), or None
        Each cell's total count.
    save : callable
        Stores a changed sheet.
    """

    key: str
    sheet: SampleSheet | None
    obs: pd.DataFrame
    totals: np.ndarray | None
    save: Callable[[SampleSheet], None]


def editor(target: Editable) -> None:
    """Draw the table, what is wrong with the design, and the other ways to fill the table.

    Parameters
    ----------
    target : Editable
        The sheet to edit.
    """
    if target.sheet is None:
        st.info("These data seem to be one sample. To compare samples, upload their files together.")
        if label_columns(target.obs):
            _key_columns(target)
        return
    table = sheet_table(target.sheet, target.obs, target.totals)
    _table(target, target.sheet, table)
    for note in design_cautions(table):
        (st.warning if note.warning else st.caption)(md(note))
    with st.expander("Fill it from a file or from annotations"):
        left, right = st.columns(2, gap="large")
        with left:
            _upload(target, target.sheet, table)
        with right:
            _key_columns(target)
            for name, column in zip(FIELDS, st.columns(3), strict=True):
                with column:
                    _filler(target, target.sheet, name)


def button_after_edits(label: str, key: str, **options: Any) -> bool:
    """Draw a button that acts only when the last edit of the table has had time to arrive.

    Going straight from a cell to a button sends the press before the edit. The edit then restarts the
    script, which would cut the button's work short, or leave that edit out of it. So the press is
    remembered, and is reported a moment later by whichever run of the script is the latest.

    Parameters
    ----------
    label, key, **options
        As for `st.button`.

    Returns
    -------
    bool
        True once for each press.
    """
    pressed_at = f"{key}-pressed-at"
    st.button(label, key, on_click=lambda: st.session_state.update({pressed_at: time.monotonic()}), **options)
    if (moment := st.session_state.get(pressed_at)) is None:
        return False
    time.sleep(max(0, moment + _EDIT_SECONDS - time.monotonic()))
    # Streamlit ends an outdated run of the script at its next use of the session's state, which is here.
    st.session_state.pop(pressed_at, None)
    return time.monotonic() - moment < _PRESS_SECONDS


def _table(target: Editable, sheet: SampleSheet, table: pd.DataFrame) -> None:
    key = f"sheet-{target.key}-{st.session_state.get('sheet-version', 0)}"

    @frame.refusals()
    def typed() -> None:
        entries = {name: dict(values) for name, values in sheet.entries.items()}
        for row, edits in st.session_state[key]["edited_rows"].items():
            for name, text in edits.items():
                entries.setdefault(name, {})[table["sample"][int(row)]] = str(text or "").strip()
        filled = {name: {k: text for k, text in values.items() if text} for name, values in entries.items()}
        target.save(SampleSheet(sheet.columns, filled))

    number = partial(st.column_config.NumberColumn, format="%,.0f")
    columns = {name: st.column_config.TextColumn(name.capitalize(), help=_HELP[name]) for name in FIELDS}
    columns |= {"sample": st.column_config.TextColumn("Sample"), "cells": number("Cells")}
    with st.container(key="sample-sheet"):
        st.data_editor(
            table,
            key=key,
            hide_index=True,
            column_config=columns | {"median_counts": number("Median counts per cell")},
            disabled=[name for name in table if name not in FIELDS or name in sheet.columns],
            on_change=by_person(typed),
        )


def _replace(target: Editable, sheet: SampleSheet) -> None:
    """The table gets a new key, or it would put earlier typing back over the new entries."""
    st.session_state["sheet-version"] = st.session_state.get("sheet-version", 0) + 1
    target.save(sheet)


def _upload(target: Editable, sheet: SampleSheet, table: pd.DataFrame) -> None:
    key = f"sheet-file-{target.key}"

    @frame.refusals()
    def received() -> None:
        if file := st.session_state[key]:
            entries, remarks = read_entries(file.name, file.getvalue(), list(table["sample"]))
            entries = {name: values for name, values in entries.items() if name not in sheet.columns}
            _replace(target, SampleSheet(sheet.columns, sheet.entries | entries))
            for remark in remarks:
                st.warning(md(remark))

    label = "A table with a line for each sample, and columns headed condition, donor or batch"
    st.file_uploader(
        label, ["csv", "tsv", "txt", "xlsx"], key=key, on_change=by_person(received), max_upload_size=5
    )
    template = table[["sample", *FIELDS]]
    charts.download("This table (CSV)", "samples.csv", lambda: csv(template), icon=":material/download:")


def _key_columns(target: Editable) -> None:
    def chosen(columns: list[str]) -> None:
        if columns:
            _replace(target, regrouped(target.sheet, target.obs, tuple(columns)))

    now = list(target.sheet.columns) if target.sheet else []
    options = list(dict.fromkeys([*now, *label_columns(target.obs)]))
    label = "The annotations that tell the samples apart"
    widgets.bound(st.multiselect, label, "sheet-columns", now, chosen, options=options)


def _filler(target: Editable, sheet: SampleSheet, name: str) -> None:
    def chosen(column: str | None) -> None:
        if column:
            _replace(target, filled_from(sheet, target.obs, name, column))

    look = {"options": label_columns(target.obs), "index": None, "disabled": name in sheet.columns}
    widgets.bound(
        st.selectbox, f"Copy {name} from", f"fill-{name}", None, chosen, placeholder="Choose", **look
    )
