"""Real strips, scenes, backgrounds and word lists, from the folder that `--sets` names (see docs/model.md)."""

import json
import os
import tarfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import cv2
import numpy as np

from edge_ocr.common.errors import InputError
from edge_ocr.common.files import read_text
from edge_ocr.recognize.alphabet import PLAIN

FOLDER_VARIABLE = "EDGE_OCR_SETS"
# One group in this many is kept for validation.
_HELD_OUT = 10
# The least and the most of a strip's height that its capitals are taken to fill.
_CAPITAL_SHARE = (0.45, 0.85)


@dataclass(frozen=True, slots=True)
class RealLine:
    """A grey strip and its text. The rows of its capitals are estimated from its edges."""

    pixels: np.ndarray
    text: str
    group: str
    middle_px: float
    capital_px: float


@dataclass(frozen=True, slots=True)
class RealScene:
    """A grey picture, and for each labelled line its (4, 2) corners, (2, 2) centre line and capital height."""

    pixels: np.ndarray
    lines: list[tuple[np.ndarray, np.ndarray, float]]


def _folders(holding: str) -> list[Path]:
    root = os.environ.get(FOLDER_VARIABLE)
    return sorted(path.parent for path in Path(root).glob(f"*/{holding}")) if root else []


def _files(folder: Path, name: str) -> Iterator[tuple[str, bytes]]:
    """Yield the files of the subfolder `name`, or of an archive `name.tar` that may be compressed."""
    for path in sorted((folder / name).glob("*")):
        yield path.name, path.read_bytes()
    for archive in sorted(folder.glob(f"{name}.tar*")):
        with tarfile.open(archive) as tar:
            for member in tar:
                if source := tar.extractfile(member):
                    yield Path(member.name).name, source.read()


def _pictures(folder: Path, name: str, flags: int = cv2.IMREAD_GRAYSCALE) -> dict[str, np.ndarray]:
    decoded = {file: cv2.imdecode(np.frombuffer(data, np.uint8), flags) for file, data in _files(folder, name) if data}
    return {file: pixels for file, pixels in decoded.items() if pixels is not None}


def is_held_out(group: str) -> bool:
    """Tell whether a group is kept for validation. It depends on the name alone, so all sets agree."""
    return zlib.crc32(group.encode()) % _HELD_OUT == 0


def capital_rows(strip: np.ndarray) -> tuple[float, float]:
    """Estimate the middle row and the height of a strip's capitals, from the rows that are rich in upright edges."""
    rows = len(strip)
    smooth = cv2.GaussianBlur(strip.astype(np.float32), (0, 0), rows / 48)
    energy = cv2.blur(np.abs(np.diff(smooth, axis=1)).mean(axis=1)[:, None], (1, 3))[:, 0]
    middle = energy[rows // 3 : -rows // 3].mean()
    weak = np.flatnonzero(energy < energy.min() + 0.4 * (middle - energy.min()))
    top = max(weak[weak < 0.35 * rows], default=-1) + 1
    bottom = min(weak[weak > 0.65 * rows], default=rows)
    height = float(np.clip(bottom - top, _CAPITAL_SHARE[0] * rows, _CAPITAL_SHARE[1] * rows))
    return (top + bottom) / 2, height


@cache
def _all_lines() -> dict[str, list[RealLine]]:
    found: dict[str, list[RealLine]] = {}
    for folder in _folders("labels.tsv"):
        pictures, path = _pictures(folder, "lines"), folder / "labels.tsv"
        for number, row in enumerate(read_text(path).splitlines(), 1):
            if not row.strip():
                continue
            name, text, group = [*(cell.strip() for cell in row.split("\t")), "", ""][:3]
            if name not in pictures or not text:
                raise InputError(f"{path}: line {number}: expected a picture in {folder / 'lines'}, a tab and its text")
            if group.startswith("shop-") and text.isdigit() and len(text) in (3, 4):
                continue  # a price whose raised cents are labelled without a point, which would teach a wrong value
            line = RealLine(pictures[name], text.translate(PLAIN), group or name, *capital_rows(pictures[name]))
            found.setdefault(folder.name, []).append(line)
    return found


@cache
def lines(held_out: bool = False) -> dict[str, list[RealLine]]:
    """Return the strips of each set: those for training, or those that are held out."""
    split = {name: [s for s in strips if is_held_out(s.group) == held_out] for name, strips in _all_lines().items()}
    return {name: strips for name, strips in split.items() if strips}


def _centre_line(picture: np.ndarray, quad: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    width, height = (float(np.hypot(*(quad[corner] - quad[0]))) for corner in (1, 3))
    columns = max(8, round(48 * width / height))
    flat = np.array([(0, 0), (columns, 0), (columns, 48), (0, 48)], np.float32)
    to_picture = cv2.getPerspectiveTransform(flat, quad)
    strip = cv2.warpPerspective(picture, to_picture, (columns, 48), flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP)
    middle, capital = capital_rows(strip)
    margin = min((48 - capital) / 2, columns / 4)
    ends = cv2.perspectiveTransform(np.array([[(margin, middle), (columns - margin, middle)]], np.float32), to_picture)
    return quad, ends[0], capital * height / 48


@cache
def scenes(held_out: bool = False) -> list[RealScene]:
    """Return the scenes of all sets: those for training, or those that are held out."""
    found = []
    for folder in _folders("scenes.jsonl"):
        pictures = _pictures(folder, "scenes")
        for row in map(json.loads, filter(str.strip, read_text(folder / "scenes.jsonl").splitlines())):
            if row["lines"] and is_held_out(row.get("group", row["file"])) == held_out:
                quads = (np.array(line["quad"], np.float32).reshape(4, 2) for line in row["lines"])
                found.append(RealScene(pictures[row["file"]], [_centre_line(pictures[row["file"]], q) for q in quads]))
    return found


@cache
def backgrounds(held_out: bool = False) -> list[np.ndarray]:
    """Return BGR photographs that hold no text."""
    photos = (item for folder in _folders("photos*") for item in _pictures(folder, "photos", cv2.IMREAD_COLOR).items())
    return [pixels for name, pixels in photos if is_held_out(name) == held_out]


@cache
def words() -> dict[str, list[str]]:
    """Return each language's words, commonest first."""
    files = (item for folder in _folders("words*") for item in _files(folder, "words"))
    return {Path(name).stem: data.decode("utf-8-sig").split() for name, data in files}
