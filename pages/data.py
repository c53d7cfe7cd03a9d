from treewsv.ui import choose, data, frame, session

frame.page(
    "Data", "Find which kinds of cell are in your data, which genes act together, and why cells differ."
)
choose.chooser()

if source := session.source():
    if look := data.look_at(source):
        data.start_bar(source, look)
        data.what_was_read(look)
    data.reading_options(source, look)
    if look:
        data.quality(look)

choose.earlier_runs()
