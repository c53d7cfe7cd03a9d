"""The treewsv app. Start it with `treewsv`, or with `streamlit run app.py`."""

from treewsv.ui import frame

page = frame.navigation()
with frame.refusals():
    frame.surround(page.title)
    page.run()
