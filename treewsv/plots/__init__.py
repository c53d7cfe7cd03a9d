"""Figures. Each is described once, for Plotly; `static` redraws it for print."""
