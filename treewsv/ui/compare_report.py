"""The Compare page's progress, scores and maps."""

import pandas as pd
import streamlit as st

from treewsv.analysis.study import Study
from treewsv.comparison.catalogue import METHODS, SCORES
from treewsv.comparison.report import Report
from treewsv.plots import compare
from treewsv.plots.chart import colours
from treewsv.plots.escape import md
from treewsv.runs import comparing
from treewsv.runs.run import Run
from treewsv.ui import charts

_OUTCOME_ICONS = {
    1: ":green[:material/arrow_upward:]",
    0: ":material/equal:",
    -1: ":red[:material/arrow_downward:]",
}


def show(run: Run, study: Study) -> None:
    job = run.comparison
    state, rows = job.state, job.progress.get("rows", 0)
    if state in ("queued", "running"):
        _follow(run, state, rows)
        if not rows:  # What is on disk is still the comparison before.
            return
    elif state == "failed":
        st.error(md(job.error), icon=":material/error:")
    if report := comparing.report(run):
        _scores(report, study, finished=state not in ("queued", "running"))
        _sweep(report, study)
        if state != "running":
            _maps(run, report, study)


@st.fragment(run_every=0.5)
def _follow(run: Run, state: str, rows: int) -> None:
    """Show progress, and redraw the page when another method has finished."""
    job = run.comparison
    progress = job.progress
    if job.deleted or job.state != state or progress.get("rows", 0) != rows:
        st.rerun()
    waiting = f"Waiting for the worker: number {job.position} in line"
    stage = (
        "Stopping" if job.stopping else waiting if state == "queued" else progress.get("stage", "Starting")
    )
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.progress(min(progress.get("fraction", 0.0), 1.0), f"{md(stage)}…")
        st.button(
            "Stop",
            key="compare-stop",
            on_click=job.stop,
            disabled=job.stopping,
            help="Keeps what has finished.",
        )


def _scores(report: Report, study: Study, finished: bool) -> None:
    against = f"against {md(report.labels)}" if report.labels else "without labels"
    st.subheader(f"Scores {against}", anchor=False)
    if report.stopped:
        st.warning("Stopped early. These are the methods that had finished.")
    if finished:
        icons = [_OUTCOME_ICONS[report.lead(*best)] for best in report.best_baselines().items()]
        lines = zip(icons or [""], report.verdict(), strict=False)
        st.markdown("  \n".join(f"{icon} {md(sentence)}" for icon, sentence in lines))
    for note in report.problems:
        st.warning(md(note))
    charts.show(
        compare.scores(report),
        "comparison",
        numbers=lambda: pd.DataFrame(report.records()),
        note=f"Every method saw the same {report.samples:,} {study.sample}s, with {report.features:,} "
        f"{study.feature}s. Blue is Tree-WSV, grey a baseline. Higher scores are better, and 1 is the most.",
    )
    with st.expander("What the scores and methods are"):
        terms = [SCORES[name] for name in report.score_names]
        terms += [(row.title, METHODS[row.name].about) for row in report.rows if row.name in METHODS]
        terms += [
            (
                "Seconds",
                "Tree-WSV's time is its whole analysis without maps; baselines start from its features.",
            )
        ]
        st.markdown(
            "\n".join(
                [*(f"- **{term}**: {text}" for term, text in terms), *(f"- {md(n)}" for n in report.notes)]
            )
        )


def _sweep(report: Report, study: Study) -> None:
    fits = report.by_children(study.result.settings.children)
    if len(fits) < 2:
        return
    st.subheader("Children per node", anchor=False)
    charts.show(
        compare.sweep(report, fits),
        "children",
        numbers=lambda: pd.DataFrame([{"children": count, **fits[count].scores} for count in sorted(fits)]),
        note="Another seed also moves the scores a little, so do not read much into a small step.",
    )


def _maps(run: Run, report: Report, study: Study) -> None:
    if not (layouts := comparing.maps(run, report)):
        return
    labels = comparing.labels(run)

    def numbers() -> pd.DataFrame:
        parts = (
            pd.DataFrame({"method": title, "label": labels, "x": points[:, 0], "y": points[:, 1]})
            for title, points in layouts.items()
        )
        return pd.concat(parts, ignore_index=True)

    st.subheader("Maps", anchor=False)
    by = md(report.labels) if report.labels else "Tree-WSV's own groups, which flatters its map"
    some = f" {compare.MOST_DRAWN:,} {study.sample}s are drawn." if len(labels) > compare.MOST_DRAWN else ""
    # The other pages' order of labels, so that each keeps its colour.
    known = colours(study, study.annotations.get(report.labels or "", labels))
    charts.show(
        compare.maps(layouts, labels, colours(study, labels) | known),
        "comparison-maps",
        numbers=numbers,
        note=f"A UMAP of each method's distances, coloured by {by}.{some}",
    )
