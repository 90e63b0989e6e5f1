"""Set flameprobe up in .venv and run it, with nothing but Python 3.11 or later.

python bootstrap.py demo    run the simulated 1968 experiment
python bootstrap.py test    run the tests
python bootstrap.py ...     any other flameprobe command
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
HOME = ROOT / ".venv"
PYTHON = HOME / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def install(extra: str) -> None:
    """Install into .venv, unless this pyproject.toml has been installed there already."""
    stamp = HOME / f"installed-{extra or 'base'}"
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == wanted:
        return
    print(f"Installing into {HOME} (a few minutes, once)", file=sys.stderr, flush=True)
    if not PYTHON.exists() or not any(HOME.glob("installed-*")):
        venv.create(HOME, with_pip=True)
    pip = [PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    if subprocess.call([*pip, "--editable", f".[{extra}]" if extra else "."], cwd=ROOT, stdout=sys.stderr):
        sys.exit("error: pip could not install flameprobe; mend what it reports above and run this again")
    stamp.write_text(wanted)


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 - this script is what an older Python meets first
        sys.exit("error: flameprobe needs Python 3.11 or later")
    if not arguments:
        print(__doc__)
        return 2
    if arguments[0] == "test":
        install("test")
        one_thread_each = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}  # or the two workers fight over the cores
        pytest = [PYTHON, "-m", "pytest", "--numprocesses=2", "--dist=worksteal"]
        return subprocess.call([*pytest, *arguments[1:]], cwd=ROOT, env=one_thread_each)
    install("")
    child = subprocess.Popen([PYTHON, "-m", "flameprobe.cli", *arguments])
    while True:
        try:
            return child.wait()
        except KeyboardInterrupt:  # the child got it too, and must be left to stop the stage
            continue


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
