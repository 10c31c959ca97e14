"""Take a picture through the stages: lines, candidates, words, reading order."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import cv2
import numpy as np

from edge_ocr.capture.boxes import crop_box, uncropped
from edge_ocr.capture.pictures import load_picture
from edge_ocr.common.results import Box, Line, Page
from edge_ocr.common.ridge import Ridge
from edge_ocr.common.scores import Reading
from edge_ocr.enhance.colour import to_grey
from edge_ocr.layout.ink import with_ink
from edge_ocr.lexicon import Decoder
from edge_ocr.lines.gutters import split_at_gutters
from edge_ocr.lines.order import reading_order
from edge_ocr.lines.placing import place_words
from edge_ocr.reader.detection import MOST_PIXELS, detected
from edge_ocr.recognize import Engine
from edge_ocr.recognize.barcodes import find_barcodes
from edge_ocr.recognize.candidates import LineCandidates, Recognisers
from edge_ocr.recognize.dial import read_dial
from edge_ocr.recognize.mirror import is_mirrored, mirrored_line, mirrored_ridge
from edge_ocr.recognize.proposals import is_hopeless
from edge_ocr.recognize.readings import LineReading
from edge_ocr.recognize.select import Selection
from edge_ocr.settings.reader import ReaderSettings

_DIAL_PIXELS = 250_000
_NO_TEXT = Reading()


def _placed(reading: Reading, line: LineCandidates, zoom: float) -> LineReading:
    if not reading.spans:
        return LineReading(line.ridge, None, reading.refusal)
    placed = place_words(reading, line.best.scores.along_px, line.ridge, zoom)
    if reading.valid is not None:
        placed = replace(placed, valid=reading.valid, reason=reading.refusal)
    return LineReading(line.ridge, placed, reading.refusal)


class Pipeline(NamedTuple):
    """The parts of one reader. `recognisers` are the engine's own, unless a face was taught."""

    settings: ReaderSettings
    engine: Engine
    recognisers: Recognisers
    decoder: Decoder

    def text(self, picture: Any, boxes: Sequence[Box] | None) -> tuple[Page, np.ndarray]:
        """Read the lines, and also give the picture as it was decoded for that."""
        if boxes is None:
            return self._whole_text(picture)
        loaded = load_picture(picture, min_pixels=MOST_PIXELS)
        crops = [crop_box(loaded, box) for box in boxes]
        lines = tuple(uncropped(line, crop) for crop in crops for line in self._whole_text(crop.pixels)[0].lines)
        page = self.decoder.check_page(Page(lines, loaded.width, loaded.height))
        return with_ink(page, to_grey(loaded.pixels)), loaded.pixels

    def _whole_text(self, picture: Any) -> tuple[Page, np.ndarray]:
        if self.settings.preset == "dial":
            loaded = load_picture(picture, min_pixels=_DIAL_PIXELS)
            return read_dial(loaded.pixels, loaded.width, loaded.height), loaded.pixels
        (source, grey, width, height), ridges, others = detected(picture, self.engine, self.settings.denoise)
        decoded = source
        zoom, selection = width / source.shape[1], self.selected(source, ridges, others)

        def in_mirror(ridges: Sequence[Ridge]) -> Selection:
            return self.selection(cv2.flip(source, 1), [mirrored_ridge(one, source.shape[1]) for one in ridges])

        if mirrored := is_mirrored(selection.main_lines(), lambda ridges: in_mirror(ridges).read_once()):
            selection = in_mirror([line.ridge for line in selection.lines])
            source = cv2.flip(source, 1)
        results = self.results(selection, vote=True, zoom=zoom)
        found = [(result.ridge, result.line) for result in results if result.line]
        if not self.constrained:
            found = split_at_gutters(source, found, zoom)
        if self.settings.barcodes:
            found += self._barcodes(picture, source.shape[1], mirrored)
        lines = (found[index][1] for index in reading_order([ridge for ridge, _ in found]))
        upright = tuple(mirrored_line(line, width) if mirrored else line for line in lines)
        return with_ink(self.decoder.check_page(Page(upright, width, height)), grey), decoded

    @property
    def constrained(self) -> bool:
        """Whether the user has named the characters that may be read."""
        return bool(self.settings.pattern or self.settings.charset or self.settings.preset)

    def selection(self, source: np.ndarray, ridges: Sequence[Ridge], turn: bool = True) -> Selection:
        """Begin to read along ridges that are known to be lines."""
        return Selection(source, ridges, self.recognisers, self.engine.score_model, turn)

    def selected(
        self, source: np.ndarray, ridges: Sequence[Ridge], others: Sequence[Ridge], turn: bool = True
    ) -> Selection:
        """Choose among the ridges that were detected. A taught face has no say: it reads each half of an 8 as a 0."""
        selection = Selection(source, ridges, self.engine.recognisers, self.engine.score_model, turn)
        selection.offer(others)
        if self.recognisers is self.engine.recognisers:
            return selection
        return self.selection(source, [line.ridge for line in selection.lines], turn)

    def results(self, selection: Selection, *, vote: bool, zoom: float = 1.0) -> list[LineReading]:
        """Finish reading the lines, and turn each one's best candidate into words."""
        batches = selection.finish(vote, self.settings.threads, partial(self._decoded, zoom=zoom))
        return [result for batch in batches for result in batch]

    def _decoded(self, lines: list[LineCandidates], zoom: float) -> list[LineReading]:
        # Clutter is the slowest to decode. Only a constraint could still make text of it.
        legible = [line for line in lines if self.constrained or not is_hopeless(line)]
        readings = self.decoder.decode_all(line.best.output.scores for line in legible)
        readings = self.engine.score_model.calibrate(legible, readings, self.constrained)
        reading_of = dict(zip(legible, readings, strict=True))
        results = [_placed(reading_of.get(line, _NO_TEXT), line, zoom) for line in lines]
        for line in lines:
            line.candidates.clear()  # the probabilities of a whole page would take tens of megabytes
        return results

    def _barcodes(self, picture: Any, ridge_width: int, mirrored: bool) -> list[tuple[Ridge, Line]]:
        """Decode a picture's codes. Their ridges are in a copy of the picture that is `ridge_width` pixels wide."""
        loaded = load_picture(picture, min_pixels=MOST_PIXELS)  # bars are finer than the strokes of letters
        grey = to_grey(loaded.pixels)
        codes = find_barcodes(cv2.flip(grey, 1) if mirrored else grey, zoom=loaded.width / grey.shape[1])
        return [(ridge.transformed(np.eye(2, 3) * ridge_width / grey.shape[1]), line) for ridge, line in codes]

    def reread(self, source: np.ndarray, ridge: Ridge) -> LineCandidates:
        """Read one line with all the care that a sign gets."""
        return self.selection(source, [ridge], turn=False).finish(vote=True)[0][0]

    def codes_in(self, picture: Any, boxes: Sequence[Box] | None) -> list[Line]:
        """Decode the bar codes and QR codes of a picture, or of boxes in it."""
        loaded = load_picture(picture, min_pixels=MOST_PIXELS)
        crops = [crop_box(loaded, box) for box in ([(0, 0, loaded.width, loaded.height)] if boxes is None else boxes)]
        return [uncropped(line, crop) for crop in crops for _, line in find_barcodes(to_grey(crop.pixels))]
