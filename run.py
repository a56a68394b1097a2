"""Install kazehi into .venv and run it. Needs only Python.

python run.py            the demo
python run.py test       installs what the tests need, and runs them; further arguments go to pytest
python run.py ARGS...    kazehi ARGS...
"""

import hashlib
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
OLDEST_PYTHON = (3, 11)
WITH_TESTS = ".[test]"


def install(target: str) -> None:
    """Set up .venv, unless it has ``target`` as this folder's pyproject.toml describes it."""
    stamp = VENV / "kazehi-installed"
    project = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    installed = stamp.read_text() if PYTHON.exists() and stamp.exists() else ""
    if installed in (f"{project} {target}", f"{project} {WITH_TESTS}"):
        return
    print(f"Installing kazehi into {VENV}; this takes a minute or two.", file=sys.stderr)
    make_path_relative()  # in case an earlier install was stopped before its end
    if subprocess.call([sys.executable, "-m", "venv", VENV]):
        sys.exit("Could not create .venv. On Debian or Ubuntu, install python3-venv first.")
    # The newest release of a library may have no wheel for this machine, while an older one has.
    pip = [str(PYTHON), "-m", "pip", "install", "--prefer-binary", "--disable-pip-version-check"]
    if subprocess.call([*pip, "--editable", target], cwd=ROOT, stdout=sys.stderr):
        sys.exit(
            "The install failed; pip's message is above. Run the command again to retry. If pip "
            "tried to compile a library, delete .venv and use an older Python, such as 3.13."
        )
    make_path_relative()
    stamp.write_text(f"{project} {target}")


def make_path_relative() -> None:
    """Keeps this folder's name out of the file that leads Python here.

    Before 3.12.4, Python on Windows reads it in the local code page, and so can't start at all
    under a folder such as ドキュメント.
    """
    for file in VENV.glob("**/*kazehi.pth"):
        file.write_text(os.path.relpath(ROOT, file.parent.resolve()) + "\n", "utf-8")


def main(arguments: list[str]) -> int:
    if sys.version_info < OLDEST_PYTHON:
        sys.exit(f"kazehi needs Python 3.11 or later; this is {sys.version.split()[0]}.")
    if arguments[:1] == ["test"]:
        install(WITH_TESTS)
        options = arguments[1:] or ["--numprocesses=auto", "--maxprocesses=4", "--dist=loadfile"]
        return subprocess.call([PYTHON, "-m", "pytest", *options], cwd=ROOT)
    install(".")
    os.environ.setdefault("KAZEHI_CACHE", str(ROOT / "data" / "cache"))
    # -P keeps the user's own modules from shadowing any library.
    command = [str(PYTHON), "-P", "-m", "kazehi", *(arguments or ["demo"])]
    if os.name != "nt":
        os.execv(PYTHON, command)  # so that Ctrl-C reaches kazehi alone
    return subprocess.call(command)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
