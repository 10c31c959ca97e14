"""Check Python and the packages that edge_ocr depends on."""

import os
import platform
import re
import signal
import subprocess
import sys
from collections.abc import Iterator
from importlib import metadata

from edge_ocr import __version__
from edge_ocr.apps.doctor.result import CheckResult, fault, fine, warn
from edge_ocr.common.errors import pip_command

_OPENCV_PACKAGES = (
    "opencv-python",
    "opencv-python-headless",
    "opencv-contrib-python",
    "opencv-contrib-python-headless",
)
# Module, package, oldest version that works.
_NEEDED = (
    ("numpy", "numpy", (1, 24)),
    ("cv2", "opencv-python-headless", (4, 10)),
    ("onnxruntime", "onnxruntime", (1, 18)),
    ("PIL", "pillow", (9, 4)),
)
_IMPORT_S = 120


def check_install() -> Iterator[CheckResult]:
    system = f"edge-ocr {__version__}, Python {platform.python_version()}, {platform.system()} {platform.machine()}"
    if sys.maxsize < 2**32:
        yield fault("system", f"{system}, 32-bit", "install the 64-bit Raspberry Pi OS: onnxruntime needs it")
    else:
        yield fine("system", system)
    yield from check_opencv_clash()
    for module, package, oldest in _NEEDED:
        yield check_package(module, package, oldest)


def check_opencv_clash() -> Iterator[CheckResult]:
    """Warn if two OpenCV packages are installed in one folder, since they overwrite each other's files."""
    folders: dict[str, list[str]] = {}
    for name in _OPENCV_PACKAGES:
        for found in metadata.distributions(name=name):
            folders.setdefault(os.path.realpath(str(found.locate_file(""))), []).append(name)
    for names in (sorted(set(names)) for names in folders.values()):
        if len(names) > 1:
            pip = pip_command()
            cure = f"{pip} uninstall -y {' '.join(names)} && {pip} install opencv-python-headless"
            yield warn("packages", f"{' and '.join(names)} overwrite each other", cure)


def check_package(module: str, package: str, oldest: tuple[int, int]) -> CheckResult:
    """Import a package in a child process, because a wheel that was built for another CPU crashes on import."""
    wanted = f"'{package}>={oldest[0]}.{oldest[1]}{',!=1.21.0' * (module == 'onnxruntime')}'"
    reinstall = f"{pip_command()} install --force-reinstall --no-deps {wanted}"
    try:
        trial = subprocess.run(
            [sys.executable, "-P", "-c", f"import {module}; print({module}.__version__)"],
            env=os.environ | {"ORT_DISABLE_TELEMETRY": "1"},
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            timeout=_IMPORT_S,
        )
    except subprocess.TimeoutExpired:
        return fault("packages", f"importing {package} hangs", reinstall)
    if trial.returncode < 0:
        return fault("packages", f"importing {package} kills Python: {signal.strsignal(-trial.returncode)}", reinstall)
    if trial.returncode:
        cause = (trial.stderr.strip().splitlines() or ["no reason given"])[-1]
        if "libGL" in cause:
            reinstall = f"{pip_command()} uninstall -y opencv-python opencv-contrib-python; {reinstall}"
        return fault("packages", f"{package} does not load: {cause}", reinstall)
    version = trial.stdout.split()[-1]
    if tuple(map(int, re.findall(r"\d+", version)[:2])) < oldest:
        return fault("packages", f"{package} {version} is too old", f"{pip_command()} install {wanted}")
    if (module, version) == ("onnxruntime", "1.21.0"):
        return warn("packages", "onnxruntime 1.21.0 crashes on a Raspberry Pi 4", f"{pip_command()} install {wanted}")
    return fine("packages", f"{package} {version}")
