import streamlit as st

from treewsv.ui import current, export, frame

frame.page(
    "Export", "Each file is built when you press its button, and covers all the data with your names in it."
)
study, run = current.require_study(), frame.require_run()

export.main_files(run, study)
for column, files in zip(
    st.columns(3, border=True), (export.table_files, export.tree_files, export.figure_files), strict=True
):
    with column:
        files(study)
export.methods_text(run, study)
