import os
import sys
from pathlib import Path

import pytest

import treewsv
from tests.simulate import cells

SHARED = Path(__file__).resolve().parents[2] / "shared"
MAIN = sys.modules["__main__"]
NO_SHARED = "the public test data in ../shared is absent"


@pytest.fixture(scope="session")
def shared():
    if not (SHARED / "data").is_dir():
        pytest.skip(NO_SHARED)
    return SHARED


@pytest.fixture(scope="session", autouse=True)
def _own_home(tmp_path_factory):
    """No test touches the runs of whoever runs the tests."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TREEWSV_HOME", str(tmp_path_factory.mktemp("home")))
        yield


@pytest.fixture(autouse=True)
def _own_main():
    """Streamlit's AppTest leaves the app as __main__, and a process that Dask spawns would then run it."""
    yield
    sys.modules["__main__"] = MAIN


@pytest.fixture(scope="session")
def small_result():
    """A finished run on 150 simulated cells of three types. Do not change it."""
    return treewsv.analyze(cells(), treewsv.Settings(map=False, features=80))


def _fail_skips_in_ci(report):
    """CI installs every optional tool, so a skip there would hide a broken installation."""
    if os.environ.get("CI") and report.skipped and NO_SHARED not in str(report.longrepr):
        report.outcome, report.longrepr = "failed", f"Skipped in CI: {report.longrepr}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _fail_skips_in_ci((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _fail_skips_in_ci((yield))
