"""These measures change a whole process, so each test starts its own."""

import os
import subprocess
import sys

import pytest

from tests.simulate import cells
from treewsv.cli import build_parser
from treewsv.cli.input import may_read_zarr

FIT = """
import sys
from treewsv.cli import main
sys.argv[1:] = ["fit", sys.argv[1], "-o", "out.h5ad", "--no-map", "--quiet"]
print(main(), "zarr" in sys.modules)
"""

# The first import of anndata fails when it is nearly done, as a release that needs more of zarr might.
FUSSY_ANNDATA = """
import sys
class Fussy:
    def find_spec(self, name, *_):
        if name == "anndata.experimental" and not hasattr(sys.modules["zarr"], "__file__"):
            print("refused")
            raise TypeError("This is not the real zarr.")
sys.meta_path.insert(0, Fussy())
from treewsv.lean_start import start_lean
start_lean(zarr=False)
import anndata, numpy
anndata.AnnData(numpy.eye(3)).write_zarr("a.zarr")
print(anndata.read_zarr("a.zarr").X.sum())
"""

EXIT = """
import atexit, threading, time
from treewsv.lean_start import exit_lean
def run():
    atexit.register(print, "handler", end="")
    threading.Thread(target=lambda: (time.sleep(0.1), print("thread"))).start()
    {ending}
exit_lean(run)
"""


def python(folder, code, *words):
    buffered = os.environ | {"PYTHONUNBUFFERED": ""}
    command = [sys.executable, "-c", code, *words]
    return subprocess.run(command, cwd=folder, env=buffered, capture_output=True, text=True, check=False)


@pytest.mark.filterwarnings("ignore:.*zarr")
@pytest.mark.parametrize(("kind", "imported"), [("h5ad", "False"), ("zarr", "True")])
def test_the_command_imports_zarr_only_for_a_file_that_may_need_it(tmp_path, kind, imported):
    getattr(cells(60, 30), f"write_{kind}")(tmp_path / f"in.{kind}")
    ended = python(tmp_path, FIT, f"in.{kind}")
    assert ended.stdout.split()[-2:] == ["0", imported], ended.stderr


def test_only_hdf5_content_rules_zarr_out(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cells(20, 10).write_h5ad("a.h5ad")
    (tmp_path / "zipped.h5ad").write_bytes(b"PK\x03\x04 and so on")
    (tmp_path / "folder.h5ad").mkdir()
    assert not may_read_zarr(build_parser().parse_args(["inspect", "a.h5ad"]))
    for names in ["zipped.h5ad"], ["folder.h5ad"], ["absent.h5ad"], ["a.h5ad", "zipped.h5ad"], ["*.h5ad"]:
        assert may_read_zarr(build_parser().parse_args(["inspect", *names]))


def test_an_anndata_that_needs_the_real_zarr_gets_it(tmp_path):
    ended = python(tmp_path, FUSSY_ANNDATA)
    assert ended.stdout.split() == ["refused", "3.0"], ended.stderr


@pytest.mark.parametrize(("ending", "status"), [("return 0", 0), ("return 2", 2), ("raise KeyError", 1)])
def test_a_quick_exit_keeps_the_status_and_loses_no_work(tmp_path, ending, status):
    ended = python(tmp_path, EXIT.format(ending=ending))
    assert (ended.returncode, ended.stdout) == (status, "thread\nhandler")
    assert ("KeyError" in ended.stderr) == (status == 1)
