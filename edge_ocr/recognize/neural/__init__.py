"""The default engine: a text map whose ridges are the lines, and a convolutional CTC reader."""

import copy
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from edge_ocr.common.errors import InputError
from edge_ocr.common.scores import Recognizer, Scores
from edge_ocr.lines.ridge import Ridge
from edge_ocr.lines.scales import merge_by_reading
from edge_ocr.lines.strips import Pyramid
from edge_ocr.lines.table_columns import split_table_columns
from edge_ocr.recognize.neural.hub import model_folder
from edge_ocr.recognize.neural.line_reader import LineReader
from edge_ocr.recognize.neural.network import Network
from edge_ocr.recognize.neural.refit import score_fitted
from edge_ocr.recognize.neural.rivals import Scorer, legibility, whole_crop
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
        reader = open_recogniser(folder)
        self._reader: Recognizer = reader
        self._chooser: Scorer = (
            partial(score_fitted, reader.large or reader.small) if isinstance(reader, LineReader) else reader.score
        )
        if isinstance(second_reader, Path | str):
            second_reader = open_recogniser(model_folder(second_reader), second=True)
        self._second: Recognizer | None = second_reader

    def teachable_network(self) -> Network:
        """Give the large network, whose last layer a face corrects. Raises `InputError` if the model has none."""
        if not isinstance(self._reader, LineReader) or self._reader.large is None:
            raise InputError("this model cannot be taught: it has no large.onnx")
        return self._reader.large

    def with_recogniser(self, reader: Recognizer) -> "NeuralEngine":
        """Give an engine that finds lines as this one does, and scores them with `reader`.

        Rival ridges are still judged untaught: a reader that expects digits reads each half of an 8 as a crisp 0.
        """
        other = copy.copy(self)
        other._reader, other._second = reader, None
        return other

    def find(self, grey: np.ndarray, height_px: float | None = None) -> list[Ridge]:
        pyramid = Pyramid(grey)
        ridges, rivals = self._map.find(pyramid, height_px)
        guesses = [] if height_px else whole_crop(grey.shape)
        judge = partial(legibility, self._chooser, pyramid)
        return split_table_columns(pyramid, merge_by_reading(ridges, rivals, judge, guesses), judge)

    def recogniser(self, ridges: Sequence[Ridge], *, vote: bool = True) -> Recognizer:
        reader = self._reader.for_lines(ridges, vote) if isinstance(self._reader, LineReader) else self._reader
        return reader if self._second is None else WithSecondReader(reader, self._second)

    def score(self, picture: np.ndarray, ridges: Sequence[Ridge]) -> list[Scores]:
        reader = self._reader
        network = (reader.large or reader.small) if isinstance(reader, LineReader) else getattr(reader, "network", None)
        return [output.scores for output in network.run(picture, ridges)] if network else reader.score(picture, ridges)
