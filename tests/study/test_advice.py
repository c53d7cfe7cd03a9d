import treewsv
from tests.simulate import cells
from treewsv.study.advice import with_labels, without_advice
from treewsv.study.methods import methods
from treewsv.study.study import Study


def test_options_are_named_by_their_labels():
    assert with_labels("Set separator or skip_rows.") == "Set “Separator” or “Rows to skip”."


def test_other_words_and_quoted_names_are_left_alone():
    note = "The sheet “No. 1. Set rows” was used. Set aside: 3 of one data set or another."
    assert with_labels(note) == without_advice(note) == note
    assert without_advice(f"{note} Set sheet for another: “a. B”, “c.d”.") == note


def test_the_methods_say_what_was_done_and_give_no_advice(tmp_path):
    cells(30, 40).to_df().T.to_csv(tmp_path / "counts.csv")
    result = treewsv.analyze(treewsv.read(tmp_path / "counts.csv"), treewsv.Settings(map=False, rounds=1))
    assert "set rows" in " ".join(result.notes)
    paragraph = methods(Study(result))
    assert "Rows were taken as features" in paragraph
    assert "set rows" not in paragraph
    result.notes.append("Read “a. Left b”. Left out 1 file.")
    assert "We read “a. Left b”. We left out 1 file." in methods(Study(result))
