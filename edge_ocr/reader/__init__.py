"""`Reader` wires the stages together: picture, lines, scores, text."""

import copy
import dataclasses
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, cast

import cv2
import numpy as np

from edge_ocr.capture.boxes import checked_boxes
from edge_ocr.capture.pictures import rereadable
from edge_ocr.common.errors import InputError, SettingsError
from edge_ocr.common.face_file import holds_examples
from edge_ocr.common.memory import keep_freed_memory
from edge_ocr.common.results import Box, Page
from edge_ocr.common.ridge import Ridge
from edge_ocr.common.scores import Reading, Recognizer, Scores
from edge_ocr.enhance.colour import to_grey
from edge_ocr.fields import FieldFinder, Findings
from edge_ocr.fields.reading import ValueReader
from edge_ocr.lines.strips import Pyramid
from edge_ocr.reader.assembly import engine_key, make_decoder, make_engine, make_recognisers
from edge_ocr.reader.pipeline import Pipeline
from edge_ocr.recognize.barcodes import find_barcodes, load_zxing
from edge_ocr.recognize.candidates import LineCandidates
from edge_ocr.recognize.readings import LineReading
from edge_ocr.settings.field import Field
from edge_ocr.settings.reader import ReaderSettings

if TYPE_CHECKING:
    from edge_ocr.recognize.neural import NeuralEngine
    from edge_ocr.recognize.neural.network import Network

PathLike = str | os.PathLike[str]


class Reader:
    """Reads the text in pictures. Make one and keep it; it serves one thread at a time.

    Parameters
    ----------
    languages : str or sequence of str, default ("en",)
        Codes such as "de", or Tesseract's, such as "deu". They choose the word lists and scripts, and the first takes
        the words that could belong to several.
    engine : {"neural", "glyph"}, optional
        The default is "neural", unless a `face` of templates or a `classifier` is given.
    threads : int, default 1
        Threads for one picture, up to 64, which do not change its text. With several, a `Stream` searches large frames
        in the background. It also sets OpenCV's thread count, which is one for the whole process.
    face : path, optional
        A display or typeface that was taught, by `edge-ocr teach` or on the live page.
    classifier : {"cascade", "bresenham", "nsdf", "pnn", "css"}, default "cascade"
        Any but the first runs one of the glyph engine's classifiers alone.
    denoise : {"auto", "off", "wavelet", "curvelet"}, default "auto"
    words : path, or sequence of paths and words
        Words and codes to prefer, or files that list them, plain or compiled by `edge-ocr dict build`. A string in the
        sequence is a path if that file exists or if it looks like one, as "parts.txt" and "./parts" do.
    charset : str, optional
        Read only these characters, such as "0-9.".
    pattern : str, optional
        Read only lines that match this regular expression as a whole. With a `preset`, the code must match it.
    model : path or "hf:OWNER/NAME", optional
        A recogniser to use in place of the one that ships: a folder, or a model to fetch once from huggingface.co.
    preset : str, optional
        One of "number", "counter", "dial", "clock", "date", "money", "plate", "vin", "container", "mrz" and "iban".
        Read only this kind of text. One that fails its check is kept as read, with `Line.valid` False.
        With "dial", the picture is one upright needle dial, and the text is the needle's position.
    barcodes : bool, default False
        Also read bar codes and QR codes, as lines that have a `symbology`. Needs the `barcodes` extra.
    second_reader : path, "hf:OWNER/NAME" or Recognizer, optional
        A larger recogniser, which is asked only about the lines of which the first is unsure.
    providers : str or sequence, optional
        onnxruntime's execution providers, in order of preference: "cuda", "CoreMLExecutionProvider", or a pair of such
        a name and a dict of options. The CPU runs whatever they cannot.
    fields : sequence of Field, optional
        Named values to find, which `read` gives as `Page.fields` and a `Stream` as records. They are looked for in all
        the text, whatever `preset`, `pattern` and `charset` keep of it. The preset "mrz" brings its own.

    Raises
    ------
    SettingsError
        If an argument has a wrong type or value.
    InputError
        If a file that an argument names cannot be used.

    Examples
    --------
    >>> import cv2, numpy as np
    >>> picture = np.full((100, 420), 255, np.uint8)
    >>> _ = cv2.putText(picture, "Total 42.50", (30, 65), cv2.FONT_HERSHEY_DUPLEX, 1.5, 0, 2, cv2.LINE_AA)
    >>> reader = Reader()
    >>> page = reader.read(picture)
    >>> [word.text for word in page.lines[0].words]
    ['Total', '42.50']
    >>> reader.variant(preset="number").read(picture).text
    '42.50'
    """

    def __init__(
        self,
        *,
        languages: Sequence[str] = ("en",),
        engine: str | None = None,
        threads: int = 1,
        face: PathLike | None = None,
        classifier: str = "cascade",
        denoise: str = "auto",
        words: PathLike | Iterable[PathLike] = (),
        charset: str | None = None,
        pattern: str | None = None,
        model: PathLike | None = None,
        preset: str | None = None,
        barcodes: bool = False,
        second_reader: PathLike | Recognizer | None = None,
        providers: str | Sequence[str | tuple[str, Mapping[str, Any]]] = (),
        fields: Iterable[Field | str] = (),
    ) -> None:
        # ReaderSettings turns these into the types that it declares.
        loose: dict[str, Any] = {"languages": languages, "face": face, "words": words, "model": model}
        loose |= {"second_reader": second_reader, "providers": providers, "fields": fields}
        self.settings = ReaderSettings(
            **loose,
            engine=engine,
            threads=threads,
            classifier=classifier,
            denoise=denoise,
            charset=charset,
            pattern=pattern,
            preset=preset,
            barcodes=barcodes,
        )
        self._prepare_decoding()
        self._engine = make_engine(self.settings)
        self._recognisers = make_recognisers(self._engine, self.settings)
        cv2.setNumThreads(self.settings.threads)
        keep_freed_memory()

    def _prepare_decoding(self) -> None:
        settings, wanted = self.settings, self.settings.wanted_fields
        if settings.barcodes or any(field.barcode for field in wanted):
            load_zxing()
        self._decoder = make_decoder(settings)
        self._finder = FieldFinder(wanted, settings.languages) if wanted else None
        self._variants: dict[tuple[str | None, str | None], Reader] = {}

    @property
    def _pipeline(self) -> Pipeline:
        return Pipeline(self.settings, self._engine, self._recognisers, self._decoder)

    @classmethod
    def from_settings(cls, settings: ReaderSettings) -> "Reader":
        """Make a reader from the `[reader]` table of a config."""
        return cls(**{field.name: getattr(settings, field.name) for field in dataclasses.fields(settings)})

    def variant(self, **changes: Any) -> "Reader":
        """Make a reader with some of the constructor's arguments changed. It shares this one's networks if it can."""
        if unknown := sorted(changes.keys() - {field.name for field in dataclasses.fields(ReaderSettings)}):
            raise SettingsError(f"unknown setting {unknown[0]!r}")
        if (face := changes.get("face")) is not None:
            model = self.settings.model if isinstance(face, str | os.PathLike) and holds_examples(face) else None
            changes = {"engine": None, "model": model, "second_reader": None} | changes
        other = copy.copy(self)
        other.settings = replace(self.settings, **changes)
        other._prepare_decoding()
        if engine_key(other.settings) != engine_key(self.settings):
            other._engine = make_engine(other.settings)
        if "face" in changes or other._engine is not self._engine:
            other._recognisers = make_recognisers(other._engine, other.settings)
        return other

    def teachable_network(self) -> "Network":
        """Give the network whose last layer teaching corrects. Raises `InputError` if this reader has none."""
        if self.settings.chosen_engine != "neural":
            raise InputError("only the neural engine can be taught from examples")
        return cast("NeuralEngine", self._engine).teachable_network()

    def read(self, picture: Any, *, boxes: Iterable[Box] | None = None) -> Page:
        """Read all the text in one picture.

        Parameters
        ----------
        picture : path, bytes, open binary file, PIL image, or uint8 array of shape (H, W) or (H, W, 3)
            Bytes are an encoded file, and three channels are BGR. Of a file with several pages, the first is read.
        boxes : sequence of (x, y, width, height), optional
            Read only inside these boxes, in this order. They are in pixels of the upright picture, as the results are.

        Returns
        -------
        Page
            The lines in reading order, with polygons in (x, y) pixels of the upright picture. It may have no lines.

        Raises
        ------
        InputError
            If the picture cannot be opened or is too large.
        SettingsError
            If a box is not four numbers, or lies outside the picture.
        """
        picture, boxes = rereadable(picture), checked_boxes(boxes)
        page, source = self._pipeline.text(picture, boxes)
        if self._finder is None:
            return page
        findings = self._findings(picture, boxes, (page, source))
        return replace(page, fields=findings.sure_values()).with_ink(page.ink)

    def find_fields(self, picture: np.ndarray, boxes: Sequence[Box] | None = None) -> Findings:
        """Look for the fields in a grey or BGR uint8 array. Unlike `read`, it also gives the doubtful values."""
        return self._findings(picture, boxes, None)

    def _findings(self, picture: Any, boxes: Sequence[Box] | None, own: tuple[Page, np.ndarray] | None) -> Findings:
        """Find the fields. `own` is what `Pipeline.text` gave, if it was called already."""
        if (finder := self._finder) is None:
            return Findings({}, ())

        def text_under(preset: str | None) -> tuple[Page, np.ndarray]:
            settings = self.settings
            if own and (settings.preset, settings.pattern, settings.charset) == (preset, None, None):
                return own
            return self._variant_for(preset, None)._pipeline.text(picture, boxes)

        page, source = text_under(None) if finder.needs_text else (Page(), np.zeros((1, 1), np.uint8))
        zone = text_under("mrz")[0] if finder.needs_zone else Page()
        codes = [line for line in page.lines if line.symbology]
        if finder.needs_codes and not (finder.needs_text and self.settings.barcodes):
            codes = self._pipeline.codes_in(picture, boxes)
        values = ValueReader(source, page.width / source.shape[1], self._pipeline.reread, self._decoded)
        return finder.find(page, zone, codes, values)

    def _variant_for(self, preset: str | None, pattern: str | None) -> "Reader":
        """Give a reader that has only these constraints, and no fields."""
        if (preset, pattern) not in self._variants:
            self._variants[preset, pattern] = self.variant(preset=preset, pattern=pattern, charset=None, fields=())
        return self._variants[preset, pattern]

    def _decoded(self, line: LineCandidates, scores: Scores, field: Field) -> Reading:
        """Decode a stretch of a line's scores under a field's preset and pattern."""
        own = self._variant_for(field.preset, field.pattern)._pipeline
        return self._engine.score_model.calibrate([line], [own.decoder.decode(scores)], own.constrained)[0]

    def read_barcodes(self, picture: np.ndarray) -> list[LineReading]:
        """Decode the bar codes and QR codes of a grey or BGR uint8 array. Gives none unless `barcodes` is set."""
        if not (self.settings.barcodes and picture.size):
            return []
        return [LineReading(ridge, line) for ridge, line in find_barcodes(to_grey(picture))]

    def find_lines(self, grey: np.ndarray, height_px: float | None = None) -> list[Ridge]:
        """Find the lines of a grey picture, unordered. `height_px`, the expected capital height, makes it cheaper."""
        if not grey.size:
            return []
        grey = to_grey(grey)
        return [line.ridge for line in self._pipeline.selected(grey, *self._engine.detect(grey, height_px)).lines]

    def search_lines(
        self, picture: np.ndarray, height_px: float | None = None, *, turn: bool = True, vote: bool = True
    ) -> list[LineReading]:
        """Find the lines of a grey or BGR uint8 array and read them, unordered.

        It takes the arguments of `find_lines` and `read_lines`, and is cheaper than the two in turn, since it keeps the
        readings by which it chose among scales.
        """
        if not picture.size:
            return []
        grey, pipeline = to_grey(picture), self._pipeline
        selection = pipeline.selected(picture, *self._engine.detect(grey, height_px), turn)
        return pipeline.results(selection, vote=vote)

    def read_lines(
        self, picture: np.ndarray, ridges: Sequence[Ridge], *, turn: bool = True, vote: bool = True
    ) -> list[LineReading]:
        """Read along each ridge.

        Parameters
        ----------
        picture : uint8 array of shape (H, W) or (H, W, 3)
        ridges : sequence of Ridge
            As `find_lines` gives them.
        turn : bool, default True
            Read a line that is upside down from its other end.
        vote : bool, default True
            Let further crops of an unsure line vote. A stream has no need to, since its frames vote.
        """
        return self._pipeline.results(self._pipeline.selection(picture, ridges, turn), vote=vote)

    def score_lines(self, picture: np.ndarray, ridges: Sequence[Ridge]) -> list[Scores]:
        """Give the character probabilities along each ridge, for a caller that decodes them itself.

        Each ridge is read once, as it is and in its own direction, by the most accurate recogniser, with the taught
        face if there is one. No word list, character set, pattern or preset is applied.

        Parameters
        ----------
        picture : uint8 array of shape (H, W) or (H, W, 3)
        ridges : sequence of Ridge
        """
        outputs = self._recognisers.accurate(Pyramid(picture, ridges), ridges, [1.0] * len(ridges))
        return [output.scores for output in outputs]
