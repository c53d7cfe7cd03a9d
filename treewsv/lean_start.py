"""Shorten the start and the end of a process that runs only treewsv, such as a command or an app's worker.

These measures change the whole process, so the library never applies them to a user's own program.
"""

import atexit
import gc
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module, util
from types import ModuleType
from typing import Any, NoReturn

# These are all the parts of zarr that anndata 0.12 to 0.14 name while they are imported.
_ZARR_MODULES = "zarr", "zarr.abc.store", "zarr.core.dtype", "zarr.errors", "zarr.registry"


def start_lean(*, dask: bool = False, zarr: bool = True) -> None:
    """Tune this process and import anndata and igraph. Call this before anything imports NumPy.

    Parameters
    ----------
    dask : bool
        Whether the process will give Dask arrays to anndata or use a Dask scheduler.
    zarr : bool
        Whether the process might open a Zarr store. Without this, anndata will not recognise one.
    """
    # Importing makes a million objects and no garbage. Searching them again and again, and once more at
    # exit, would take a quarter of the time of a small analysis.
    gc.disable()
    atexit.register(gc.freeze)
    # OpenBLAS's idle threads spin for a tenth of a second by default, on the cores that our threads need.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")
    _defer("numpy", ["f2py", "testing"])  # SciPy touches every part of NumPy, and uses neither of these.
    unused = ["xarray"] if dask else ["xarray", "dask"]
    if not (zarr or dask):
        _try_anndata_without_zarr(unused)
    _import_without("anndata", unused)
    _import_without("igraph", ["matplotlib"])
    gc.freeze()
    gc.set_threshold(200_000)
    gc.enable()


def exit_lean(run: Callable[[], int]) -> NoReturn:
    """Run a program's main function, and end the process without freeing its objects one by one.

    Threads are still waited for, and the exit handlers that the program registers still run.

    Parameters
    ----------
    run : callable
        Gives the exit status. If it raises an exception, the process ends in the usual way.
    """
    status = None

    @atexit.register  # The handler that is registered first runs last.
    def leave() -> None:
        if status is not None:
            with suppress(OSError, ValueError, AttributeError):  # Python reports a broken stream itself.
                sys.stdout.flush()
                sys.stderr.flush()
                os._exit(status)

    status = run()
    raise SystemExit(status)


def _defer(package: str, modules: list[str]) -> None:
    """Import a package, and let some of its modules load only when something in them is used."""
    parent = import_module(package)
    for name in modules:
        if name not in vars(parent) and (spec := util.find_spec(f"{package}.{name}")) and spec.loader:
            spec.loader = util.LazyLoader(spec.loader)
            sys.modules[spec.name] = module = util.module_from_spec(spec)
            spec.loader.exec_module(module)
            setattr(parent, name, module)


class _StandIn(ModuleType):
    """Takes the place of a module during an import, and gives an empty class for whatever is asked of it."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):  # Python's own questions about a module get no invented answer.
            raise AttributeError(name)
        if sys.modules.get(self.__name__) is not self:  # The import is over, so this is a real use.
            return getattr(import_module(self.__name__), name)
        setattr(self, name, type(name, (), {}))
        return getattr(self, name)


def _try_anndata_without_zarr(extras: list[str]) -> None:
    """Import anndata without zarr, whose own import is nearly a tenth of a small analysis.

    While it is imported, anndata takes from zarr only the names that it needs for Zarr stores, so stand-ins
    will do. If a release of anndata cannot be imported like this, nothing of the attempt is kept.
    """
    if "zarr" in sys.modules:
        return
    sys.modules.update({name: _StandIn(name) for name in _ZARR_MODULES})
    try:
        _import_without("anndata", extras)
    except Exception:  # Whatever went wrong, the ordinary import either works or reports it.
        for name in [name for name in sys.modules if name.partition(".")[0] == "anndata"]:
            del sys.modules[name]
    finally:
        for name in _ZARR_MODULES:
            del sys.modules[name]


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
