"""Run the tests on another Python, such as the 3.13 of Raspberry Pi OS Trixie.

    python -m tools.trials.pythons python3.13 [PYTEST ARGUMENTS...]

Its virtual environment is kept in build/. Run tools/test.sh once first, for the Debian packages that the tests use.
"""

import os
import subprocess
import sys
from pathlib import Path

_ROOT = Path(__file__).resolve().parents[2]
_PICAMERA2 = "picamera2==0.3.38"


def main(python: str, *pytest_arguments: str) -> int:
    version = subprocess.check_output([python, "--version"], text=True).split()[1]
    venv, project = _ROOT / "build" / f"python-{version}", (_ROOT / "pyproject.toml").read_text()
    stamp, pip = venv / "installed.toml", [venv / "bin/pip", "install", "--quiet", "--no-compile"]
    if not stamp.exists() or stamp.read_text() != project:
        subprocess.run([python, "-m", "venv", venv], check=True)
        subprocess.run([*pip, "--editable", f"{_ROOT}[avif,test]"], check=True)
        subprocess.run([*pip, "--no-deps", _PICAMERA2, "videodev2"], check=True)
        stamp.write_text(project)
    print(f"Python {version}", flush=True)
    path = {"PATH": f"{venv / 'bin'}{os.pathsep}{os.environ['PATH']}"}
    return subprocess.run([venv / "bin/pytest", "-q", *pytest_arguments], cwd=_ROOT, env=os.environ | path).returncode


if __name__ == "__main__":
    raise SystemExit(main(*sys.argv[1:]) if sys.argv[1:] else __doc__)
