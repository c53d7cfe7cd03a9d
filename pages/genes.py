from treewsv.ui import current, frame, genes

frame.page("Genes")
study = current.require_study()

focus = genes.controls(study)
genes.maps(study, focus)
genes.details(study, focus)
