"""Widgets that show a value kept elsewhere. Streamlit forgets a widget's own on leaving the page."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import streamlit as st

from treewsv.options import Option
from treewsv.plots.escape import md
from treewsv.study.search import Search
from treewsv.ui import frame, session
from treewsv.ui.changes import by_person


def bound(
    widget: Callable[..., Any], label: str, key: str, value: Any, change: Callable[[Any], Any], **look: Any
) -> None:
    """Show `value`, and call `change` with whatever the person makes of it."""

    def changed() -> None:
        with frame.refusals():
            change(st.session_state[key])

    # Setting an unchanged value would wipe out what is being typed. But a widget in a closed tab is built
    # late and must still be told its value, so those that are typed in get it as their default.
    is_typed = widget in (st.text_input, st.number_input)
    if not is_typed or st.session_state.get(key, value) != value:
        st.session_state[key] = value
    if is_typed:
        look["value"] = value
    widget(label, key=key, on_change=by_person(changed), **look)


def choice(
    label: str,
    name: str,
    options: Sequence[Any],
    default: Any = None,
    *,
    clears: Sequence[str] = (),
    key: str = "",
    **look: Any,
) -> Any:
    """A list whose choice is kept in `session.view()[name]`. Choosing forgets the entries in `clears`."""
    view = session.view()
    value = view[name] if view.get(name) is not None and view[name] in options else default
    if default is None:
        look["index"] = None
    change = lambda chosen: view.update(dict.fromkeys(clears), **{name: chosen})  # noqa: E731
    bound(st.selectbox, label, key or f"choose-{name}", value, change, options=options, **look)
    return value


def search(
    label: str, name: str, among: Search, below: Any, change: Callable[[str], Any], **look: Any
) -> str | None:
    """A box for a name, whose text is `session.view()[name]`. Near misses are offered in `below`.

    Not a list to choose from: one with tens of thousands of genes freezes the browser when it is opened.
    """
    text = session.view().get(name) or ""
    look = {"placeholder": "Type a name, or part of one", "icon": ":material/search:"} | look
    bound(st.text_input, label, f"search-{name}", text, change, **look)
    if (found := among.find(text)) or not text.strip():
        return found
    with below:
        if near := among.suggest(text):
            bound(st.pills, "Did you mean", f"near-{name}", None, change, options=near, format_func=md)
        else:
            st.caption(f"Nothing here is called {md(text)}.")
    return None


def option(
    row: Option, key: str, value: Any, change: Callable[[Any], Any], choices: Sequence[str] = ()
) -> None:
    """The widget for a row of an options table."""
    show = partial(bound, label=md(row.label), key=key, change=change, help=md(row.help) or None)
    unset: dict[str, Any] = {"placeholder": "automatic"}
    if row.kind is bool:
        show(st.toggle, value=value)
    elif row.kind is tuple:
        offered = list(dict.fromkeys([*choices, *value]))
        show(
            st.multiselect,
            value=list(value),
            options=offered,
            accept_new_options=True,
            placeholder="Type a name",
        )
    elif choices or row.choices:
        show(st.selectbox, value=value, options=list(choices or row.choices))
    elif row.kind is str:
        show(st.text_input, value=value or "", change=lambda text: change(text.strip() or None), **unset)
    else:
        low, high = (None if end is None else row.kind(end) for end in (row.low, row.high))
        steps: dict[str, Any] = {"step": 1} if row.kind is int else {"step": _step(row), "format": "%g"}
        # Only an input that starts empty can be emptied again.
        widget = partial(st.number_input, value=None) if row.default is None else st.number_input
        show(widget, value=value, min_value=low, max_value=high, **steps, **unset)


def setting(row: Option, page: str) -> None:
    value = getattr(session.settings(), row.name)
    option(row, f"{page}-{row.name}", value, lambda new: session.change_settings(**{row.name: new}))


def _step(row: Option) -> float:
    return {"tol": 1e-6, "tau": 0.01, "min_counts": 100.0, "max_mito": 1.0}.get(row.name, 0.05)
