"""The example that hands lines to a speech program, with `cat` as that program."""

import subprocess
import sys
from pathlib import Path

import cv2
import numpy as np

from tests.support.drawing import draw_text

EXAMPLE = Path(__file__).parents[1] / "docs/examples/speak.py"


def test_each_line_is_handed_over_once_in_reading_order(tmp_path):
    lines = ["The gate is locked", "Find the silver key", "Then come back"]
    picture = np.vstack([draw_text(line, shape=(70, 560)) for line in lines])
    for number in range(15):
        cv2.imwrite(str(tmp_path / f"{number:02}.png"), picture)
    spoken = subprocess.run([sys.executable, EXAMPLE, tmp_path, "cat"], capture_output=True, text=True, check=True)
    assert spoken.stdout.splitlines() == lines
