"""Choose the device for each heavy step, and fall back to the CPU when a GPU cannot be trusted."""

from collections.abc import Callable
from dataclasses import fields, replace
from functools import cache
from typing import TypeVar

import numpy as np

from treewsv.core import backends
from treewsv.core.backends import CPU, Backend
from treewsv.core.devices import resolve_device
from treewsv.core.iteration import Recipe, fit_forest
from treewsv.core.parameters import PARAMETERS
from treewsv.core.transport import embed, histograms
from treewsv.errors import InputError
from treewsv.notes import Note

Answer = TypeVar("Answer")

# Importing PyTorch, starting a GPU and checking it take several seconds, so smaller steps stay on the CPU.
# The limit is in seconds on one core, so that the choice does not depend on the number of threads.
WORTH_A_GPU = 20.0

_CHECK_TOLERANCE = 1e-3  # as a share of the largest value compared


def fit_seconds(shape: tuple[int, ...], recipe: Recipe) -> float:
    """Estimate the part of a fit that a GPU can take over. The trees are always built on the CPU.

    Parameters
    ----------
    shape : tuple of int
        The numbers of rows and columns of the table.
    recipe : Recipe
        The fit's parameters.

    Returns
    -------
    float
        Rough seconds on one CPU core.
    """
    return 6e-9 * shape[0] * shape[1] * recipe.rounds * recipe.trees * (1 + recipe.bases)


def l1_seconds(shape: tuple[int, ...]) -> float:
    """Estimate the work of comparing all the rows of an embedding with each other.

    Parameters
    ----------
    shape : tuple of int
        The numbers of rows and columns of the embedding.

    Returns
    -------
    float
        Rough seconds on one CPU core.
    """
    return 2e-11 * shape[0] ** 2 * shape[1]


class Device:
    """Runs the heavy steps of one analysis on the device that the user chose.

    With "auto", a step runs on a GPU only if it is large and the GPU has passed a small check against the
    CPU. If the GPU fails, that step is repeated on the CPU, and so are all later ones. A GPU that was asked
    for by name runs every step, and its failure is an InputError.

    Parameters
    ----------
    name : str
        "auto", "cpu", "cuda" or "mps". A named GPU that is absent raises an InputError at once.

    Attributes
    ----------
    used : str
        The GPU's name if it finished any step, and otherwise "cpu".
    notes : list of Note
        Says why the CPU took over, if it did.
    """

    def __init__(self, name: str) -> None:
        self._name = name if name == "auto" else resolve_device(name)
        self.used = "cpu"
        self.notes: list[Note] = []

    def run(self, step: Callable[[Backend], Answer], seconds: float) -> Answer:
        """Run one step.

        Parameters
        ----------
        step : callable
            Takes the back end. It may be called a second time, so it must make its own random generator.
        seconds : float
            The step's size, from `fit_seconds` or `l1_seconds`.

        Returns
        -------
        object
            What the step returns.
        """
        if self._name != "cpu" and (self._name != "auto" or seconds >= WORTH_A_GPU):
            try:
                if (gpu := resolve_device(self._name)) != "cpu":
                    if not _agrees_with_cpu(gpu):
                        raise _MismatchError
                    answer = step(backends.get_backend(gpu))
                    self.used = gpu
                    return answer
            except InputError:
                raise
            except Exception as error:  # PyTorch and the drivers raise many kinds.
                self._give_up(error)
        # This is outside the except block, so the failed step's arrays have been freed by now.
        return step(backends.get_backend("cpu"))

    def _give_up(self, error: Exception) -> None:
        cause, words = _diagnose(error)
        if self._name != "auto":
            raise InputError(f"The {self._name} device {words}. Set `device` to cpu or auto.") from error
        self._name = "cpu"
        text, advice = (
            f"The GPU {words}, so the CPU did the work.",
            "Set `device` to cpu to skip the attempt.",
        )
        self.notes.append(Note("gpu_fallback", text, advice, option="device", facts={"cause": cause}))


class _MismatchError(Exception):
    """The GPU's answers to the check differ from the CPU's."""


def _diagnose(error: Exception) -> tuple[str, str]:
    """Name the cause of a failure, for code and for people."""
    if isinstance(error, _MismatchError):
        return "mismatch", "gave other results than the CPU in a small test"
    if isinstance(error, MemoryError) or "out of memory" in str(error).lower():  # MPS has no class for it.
        return "memory", "ran out of memory"
    detail = (str(error).strip() or type(error).__name__).splitlines()[0][:200].rstrip(".")
    if isinstance(error, NotImplementedError):
        return "unsupported", f"does not support an operation that is needed (“{detail}”)"
    return "failure", f"failed (“{detail}”)"


@cache
def _agrees_with_cpu(gpu: str) -> bool:
    """Compare a small fit and neighbour search on the GPU with the CPU's, once in each process."""
    pairs = zip(_trial(backends.get_backend(gpu)), _trial(CPU), strict=True)
    return all(
        found.shape == true.shape and np.abs(found - true).max() <= _CHECK_TOLERANCE * true.max()
        for found, true in pairs
    )


def _trial(backend: Backend) -> list[np.ndarray]:
    """Use every operation of a back end. There is one round, so that rounding cannot change the trees."""
    table = np.random.default_rng(0).gamma(0.5, size=(40, 30))
    rows, defaults = histograms(table), {each.name: PARAMETERS[each.name].default for each in fields(Recipe)}
    recipe = replace(Recipe(**defaults), rounds=1, max_iter=8)
    trees = fit_forest(rows, histograms(table.T), recipe, np.random.default_rng(0), backend).pairs[0]
    distances = backend.all_distances(backend.array(embed(rows, trees[1:])))
    columns, nearest = backend.smallest(distances, 5)
    paired = table, table[0], np.arange(40).reshape(20, 2)
    return [
        *(tree.path_lengths() for tree in trees),
        nearest,
        np.take_along_axis(backend.numpy(distances), columns, axis=1),
        backend.numpy(backend.pair_distances(*map(backend.array, paired))),
    ]
