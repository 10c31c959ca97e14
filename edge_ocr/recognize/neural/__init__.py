"""The default engine: a detector that marks the centre of each line, and convolutional CTC recognisers."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from edge_ocr.common.errors import InputError
from edge_ocr.common.ridge import Ridge
from edge_ocr.common.scores import Recognizer
from edge_ocr.lines.scales import whole_crop
from edge_ocr.lines.strips import Pyramid
from edge_ocr.recognize.candidates import Read, Recognisers, read_with
from edge_ocr.recognize.neural.hub import model_folder
from edge_ocr.recognize.neural.network import Network
from edge_ocr.recognize.neural.session import open_session
from edge_ocr.recognize.neural.text_map import TextMap
from edge_ocr.recognize.neural.user_model import open_recognisers
from edge_ocr.recognize.score import SHIPPED, ScoreModel


class NeuralEngine:
    """Detects and reads lines with neural networks. It implements `recognize.Engine`.

    Parameters
    ----------
    threads : int
        Threads for the detector.
    model : Path or "hf:OWNER/NAME", optional
        A folder whose recogniser replaces the one that ships. So do its `map.onnx` and `score.json`, if it has them.
    second_reader : Path, "hf:OWNER/NAME" or Recognizer, optional
        A recogniser for the lines that stay unsure.
    providers : sequence of str
        onnxruntime's execution providers, in order of preference.
    """

    def __init__(
        self,
        *,
        threads: int = 1,
        model: Path | str | None = None,
        second_reader: Path | str | Recognizer | None = None,
        providers: Sequence[str] = (),
    ) -> None:
        folder = SHIPPED.parent if model is None else model_folder(model)

        def own_or_shipped(name: str) -> Path:
            return folder / name if (folder / name).is_file() else SHIPPED.parent / name

        self._map = TextMap(open_session(own_or_shipped("map.onnx"), threads, providers), threads)
        self.score_model = ScoreModel.open(own_or_shipped(SHIPPED.name))
        recognisers, self._large = open_recognisers(folder, providers)
        second: Read | None
        if isinstance(second_reader, Path | str):
            second = open_recognisers(model_folder(second_reader), providers, second=True)[0].accurate
        else:
            second = None if second_reader is None else read_with(second_reader)
        self.recognisers: Recognisers = recognisers._replace(second=second)

    def teachable_network(self) -> Network:
        """Give the large network, whose last layer a face corrects. Raises `InputError` if the model has none."""
        if self._large is None:
            raise InputError("this model cannot be taught: it has no large.onnx")
        return self._large

    def detect(self, grey: np.ndarray, height_px: float | None = None) -> tuple[list[Ridge], list[Ridge]]:
        ridges, others = self._map.find(Pyramid(grey), height_px)
        return ridges, others if height_px else others + whole_crop(grey.shape)
