import pandas as pd
import pytest

from treewsv.genes.matching import GeneIndex, gene_index

MOUSE = ["Cd3e", "Lyz2", "Ins1", "Ins2", "H2-Aa", "Trp53", "Siglech", "Emr1"]


def index(names, **columns):
    return GeneIndex(pd.DataFrame(columns, index=names))


@pytest.mark.parametrize(
    ("names", "species"),
    [
        (["CD3E", "LYZ", "RP11-34P13.7"], "human"),
        (["CD3E__chr11", "GRCh38_LYZ"], "human"),
        (MOUSE, "mouse"),
        ([name.upper() for name in MOUSE], "mouse"),
        (["lck", "cd79a", "mpx", "actb1"], None),  # zebrafish
        (["unc-54", "myo-3", "M03A8.3"], None),  # worm
        (["Act5C", "elav", "repo", "CG1234", "RpL3"], None),  # fly
        (["Cd3e", "Lyz2", "Actb", "RT1-Da", "RT1-Bb", "RT1-A1"], None),  # rat
        (["CD3E", "LYZ", "ACTB", "SLA-1", "SLA-DRA", "SLA-DQB1"], None),  # pig
        (["cat", "rest", "impact", "the"], None),
    ],
)
def test_the_species_is_told_from_the_names(names, species):
    assert index(names).species == species


def test_ids_of_another_species_outweigh_symbols_that_look_human():
    assert index(["CD3E", "LYZ"], gene_ids=["ENSMMUG00000001234", "ENSMMUG00000005678"]).species is None


def test_human_symbols_find_mouse_orthologues_but_not_distant_relatives():
    genes = index(MOUSE)
    found = [genes.positions(symbol) for symbol in ("INS", "TP53", "ADGRE1", "Siglech", "CD33")]
    assert found == [[2, 3], [5], [7], [6], []]


def test_former_symbols_and_names_changed_by_r_are_brought_up_to_date():
    assert index(["IL8", "HLA.DRA", "CD3E", "LYZ"]).human_symbols == ["CXCL8", "HLA-DRA", "CD3E", "LYZ"]


def test_an_index_is_reused_only_while_the_table_is_the_same():
    var = pd.DataFrame({"symbol": ["CD3E", "LYZ"]}, index=["ENSG00000000001", "ENSG00000000002"])
    first = gene_index(var)
    assert gene_index(var.copy()) is first
    assert first.positions("LYZ") == [1]
    var.loc[:, "symbol"] = ["LYZ", "CD3E"]
    assert gene_index(var).positions("LYZ") == [0]
    var.index = ["NKG7", "LYZ"]
    assert gene_index(var).positions("LYZ") == [1]
