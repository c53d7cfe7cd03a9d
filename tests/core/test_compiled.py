import os
import subprocess
import sys
from pathlib import Path

import numba
import pytest

from treewsv.core import compiled

SOURCE = """
from treewsv.core.compiled import announce_compiling, kernel

@kernel
def double(value):
    return 2 * value
"""

# Both processes make their first call only when both have finished importing.
RACE = """
from pathlib import Path
from numba.core import event
import os, time
Path(f"{os.getpid()}.ready").touch()
while len(list(Path().glob("*.ready"))) < 2:
    time.sleep(0.001)
with event.install_recorder("numba:run_pass") as compiler_passes:
    print(double(21), int(bool(compiler_passes.buffer)))
"""


# Our kernels never allocate. Code that does needs numba's runtime, even when it comes from the cache.
ALLOCATING = """
import numpy as np
from treewsv.core import compiled
compiled._OPTIONS["_nrt"] = True

@compiled.kernel
def ones(n):
    return np.ones(n)

print(ones(3).sum(), sum(ones.stats.cache_hits.values()))
"""


def load(folder):
    if not (path := folder / "doubling.py").exists():
        path.write_text(SOURCE)
    names = {"__name__": __name__}
    exec(compile(SOURCE, path, "exec"), names)
    return names["double"]


def test_of_two_processes_only_one_compiles(tmp_path):
    (tmp_path / "race.py").write_text(SOURCE + RACE)
    racers = [
        subprocess.Popen([sys.executable, "race.py"], cwd=tmp_path, stdout=subprocess.PIPE) for _ in "ab"
    ]
    assert sorted(racer.communicate(timeout=300)[0].split() for racer in racers) == [
        [b"42", b"0"],
        [b"42", b"1"],
    ]


def test_cached_code_that_calls_the_runtime_gets_it(tmp_path):
    (tmp_path / "allocating.py").write_text(ALLOCATING)
    for hits in b"0", b"1":
        assert subprocess.check_output([sys.executable, "allocating.py"], cwd=tmp_path).split() == [
            b"3.0",
            hits,
        ]


def test_compiling_is_announced_and_loading_is_not(tmp_path):
    for expected in {compiled.COMPILING}, set():
        heard = set()
        with compiled.announce_compiling(heard.add):
            assert load(tmp_path)(21) == 42
        assert heard == expected


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_a_damaged_cache_is_made_again(tmp_path, pattern):
    (first := load(tmp_path))(21)
    [path] = Path(first.stats.cache_path).glob(pattern)
    path.write_bytes(b"")
    assert load(tmp_path)(21) == 42 and path.stat().st_size > 0


@pytest.mark.skipif(sys.platform != "linux", reason="The user's cache folder is found differently.")
@pytest.mark.parametrize("writable", ["user", "home", "temporary"])
def test_a_read_only_installation_keeps_its_code_elsewhere(tmp_path, monkeypatch, writable):
    (blocked := tmp_path / "__pycache__").touch()  # A file in a folder's place stops even root from writing.
    places = {
        name: (tmp_path if name == writable else blocked) / name for name in ("user", "home", "temporary")
    }
    places[writable].mkdir()
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setenv("XDG_CACHE_HOME", os.fspath(places["user"]))
    monkeypatch.setenv("TREEWSV_HOME", os.fspath(places["home"]))
    monkeypatch.setattr("tempfile.tempdir", os.fspath(places["temporary"]))
    assert load(tmp_path)(21) == 42
    again = load(tmp_path)
    assert again(21) == 42 and sum(again.stats.cache_hits.values()) == 1
    assert again.stats.cache_path.startswith(os.fspath(places[writable]))
