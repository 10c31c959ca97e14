"""Propose a field from a tap on its label or on its value."""

import re
from collections.abc import Iterator, Sequence

import cv2
import numpy as np

from edge_ocr.common.results import Page, Point, Polygon
from edge_ocr.fields.kinds import is_full, locate
from edge_ocr.fields.labels import Labels, next_label_end
from edge_ocr.fields.places import labelled_places
from edge_ocr.fields.runs import Run, Stretch, find_runs, whole
from edge_ocr.settings.field import SYMBOLOGIES, Field

_REACH = 1.0  # a finger may miss a word by this many of its heights
_MAX_LABEL_CHARACTERS = 40
# The presets that have check digits, each with the shape of its codes.
_CHECKED = {"iban": r"[A-Z]{2}\d\d[A-Z\d]{11,30}", "container": r"[A-Z]{3}[UJZ]\d{7}", "vin": r"[A-HJ-NPR-Z\d]{17}"}
# The other presets, each with a further pattern that must be found: "2.45 kg" is no amount, and "12.30" no time.
_BY_FORM = {"date": "", "money": r"(?:\d|[^\w\s]|[A-Z]{3}|kr|zł|Kč)$", "clock": ":"}
_SPARE = 4  # the characters that a value may have beside its preset's part, such as a currency in letters


def suggest_fields(page: Page, point: Point, languages: Sequence[str]) -> Iterator[Field]:
    """Yield the fields that a tap on a freely read page may mean, the most specific first. There may be none."""
    for line in page.lines:
        if line.symbology and _distance(line.polygon, point) == 0:
            yield from (Field("code", barcode=kind) for kind in _symbologies(line.symbology))
            return
    runs = find_runs(page)
    tapped = min(runs, key=lambda run: _distance(whole(run).polygon, point), default=None)
    if tapped is None or _distance(whole(tapped).polygon, point) > _REACH * tapped.height:
        return
    if "<<" in tapped.text:
        yield Field("document", preset="mrz")
        return
    pairs = list(_pairs(tapped, point, runs, languages))
    if pairs:
        _, label, value = max(pairs)
        name = re.sub(r"\W+", "_", label.lower()).strip("_")
        yield from (Field(name, label, **kind) for kind in _kinds(value))
        yield Field(name, label)
    else:
        yield from (Field(kind.get("preset", "number"), **kind) for kind in _kinds(tapped.text))
        if re.search(r"\d", tapped.text):
            yield Field("code", pattern=_shape(tapped.text))


def _symbologies(name: str) -> Iterator[bool | str]:
    yield from (known for known in SYMBOLOGIES if name.startswith(known))
    yield True


def _distance(polygon: Polygon, point: Point) -> float:
    return max(-cv2.pointPolygonTest(np.array(polygon, np.float32), point, True), 0.0)


def _label_texts(run: Run) -> Iterator[str]:
    """Yield what may be labels in a run: the words before each colon, or else those before its first digit."""
    text, start = run.text, 0
    while colon := next_label_end(text, start):
        words = re.split(r"\S*\d\S*", text[start : colon.start()])[-1].split()
        yield " ".join(words[-1:] if start else words)
        start = colon.end()
    if not start:
        yield from re.split(r"\S*\d\S*", text)


def _pairs(
    tapped: Run, point: Point, runs: Sequence[Run], languages: Sequence[str]
) -> Iterator[tuple[float, str, str]]:
    """Yield each label and value of which the tapped run holds one, with a score of how well they pair."""
    above = [run for run in runs if whole(run).next_below() is tapped]
    for run in (tapped, *tapped.to_the_left()[:1], *above):
        for text in (text.strip(" .#:-–—") for text in _label_texts(run)):
            if len(text) > _MAX_LABEL_CHARACTERS or not re.search(r"[^\W\d_]{2}", text):
                continue
            labels = Labels(runs, [text], languages)
            for value, _, label in labelled_places(Field("value", text), text, labels):
                if value and label and label.run is run and tapped in (run, value.run):
                    yield _score(label, value, labels, point), text, value.text


def _score(label: Stretch, value: Stretch, labels: Labels, point: Point) -> float:
    has_colon = ":" in label.run.text[label.end : label.end + 3]
    miss = min(_distance(one.polygon, point) for one in (label, value)) / label.run.height
    signs = (
        (3.0, has_colon),
        (2.0, labels.is_ordinary(label.text)),
        (1.5, label.run.height < 1.1 * value.run.height),
        (1.0, not labels.is_ordinary(value.text)),
        (0.5, label.run.is_level_with(value.run)),
    )
    return sum(weight for weight, shown in signs if shown) - 4 * min(miss, 2)


def _kinds(text: str) -> Iterator[dict]:
    """Yield the presets and patterns that a value fits."""
    for preset, form in _CHECKED.items():
        if re.fullmatch(form, text.replace(" ", "")):
            yield {"preset": preset}
    for preset, sign in _BY_FORM.items():
        field = Field(preset, preset=preset)
        found = (text[start:end] for start, end in locate(field, text))
        if re.search(sign, text) and any(is_full(field, one) and len(text) - len(one) <= _SPARE for one in found):
            yield {"preset": preset}
    if text.isdecimal():
        yield {"pattern": r"\d+"}


def _shape(text: str) -> str:
    """Give a pattern for codes like this one, with as many letters and digits in the same places."""

    def generalised(match: re.Match[str]) -> str:
        kind = r"\d" if match[0].isdigit() else "[A-Z]" if re.fullmatch("[A-Z]+", match[0]) else None
        return (
            re.escape(match[0]).replace("\\ ", " ")
            if kind is None
            else kind + f"{{{len(match[0])}}}" * (len(match[0]) > 1)
        )

    return re.sub(r"\d+|[A-Z]+(?![a-z])|.", generalised, text)
