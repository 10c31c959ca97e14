"""`Decoder` turns one line's `Scores` into words."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from edge_ocr.errors import SettingsError
from edge_ocr.scores import Reading, Scores, Span


class Decoder:
    """Decodes lines by their best path."""

    def __init__(
        self,
        *,
        languages: Sequence[str] = ("en",),
        words: Sequence[Path] = (),
        charset: str | None = None,
        pattern: str | None = None,
    ) -> None:
        self._russian = "ru" in languages
        self._charset = charset
        try:
            self._pattern = re.compile(pattern) if pattern else None
        except re.error as error:
            raise SettingsError(f"pattern {pattern!r}: {error}") from None

    def decode(self, scores: Scores) -> Reading:
        rows, classes = scores.probabilities, scores.classes
        if self._charset:
            rows = rows * [name in ("", " ") or bool(set(name) & set(self._charset)) for name in classes]
        best = rows.argmax(axis=1)
        steps = np.flatnonzero((np.diff(best, prepend=0) != 0) & (best != 0))
        names = [classes[label] for label in best[steps]]
        odds = rows[steps, best[steps]]
        spans = []
        for word in re.finditer(r"\S+", "".join(name[0] for name in names)):
            start, end = word.span()
            text = word[0]
            if self._russian and re.search("[А-я]", text):
                text = "".join(name[-1] for name in names[start:end])
            spans.append(Span(text, float(odds[start:end].prod()), int(steps[start]), int(steps[end - 1])))
        if not spans:
            return Reading()
        reading = Reading(tuple(spans), sum(span.confidence for span in spans) / len(spans))
        if self._pattern and not self._pattern.fullmatch(reading.text):
            return Reading(refusal=f"{reading.text!r} does not match the pattern")
        return reading
