"""Scores and maps of the current run beside other methods and other settings."""

from treewsv.ui import compare_form, compare_report, current, frame

frame.page(
    "Compare", "Did Tree-WSV help on this data? Score it beside PCA and other ways of measuring distance."
)
run = frame.require_run()
study = current.require_study()
compare_form.show(run, study)
compare_report.show(run, study)
