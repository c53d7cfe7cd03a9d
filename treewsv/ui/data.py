"""The chosen data before a run: what was read, how to overrule it, and the start button."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import pandas as pd
import streamlit as st
from anndata import AnnData
from scipy import sparse

from treewsv.analysis.budget import estimate_seconds
from treewsv.analysis.quality.batch_columns import batch_choices, likely_batch_columns
from treewsv.analysis.quality.inspection import Inspection, inspect_values
from treewsv.analysis.settings import SECTIONS, SETTINGS, Settings
from treewsv.core.devices import possible_gpu, resolve_device
from treewsv.io.options import READ_OPTIONS
from treewsv.notes import Note, reading_notes
from treewsv.options import Option
from treewsv.plots.escape import md
from treewsv.plots.quality import barcode_ranks
from treewsv.runs.source import Source
from treewsv.study.option_labels import with_labels
from treewsv.study.study import nouns
from treewsv.ui import frame, session, visitor, widgets
from treewsv.ui.changes import by_person

DEVICES = {"cpu": "CPU", "cuda": "GPU (CUDA)", "mps": "GPU (Apple MPS)"}
_INSPECTED = (*SECTIONS["Filters"], "prepare", "values", "log_base")


@dataclass(frozen=True)
class Look:
    """What the pages need of the data before a run. The matrix itself is kept for a few minutes only.

    Parameters
    ----------
    inspection : Inspection
        The kind of values, each cell's measures, and the cells that pass the current filters.
    features : list of str
        The names of the features.
    corner : DataFrame
        The first few rows and columns.
    obs : DataFrame of shape (n_cells, n_annotations)
        The annotations of all cells, without those of a sample sheet.
    notes : list of Note
        The notes on how the data was read.
    choices : dict of str to list of str
        The values that the file offers for each reading option.
    options : list of str
        The reading options that apply to the file.
    """

    inspection: Inspection
    features: list[str]
    corner: pd.DataFrame
    obs: pd.DataFrame
    notes: list[Note]
    choices: dict[str, list[str]]
    options: list[str]

    @cached_property
    def batch_columns(self) -> list[str]:
        """The annotations that could be the batch, the likeliest first."""
        return batch_choices(self.obs, self.notes)

    @cached_property
    def has_batches(self) -> bool:
        """Whether files were joined, or an annotation is named like a batch."""
        return bool(likely_batch_columns(self.obs, self.notes))

    @cached_property
    def ranks(self) -> pd.DataFrame:
        """The numbers behind the barcode-rank plot."""
        return barcode_ranks(self.inspection)


def look_at(source: Source) -> Look | None:
    """Read and inspect the data under the current settings, or recall having done so.

    Parameters
    ----------
    source : Source
        The data.

    Returns
    -------
    Look or None
        None if the data is refused, in which case the page shows why.
    """
    with frame.refusals():
        wanted = {name: getattr(session.settings(), name) for name in _INSPECTED}
        return _look(source.fingerprint(), wanted, source)
    return None


def start_bar(source: Source, look: Look, button: Callable[..., bool] | None = None) -> None:
    """Show the size of the data, the expected time, and the button that starts a run.

    Parameters
    ----------
    source : Source
        The data.
    look : Look
        What was read from it.
    button : callable, optional
        Draws the button, in place of `st.button`.
    """
    settings, (sample, feature) = session.settings(), nouns(look.inspection.prepare)
    kept, total = int(look.inspection.keep.sum()), len(look.inspection.keep)
    with st.container(horizontal=True, vertical_alignment="center", border=True):
        with st.container(gap=None):
            filtered = f" (of {total:,})" if kept < total else ""
            st.markdown(
                f"#### {md(source.title)}: {kept:,} {sample}s{filtered} × {len(look.features):,} {feature}s",
                anchors=False,
            )
            if kept < 2:
                st.caption(f"Too few {sample}s pass the filters. Loosen them to go on.")
            else:
                with frame.refusals():
                    seconds = estimate_seconds(kept, len(look.features), settings)
                    device = _device(settings.device)
                    st.caption(f"{_duration(seconds)} on the {device}, with the {settings.preset} preset.")
        if (button or st.button)(
            "Analyse", "analyse", type="primary", icon=":material/play_arrow:", disabled=kept < 2, width=150
        ):
            st.session_state["prepared"] = look.inspection.prepare  # The Run page chooses its nouns by it.
            session.start_run(source, settings)


def what_was_read(look: Look) -> None:
    """List what was assumed about the data, with any warnings first, beside a corner of the table.

    Parameters
    ----------
    look : Look
        What was read.
    """
    every = [*look.notes, *look.inspection.notes]
    for note in every:
        if note.warning:
            st.warning(md(with_labels(note)), icon=":material/warning:")
    notes, corner = st.columns([3, 2], gap="large")
    # The filters give their own count of the empty barcodes.
    lines = [with_labels(note) for note in every if not note.warning and note.kind != "empty_barcodes"]
    if len(look.obs.columns):
        lines.append(
            f"Annotations, for colouring and comparing: {', '.join(map(str, look.obs.columns[:12]))}."
        )
    notes.markdown("**What was read and assumed**\n" + "".join(f"\n- {md(line)}" for line in lines))
    corner.dataframe(look.corner, row_height=24, alt="The first rows and columns, as they were read")
    corner.caption(
        "The first values, with one cell on each line." if look.inspection.prepare else "The first values."
    )


def reading_options(source: Source, look: Look | None) -> None:
    """Offer the options that change how the file is read.

    Parameters
    ----------
    source : Source
        The data.
    look : Look or None
        What was read from it. If it was refused, all options are offered and on show.
    """
    names = [name for name in READ_OPTIONS if look is None or name in (*look.options, *source.options)]
    names = [name for name in names if name != "annotations"]
    with st.expander("Overrule how it was read, or add annotations", expanded=look is None):
        columns = st.columns(4)
        for place, name in enumerate(names):
            row, choices = READ_OPTIONS[name], look.choices.get(name, []) if look else []
            value = source.options.get(name, choices[0] if choices and row.kind is str else row.default)
            with columns[place % 4]:
                offered = choices if value in choices or row.kind is tuple else []
                widgets.option(row, f"read-{name}", value, partial(_overrule, source, name), offered)
        _annotation_upload(source)
        if source.options or source.annotations:
            plain = Source(source.title, source.paths)
            st.button("Read it the usual way", on_click=session.choose_source, args=(plain,))


def in_words(name: str, prepared: bool) -> Option:
    """Give a setting's description in words that suit the table.

    Parameters
    ----------
    name : str
        The setting.
    prepared : bool
        Whether the table is of cells and genes. If not, the words are rows and features.

    Returns
    -------
    Option
        The setting, with its label and help reworded.
    """
    option = SETTINGS[name]
    for usual, wanted in zip(nouns(True), nouns(prepared), strict=True):
        for old, new in ((usual, wanted), (usual.title(), wanted.title())):
            option = replace(option, label=option.label.replace(old, new), help=option.help.replace(old, new))
    return option


def _overrule(source: Source, name: str, value: Any) -> None:
    options = {key: kept for key, kept in source.options.items() if key != name}
    if READ_OPTIONS[name].check(value) != READ_OPTIONS[name].default:
        options[name] = value
    session.choose_source(replace(source, options=options), same_data=True)


def _annotation_upload(source: Source) -> None:
    @frame.refusals()
    def attach() -> None:
        file = st.session_state[key]
        path = visitor.store().receive([(file.name, file)])[0] if file else None
        session.choose_source(replace(source, annotations=path), same_data=True)

    key = f"annotations-{source.paths[0]}"
    st.file_uploader(md(READ_OPTIONS["annotations"].help), key=key, on_change=by_person(attach))


def _device(name: str) -> str:
    if name != "auto":
        return DEVICES[resolve_device(name)]
    return "CPU, or on a GPU if that is faster" if possible_gpu() else "CPU"


def _duration(seconds: float) -> str:
    if seconds < 8:
        return "A few seconds"
    return f"About {round(seconds, -1):.0f} seconds" if seconds < 90 else f"About {seconds / 60:.0f} minutes"


@st.cache_resource(max_entries=2, ttl=300, show_spinner=False)
def _read(fingerprint: str, _source: Source) -> AnnData:
    return replace(_source, sheet=None).read()  # The sheet is no part of the fingerprint.


@st.cache_resource(max_entries=24, ttl=3600, show_spinner="Reading the data…")
def _look(fingerprint: str, wanted: dict[str, Any], _source: Source) -> Look:
    data = _read(fingerprint, _source)
    corner = sparse.csr_matrix(data.X[:4])[:, :4].toarray()
    return Look(
        inspect_values(data, Settings(**wanted)),
        list(data.var_names),
        pd.DataFrame(corner, data.obs_names[:4], data.var_names[:4]),
        data.obs,
        reading_notes(data.uns),
        {name: list(map(str, values)) for name, values in data.uns.get("treewsv_choices", {}).items()},
        list(data.uns.get("treewsv_options", READ_OPTIONS)),
    )
