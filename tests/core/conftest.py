import pytest

from treewsv.core import backends
from treewsv.core.devices import resolve_device


def _kinds():
    gpu = resolve_device("auto")
    return ["numba", "torch-cpu"] + ([] if gpu == "cpu" else [f"torch-{gpu}"])


@pytest.fixture(params=_kinds())
def backend(request, monkeypatch):
    """Each back end in turn, also inside TreeWSV. PyTorch gets small blocks, to test the blocking."""
    chosen = backends.CPU
    if request.param != "numba":
        pytest.importorskip("torch", reason="PyTorch is not installed")
        from treewsv.core.backends.torch_backend import TorchBackend

        chosen = TorchBackend(request.param.removeprefix("torch-"), block=20_000)
    monkeypatch.setattr(backends, "get_backend", lambda device: chosen)
    return chosen
