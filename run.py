"""Install kazehi into .venv and run it. Needs only Python.

python run.py            the demo
python run.py test       the tests; further arguments go to pytest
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


def install() -> None:
    """Set up .venv, unless it was made for this folder and this pyproject.toml."""
    stamp = VENV / "kazehi-installed"
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == wanted:
        return
    print(f"Installing kazehi into {VENV}; this takes a minute or two.", file=sys.stderr)
    if subprocess.call([sys.executable, "-m", "venv", VENV]):
        sys.exit("Could not create .venv. On Debian or Ubuntu, install python3-venv first.")
    pip = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    if subprocess.call([*pip, "--editable", ".[test]"], cwd=ROOT, stdout=sys.stderr):
        sys.exit("The install failed; pip's message is above. Run the command again to retry.")
    stamp.write_text(wanted)


def main(arguments: list[str]) -> int:
    if sys.version_info < OLDEST_PYTHON:
        sys.exit(f"kazehi needs Python 3.11 or later; this is {sys.version.split()[0]}.")
    install()
    if arguments[:1] == ["test"]:
        options = arguments[1:] or ["--numprocesses=auto", "--maxprocesses=4", "--dist=loadfile"]
        return subprocess.call([PYTHON, "-m", "pytest", *options], cwd=ROOT)
    os.environ.setdefault("KAZEHI_CACHE", str(ROOT / "data" / "cache"))
    # -P keeps a user's own terrain.py or pipeline.py from shadowing our packages.
    command = [str(PYTHON), "-P", "-m", "kazehi", *(arguments or ["demo"])]
    if os.name != "nt":
        os.execv(PYTHON, command)  # so that Ctrl-C reaches kazehi alone
    return subprocess.call(command)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
