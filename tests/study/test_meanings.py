import numpy as np
import pytest

from tests.genes.tissues import analysed, tissue
from treewsv.study import meanings, modules
from treewsv.study.study import Study


@pytest.fixture(scope="module")
def result():
    return analysed(tissue("T", "B", "NK", each=50))


@pytest.fixture
def study(result):
    return Study(result)


def leaves(study, *genes):
    return np.flatnonzero(np.isin(study.used_names, genes))


def test_names_are_suggested_by_group_number(study):
    kinds = study.result.adata.obs["kind"]
    found = {
        kinds.iloc[study.group_members(n)[0]]: name for n, name in meanings.suggested_names(study).items()
    }
    assert found == {"T": "T cell", "B": "B cell", "NK": "NK cell"}


def test_a_branch_gets_a_term_only_where_one_is_clear(study):
    presenting = leaves(
        study, "HLA-DRA", "HLA-DPA1", "HLA-DPB1", "HLA-DQA1", "HLA-DQB1", "HLA-DMA", "HLA-DMB"
    )
    assert "MHC" in meanings.branch_term(study, presenting)
    assert meanings.branch_term(study, np.arange(len(study.used_names))[-20:]) == ""


def test_a_difference_is_put_into_words_on_the_right_side(study):
    why = study.explain(study.members("kind", "B"), study.members("kind", "NK"))
    table = meanings.difference_in_words(study, why, 8)
    genes = table.groupby("higher_in")["genes"].agg(", ".join).str.split(", ")
    parts = dict(zip(why.names, why.parts, strict=True))
    assert min(parts[gene] for gene in genes["first"]) > 0 > max(parts[gene] for gene in genes["second"])
    assert 0.2 < table["share"].sum() <= 1


def test_modules_of_evenly_expressed_genes_are_shown_as_one_until_named(study):
    shown = modules.shown_modules(study)
    assert modules.BROADLY_EXPRESSED not in shown[leaves(study, "CD79A", "CD3D", "GNLY")]
    assert shown.categories[-1] == modules.BROADLY_EXPRESSED
    broad = next(number for number in study.module_names if number not in modules.telling_modules(study))
    study.names.modules[broad] = "mine"
    assert set(modules.shown_modules(study)[study.numbered_modules == broad]) == {"mine"}


def test_group_names_and_branch_terms_share_one_search_for_cell_types(study, monkeypatch):
    searches, suggest = [], meanings.suggestions.suggest
    monkeypatch.setattr(meanings.suggestions, "suggest", lambda *given: searches.append(1) or suggest(*given))
    assert meanings.suggested_names(study)
    assert any(modules.module_terms(study).values())
    assert len(searches) == 1
