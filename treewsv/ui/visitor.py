"""Whose runs a session sees."""

import hashlib
import os
import re
import secrets

import streamlit as st

from treewsv.runs.store import Store, default_home

COOKIE = "treewsv_visitor"


def is_shared() -> bool:
    """Whether strangers may be visiting. In doubt they may: only a server bound to loopback is private."""
    private = st.get_option("server.address") in ("127.0.0.1", "localhost", "::1")
    return not private or bool(os.environ.get("TREEWSV_SHARED"))


def store() -> Store:
    if not is_shared():
        return Store(default_home())
    # Hashed, so that someone who can read the server's files still cannot pass for a visitor.
    return Store(default_home(), hashlib.sha256(_token().encode()).hexdigest())


def leave_cookie() -> None:
    """Let this browser be recognised after a refresh. Not the address bar: that is on the projector."""
    if is_shared():
        script = f"document.cookie = '{COOKIE}={_token()}; path=/; max-age=31536000; samesite=lax'"
        st.html(f"<script>{script}</script>", unsafe_allow_javascript=True)


def _token() -> str:
    if COOKIE not in st.session_state:
        sent = str(st.context.cookies.get(COOKIE, ""))
        st.session_state[COOKIE] = sent if re.fullmatch("[0-9a-f]{32}", sent) else secrets.token_hex(16)
    return st.session_state[COOKIE]
