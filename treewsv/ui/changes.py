"""Telling a change that a person made from one that only seems so.

While a run is followed, the browser's timer sends every widget's value twice a second. Values that were sent
while the page was being redrawn arrive out of date, and Streamlit takes them for changes: acting on them
would bring back the previous file, filter or run.
"""

from collections.abc import Callable

from streamlit.runtime.scriptrunner import get_script_run_ctx


def by_person(callback: Callable[[], object]) -> Callable[[], None]:
    """For `on_change` and `on_select` outside fragments. A timer reruns a fragment, and a person the page."""

    def guarded() -> None:
        context = get_script_run_ctx()
        if not (context and context.fragment_ids_this_run):
            callback()

    return guarded
