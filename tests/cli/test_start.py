import os
import runpy
import subprocess
import sys
import venv
from pathlib import Path

START = runpy.run_path(str(Path(__file__).parents[2] / "start.py"))


def test_the_environment_finds_its_folder_whatever_the_name_and_the_code_page(tmp_path):
    environment = tmp_path / "José 细胞" / ".venv"
    venv.create(environment, symlinks=sys.platform != "win32")
    (environment.parent / "beside.py").write_bytes(b"print('found')")
    link = next(environment.rglob("site-packages")) / "_editable_impl_treewsv.pth"
    link.write_text(str(environment.parent), encoding="utf-8")
    START["link_relatively"](environment)
    python = environment / START["PYTHON"].relative_to(START["ENVIRONMENT"])
    printed = subprocess.check_output([python, "-m", "beside"], env=os.environ | {"LC_ALL": "C"})
    assert printed.strip() == b"found"
