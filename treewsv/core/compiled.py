"""The decorators for numba kernels, which keep compiled code on disk and say when it is being made.

A kernel is compiled on its first call, once for each combination of argument types, and every later
process loads it from the cache. To keep the first run short, give a kernel the same types and C-ordered
arrays on every call, and write plain loops in it: array expressions and slice assignments take numba
seconds to compile. A kernel cannot allocate, so its caller supplies the working space. `treewsv.warm_up` must
reach every kernel, so that set-up compiles it.
"""

import os
import pickle
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import numba
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys

COMPILING = "Compiling the numerical code for this computer. This happens only on first use."

# Without its runtime, numba cannot allocate, and no longer counts references each time a loop takes a row.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
_listeners: list[Callable[[str], object]] = []


def kernel(function: Callable[..., Any] | None = None, **options: Any) -> Any:
    """Compile a function that Python calls. Use it as `@kernel` or as `@kernel(fastmath=True)`.

    The kernel releases the GIL, divides by zero as NumPy does, and is cached on disk. Only one process
    compiles it at a time; the others wait, and then load what that process saved.

    Parameters
    ----------
    function : callable
        A function that numba can compile in nopython mode.
    **options
        Further options for `numba.njit`.

    Returns
    -------
    callable
        The numba dispatcher.
    """
    if function is None:
        return partial(kernel, **options)
    compiled = numba.njit(nogil=True, **_OPTIONS, **options)(function)
    if not numba.config.DISABLE_JIT and _enable_cache(compiled):
        lock = Path(compiled.stats.cache_path) / f"{function.__module__}.{function.__name__}.lock"
        compiled.compile = partial(_compile_alone, compiled.compile, lock)
        with suppress(AttributeError):  # These are numba's private names. Without them, loading is slower.
            cache = compiled._cache
            cache._impl.rebuild = partial(_rebuild, cache._impl.rebuild)
            cache.load_overload = partial(_load, cache._load_overload, cache.flush)
    return compiled


def subroutine(function: Callable[..., Any] | None = None, **options: Any) -> Any:
    """Compile a function that only kernels call. This skips its Python wrapper, which is slow to compile.

    Keep it in the file of the kernels that call it, because their caches notice changes to that file only.

    Parameters
    ----------
    function : callable
        A function that numba can compile in nopython mode.
    **options
        Further options for `numba.njit`.

    Returns
    -------
    object
        A function for use inside kernels. A call from Python runs the uncompiled function.
    """
    if function is None:
        return partial(subroutine, **options)
    return numba.extending.register_jitable(**_OPTIONS, **options)(function)


@contextmanager
def announce_compiling(listener: Callable[[str], object]) -> Iterator[None]:
    """Tell a listener whenever this process has to wait for a kernel to be compiled.

    Parameters
    ----------
    listener : callable
        Called with the sentence `COMPILING`, once or more for each such kernel and on any thread. It is
        not called for a kernel that is loaded from the cache.
    """
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)


def _announce() -> None:
    for listener in _listeners:
        listener(COMPILING)


class _OnCompile(event.Listener):
    def __init__(self, action: Callable[[], None]) -> None:
        self._action = action

    def on_start(self, _: object) -> None:
        self._action()

    def on_end(self, _: object) -> None:
        pass


class _NotCachedError(Exception):
    """A kernel would have to be compiled."""


def _refuse() -> None:
    raise _NotCachedError


def _compile_alone(load_or_compile: Callable[[Any], Any], lock_file: Path, signature: Any) -> Any:
    # numba's own lock comes first. In the other order, two threads could each wait for the other's lock.
    with global_compiler_lock:
        # Loading needs no lock on the file, because numba saves its files under another name at first.
        with suppress(_NotCachedError), event.install_listener("numba:compile", _OnCompile(_refuse)):
            return load_or_compile(signature)
        with _locked(lock_file), event.install_listener("numba:compile", _OnCompile(_announce)):
            return load_or_compile(signature)


@contextmanager
def _locked(lock_file: Path) -> Iterator[None]:
    """Wait for any other process that is compiling the same kernel, and tell the listeners of that wait."""
    from filelock import FileLock, Timeout

    lock = FileLock(lock_file)
    with ExitStack() as stack:
        with suppress(OSError, NotImplementedError):  # Some network drives have no locks.
            try:
                stack.enter_context(lock.acquire(timeout=0))
            except Timeout:
                _announce()
                stack.enter_context(lock.acquire())
        yield


def _load(load: Callable[..., Any], forget: Callable[[], None], signature: Any, context: Any) -> Any:
    """Load a kernel from its cache, or give None so that it is compiled.

    numba's own method first imports the rest of its compiler, and SciPy's linear algebra with it, which is
    a tenth of a small analysis.
    """
    try:
        return load(signature, context)
    except (EOFError, OSError, pickle.UnpicklingError):  # A power cut can leave a damaged file.
        with suppress(OSError):
            forget()
        return None


def _rebuild(rebuild: Callable[..., Any], context: Any, saved: Any) -> Any:
    """Turn saved code into a kernel. numba's runtime is slow to start, so only code that calls it gets it."""
    if b"NRT_" in pickle.dumps(saved[0]):  # The runtime's functions are named so in the machine code.
        rtsys.initialize(context)
    return rebuild(context, saved)


def _enable_cache(compiled: Any) -> bool:
    """Find a writable cache. numba tries NUMBA_CACHE_DIR, the source's folder and the user's cache folder."""
    with suppress(RuntimeError):
        compiled.enable_caching()
        return True
    chosen = numba.config.CACHE_DIR
    for folder in _spare_folders():
        numba.config.CACHE_DIR = str(folder)
        try:
            with suppress(RuntimeError):
                compiled.enable_caching()
                return True
        finally:
            numba.config.CACHE_DIR = chosen
    return False


def _spare_folders() -> Iterator[Path]:
    """Places for compiled code when both the installation and the user's home are read-only."""
    if home := os.environ.get("TREEWSV_HOME"):
        yield Path(home).expanduser() / "compiled"
    with suppress(OSError):
        user = os.getuid() if hasattr(os, "getuid") else None  # Windows gives each user a temporary folder.
        folder = Path(tempfile.gettempdir()) / f"treewsv-compiled-{user or 0}"
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
        # Cached code gets executed, so nobody else may be able to write to its folder.
        if user is None or (status.st_uid == user and not status.st_mode & 0o022):
            yield folder
