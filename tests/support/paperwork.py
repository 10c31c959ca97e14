"""Photos and clips of paper with known text, and ways to run the command line and to look into a PDF."""

import functools
import subprocess
from dataclasses import dataclass

import cv2
import numpy as np

from edge_ocr.cli import main
from tests.support.drawing import draw_text

FIRST = [
    "Morning Report",
    "the ferry leaves the harbour at seven",
    "and reaches the island before noon",
    "unless the wind blows to the north",
    "when the crossing takes much longer",
    "and please bring a warm coat along",
    "and keep your ticket in your hand",
]
SECOND = [
    "Garden Notes",
    "plant these beans after every frost",
    "water them well through dry weeks",
    "then gather each pod while tender",
    "because older ones become rather hard",
    "store some seed for another summer",
    "inside paper bags away from mice",
]
SHEET = (640, 560)  # rows and columns
SKIN = (105, 135, 195)
DESK = (40, 55, 70)


@dataclass
class Result:
    code: int
    out: str
    err: str


def command(capfd, *arguments):
    code = main([str(argument) for argument in arguments])
    return Result(code, *capfd.readouterr())


def sheet(lines):
    return cv2.cvtColor(draw_text(lines, size_px=24, shape=SHEET, origin=(45, 90)), cv2.COLOR_GRAY2BGR)


@functools.cache
def _rays(shape):
    y, x = np.indices(shape, np.float32)
    return (x - shape[1] / 2) / (0.9 * max(shape)), (y - shape[0] / 2) / (0.9 * max(shape))


def photo(paper, *, shape=(900, 900), pitch=0.0, roll=0.0, bend=0.0, leaves=1, shade=0.0, distance=900, desk=DESK):
    """Paper on a desk. `bend` is the height in pixels of each leaf's arch, and angles are in degrees."""
    x, y = _rays(shape)
    turned = (x + 1j * y) * np.complex64(np.exp(1j * np.radians(roll)))
    cos, sin = np.float32(np.cos(np.radians(pitch))), np.float32(np.sin(np.radians(pitch)))
    x, y, z = turned.real, cos * turned.imag - sin, sin * turned.imag + cos
    rows, columns = paper.shape[:2]
    across = np.linspace(-columns / 2, columns / 2, 200)
    arch = bend * np.abs(np.sin(np.pi * leaves * (across / columns + 0.5)))
    along = np.concatenate([[0], np.cumsum(np.hypot(np.diff(across), np.diff(arch)))])
    reach = distance * cos / z
    for _ in range(4 if bend else 0):
        reach = (distance * cos - np.interp(reach * x, across, arch)) / z
    u = np.interp(reach * x, across, along * columns / along[-1], left=-9, right=columns + 9)
    v = (reach * y + distance * sin) * columns / along[-1] + rows / 2
    seen = cv2.remap(paper, u.astype(np.float32), v.astype(np.float32), cv2.INTER_LINEAR, borderValue=desk)
    return (seen * np.linspace(1, 1 - shade, shape[1], dtype=np.float32)[:, None]).astype(np.uint8)


def with_hand(frame, tip):
    """An arm from the bottom of the frame to `tip`."""
    return cv2.line(frame.copy(), (tip[0] + 60, len(frame)), tip, SKIN, 110, cv2.LINE_AA)


def write_clip(path, frames, fps=8):
    writer = cv2.VideoWriter(str(path), cv2.VideoWriter_fourcc(*"MJPG"), fps, frames[0].shape[1::-1])
    for frame in frames:
        writer.write(frame)
    writer.release()
    return path


def pdf_pages(path, *options):
    """The text of each page, from a PDF that qpdf finds faultless."""
    subprocess.run(["qpdf", "--check", path], check=True, capture_output=True)
    done = subprocess.run(["pdftotext", *options, path, "-"], check=True, capture_output=True, encoding="utf-8")
    assert not done.stderr
    return [" ".join(page.split()) for page in done.stdout.split("\f")[:-1]]


def rendered(path, width):
    """The first page as poppler draws it, in BGR."""
    call = ["pdftoppm", "-singlefile", "-scale-to-x", str(width), "-scale-to-y", "-1", path]
    return cv2.imdecode(np.frombuffer(subprocess.check_output(call), np.uint8), cv2.IMREAD_COLOR)
