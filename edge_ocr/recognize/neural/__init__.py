"""The default engine: a text map whose ridges are the lines, and a convolutional CTC reader."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from edge_ocr.common.errors import InputError
from edge_ocr.common.scores import Recognizer, Scores
from edge_ocr.lines.ridge import Ridge
from edge_ocr.lines.scales import merge_by_reading
from edge_ocr.lines.table_columns import split_table_columns
from edge_ocr.recognize.neural.hub import model_folder
from edge_ocr.recognize.neural.line_reader import LineReader
from edge_ocr.recognize.neural.network import Network
from edge_ocr.recognize.neural.rivals import legibility, whole_crop
from edge_ocr.recognize.neural.second_reader import WithSecondReader
from edge_ocr.recognize.neural.session import open_session
from edge_ocr.recognize.neural.text_map import TextMap
from edge_ocr.recognize.neural.user_model import open_recogniser

_SHIPPED = Path(__file__).parents[2] / "data/neural"


class NeuralEngine:
    """Finds lines with the text map, and scores them with the readers.

    Parameters
    ----------
    threads : int
        Threads for the text map.
    model : Path or "hf:OWNER/NAME", optional
        A folder whose recogniser, and `map.onnx` if it has one, replace those that ship.
    second_reader : Path, "hf:OWNER/NAME" or Recognizer, optional
        A recogniser for the lines in doubt.
    """

    def __init__(
        self, *, threads: int = 1, model: Path | str | None = None, second_reader: Path | str | Recognizer | None = None
    ) -> None:
        folder = _SHIPPED if model is None else model_folder(model)
        map_folder = folder if (folder / "map.onnx").is_file() else _SHIPPED
        self._map = TextMap(open_session(map_folder / "map.onnx", threads), threads)
        self._first = self._reader = self._frame_reader = open_recogniser(folder)
        if isinstance(self._first, LineReader):
            self._first = self._frame_reader = replace(self._first, votes=False)
        if isinstance(second_reader, Path | str):
            second_reader = open_recogniser(model_folder(second_reader))
        if second_reader is not None:
            self._reader = WithSecondReader(self._reader, second_reader)
            self._frame_reader = WithSecondReader(self._frame_reader, second_reader)

    def teachable_network(self) -> Network:
        """Give the large network, whose last layer a face corrects. Raises `InputError` if the model has none."""
        if not isinstance(self._first, LineReader) or self._first.large is None:
            raise InputError("this model cannot be taught: it has no large.onnx")
        return self._first.large

    def with_recognisers(self, chooser: Recognizer, reader: Recognizer) -> "NeuralEngine":
        """Give an engine with this one's text map, in which `chooser` judges rival ridges and `reader` scores lines."""
        other = copy.copy(self)
        other._first, other._reader, other._frame_reader = chooser, reader, reader
        return other

    def find(self, grey: np.ndarray, height_px: float | None = None) -> list[Ridge]:
        ridges, rivals = self._map.find(grey, height_px)
        guesses = [] if height_px else whole_crop(grey.shape)
        judge = partial(legibility, self._first, grey)
        return split_table_columns(grey, merge_by_reading(ridges, rivals, judge, guesses), judge)

    def score(self, picture: np.ndarray, ridges: Sequence[Ridge], *, vote: bool = True) -> list[Scores]:
        return (self._reader if vote else self._frame_reader).score(picture, ridges)
