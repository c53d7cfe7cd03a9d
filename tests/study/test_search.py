from treewsv.study.search import Search

SEARCH = Search(["CD4", "Cd4", "CD48", "PDCD4", "MS4A1", "a, b", "blood pressure"])


def test_an_exact_name_wins_and_otherwise_case_is_ignored():
    assert [SEARCH.find(text) for text in ("Cd4", "cd4", " ms4a1 ", "CD")] == ["Cd4", "CD4", "MS4A1", None]


def test_lists_may_be_divided_in_any_way():
    found = SEARCH.find_all("cd48 MS4A1;nope, blood pressure,CD48,")
    assert found == (["CD48", "MS4A1", "blood pressure"], ["nope"])
    assert SEARCH.find_all("a, b") == (["a, b"], [])


def test_suggestions_start_with_the_likeliest():
    assert SEARCH.suggest("cd") == ["CD4", "CD48", "PDCD4"]
    assert SEARCH.suggest("MS4AI") == ["MS4A1"]
