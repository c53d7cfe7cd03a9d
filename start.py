"""Set treewsv up in a private environment, .venv, and run it. Needs only Python 3.11 or later.

python start.py            open the app
python start.py test       run the tests; further words go to pytest
python start.py fit ...    any other words go to the treewsv command
"""

from __future__ import annotations  # so that an old Python gets as far as the message in `main`

import hashlib
import os
import signal
import subprocess
import sys
import venv
from pathlib import Path

HERE = Path(__file__).resolve().parent
ENVIRONMENT = HERE / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")


def install(extras: str) -> None:
    """Install, unless this folder with these dependencies has been installed already."""
    wanted = f"{HERE}{extras}"
    dependencies = (HERE / "pyproject.toml").read_bytes()
    done = ENVIRONMENT / hashlib.sha256(os.fsencode(wanted) + dependencies).hexdigest()
    if done.exists() and PYTHON.exists():
        return
    print("Setting up treewsv. This needs the internet and takes a few minutes, once.", flush=True)
    try:
        if Path(sys.prefix).resolve() != ENVIRONMENT:  # Windows cannot overwrite the Python that is running.
            venv.create(ENVIRONMENT, with_pip=True, symlinks=sys.platform != "win32")
        # The newest numba has no build for Intel Macs, and compiling it needs LLVM.
        subprocess.run([PYTHON, "-m", "pip", "install", "--prefer-binary", "--editable", wanted], check=True)
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(
            f"Setting up failed: {error}\nCheck the connection and the free disk space, then try again. "
            "On Debian and Ubuntu, the package python3-venv is needed. On Windows, this folder's path must "
            "be short, such as C:\\treewsv."
        )
    link_relatively(ENVIRONMENT)
    done.touch()


def link_relatively(environment: Path) -> None:
    """Have the environment find the folder that holds it without spelling that folder's name.

    pip writes the path in UTF-8, and Python 3.11 on Windows reads it in the local code page. Under a name
    such as C:\\Users\\José it then finds no treewsv, or does not start at all.
    """
    for packages in ("Lib/site-packages", "lib/*/site-packages"):
        for link in environment.glob(f"{packages}/*treewsv*.pth"):
            link.write_text(os.path.relpath(environment.parent, link.parent) + "\n", encoding="ascii")


def main(words: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("treewsv needs Python 3.11 or later. Get it from python.org, then try again.")
    if words[:1] == ["test"]:
        install("[test]")
        command = subprocess.Popen([PYTHON, "-m", "pytest", *words[1:]], cwd=HERE)
    else:
        install("")
        command = subprocess.Popen([PYTHON, "-m", "treewsv", *words])
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The command hears Ctrl+C too, and closes down.
    signal.signal(signal.SIGTERM, lambda *_: command.terminate())
    return command.wait()


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
