"""A face of version 2: labelled lines, and the weights that were fitted to them for one network."""

import json
import os
from dataclasses import dataclass, field
from io import BytesIO

import numpy as np
from PIL import Image

from edge_ocr.common.face_file import EXAMPLES, MAX_EXAMPLES, parsing_face, read_face, write_face
from edge_ocr.common.ridge import Ridge
from edge_ocr.recognize.taught.training import MAX_CHARACTERS, Example

_MAX_PIXELS = 32_000_000  # of one example
_MAX_RIDGE_LENGTH = 1000  # capital heights


@dataclass(frozen=True, slots=True, eq=False)
class TaughtFace:
    """What was taught. With no `examples` it changes nothing.

    `weights` are a cache: they are fitted again from the examples if `network_digest` is not that of the network in
    use. `templates` is an encoded face for the glyph engine, or empty.
    """

    examples: tuple[Example, ...] = ()
    network_digest: str = ""
    weights: np.ndarray = field(default_factory=lambda: np.zeros((0, 0), np.float32))
    templates: bytes = b""


def save_taught_face(face: TaughtFace, path: str | os.PathLike[str]) -> None:
    """Write a face file atomically."""
    examples = [
        {"text": one.text, "source": one.source, "weight": one.weight, "jpeg_bytes": len(one.jpeg)}
        | {"points": one.ridge.points.tolist(), "height_px": float(one.ridge.height_px)}
        for one in face.examples
    ]
    header = {"examples": examples, "network": face.network_digest, "shape": face.weights.shape}
    parts = [json.dumps(header | {"template_bytes": len(face.templates)}).encode(), b"\n"]
    parts += [*(one.jpeg for one in face.examples), face.weights.astype("<f4").tobytes(), face.templates]
    write_face(path, EXAMPLES, b"".join(parts))


def load_taught_face(path: str | os.PathLike[str]) -> TaughtFace:
    """Read a face of version 2, or raise `InputError` with the reason why it cannot be used."""
    content, templates = read_face(path)
    with parsing_face(path):
        rest = BytesIO(content)
        header = json.loads(rest.readline())
        if len(header["examples"]) > MAX_EXAMPLES:
            raise ValueError(f"it has more than {MAX_EXAMPLES} examples")
        examples = tuple(_example(row, rest.read(row["jpeg_bytes"])) for row in header["examples"])
        rows, columns = header["shape"]
        weights = np.frombuffer(rest.read(), "<f4").reshape(rows, columns)
        if not np.isfinite(weights).all():
            raise ValueError("it holds a number out of range")
        return TaughtFace(examples, str(header["network"]), weights, templates)


def _example(row: dict, jpeg: bytes) -> Example:
    text, points, height_px = row["text"], np.array(row["points"], np.float64), float(row["height_px"])
    if not (isinstance(text, str) and text.isprintable() and 0 < len(text) <= MAX_CHARACTERS):
        raise ValueError("an example's text is not valid")
    if not 0 < (weight := float(row["weight"])) < 1e3:
        raise ValueError("it holds a number out of range")
    try:
        size = Image.open(BytesIO(jpeg), formats=["JPEG"]).size
    except (OSError, Image.DecompressionBombError):
        raise ValueError("an example's picture is not a JPEG") from None
    is_curve = points.ndim == 2 and points.shape[1] == 2 and len(points) > 1 and (np.abs(points) < 1e5).all()
    if not (is_curve and 1 <= height_px < 1e3 and size[0] * size[1] <= _MAX_PIXELS):
        raise ValueError("it holds a number out of range")
    example = Example(text, jpeg, Ridge(points.astype(np.float32), height_px), str(row["source"]), weight)
    if example.ridge.length_px > _MAX_RIDGE_LENGTH * height_px or example.pixels() is None:
        raise ValueError("an example cannot be read")
    return example
