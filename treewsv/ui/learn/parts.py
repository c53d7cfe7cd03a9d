"""What every step is made of."""

import plotly.graph_objects as go
import streamlit as st

CHART_CONFIG = {"displayModeBar": False}


def opening(question: str, text: str) -> None:
    st.subheader(question, anchor=False)
    st.markdown(text)


def chart(figure: go.Figure, key: str) -> None:
    st.plotly_chart(figure, key=f"learn_{key}_chart", config=CHART_CONFIG)


def closing(exercises: list[str], mathematics: str) -> None:
    st.markdown("**Try this**\n\n" + "\n".join(f"1. {exercise}" for exercise in exercises))
    st.expander("The mathematics").markdown(mathematics)
