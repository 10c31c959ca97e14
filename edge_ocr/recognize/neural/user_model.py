"""A recogniser from the user's own folder: ours retrained, or one of PP-OCR's in ONNX form."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from edge_ocr.common.errors import InputError, MissingExtraError
from edge_ocr.common.files import read_text
from edge_ocr.common.ridge import Ridge
from edge_ocr.common.scores import Scores
from edge_ocr.lines.strips import Pyramid, cut_strips
from edge_ocr.recognize.candidates import Recognisers, read_with
from edge_ocr.recognize.neural.network import Network
from edge_ocr.recognize.neural.session import open_session, our_facts

# PP-OCR's own detector hands its recogniser crops in which capitals fill about this share of the height.
_CAPITAL_SHARE = 0.56
# A reading this sure is not compared with the same strip upside down.
_SURE = 0.9
# The networks that may lie beside a recogniser of ours.
_BESIDE = ("map.onnx", "large.onnx")


class PaddleReader:
    """Runs a PP-OCR recogniser: (N, 3, H, W) BGR from -1 to 1 in, (N, T, C) CTC probabilities out.

    It can tell which way up a line is only by reading it `both_ways`, at up to twice the cost.
    """

    def __init__(self, session: Any, characters: list[str], path: Path, both_ways: bool) -> None:
        self._session, self._input, self._both_ways = session, session.get_inputs()[0], both_ways
        shape = self._input.shape
        refusal = f"{path}: not a PP-OCR recogniser"
        if len(shape) != 4 or shape[1] != 3:
            raise InputError(f"{refusal}: its input is {shape}, not (N, 3, height, width)")
        self._rows = shape[2] if isinstance(shape[2], int) else 48
        try:
            output = self._run(np.zeros((self._rows, 96, 3), np.uint8))
        except Exception:  # onnxruntime's errors share no narrower base
            raise InputError(f"{refusal} that takes lines of any width") from None
        if output.ndim != 2:
            raise InputError(f"{refusal}: its output is not (N, steps, classes); is it the detector?")
        if output.shape[1] - len(characters) not in (1, 2):
            raise InputError(f"{path}: has {output.shape[1]} classes, but its list has {len(characters)} characters")
        self._classes = ("", *characters, " ")[: output.shape[1]]

    def _run(self, bgr: np.ndarray) -> np.ndarray:
        planes = bgr.transpose(2, 0, 1)[None].astype(np.float32) / 127.5 - 1
        return self._session.run(None, {self._input.name: planes})[0][0]

    def score(self, picture: np.ndarray | Pyramid, ridges: Sequence[Ridge]) -> list[Scores]:
        results = []
        for strip in cut_strips(picture, ridges, rows=self._rows, capital_px=_CAPITAL_SHARE * self._rows, multiple=16):
            bgr = strip.pixels if strip.pixels.ndim == 3 else cv2.cvtColor(strip.pixels, cv2.COLOR_GRAY2BGR)
            probabilities = self._run(bgr)
            sureness = _sureness(probabilities)
            lead = _sureness(self._run(bgr[::-1, ::-1])) - sureness if self._both_ways and sureness <= _SURE else -1.0
            step_px = strip.column_px * bgr.shape[1] / len(probabilities)
            along_px = strip.start_px + (np.arange(len(probabilities)) + 0.5) * step_px
            results.append(Scores(probabilities, self._classes, along_px, float(1 / (1 + np.exp(-12 * lead)))))
        return results


def _sureness(probabilities: np.ndarray) -> float:
    """Average the probabilities of the best path's characters, with one more at 0.5, since few prove little."""
    best = probabilities.max(axis=1)[probabilities.argmax(axis=1) > 0]
    return float(best.sum() + 0.5) / (len(best) + 1)


def _only(folder: Path, suffix: str, hints: tuple[str, ...], what: str) -> Path:
    paths = [path for path in sorted(folder.iterdir()) if path.suffix.lower() == suffix and path.name not in _BESIDE]
    if len(paths) > 1:
        paths = [path for path in paths if any(hint in path.name.lower() for hint in hints)] or paths
    if len(paths) != 1:
        raise InputError(f"{folder}: expected one {suffix} file with {what}, found {len(paths)}")
    return paths[0]


def _paddle_characters(path: Path) -> list[str]:
    """Read the character list in the `inference.yml` that PaddlePaddle ships beside a model."""
    try:
        import yaml
    except ImportError:
        raise MissingExtraError(str(path), "hub") from None
    try:
        # The base loader keeps every value as text, where others would make numbers and booleans of some.
        table = yaml.load(read_text(path), getattr(yaml, "CBaseLoader", yaml.BaseLoader))
        characters = table["PostProcess"]["character_dict"]
    except (yaml.YAMLError, KeyError, TypeError, RecursionError):
        characters = None
    if not isinstance(characters, list) or not all(isinstance(character, str) for character in characters):
        raise InputError(f"{path}: expected a list of characters at PostProcess.character_dict")
    return [character or " " for character in characters]


def _characters(folder: Path, session: Any) -> list[str]:
    listed = session.get_modelmeta().custom_metadata_map.get("character")
    if not listed and (folder / "inference.yml").is_file():
        return _paddle_characters(folder / "inference.yml")
    listed = listed or read_text(_only(folder, ".txt", ("dict", "keys", "char"), "one character a line"))
    return [row for row in listed.split("\n") if row]


def open_recognisers(
    folder: Path, providers: Sequence[str] = (), *, second: bool = False
) -> tuple[Recognisers, Network | None]:
    """Open the recogniser in a folder. One of ours is backed by any `large.onnx` beside it, which is also returned.

    A `second` reader need not tell which way up a line is.
    """
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder; a model is a folder with an .onnx file and its character list")
    path = _only(folder, ".onnx", ("rec", "reader"), "the recogniser")
    session = open_session(path, providers=providers)
    if not (facts := our_facts(session, path)):
        return Recognisers(read_with(PaddleReader(session, _characters(folder, session), path, not second))), None
    small = Network(session, facts["classes"], path)
    if not (path := folder / "large.onnx").is_file():
        return Recognisers(small.run), None
    session = open_session(path, providers=providers)
    if "classes" not in (facts := our_facts(session, path) or {}):
        raise InputError(f"{path}: not a reader that tools/train.sh made")
    # The lexicon decodes lines together only if their classes are one object.
    large = Network(session, small.classes if tuple(facts["classes"]) == small.classes else facts["classes"], path)
    return Recognisers(large.run, small.run), large
