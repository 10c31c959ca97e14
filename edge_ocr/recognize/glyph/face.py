"""A face: the templates of a set of characters, and the file that holds them.

The content is one line of JSON and the arrays of `_layout`, raw. Nothing in it is ever executed.
"""

import json
import math
import os
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from edge_ocr.common.errors import InputError
from edge_ocr.common.face_file import MAX_CLASSES, TEMPLATES, parsing_face, read_face, write_face
from edge_ocr.recognize.glyph.pnn import DIMENSIONS, FEATURES
from edge_ocr.recognize.glyph.windows import SIDE, half_extent

SHIPPED = Path(__file__).parents[2] / "data/faces/print.face"
# The columns of `Face.boxes`.
MIDDLE, WIDE, TALL, BEFORE, AFTER = range(5)

_MAX_PROJECTION = 1e4  # the limit on every number in `mean`, `axes` and `scales`
_MAX_SPACE = 100  # capital heights


@dataclass(frozen=True, slots=True, eq=False)
class Face:
    """Templates in order of class, the commonest of each class first. Lengths are in capital heights."""

    classes: tuple[str, ...]  # as in `Scores`: "aа" is two letters of one shape
    labels: np.ndarray  # (N,) the class of each template
    counts: np.ndarray  # (N,) how many samples each stands for
    windows: np.ndarray  # (N, SIDE, SIDE) uint8
    boxes: np.ndarray  # (N, 5) the centroid's height, the ink's standard deviations in x and y, the side bearings
    groups: np.ndarray  # (N,) the NSDF filter that each is part of
    centres: np.ndarray  # (N, D) the PNN's kernels
    mean: np.ndarray  # (FEATURES,); `mean`, `axes` and `scales` project wavelet features into the PNN's space
    axes: np.ndarray  # (FEATURES, D)
    scales: np.ndarray  # (D,)
    slant: float  # the rightward shear that was removed from the templates
    space: float  # the width of a space
    prose: bool  # whether to expect the statistics of running text, such as few capitals inside words

    @property
    def starts(self) -> np.ndarray:
        """The index of each class's first template: class c has the templates `starts[c]:starts[c + 1]`."""
        return np.searchsorted(self.labels, np.arange(len(self.classes) + 1))

    def only(self, wanted: np.ndarray) -> "Face":
        """Return the face with just the classes that a boolean array marks."""
        kept = wanted[self.labels]
        arrays: dict[str, Any] = {
            name: getattr(self, name)[kept] for name in ("counts", "windows", "boxes", "groups", "centres")
        }
        classes = tuple(name for name, keep in zip(self.classes, wanted, strict=True) if keep)
        return replace(self, classes=classes, labels=(np.cumsum(wanted) - 1)[self.labels[kept]], **arrays)

    def pictures(self, character: str, capital_px: int, limit: int | None = None) -> np.ndarray:
        """Draw a character's templates in true proportions and slant, the commonest first; none if it is unknown.

        They are (N, 2 * capital_px, 2 * capital_px) uint8 with ink high, centred in x, with the baseline 3/4 down.
        """
        known = [label for label, name in enumerate(self.classes) if character in name]
        chosen = np.flatnonzero(np.isin(self.labels, known))[:limit]
        out = np.zeros((len(chosen), 2 * capital_px, 2 * capital_px), np.uint8)
        for picture, window, box in zip(out, self.windows[chosen], self.boxes[chosen], strict=True):
            across, down = half_extent(box[WIDE : TALL + 1], 1.0) * (2 * capital_px / SIDE)
            linear = np.array([[across, -self.slant * down], [0, down]])
            centre = np.array([1, 1.5 - box[MIDDLE]]) * capital_px - 0.5
            matrix = np.column_stack([linear, centre - linear.sum(axis=1) * (SIDE - 1) / 2])
            picture[:] = cv2.warpAffine(window, matrix, picture.shape)
        return out


def _layout(templates: int) -> list[tuple[str, str, tuple[int, ...], float]]:
    """List each array's name, stored type, shape, and the value of one stored unit."""
    return [
        ("labels", "<u2", (templates,), 1),
        ("counts", "<u2", (templates,), 1),
        ("groups", "<u4", (templates,), 1),
        ("windows", "u1", (templates, SIDE, SIDE), 17),
        ("boxes", "<i2", (templates, 5), 1 / 1024),
        ("centres", "<i2", (templates, DIMENSIONS), 1 / 8),
        ("mean", "<f4", (FEATURES,), 1.0),
        ("axes", "<f4", (FEATURES, DIMENSIONS), 1.0),
        ("scales", "<f4", (DIMENSIONS,), 1.0),
    ]


def save_face(face: Face, path: str | os.PathLike[str]) -> None:
    """Write a face file of version 1 atomically."""
    write_face(path, TEMPLATES, encode_face(face))


def encode_face(face: Face) -> bytes:
    """Return the templates as a face file holds them."""
    header = {name: getattr(face, name) for name in ("classes", "slant", "space", "prose")}
    parts = [json.dumps(header | {"shape": face.centres.shape}).encode() + b"\n"]
    for name, kind, _, unit in _layout(len(face.labels)):
        values = getattr(face, name) / unit
        parts.append((values if kind == "<f4" else values.round()).astype(kind).tobytes())
    return b"".join(parts)


def _parse(content: bytes) -> Face:
    line, _, rest = content.partition(b"\n")
    header = json.loads(line)
    templates, dimensions = header["shape"]
    if type(templates) is not int or templates < 1 or dimensions != DIMENSIONS:
        raise ValueError("it has no templates of the right size")
    layout = _layout(templates)
    if len(rest) != sum(math.prod(shape) * np.dtype(kind).itemsize for _, kind, shape, _ in layout):
        raise ValueError("its arrays do not match its header")
    arrays: dict[str, Any] = {}
    offset = 0
    for name, kind, shape, unit in layout:
        stored = np.frombuffer(rest, kind, math.prod(shape), offset).reshape(shape)
        offset += stored.nbytes
        held: Any = np.uint8 if name == "windows" else np.int64 if isinstance(unit, int) else np.float32
        with np.errstate(invalid="ignore"):  # a signalling NaN, which `_check` refuses
            arrays[name] = stored.astype(held) * held(unit)
    numbers: dict[str, Any] = {name: float(header[name]) for name in ("slant", "space")}
    return Face(classes=tuple(header["classes"]), prose=bool(header["prose"]), **numbers, **arrays)


def _check(face: Face) -> None:
    """Refuse values that are out of range, since the Numba kernels use them as indices without bounds checks."""
    named = all(isinstance(name, str) and name.isprintable() and name and " " not in name for name in face.classes)
    if not named or len(set(face.classes)) != len(face.classes) or len(face.classes) > MAX_CLASSES:
        raise ValueError("its characters are not valid")
    if (np.diff(face.labels) < 0).any() or np.unique(face.labels).tolist() != list(range(len(face.classes))):
        raise ValueError("its templates do not match its characters")
    bounded = all((np.abs(values) < _MAX_PROJECTION).all() for values in (face.mean, face.axes, face.scales))
    positive = face.counts.min() > 0 and face.boxes[:, WIDE : TALL + 1].min() > 0
    if not (bounded and positive and abs(face.slant) <= 1 and 0 < face.space < _MAX_SPACE):
        raise ValueError("it holds a number out of range")


def load_face(path: str | os.PathLike[str]) -> Face:
    """Read a face file, or raise `InputError` with the reason why it cannot be used."""
    if not (content := read_face(path)[1]):
        raise InputError(f"{path}: this face has examples for the neural engine, but no templates for the glyph engine")
    with parsing_face(path):
        face = _parse(content)
        _check(face)
    return face


@cache
def shipped_face() -> Face:
    """Load the face that ships: Latin and Russian print, in many typefaces."""
    return load_face(SHIPPED)
