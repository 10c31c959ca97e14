"""The default engine: a text map whose ridges are the lines, and a convolutional CTC reader."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from edge_ocr.common.scores import Scores
from edge_ocr.lines.ridge import Ridge
from edge_ocr.recognize.neural.line_reader import LineReader
from edge_ocr.recognize.neural.session import open_session
from edge_ocr.recognize.neural.text_map import TextMap
from edge_ocr.recognize.neural.user_model import PaddleReader, open_recogniser

_SHIPPED = Path(__file__).parents[2] / "data/neural"


class NeuralEngine:
    """`model` is a folder of the user's, whose recogniser, and `map.onnx` if it has one, replace those that ship."""

    def __init__(self, *, threads: int = 1, model: Path | None = None) -> None:
        own_map = model is not None and (model / "map.onnx").is_file()
        self._map = TextMap(open_session((model if model and own_map else _SHIPPED) / "map.onnx", threads), threads)
        self._reader: LineReader | PaddleReader
        if model is None:
            self._reader = LineReader.open(_SHIPPED / "reader.onnx")
        else:
            self._reader = open_recogniser(model)

    def find(self, grey: np.ndarray, height_px: float | None = None) -> list[Ridge]:
        return self._map.find(grey, height_px)

    def score(self, picture: np.ndarray, ridges: Sequence[Ridge]) -> list[Scores]:
        return self._reader.score(picture, ridges)
