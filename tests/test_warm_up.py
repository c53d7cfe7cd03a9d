import subprocess
import sys
from pathlib import Path

import treewsv

CHECK = """
import numba, sys
from treewsv.lean_start import start_lean
start_lean()
from treewsv.warm_up import warm_up
warm_up()
slow = {"dask", "matplotlib", "sklearn", "scipy.stats", "numpy.f2py.rules", "torch", "umap", "xarray"}
print(*slow & set(sys.modules))
import xarray, numpy.testing
numpy.testing.assert_equal(1, 1)
for name in sys.argv[1:]:
    module = __import__(name, fromlist="_")
    for each in vars(module).values():
        if isinstance(each, numba.core.dispatcher.Dispatcher) and not each.signatures:
            print(name, each.__name__)
"""


def test_warming_up_reaches_every_kernel_and_no_slow_import():
    """The process prints each slow library that an analysis imported, and each kernel that it missed."""
    root = Path(treewsv.__file__).parent
    sources = {path: path.read_text(encoding="utf-8") for path in root.rglob("*.py")}
    assert [path.name for path, text in sources.items() if "njit" in text] == ["compiled.py"]
    names = [
        ".".join(path.relative_to(root.parent).with_suffix("").parts)
        for path, text in sources.items()
        if "\n@kernel" in text
    ]
    assert "treewsv.core.builders" in names
    assert subprocess.check_output([sys.executable, "-c", CHECK, *names], text=True).split() == []
