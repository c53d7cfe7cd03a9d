"""What a session is working on: its run, and the data and settings for its next run."""

from dataclasses import replace
from typing import Any

import streamlit as st

from treewsv.analysis.settings import Settings
from treewsv.runs.run import Run
from treewsv.runs.source import Source
from treewsv.ui.visitor import store

_IN_ADDRESS = ("run", "data")


def sync_address() -> None:
    """A refresh starts a new session, so the ids travel in the address. Changing page clears them from it."""
    for name in _IN_ADDRESS:
        value = st.session_state.setdefault(name, st.query_params.get(name, ""))
        if not value:
            st.query_params.pop(name, None)
        elif st.query_params.get(name) != value:
            st.query_params[name] = value


def current_run() -> Run | None:
    return store().get(st.session_state.get("run", ""))


def open_run(run: Run | None) -> None:
    """Make a run the current one. Its data and settings become the starting point for the next."""
    st.session_state.update(run=run.id if run else "", data="")
    st.session_state.pop("settings", None)


def start_run(source: Source, settings: Settings, title: str | None = None) -> None:
    """Queue a run and go to watch it."""
    open_run(store().start(source, settings, title))
    st.switch_page("pages/run.py")


def source() -> Source | None:
    """The data that the next run would use."""
    if chosen := store().recall(st.session_state.get("data", "")):
        return chosen
    return run.source if (run := _template()) else None


def choose_source(chosen: Source | None, *, same_data: bool = False) -> None:
    """Other data starts from fresh filters, since one file's thresholds could empty another."""
    fresh = {name: getattr(Settings(), name) for name in ("min_counts", "min_features", "max_mito")}
    kept = settings()
    st.session_state["settings"] = kept if same_data else replace(kept, **fresh)
    st.session_state["data"] = store().remember(chosen) if chosen else "none"
    sync_address()  # Now, since an upload is taken in after the frame has written the address.


def settings() -> Settings:
    if "settings" not in st.session_state:
        st.session_state["settings"] = run.settings if (run := _template()) else Settings()
    return st.session_state["settings"]


def change_settings(**changes: Any) -> None:
    st.session_state["settings"] = replace(settings(), **changes)


def view() -> dict[str, Any]:
    """What is selected and shown of the current run. It lasts across pages, and each run has its own."""
    return st.session_state.setdefault(f"view-{st.session_state.get('run')}", {})


def _template() -> Run | None:
    run = None if st.session_state.get("data") else current_run()
    return run if run and run.is_readable else None
