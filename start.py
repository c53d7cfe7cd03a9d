"""Set treewsv up in a private environment, .venv, and run it. Needs only Python 3.11 or later.

python start.py            open the app
python start.py test       run the tests; further words go to pytest
python start.py fit ...    any other words go to the treewsv command
"""

import hashlib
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
    done = ENVIRONMENT / hashlib.sha256(wanted.encode() + (HERE / "pyproject.toml").read_bytes()).hexdigest()
    if done.exists() and PYTHON.exists():
        return
    print("Setting up treewsv. This needs the internet and takes a few minutes, once.", flush=True)
    try:
        venv.create(ENVIRONMENT, with_pip=True, symlinks=sys.platform != "win32")
        subprocess.run([PYTHON, "-m", "pip", "install", "--editable", wanted], check=True)
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(
            f"Setting up failed: {error}\nCheck the connection and the free disk space, then try again. "
            "On Debian and Ubuntu, the package python3-venv is needed."
        )
    done.touch()


def main(words: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("treewsv needs Python 3.11 or later. Get it from python.org, then try again.")
    if words[:1] == ["test"]:
        install("[test]")
        command = subprocess.Popen([PYTHON, "-m", "pytest", *words[1:]], cwd=HERE)
    else:
        install("")
        command = subprocess.Popen([PYTHON, "-m", "treewsv", *words])
    try:
        return command.wait()
    except KeyboardInterrupt:  # the command heard it too, and is closing down
        return command.wait()


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
