"""Named values on a page: by their labels, by their presets or patterns, or as bar codes.

`runs` lays the text out, `labels` finds the labels, and `places` says where a value should then be. `reading` decodes
each such place under its own field's rules, and `choice` takes the value if they agree. docs/kiosks.md has the rules.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from edge_ocr.common.results import FieldValue, Line, Page, Polygon
from edge_ocr.fields.choice import Chooser, Finding
from edge_ocr.fields.kinds import compiled
from edge_ocr.fields.labels import Labels
from edge_ocr.fields.reading import ValueReader
from edge_ocr.fields.runs import find_runs
from edge_ocr.settings.field import Field

# `Page.fields` leaves out a value below this. Lower finds more of a poor picture, and more mistakes.
MIN_CONFIDENCE = 0.7
_NAME_FIELDS = ("surname", "given_names")


class Findings(NamedTuple):
    """What a picture shows of each field, by name, and all the lines that were read for that."""

    fields: dict[str, Finding]
    lines: tuple[Line, ...]

    def sure_values(self) -> dict[str, FieldValue]:
        """Give the values that can be trusted from this one picture."""
        values = {name: finding.value for name, finding in self.fields.items()}
        return {name: value for name, value in values.items() if value and value.confidence >= MIN_CONFIDENCE}


class FieldFinder:
    """Finds a set of fields on a page. The `needs_` attributes say which readings of the picture `find` requires."""

    def __init__(self, fields: Sequence[Field], languages: Sequence[str]) -> None:
        self._fields, self._languages = fields, languages
        self._labels = [label for field in fields for label in field.labels]
        self.needs_zone = any(field.preset == "mrz" for field in fields)
        self.needs_codes = any(field.barcode for field in fields)
        self.needs_text = any(field.labels or not (field.barcode or field.preset == "mrz") for field in fields)
        for field in fields:
            if field.pattern:
                compiled(field.pattern)  # so that a bad one is refused at once

    def find(self, page: Page, zone: Page, codes: Sequence[Line], reader: ValueReader) -> Findings:
        """Find the fields.

        Parameters
        ----------
        page : Page
            The picture, read with no constraint.
        zone : Page
            The same, read with the preset mrz.
        codes : sequence of Line
            Its bar codes.
        reader : ValueReader
            Reads the values of `page` again.
        """
        runs = find_runs(page)
        labels = Labels(runs, self._labels, self._languages)
        chooser, found = Chooser(runs, labels, reader), {}
        for field in self._fields:
            if field.barcode:
                finding = _code(field, codes, labels)
            else:
                finding = _zone_field(field.name, zone) if field.preset == "mrz" else chooser.find(field)
            if finding is not None:
                found[field.name] = finding
        return Findings(found, tuple(dict.fromkeys([*page.lines, *zone.lines, *codes])))


def _middle(polygon: Polygon) -> tuple[float, float]:
    return sum(x for x, _ in polygon) / len(polygon), sum(y for _, y in polygon) / len(polygon)


def _code(field: Field, codes: Sequence[Line], labels: Labels) -> Finding | None:
    """Find the one bar code of a field's kind and pattern, or of several the nearest to its label."""
    fitting = [
        code
        for code in codes
        if (field.barcode is True or (code.symbology or "").startswith(str(field.barcode)))
        and (field.pattern is None or compiled(field.pattern).matches(code.text))
    ]
    label = next((hit.label.polygon for text in field.labels for hit in labels.hits(text)), None)
    if not fitting or (field.labels and label is None):
        return None
    if label is not None:
        fitting = [min(fitting, key=lambda code: math.dist(_middle(code.polygon), _middle(label)))]
    code, is_ambiguous = fitting[0], len({code.text for code in fitting}) > 1
    return Finding(None if is_ambiguous else FieldValue(code.text, code.confidence, code.polygon), label, False)


def _zone_field(name: str, zone: Page) -> Finding | None:
    """Give one field of a machine-readable zone, with the confidence and the outline of the line that holds it."""
    if not zone.mrz or not (text := zone.mrz[name]):
        return None
    lines = [line for line in zone.lines if not line.symbology]
    has_names = [line for line in lines if line.valid is None]
    holding = [line for line in lines if str(text) in " ".join(line.text.replace("<", " ").split())]
    line = next(iter([one for one in holding if (one in has_names) == (name in _NAME_FIELDS)] or holding or lines))
    return Finding(FieldValue(str(text), line.confidence if zone.mrz["valid"] else 0.0, line.polygon))
