import csv as csv_module
import io

import pandas as pd

from treewsv.plots.escape import csv, plain

FORMULAS = ["=1+1", "+A1", "-A1", "@SUM(A1)", "\t=1", "  =1"]


def cells_of(content):
    return list(csv_module.reader(io.StringIO(content.decode("utf-8-sig"))))


def test_no_text_anywhere_in_a_table_is_a_formula():
    table = pd.DataFrame(
        {
            "=text": FORMULAS,
            "@kind": pd.Categorical(FORMULAS),
            "+string": pd.array(FORMULAS, "string"),
            "n": -1.5,
        },
        index=pd.Index(FORMULAS, name="-index"),
    )
    header, *rows = cells_of(csv(table))
    assert header == ["'-index", "'=text", "'@kind", "'+string", "n"]
    assert rows == [[f"'{formula}"] * 4 + ["-1.5"] for formula in FORMULAS]


def test_ordinary_names_are_untouched_even_when_they_clash_or_are_not_ascii():
    table = pd.DataFrame([["HLA-A", "a,b\n=c"]], columns=["gene", "gene"], index=pd.Index(["β"], name="gene"))
    assert cells_of(csv(table)) == [["gene"] * 3, ["β", "HLA-A", "a,b\n=c"]]


def test_chart_text_is_cut_before_it_is_escaped():
    assert plain("<b>&&&&&", 6) == "&lt;b&gt;&amp;&amp;…"
