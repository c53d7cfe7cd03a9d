import pytest

from treewsv.comparison.gene_embedding import read_gene_embedding
from treewsv.errors import InputError


def read(tmp_path, content):
    path = tmp_path / "vectors.txt"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return {name: list(vector) for name, vector in read_gene_embedding(path).items()}


@pytest.mark.parametrize(
    "content",
    [
        "NA\t1 -2.5 \nCD3E\t0 1e3 \n",
        "2 2\nNA 1 -2.5\nCD3E 0 1000",
        "gene,x,y\r\nNA,1,-2.5\r\n\r\nCD3E,0,1000\r\n",
        '"","V1","V2"\n"NA",1,-2.5\n"CD3E",0,1000\n',
        ",0,1\nNA,1,-2.5\nCD3E,0,1000\n",
        '"V1" "V2"\n"NA" 1 -2.5\n"CD3E" 0 1000\n',
        "\ufeffNA,1,-2.5\nCD3E,0,1000\n",
        "NA\t1\t-2.5\nCD3E\t0\t1000\n".encode("utf-16"),
    ],
    ids=["gene2vec", "word2vec", "windows", "r-csv", "pandas", "r-table", "excel-csv", "excel-unicode"],
)
def test_the_usual_layouts_give_the_same_vectors(tmp_path, content):
    assert read(tmp_path, content) == {"NA": [1, -2.5], "CD3E": [0, 1000]}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "no table"),
        ("A\nB\n", "no table"),
        ("A 1 2\nB 1 2\nC 1\n", "Line 3"),
        ("A 1 2\nB 1 nan\n", "Line 2"),
        ("A 1 nan\nB 1 2\n", "Line 1"),
        ("A;0,5;1,5\nB;1,5;2,5\n", "Line 2"),
        ("A 1 2\nA 3 4\n", "A twice"),
        (b"\x1f\x8b\x08\xff\xfe", "not UTF-8"),
    ],
)
def test_faults_are_named(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, content)
