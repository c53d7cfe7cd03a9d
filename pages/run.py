from treewsv.ui import frame, watch

frame.page("Run")
run = frame.require_run()

if run.state == "failed":
    watch.failed(run)
elif run.result_path:
    watch.finished(run)
else:
    watch.under_way(run)
