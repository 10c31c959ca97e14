"""Measure the error rates and the CPU time of reading pictures."""

import statistics
import time
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rapidfuzz.distance import Levenshtein

from edge_ocr.capture.pictures import open_document
from edge_ocr.common.labelled_picture import LabelledPicture
from edge_ocr.reader import Reader

JSON_VERSION = 1


@dataclass(frozen=True, slots=True)
class PictureCase:
    """One picture. `truth` and `text` are as they were compared: words with one space between them."""

    path: Path
    truth: str
    text: str
    character_errors: int
    word_errors: int
    cpu_s: float

    @property
    def error_rate(self) -> float:
        """The character error rate. Any text in a picture that has none counts as wholly wrong."""
        return self.character_errors / len(self.truth) if self.truth else float(bool(self.text))


def comparable(text: str, ignore_case: bool) -> str:
    """Return text in the form that is compared: composed characters, and one space between words."""
    return " ".join(unicodedata.normalize("NFC", text.casefold() if ignore_case else text).split())


def compare(path: Path, truth: str, text: str, cpu_s: float, *, ignore_case: bool = False) -> PictureCase:
    """Count the errors of a reading against its label."""
    truth, text = comparable(truth, ignore_case), comparable(text, ignore_case)
    errors = Levenshtein.distance(truth, text), Levenshtein.distance(truth.split(), text.split())
    return PictureCase(path, truth, text, *errors, cpu_s)


def measure(reader: Reader, picture: LabelledPicture, *, ignore_case: bool = False) -> PictureCase:
    """Read a picture and count its errors. The label of a PDF or a TIFF is the text of all its pages."""
    start = time.process_time()
    with open_document(picture.path) as document:
        text = "\n".join(reader.read(page).text for page in document)
    return compare(picture.path, picture.text, text, time.process_time() - start, ignore_case=ignore_case)


def worst(cases: Sequence[PictureCase], count: int) -> list[PictureCase]:
    """Return the pictures with the highest character error rates, and none that was read exactly."""
    wrong = [case for case in cases if case.character_errors]
    return sorted(wrong, key=lambda case: (-case.error_rate, -case.character_errors))[:count]


def summary(cases: Sequence[PictureCase]) -> dict[str, Any]:
    """Return the totals. A rate is all the errors over all the labels' length, or None if they have no length."""
    characters, words = sum(len(case.truth) for case in cases), sum(len(case.truth.split()) for case in cases)
    found = sum((Counter(case.truth.split()) & Counter(case.text.split())).total() for case in cases)
    read = sum(len(case.text.split()) for case in cases)
    times_ms = [1000 * case.cpu_s for case in cases]
    return {
        "version": JSON_VERSION,
        "pictures": len(cases),
        "exact": sum(not case.character_errors for case in cases),
        "characters": characters,
        "words": words,
        "character_error_rate": sum(case.character_errors for case in cases) / characters if characters else None,
        "word_error_rate": sum(case.word_errors for case in cases) / words if words else None,
        "word_recall": found / words if words else None,
        "word_f1": 2 * found / (words + read) if words else None,
        "median_cpu_ms": round(statistics.median(times_ms), 1) if cases else None,
        "max_cpu_ms": round(max(times_ms), 1) if cases else None,
    }


def table(totals: dict[str, Any]) -> list[tuple[str, str]]:
    """Format a `summary` as rows of a name and a value."""

    def percent(key: str, unit: str) -> str:
        return "no text in the labels" if totals[key] is None else f"{totals[key]:.2%} of {totals[unit]} {unit}"

    return [
        ("Read exactly", f"{totals['exact']} of {totals['pictures']} pictures"),
        ("Character error rate", percent("character_error_rate", "characters")),
        ("Word error rate", percent("word_error_rate", "words")),
        ("Found, in any order", percent("word_recall", "words")),
        ("CPU time a picture", f"{totals['median_cpu_ms']:.0f} ms (median), {totals['max_cpu_ms']:.0f} ms (slowest)"),
    ]
