import streamlit as st

from treewsv.ui import cells, current, frame, markers, scrolling

frame.page("Cells")
study = current.require_study()

title, feature = cells.controls(study)
left, right = st.columns([5, 2], gap="medium")
with left:
    cells.the_map(study, title, feature)
with right:
    cells.panel(study)

every_group, two = st.tabs(["Markers", "Compare two"], key="cells-tab", on_change="rerun")
with every_group if every_group.open else two, frame.refusals():
    if every_group.open:
        markers.of_groups(study, title)
    else:
        markers.of_two(study)
scrolling.arrive("markers", ".st-key-cells-tab")
