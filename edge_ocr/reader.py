"""`Reader` wires the stages together: picture, lines, scores, text."""

import copy
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from functools import partial
from itertools import chain, count, islice
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from edge_ocr.capture.pictures import load_picture
from edge_ocr.common.errors import SettingsError
from edge_ocr.common.parallel import shared_map
from edge_ocr.common.results import Line, Page
from edge_ocr.common.scores import Reading, Scores
from edge_ocr.enhance.colour import has_colour, to_grey
from edge_ocr.enhance.denoise import denoise
from edge_ocr.lexicon import Decoder
from edge_ocr.lines.order import reading_order
from edge_ocr.lines.placing import place_words
from edge_ocr.lines.ridge import Ridge
from edge_ocr.lines.scales import smaller_height_px
from edge_ocr.recognize import Engine
from edge_ocr.recognize.plausible import is_text
from edge_ocr.recognize.upright import score_upright
from edge_ocr.settings.reader import ReaderSettings

PathLike = str | os.PathLike[str]

# Lines are scored in batches of about this many capital heights of length. It bounds the memory that scores take,
# and does not depend on the number of threads, so neither does the text.
_BATCH_LENGTH = 400
_DECODED_LINES = 16
# A large file is first decoded at a fraction of its size that leaves this many pixels. If its capitals then prove
# too small to read, it is decoded again, up to the second figure, which bounds memory.
_FIRST_PIXELS, _MOST_PIXELS = 1_500_000, 10_000_000
_LEGIBLE_PX = 9.0


@dataclass(frozen=True, slots=True)
class LineReading:
    """The ridge as it was read, and its line: None if it held no text or, as `refusal` says, broke a constraint."""

    ridge: Ridge
    line: Line | None
    refusal: str = ""


def _checked(**options: Any) -> dict[str, Any]:
    """Keyword arguments in the types that `ReaderSettings` holds."""
    for name, value in options.items():
        if name == "languages":
            options[name] = tuple(value.replace(",", " ").split() if isinstance(value, str) else value)
        elif name == "words":
            options[name] = tuple(map(Path, [value] if isinstance(value, str | os.PathLike) else value or ()))
        elif name in ("face", "model") and value is not None:
            options[name] = Path(value)
        elif name not in {field.name for field in fields(ReaderSettings)}:
            raise SettingsError(f"unknown setting {name!r}")
    return options


def _engine_key(settings: ReaderSettings) -> tuple:
    """What an engine is built from. Readers that agree on it can share one."""
    if settings.chosen_engine == "neural":
        return settings.threads, settings.model
    return settings.face, settings.classifier, settings.languages, settings.charset


def _engine(settings: ReaderSettings) -> Engine:
    if settings.chosen_engine == "neural":
        from edge_ocr.recognize.neural import NeuralEngine

        return NeuralEngine(threads=settings.threads, model=settings.model)
    from edge_ocr.recognize.glyph import GlyphEngine

    return GlyphEngine(
        face=settings.face, classifier=settings.classifier, languages=settings.languages, charset=settings.charset
    )


def _decoder(settings: ReaderSettings) -> Decoder:
    return Decoder(
        languages=settings.languages, words=settings.words, charset=settings.charset, pattern=settings.pattern
    )


def _batches(ridges: Sequence[Ridge]) -> Iterator[list[Ridge]]:
    """The last few are shorter, so that threads finish together."""
    lengths = [ridge.length_px / ridge.height_px + 2 for ridge in ridges]
    batch, length, left = [], 0.0, sum(lengths)
    for ridge, more in zip(ridges, lengths, strict=True):
        batch.append(ridge)
        length, left = length + more, left - more
        if length > min(_BATCH_LENGTH, max(left / 2, _BATCH_LENGTH / 3)):
            yield batch
            batch, length = [], 0.0
    if batch:
        yield batch


class Reader:
    """Reads pictures. One reader serves one thread at a time.

    The arguments are described in docs/python.md. `threads` also sets OpenCV's thread count, which is one for the
    whole process.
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
        words: PathLike | Sequence[PathLike] = (),
        charset: str | None = None,
        pattern: str | None = None,
        model: PathLike | None = None,
    ) -> None:
        self.settings = ReaderSettings(
            **_checked(languages=languages, face=face, words=words, model=model),
            engine=engine,
            threads=threads,
            classifier=classifier,
            denoise=denoise,
            charset=charset,
            pattern=pattern,
        )
        self._decoder = _decoder(self.settings)
        self._engine = _engine(self.settings)
        cv2.setNumThreads(threads)
        # glibc hands freed memory back to the kernel unless it has seen a block this large freed, and faulting it in
        # again for every picture costs a tenth of the time. The block is never touched, so it takes no memory itself.
        np.empty(24 << 20, np.uint8)

    @classmethod
    def from_settings(cls, settings: ReaderSettings) -> "Reader":
        return cls(**{field.name: getattr(settings, field.name) for field in fields(settings)})

    def variant(self, **changes: Any) -> "Reader":
        """A reader with some settings changed, which shares this one's networks where it can."""
        if changes.get("face") is not None:
            changes = {"engine": None, "model": None} | changes
        other = copy.copy(self)
        other.settings = replace(self.settings, **_checked(**changes))
        other._decoder = _decoder(other.settings)
        if _engine_key(other.settings) != _engine_key(self.settings):
            other._engine = _engine(other.settings)
        return other

    def read(self, picture: Any) -> Page:
        """Read a path, encoded bytes, a PIL image, or a grey or BGR uint8 array."""
        loaded = load_picture(picture, min_pixels=_FIRST_PIXELS)
        source, ridges = self._found(loaded.pixels)
        if source.shape[1] < loaded.width and (small_px := smaller_height_px(ridges)) < _LEGIBLE_PX:
            wanted = loaded.pixels.shape[0] * loaded.pixels.shape[1] * (_LEGIBLE_PX / small_px) ** 2
            larger = load_picture(picture, min_pixels=int(min(wanted, _MOST_PIXELS)))
            if larger.pixels.shape[1] > source.shape[1]:
                source, ridges = self._found(larger.pixels)
        results = self._read(source, ridges, turn=True, zoom=loaded.width / source.shape[1])
        found = [result for result in results if result.line]
        order = reading_order([result.ridge for result in found])
        return Page(tuple(line for index in order if (line := found[index].line)), loaded.width, loaded.height)

    def _found(self, pixels: np.ndarray) -> tuple[np.ndarray, list[Ridge]]:
        """The picture to cut strips from, and its lines."""
        plain = to_grey(pixels)
        grey = denoise(plain, self.settings.denoise)
        return pixels if grey is plain and has_colour(pixels) else grey, self._engine.find(grey)

    def find_lines(self, grey: np.ndarray, height_px: float | None = None) -> list[Ridge]:
        """The lines of a grey picture, unordered. `height_px`, the expected capital height, makes it cheaper."""
        return self._engine.find(to_grey(grey), height_px) if grey.size else []

    def read_lines(self, picture: np.ndarray, ridges: Sequence[Ridge], *, turn: bool = True) -> list[LineReading]:
        """One result for each ridge. With `turn`, a line that is upside down is read from its other end."""
        return self._read(picture, ridges, turn=turn, zoom=1.0)

    def _read(self, picture: np.ndarray, ridges: Sequence[Ridge], *, turn: bool, zoom: float) -> list[LineReading]:
        results = {}
        with shared_map(self.settings.threads) as shared:

            def score(some: Sequence[Ridge]) -> Iterator[Scores]:
                return chain.from_iterable(shared(partial(self._engine.score, picture), _batches(some)))

            scored = score_upright(score, ridges) if turn else zip(count(), ridges, score(ridges), strict=False)
            while some := list(islice(scored, _DECODED_LINES)):
                readings = self._decoder.decode_all(scores for _, _, scores in some)
                for (index, ridge, scores), reading in zip(some, readings, strict=True):
                    results[index] = self._placed(reading, ridge, scores, zoom)
        return [results[index] for index in range(len(ridges))]

    def _placed(self, reading: Reading, ridge: Ridge, scores: Scores, zoom: float) -> LineReading:
        asked_for = bool(self.settings.pattern or self.settings.charset)
        if not reading.spans or not is_text(reading, ridge, asked_for):
            return LineReading(ridge, None, reading.refusal)
        return LineReading(ridge, place_words(reading, scores.along_px, ridge, zoom))
