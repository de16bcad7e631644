"""Runs an example or the tests from a fresh clone, setting up a virtual environment first.

python run.py example [options of examples/measles.py]   events() on real data
python run.py paper [options of examples/macro.py]       the paper's tests
python run.py test [options of pytest]

The environment is .venv, or the folder that USTAT_VENV names.
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
JOBS = {
    "example": ("examples", [str(ROOT / "examples" / "measles.py")]),
    "paper": ("examples", [str(ROOT / "examples" / "macro.py")]),
    "test": ("test", ["-m", "pytest", "-q", "-n", "auto", "--maxprocesses=4", "--dist=loadgroup"]),
}


def prepared_python(extra: str) -> Path:
    folder = Path(os.environ.get("USTAT_VENV", ROOT / ".venv")).resolve()
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    if not python.exists():
        venv.create(folder, with_pip=True)
    wanted = hashlib.sha256(bytes(ROOT) + (ROOT / "pyproject.toml").read_bytes()).hexdigest()
    stamp = folder / f"installed-{extra}-{wanted[:12]}"
    if not stamp.exists():
        print(f"Installing ustat-accessor[{extra}] into {folder}", flush=True)
        subprocess.run([python, "-m", "pip", "install", "-q", "-e", f"{ROOT}[{extra}]"], check=True)
        stamp.touch()
    return python


def main() -> int:
    job, *options = sys.argv[1:] or [""]
    if job not in JOBS:
        sys.exit(__doc__)
    if sys.version_info < (3, 11):  # noqa: UP036  (this script is what an old Python meets first)
        sys.exit("ustat-accessor needs Python 3.11 or later.")
    extra, arguments = JOBS[job]
    return subprocess.run([prepared_python(extra), *arguments, *options], cwd=ROOT).returncode


if __name__ == "__main__":
    sys.exit(main())
