"""Markers of every group, and of one set against another."""

from functools import partial

import pandas as pd
import streamlit as st

from treewsv.plots.escape import csv, md
from treewsv.plots.markers import STRONGEST, volcano
from treewsv.plots.sample_views import marker_dots
from treewsv.plots.style import BLUE, ORANGE
from treewsv.study.study import GROUPS, Study
from treewsv.ui import charts, current, session, sets, widgets

MOST_LISTED = 200
MOST_LABELS = 60  # An annotation with more is not tested unasked.
_FORMATS = {
    "log2_fold_change": "%.2f",
    "auc": "%.2f",
    "share_in": "percent",
    "share_out": "percent",
    "p_adjusted": "%.1e",
}
_KEY = (
    "Ranked by a Wilcoxon rank-sum test. AUC is 1 for a perfect marker and 0.5 for none; "
    "the shares are of those in and out of the group with any signal."
)


def of_groups(study: Study, title: str) -> None:
    labels = study.labellings.get(title)
    if labels is None or not 2 <= len(labels.categories) <= MOST_LABELS:
        title, labels = GROUPS, study.groups
    with st.spinner("Finding markers…"):
        table = study.markers(labels)
    view = session.view()
    typed = view.get("dotted", "")
    widgets.bound(
        st.text_input, f"{study.feature.capitalize()}s to plot", "dotted", typed,
        lambda text: view.update(dotted=text), label_visibility="collapsed", icon=":material/search:",
        placeholder=f"The best markers are plotted. Type or paste {study.feature}s to plot those instead.",
    )  # fmt: skip
    known, unknown = study.search.find_all(typed)
    if unknown:
        st.caption(f"Not in the data: {md(', '.join(unknown))}.")
    current.show(marker_dots(study, labels, known), "marker-dots")
    with st.container(horizontal=True, vertical_alignment="bottom"):
        options = list(table["group"].cat.categories)
        usual = study.group_name(view.get("group") or "") if title == GROUPS else None
        label = widgets.choice(
            "Markers of", "listed", options, usual if usual in options else options[0], width=260
        )
        charts.download(
            "Whole table, all groups (CSV)", "markers.csv", lambda: csv(table), icon=":material/download:"
        )
    _listed(study, table[table["group"] == label].head(MOST_LISTED))


def of_two(study: Study) -> None:
    bar = st.container(horizontal=True, vertical_alignment="bottom")
    with bar:
        (first, rows), (second, others) = sets.two_sets(study, "cells")
    with st.spinner("Comparing…"):
        table = study.contrast(rows, others)
    with bar:
        charts.download("Whole table (CSV)", "comparison.csv", lambda: csv(table), icon=":material/download:")
    left, right = st.columns([2, 3], gap="large")
    with left:
        note = f"Beyond the strongest {STRONGEST:,}, only some {study.feature}s are drawn; files have all."
        draw = partial(volcano, table, first, second, (ORANGE, BLUE))
        charts.show(
            draw(),
            "volcano",
            numbers=table.copy,
            whole=partial(draw, thinned=False),
            note=note if len(table) > STRONGEST else "",
        )
    with right:
        strongest = table.loc[table["score"].abs().nlargest(MOST_LISTED).index]
        _listed(study, strongest, f" “In” is {md(first)}; “out” is {md(second)}.")


def _listed(study: Study, table: pd.DataFrame, more: str = "") -> None:
    shown = table[["feature", *_FORMATS]].round({"share_in": 2, "share_out": 2})
    charts.table(shown.rename(columns={"feature": study.feature}), height=370, **_FORMATS)
    st.caption(_KEY + more)
