"""Read a value's line again, and decode it under its own field's preset and pattern."""

from collections.abc import Callable
from dataclasses import replace

import cv2
import numpy as np

from edge_ocr.common.results import FieldValue, Polygon
from edge_ocr.common.ridge import BOTTOM, TOP, Ridge
from edge_ocr.common.scores import BLANK, Reading, Scores, Span
from edge_ocr.fields.kinds import compiled, is_code, locate
from edge_ocr.fields.runs import Run, Stretch
from edge_ocr.layout.flatten import corners_of
from edge_ocr.recognize.best_path import space_class
from edge_ocr.recognize.candidates import LineCandidates
from edge_ocr.settings.field import Field

# A recogniser marks a character near its middle. This much, in capital heights, reaches its side.
_OVERHANG = 0.45
_MAX_RIDGE_POINTS = 8
_SURE = 0.98
# A run that strays less than this from its chord, in capital heights, is read as a straight line.
_STRAIGHT = 0.12


class ValueReader:
    """Reads the values of one picture. Each run is read once, however many fields ask about it.

    Parameters
    ----------
    picture : uint8 array of shape (H, W) or (H, W, 3)
    zoom : float
        How many times larger the page's coordinates are than this picture's.
    reread : callable
        Reads a picture along a ridge.
    decode : callable
        Decodes a part of the scores of such a line for a field, with calibrated confidences.
    """

    def __init__(
        self,
        picture: np.ndarray,
        zoom: float,
        reread: Callable[[np.ndarray, Ridge], LineCandidates],
        decode: Callable[[LineCandidates, Scores, Field], Reading],
    ) -> None:
        self._picture, self._zoom, self._reread, self._decode = picture, zoom, reread, decode
        self._lines: dict[Run, LineCandidates] = {}

    def read(self, value: Stretch, field: Field) -> list[FieldValue]:
        """Give the field's values in a stretch: one, unless it holds none or several codes.

        A value that fails its preset's check has a confidence of 0.
        """
        if plain := _as_read(value, field):
            return [plain]
        mirrored = _is_mirrored(value.run)
        if value.run not in self._lines:
            picture = cv2.flip(self._picture, 1) if mirrored else self._picture
            self._lines[value.run] = self._reread(picture, self._ridge(value.run, mirrored))
        line = self._lines[value.run]
        scores, steps = line.best.scores, self._steps(value, line, field, mirrored)
        if not steps:
            return []
        # The step before the value is decoded too, unless it holds another character, such as a label's colon.
        before = max(steps.start - 1, 0)
        label_before, first_label = scores.probabilities[[before, steps.start]].argmax(axis=1)
        part = slice(before if label_before in (BLANK, first_label) else steps.start, steps.stop)
        scores = replace(scores, probabilities=scores.probabilities[part], along_px=scores.along_px[part])
        reading = self._decode(line, scores, field)
        if field.pattern and not field.preset and " " in value.text and len(reading.spans) <= 1:
            # A code is often printed in groups. Dropping each gap to fit the pattern lowers the confidence.
            reading = max(reading, self._decode(line, _without_spaces(scores), field), key=lambda one: one.confidence)

        def value_of(spans: tuple[Span, ...]) -> FieldValue:
            reach_px = _OVERHANG * line.ridge.height_px
            ends_px = scores.along_px[spans[0].first_step] - reach_px, scores.along_px[spans[-1].last_step] + reach_px
            tops, bottoms = line.ridge.sides(list(map(float, ends_px)), self._zoom)
            text, confidence = " ".join(span.text for span in spans), min(span.confidence for span in spans)
            if text.replace(" ", "") == value.text.replace(" ", ""):  # the page's first reading confirms it
                confidence = max(confidence, min(token.word.confidence for token in value.tokens))
            polygon = self._unmirrored((*tops, *bottoms[::-1])) if mirrored else (*tops, *bottoms[::-1])
            return FieldValue(text, 0.0 if reading.valid is False else confidence, polygon)

        if is_code(field):
            return [value_of((span,)) for span in reading.spans]
        if not reading.spans or (field.preset and len(locate(field, reading.text)) > 1):
            return []
        return [value_of(reading.spans)]

    def _points(self, polygon: Polygon, mirrored: bool) -> np.ndarray:
        """Give a polygon of the page as x + yj in the picture that is read."""
        points = corners_of(polygon) / self._zoom
        return self._picture.shape[1] - 1 - points.conjugate() if mirrored else points

    def _unmirrored(self, polygon: Polygon) -> Polygon:
        return tuple((round((self._picture.shape[1] - 1) * self._zoom - x, 1), y) for x, y in polygon)

    def _ridge(self, run: Run, mirrored: bool) -> Ridge:
        """Give the centre curve through a run's words, which may come from several lines."""
        corners = np.array([self._points(token.word.polygon, mirrored) for token in run.tokens])
        tops, bottoms = corners[:, :2].ravel(), corners[:, :1:-1].ravel()
        height_px = max(float(np.median(np.abs(bottoms - tops))) / (TOP + BOTTOM), 1.0)
        ends = tops + (bottoms - tops) * TOP / (TOP + BOTTOM)
        points = np.concatenate([ends[:1], (ends[1:-1:2] + ends[2:-1:2]) / 2, ends[-1:]])
        chord = points[-1] - points[0] or 1
        is_straight = np.abs(((points - points[0]) / chord).imag).max() * abs(chord) < _STRAIGHT * height_px
        points = points[np.linspace(0, len(points) - 1, 2 if is_straight else _MAX_RIDGE_POINTS).round().astype(int)]
        points = points[np.concatenate([[True], points[1:] != points[:-1]])] if not is_straight else points
        return Ridge(np.column_stack([points.real, points.imag]).astype(np.float32), height_px)

    def _steps(self, value: Stretch, line: LineCandidates, field: Field, mirrored: bool) -> range:
        """Give the steps of a line's scores that hold a stretch's characters."""
        run, scores, path = value.run, line.best.scores, line.best.output.path
        first, last = run.token_at(value.start), run.token_at(value.end - 1)
        centres = line.ridge.course(scores.along_px.astype(np.float64))[0]

        def step_before(index: int) -> int:
            before, after = (self._points(run.tokens[at].word.polygon, mirrored) for at in (index - 1, index))
            return int(np.abs(centres - (before[1:3].mean() + after[::3].mean()) / 2).argmin())

        low = step_before(first) if first else 0
        high = step_before(last + 1) if last + 1 < len(run.tokens) else len(centres)
        marks = [step for step, label in zip(path.steps, path.labels, strict=True) if scores.classes[label] != " "]
        inside = [step for step in marks if low <= step < high]
        if not field.preset:  # a preset drops the text that is glued to its value by itself
            lead, trail = (
                value.start - run.starts[first],
                run.starts[last] + len(run.tokens[last].word.text) - value.end,
            )
            if lead + trail >= len(inside):
                return range(0)
            low, high = inside[lead] if lead else low, inside[-trail] if trail > 0 else high
            inside = inside[lead:]
        # The steps before the first character count too, since one of them may nearly have held another.
        spaces = [step for step in path.steps if inside and low <= step < inside[0]]
        return range(min(spaces[-1] + 2, inside[0]) if spaces else low, high) if inside else range(0)


def _as_read(value: Stretch, field: Field) -> FieldValue | None:
    """Give a value as the page has it, if its confidence is very high and no preset has to rewrite it."""
    words = [token.word for token in value.tokens]
    confidence, is_whole = min(word.confidence for word in words), value.text == " ".join(word.text for word in words)
    fits = field.preset is None and (field.pattern is None or compiled(field.pattern).matches(value.text))
    return FieldValue(value.text, confidence, value.polygon) if fits and is_whole and confidence >= _SURE else None


def _without_spaces(scores: Scores) -> Scores:
    if (space := space_class(scores.classes)) == BLANK:
        return scores
    probabilities = scores.probabilities.copy()
    probabilities[:, BLANK] += probabilities[:, space]
    probabilities[:, space] = 0
    return replace(scores, probabilities=probabilities)


def _is_mirrored(run: Run) -> bool:
    corners = corners_of(run.tokens[0].word.polygon)
    return bool(((corners[3] - corners[0]) * (corners[1] - corners[0]).conjugate()).imag < 0)
