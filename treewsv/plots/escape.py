"""Names from a person's file stay text. Each place that would interpret them has its own escape."""

import html
import re
from urllib.parse import quote, unquote

import pandas as pd

# Streamlit rewrites these after Markdown has been parsed (:smile:, ->, www.), when backslashes are gone.
_REWRITTEN = re.compile(r"(?<=:)(?=\S)|(?<=[-<>~])(?=[->=])|(?<=www)(?=\.)|(?<=\w)(?=@\w)", re.IGNORECASE)
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")


def md(text: object) -> str:
    """For Streamlit's labels, captions and messages."""
    unbroken = _REWRITTEN.sub("\u2060", " ".join(str(text).split()))
    return re.sub(r"[!-/:-@\[-`{-~]", r"\\\g<0>", unbroken)


def plain(text: object, limit: int | None = None) -> str:
    """For Plotly, which reads HTML. Text beyond `limit` characters is cut."""
    text = str(text)
    if limit and len(text) > limit:
        text = text[: limit - 1] + "…"
    return html.escape(text, quote=False)


def abridged(text: object, limit: int) -> str:
    """`plain` for keys and axes. What is cut travels unseen, since a saved figure has room for it."""
    text = str(text)
    if len(text) <= limit:
        return plain(text)
    return f'{plain(text[: limit - 1])}<span title="{quote(text[limit - 1 :])}">…</span>'


def printed(markup: str | None) -> str:
    """The words of a Plotly label, with abridged names whole again."""
    whole = re.sub('<span title="([^"]*)">…</span>', lambda cut: plain(unquote(cut[1])), markup or "")
    return html.unescape(re.sub("<[^>]*>", "", whole.replace("<br>", "\n")))


def csv(table: pd.DataFrame) -> bytes:
    """A CSV file in which no spreadsheet finds a formula. The index is written if it has a name."""
    safe = table.reset_index(drop=table.index.name is None, allow_duplicates=True)
    for position, dtype in enumerate(safe.dtypes):
        if not pd.api.types.is_numeric_dtype(dtype):
            safe.isetitem(position, safe.iloc[:, position].astype(object).map(_defused))
    text = safe.to_csv(index=False, header=[_defused(str(name)) for name in safe.columns])
    # Excel needs the byte-order mark to recognise UTF-8; other readers are better off without it.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def _defused(value: object) -> object:
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value
