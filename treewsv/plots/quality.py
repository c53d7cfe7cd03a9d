"""How much was measured in each sample."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from treewsv.plots.style import BLUE, GREY, faded, figure


def binned(values: np.ndarray, keep: np.ndarray) -> pd.DataFrame:
    """Counts of kept and dropped samples by bin: logarithmic bins if the values span a wide range."""
    low, high = float(values.min()), float(values.max())
    if low >= 0 and high > 50 * (least := float(values[values > 0].min(initial=high))):
        edges, values = np.geomspace(least, high, 41), np.maximum(values, least)
    else:
        edges = np.histogram_bin_edges(values.astype(float), 40)
    counts = {
        name: np.histogram(values[mask], edges)[0] for name, mask in (("kept", keep), ("dropped", ~keep))
    }
    return pd.DataFrame({"from": edges[:-1], "to": edges[1:], **counts})


def histogram(bins: pd.DataFrame, title: str) -> go.Figure:
    widths = (bins["to"] - bins["from"]).to_numpy()
    wide = widths[-1] > 2 * widths[0]
    left, right = (np.log10(bins[end]) if wide else bins[end] for end in ("from", "to"))
    shape = {
        "type": "bar",
        "x": ((left + right) / 2).to_numpy(),
        "width": float((right - left).iloc[0]) * 0.92,
    }
    spans = [f"{start:,.4g} to {end:,.4g}" for start, end in zip(bins["from"], bins["to"], strict=True)]
    traces = [
        shape
        | {"y": bins[name].to_numpy(), "base": base, "name": name.title(), "marker": {"color": colour}}
        | {
            "hoverinfo": "text",
            "hovertext": [f"{s}: {n:,} {name}" for s, n in zip(spans, bins[name], strict=True)],
        }
        for name, base, colour in (("kept", 0, BLUE), ("dropped", bins["kept"].to_numpy(), faded(GREY, 0.6)))
    ]
    across: dict = {"title": title, "fixedrange": True}
    if wide:
        low, high = left.iloc[0], right.iloc[-1]
        steps = np.log10([1, 2, 5] if high - low < 2.5 else [1, 3] if high - low < 3.5 else [1])
        powers = np.add.outer(np.arange(np.floor(low), high), steps).ravel()
        powers = powers[(powers >= low) & (powers <= high)]
        across |= {"tickvals": powers.tolist(), "ticktext": [f"{10**power:,g}" for power in powers]}
    # Raw droplet files hold a thousand empty barcodes for each cell, which would flatten the cells.
    tallest = bins["kept"].max() * 3 or None
    clipped = {"range": [0, tallest]} if tallest and bins["dropped"].max() > tallest else {}
    up = {"fixedrange": True, **clipped}
    return figure(traces, 190, xaxis=across, yaxis=up, barmode="overlay", showlegend=False)
