"""The method, step by step and by hand."""

from treewsv.ui import frame, learn

frame.page("Learn")
learn.show()
