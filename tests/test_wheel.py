"""The wheel holds all that the product needs, and works away from the checkout."""

import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

from tests.support.drawing import draw_text, encoded

ROOT = Path(__file__).parents[1]


def test_the_wheel_is_whole_and_small(tmp_path):
    source = tmp_path / "source"
    shutil.copytree(ROOT / "edge_ocr", source / "edge_ocr", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    files = {path.relative_to(source).as_posix() for path in (source / "edge_ocr").rglob("*") if path.is_file()}
    build = "from setuptools import build_meta; build_meta.build_wheel('..')"
    subprocess.run([sys.executable, "-c", build], cwd=source, check=True, capture_output=True)
    (wheel,) = tmp_path.glob("*.whl")
    assert wheel.stat().st_size < 25_000_000
    with zipfile.ZipFile(wheel) as archive:
        assert files - set(archive.namelist()) == set()
        archive.extractall(tmp_path / "installed")
    (tmp_path / "sign.png").write_bytes(encoded(draw_text(["Platform 4"])))
    command = [sys.executable, "-m", "edge_ocr", "read", "../sign.png"]
    assert subprocess.check_output(command, cwd=tmp_path / "installed", text=True) == "Platform 4\n"
