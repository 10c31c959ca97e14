"""`Reader` wires the stages together: picture, lines, scores, text."""

import copy
import dataclasses
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import cv2
import numpy as np

from edge_ocr.capture.boxes import checked_boxes, crop_box, uncropped
from edge_ocr.capture.pictures import load_picture, rereadable
from edge_ocr.common.errors import InputError, SettingsError
from edge_ocr.common.face_file import holds_examples
from edge_ocr.common.memory import keep_freed_memory
from edge_ocr.common.results import Box, Line, Page
from edge_ocr.common.scores import Reading, Recognizer, Scores
from edge_ocr.enhance.colour import has_colour, to_grey
from edge_ocr.enhance.denoise import denoise
from edge_ocr.fields import FieldFinder, Findings
from edge_ocr.fields.reading import ValueReader
from edge_ocr.layout.ink import with_ink
from edge_ocr.lexicon import Decoder
from edge_ocr.lexicon.trie import Trie
from edge_ocr.lexicon.wordlists import compile_words, count_words
from edge_ocr.lines.gutters import split_at_gutters
from edge_ocr.lines.order import reading_order
from edge_ocr.lines.placing import place_words
from edge_ocr.lines.ridge import Ridge
from edge_ocr.lines.scales import is_clear_of, smaller_height_px
from edge_ocr.lines.strips import Pyramid
from edge_ocr.recognize import Engine
from edge_ocr.recognize.barcodes import find_barcodes, load_zxing
from edge_ocr.recognize.candidates import LineCandidates, Recognisers
from edge_ocr.recognize.dial import read_dial
from edge_ocr.recognize.mirror import is_mirrored, mirrored_line, mirrored_ridge
from edge_ocr.recognize.readings import LineReading
from edge_ocr.recognize.select import Selection, is_page
from edge_ocr.settings.field import Field
from edge_ocr.settings.reader import ReaderSettings, WordList

if TYPE_CHECKING:
    from edge_ocr.recognize.neural import NeuralEngine
    from edge_ocr.recognize.neural.network import Network

PathLike = str | os.PathLike[str]

# A large file is first decoded at a fraction of its size that leaves this many pixels. If its capitals then prove
# too small to read, it is decoded again, with up to `_MOST_PIXELS`, which bounds memory.
_FIRST_PIXELS, _MOST_PIXELS = 1_500_000, 10_000_000
_LEGIBLE_PX = 9.0
# A picture of more pixels than this is first searched at under half of its size, where small type leaves no trace.
_LARGE_PIXELS = 4_000_000
_DIAL_PIXELS = 250_000


class _Prepared(NamedTuple):
    """A picture as strips are cut from it, as lines are found in it, and its full size, which may be larger."""

    source: np.ndarray
    grey: np.ndarray
    width: int
    height: int


def _engine_key(settings: ReaderSettings) -> tuple:
    """Give what an engine is built from. Readers that agree on it can share one."""
    if settings.chosen_engine == "neural":
        return settings.threads, settings.model, settings.second_reader, settings.providers
    return settings.face, settings.classifier, settings.languages, settings.charset


def _engine(settings: ReaderSettings) -> Engine:
    if settings.chosen_engine == "neural":
        from edge_ocr.recognize.neural import NeuralEngine

        return NeuralEngine(
            threads=settings.threads,
            model=settings.model,
            second_reader=settings.second_reader,
            providers=settings.providers,
        )
    from edge_ocr.recognize.glyph import GlyphEngine

    return GlyphEngine(
        face=settings.face, classifier=settings.classifier, languages=settings.languages, charset=settings.charset
    )


def _recognisers(engine: Engine, settings: ReaderSettings) -> Recognisers:
    """Give the engine's recognisers, with the examples of the face if it is the neural one."""
    if settings.face is None or settings.chosen_engine != "neural":
        return engine.recognisers
    from edge_ocr.recognize.taught.teaching import taught_recognisers

    return taught_recognisers(cast("NeuralEngine", engine), settings.face)


def _word_list(typed: WordList) -> Trie:
    if not (counts := count_words("\n".join(typed.words))):
        raise SettingsError("words must hold a word or a path")
    return Trie(compile_words(counts))


def _decoder(settings: ReaderSettings) -> Decoder:
    return Decoder(
        languages=settings.languages,
        words=[_word_list(item) if isinstance(item, WordList) else item for item in settings.words],
        charset=settings.charset,
        pattern=settings.pattern,
        preset=None if settings.preset == "dial" else settings.preset,
    )


def _placed(reading: Reading, line: LineCandidates, zoom: float) -> LineReading:
    if not reading.spans:
        return LineReading(line.ridge, None, reading.refusal)
    placed = place_words(reading, line.best.scores.along_px, line.ridge, zoom)
    if reading.valid is not None:
        placed = replace(placed, valid=reading.valid, reason=reading.refusal)
    return LineReading(line.ridge, placed, reading.refusal)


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
        self._engine = _engine(self.settings)
        self._recognisers = _recognisers(self._engine, self.settings)
        cv2.setNumThreads(self.settings.threads)
        keep_freed_memory()

    def _prepare_decoding(self) -> None:
        settings, wanted = self.settings, self.settings.wanted_fields
        if settings.barcodes or any(field.barcode for field in wanted):
            load_zxing()
        self._decoder = _decoder(settings)
        self._finder = FieldFinder(wanted, settings.languages) if wanted else None
        self._variants: dict[tuple[str | None, str | None], Reader] = {}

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
        if _engine_key(other.settings) != _engine_key(self.settings):
            other._engine = _engine(other.settings)
        if "face" in changes or other._engine is not self._engine:
            other._recognisers = _recognisers(other._engine, other.settings)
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
        page, source = self._text(picture, boxes)
        if self._finder is None:
            return page
        findings = self._findings(picture, boxes, (page, source))
        return replace(page, fields=findings.sure_values()).with_ink(page.ink)

    def find_fields(self, picture: np.ndarray, boxes: Sequence[Box] | None = None) -> Findings:
        """Look for the fields in a grey or BGR uint8 array. Unlike `read`, it also gives the doubtful values."""
        return self._findings(picture, boxes, None)

    def _findings(self, picture: Any, boxes: Sequence[Box] | None, own: tuple[Page, np.ndarray] | None) -> Findings:
        """Find the fields. `own` is what `_text` gave, if it was called already."""
        if (finder := self._finder) is None:
            return Findings({}, ())

        def text_under(preset: str | None) -> tuple[Page, np.ndarray]:
            settings = self.settings
            if own and (settings.preset, settings.pattern, settings.charset) == (preset, None, None):
                return own
            return self._variant_for(preset, None)._text(picture, boxes)

        page, source = text_under(None) if finder.needs_text else (Page(), np.zeros((1, 1), np.uint8))
        zone = text_under("mrz")[0] if finder.needs_zone else Page()
        codes = [line for line in page.lines if line.symbology]
        if finder.needs_codes and not (finder.needs_text and self.settings.barcodes):
            codes = self._codes_in(picture, boxes)
        values = ValueReader(source, page.width / source.shape[1], self._reread, self._decoded)
        return finder.find(page, zone, codes, values)

    def _variant_for(self, preset: str | None, pattern: str | None) -> "Reader":
        """Give a reader that has only these constraints, and no fields."""
        if (preset, pattern) not in self._variants:
            self._variants[preset, pattern] = self.variant(preset=preset, pattern=pattern, charset=None, fields=())
        return self._variants[preset, pattern]

    def _reread(self, source: np.ndarray, ridge: Ridge) -> LineCandidates:
        """Read one line with all the care that a sign gets."""
        return next(self._selection(source, [ridge], turn=False).finish(vote=True))[0]

    def _decoded(self, line: LineCandidates, scores: Scores, field: Field) -> Reading:
        """Decode a stretch of a line's scores under a field's preset and pattern."""
        reader = self._variant_for(field.preset, field.pattern)
        return self._engine.score_model.calibrate([line], [reader._decoder.decode(scores)], reader._constrained)[0]

    def _codes_in(self, picture: Any, boxes: Sequence[Box] | None) -> list[Line]:
        loaded = load_picture(picture, min_pixels=_MOST_PIXELS)
        crops = [crop_box(loaded, box) for box in ([(0, 0, loaded.width, loaded.height)] if boxes is None else boxes)]
        return [uncropped(line, crop) for crop in crops for _, line in find_barcodes(to_grey(crop.pixels))]

    def _text(self, picture: Any, boxes: Sequence[Box] | None) -> tuple[Page, np.ndarray]:
        """Read the lines, and also give the picture as it was decoded for that."""
        if boxes is None:
            return self._whole_text(picture)
        loaded = load_picture(picture, min_pixels=_MOST_PIXELS)
        crops = [crop_box(loaded, box) for box in boxes]
        lines = tuple(uncropped(line, crop) for crop in crops for line in self._whole_text(crop.pixels)[0].lines)
        page = self._decoder.check_page(Page(lines, loaded.width, loaded.height))
        return with_ink(page, to_grey(loaded.pixels)), loaded.pixels

    def _whole_text(self, picture: Any) -> tuple[Page, np.ndarray]:
        if self.settings.preset == "dial":
            loaded = load_picture(picture, min_pixels=_DIAL_PIXELS)
            return read_dial(loaded.pixels, loaded.width, loaded.height), loaded.pixels
        (source, grey, width, height), ridges, others = self._detected(picture)
        decoded = source
        zoom, selection = width / source.shape[1], self._selected(source, grey, ridges, others)

        def in_mirror(ridges: Sequence[Ridge]) -> Selection:
            return self._selection(cv2.flip(source, 1), [mirrored_ridge(one, source.shape[1]) for one in ridges])

        if mirrored := is_mirrored(selection.main_lines(), lambda ridges: in_mirror(ridges).read_once()):
            selection = in_mirror([line.ridge for line in selection.lines])
            source = cv2.flip(source, 1)
        results = self._results(selection, vote=True, zoom=zoom)
        found = [(result.ridge, result.line) for result in results if result.line]
        if not self._constrained:
            found = split_at_gutters(source, found, zoom)
        if self.settings.barcodes:
            found += self._barcodes(picture, source.shape[1], mirrored)
        lines = (found[index][1] for index in reading_order([ridge for ridge, _ in found]))
        upright = tuple(mirrored_line(line, width) if mirrored else line for line in lines)
        return with_ink(self._decoder.check_page(Page(upright, width, height)), grey), decoded

    @property
    def _constrained(self) -> bool:
        return bool(self.settings.pattern or self.settings.charset or self.settings.preset)

    def _prepared(self, picture: Any, min_pixels: int) -> _Prepared:
        """Decode and denoise a picture. Its colours, which take most of its memory, are kept only if they are vivid."""
        loaded = load_picture(picture, min_pixels=min_pixels)
        plain = to_grey(loaded.pixels)
        grey = denoise(plain, self.settings.denoise)
        source = loaded.pixels if grey is plain and has_colour(loaded.pixels) else grey
        return _Prepared(source, grey, loaded.width, loaded.height)

    def _detected(self, picture: Any) -> tuple[_Prepared, list[Ridge], list[Ridge]]:
        """Decode a picture and give what `Engine.detect` does. If its type is or may be small, decode it larger."""
        seen = self._prepared(picture, _FIRST_PIXELS)
        ridges, others = self._engine.detect(seen.grey)
        if seen.grey.shape[1] < seen.width and (small_px := smaller_height_px(ridges)) < _LEGIBLE_PX:
            larger = self._prepared(picture, int(min(seen.grey.size * (_LEGIBLE_PX / small_px) ** 2, _MOST_PIXELS)))
            if larger.grey.size > seen.grey.size:
                return larger, *self._engine.detect(larger.grey)
        if seen.width * seen.height > _LARGE_PIXELS and not is_page(ridges):
            larger = self._prepared(picture, _LARGE_PIXELS)
            zoom = larger.grey.shape[1] / seen.grey.shape[1]
            enlarged = np.column_stack([np.eye(2) * zoom, np.full(2, (zoom - 1) / 2)])
            ridges, others = ([ridge.transformed(enlarged) for ridge in some] for some in (ridges, others))
            small = self._engine.detect(larger.grey, _LEGIBLE_PX)[0]
            return larger, ridges + [ridge for ridge in small if is_clear_of(ridge, ridges + others)], others
        return seen, ridges, others

    def _selection(self, source: np.ndarray, ridges: Sequence[Ridge], turn: bool = True) -> Selection:
        return Selection(source, ridges, self._recognisers, self._engine.score_model, turn)

    def _selected(
        self, source: np.ndarray, grey: np.ndarray, ridges: Sequence[Ridge], others: Sequence[Ridge], turn: bool = True
    ) -> Selection:
        """Choose among the ridges that were detected. A taught face has no say: it reads each half of an 8 as a 0."""
        selection = Selection(source, ridges, self._engine.recognisers, self._engine.score_model, turn)
        selection.offer(others)
        if self.settings.chosen_engine == "neural":
            selection.split_table_columns(grey)
        if self._recognisers is self._engine.recognisers:
            return selection
        return self._selection(source, [line.ridge for line in selection.lines], turn)

    def _results(self, selection: Selection, *, vote: bool, zoom: float = 1.0) -> list[LineReading]:
        """Finish reading the lines, and turn each one's best candidate into words."""
        results = []
        for lines in selection.finish(vote, self.settings.threads):
            readings = self._decoder.decode_all(line.best.output.scores for line in lines)
            readings = self._engine.score_model.calibrate(lines, readings, self._constrained)
            for line, reading in zip(lines, readings, strict=True):
                results.append(_placed(reading, line, zoom))
                line.candidates.clear()  # the probabilities of a whole page would take tens of megabytes
        return results

    def _barcodes(self, picture: Any, ridge_width: int, mirrored: bool) -> list[tuple[Ridge, Line]]:
        """Decode a picture's codes. Their ridges are in a copy of the picture that is `ridge_width` pixels wide."""
        loaded = load_picture(picture, min_pixels=_MOST_PIXELS)  # bars are finer than the strokes of letters
        grey = to_grey(loaded.pixels)
        codes = find_barcodes(cv2.flip(grey, 1) if mirrored else grey, zoom=loaded.width / grey.shape[1])
        return [(ridge.transformed(np.eye(2, 3) * ridge_width / grey.shape[1]), line) for ridge, line in codes]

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
        return [line.ridge for line in self._selected(grey, grey, *self._engine.detect(grey, height_px)).lines]

    def search_lines(
        self, picture: np.ndarray, height_px: float | None = None, *, turn: bool = True, vote: bool = True
    ) -> list[LineReading]:
        """Find the lines of a grey or BGR uint8 array and read them, unordered.

        It takes the arguments of `find_lines` and `read_lines`, and is cheaper than the two in turn, since it keeps the
        readings by which it chose among scales.
        """
        if not picture.size:
            return []
        grey = to_grey(picture)
        return self._results(self._selected(picture, grey, *self._engine.detect(grey, height_px), turn), vote=vote)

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
        return self._results(self._selection(picture, ridges, turn), vote=vote)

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
