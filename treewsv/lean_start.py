"""Shorten the start of a process that runs only treewsv, such as one command or one of the app's workers.

These measures change the whole process, so the library never applies them to a user's own program.
"""

import atexit
import gc
import os
import sys
from importlib import import_module, util


def start_lean(*, dask: bool = False) -> None:
    """Tune this process and import anndata and igraph. Call this before anything imports NumPy.

    Parameters
    ----------
    dask : bool
        Whether the process will give Dask arrays to anndata or use a Dask scheduler.
    """
    # Importing makes a million objects and no garbage. Searching them again and again, and once more at
    # exit, would take a quarter of the time of a small analysis.
    gc.disable()
    atexit.register(gc.freeze)
    # OpenBLAS's idle threads spin for a tenth of a second by default, on the cores that our threads need.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")
    _defer("numpy", ["f2py", "testing"])  # SciPy touches every part of NumPy, and uses neither of these.
    _import_without("anndata", ["xarray"] if dask else ["xarray", "dask"])
    _import_without("igraph", ["matplotlib"])
    gc.freeze()
    gc.set_threshold(200_000)
    gc.enable()


def _defer(package: str, modules: list[str]) -> None:
    """Import a package, and let some of its modules load only when something in them is used."""
    parent = import_module(package)
    for name in modules:
        if name not in vars(parent) and (spec := util.find_spec(f"{package}.{name}")) and spec.loader:
            spec.loader = util.LazyLoader(spec.loader)
            sys.modules[spec.name] = module = util.module_from_spec(spec)
            spec.loader.exec_module(module)
            setattr(parent, name, module)


def _import_without(module: str, extras: list[str]) -> None:
    """Import a module as if some packages were not installed. They can still be imported afterwards.

    anndata and igraph import these optional packages whenever they are installed, for features that
    treewsv does not use, and that takes longer than their own import.
    """
    hidden = [name for name in extras if name not in sys.modules]
    sys.modules.update(dict.fromkeys(hidden))  # type: ignore[arg-type]  # None marks a module as absent.
    try:
        import_module(module)
    finally:
        for name in hidden:
            del sys.modules[name]
