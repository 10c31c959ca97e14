"""Read the places where a field may be, and choose its value. If they disagree, it has none."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from rapidfuzz.distance import Levenshtein

from edge_ocr.common.numbers import with_digits
from edge_ocr.common.results import FieldValue, Polygon
from edge_ocr.fields.kinds import are_same, is_code, is_full, locate
from edge_ocr.fields.labels import Labels
from edge_ocr.fields.places import Place, Rank, labelled_places, unlabelled_places
from edge_ocr.fields.reading import ValueReader
from edge_ocr.fields.runs import Run, Stretch
from edge_ocr.fields.totals import Amount, final_total, names_a_total
from edge_ocr.lexicon.presets.quantities import amount_of
from edge_ocr.settings.field import Field

# A page that has more places than this for one field is a list, and none of them is read.
_MAX_PLACES = 24
# Below this confidence, a reading that is one character away from a more confident one counts as its misreading.
_MISREAD = 0.5
# Each repeat of a value on the page removes this share of its uncertainty. One typeface repeats its own misreadings.
_REPEAT_WEIGHT = 0.7
# A false space is often read beside an apostrophe, as in "O' Brien" and "l' eau".
_ELISION = re.compile(r"(?<=\b[^\W\d_]) ?(['’]) (?=[^\W\d_])")


class Finding(NamedTuple):
    """What a picture shows of one field.

    Attributes
    ----------
    value : FieldValue, optional
        The value, whatever its confidence. None if there is only a label, or if there are several values.
    label : polygon, optional
        Where its label is.
    is_final : bool
        False if more of the same item could show a better value, or a second one.
    """

    value: FieldValue | None
    label: Polygon | None = None
    is_final: bool = True


class Chooser:
    """Finds the fields of text on one page."""

    def __init__(self, runs: Sequence[Run], labels: Labels, reader: ValueReader) -> None:
        self._runs, self._labels, self._reader = runs, labels, reader

    def find(self, field: Field) -> Finding | None:
        """Look for a field, by the first of its labels that is on the page. Gives None if there is no trace of it."""
        if not field.labels:
            return self._unlabelled(field)
        for label in field.labels:
            if places := labelled_places(field, label, self._labels):
                finding = self._labelled(field, label, places)
                return finding._replace(is_final=finding.is_final and label == field.labels[0])
        return None

    def _unlabelled(self, field: Field) -> Finding | None:
        stretches = [place.value for place in unlabelled_places(field, self._runs) if place.value]
        if len(stretches) > _MAX_PLACES and not is_code(field):
            return Finding(None)
        read = [(one, value) for one in stretches for value in self._reader.read(one, field) if value.confidence]
        if not read:
            return None
        value = self._agreed(field, [value for _, value in read])
        if value is None:  # the field's name may tell them apart
            named = {place.value for place in labelled_places(field, field.name.replace("_", " "), self._labels)}
            value = self._agreed(field, [value for stretch, value in read if stretch in named])
        return Finding(value, is_final=False)

    def _labelled(self, field: Field, label: str, places: list[Place]) -> Finding:
        # Exact labels beat qualified ones, even without a value. Within each kind, those with a value come first.
        best = min(places, key=lambda place: (place.rank == Rank.QUALIFIED, place.value is None, place.rank))
        if best.value is None or len(places) > _MAX_PLACES:
            return Finding(None, best.label and best.label.polygon)
        if field.preset == "money" and names_a_total(label):
            chosen = self._total(field, places)
        else:
            chosen = [place for place in places if place.value and place.rank == best.rank]
        values = [self._one_value(field, place) for place in chosen]
        best = chosen[0] if chosen else best
        return Finding(self._agreed(field, values), best.label and best.label.polygon, best.rank < Rank.QUALIFIED)

    def _one_value(self, field: Field, place: Place) -> FieldValue:
        """Read a place. If that gives no single value, the page's own text is returned with a confidence of 0."""
        assert place.value is not None
        values = self._reader.read(place.value, field)
        if len(values) != 1:
            return FieldValue(with_digits(place.value.text), 0.0, place.value.polygon)
        (value,) = values
        return value if field.preset or field.pattern else replace(value, text=_ELISION.sub(r"\1", value.text))

    def _total(self, field: Field, places: list[Place]) -> list[Place]:
        """Give the place of the final total, if the bill's arithmetic shows one."""
        printed, order = self._full_values(field), {run: index for index, run in enumerate(self._runs)}
        texts = {place: self._one_value(field, place).text for place in places if place.value}
        # Where other amounts have cents or a currency, a bare number has lost its point.
        totals = {one.value: one for one, text in texts.items() if one.value and (is_full(field, text) or not printed)}
        others = [one for one in printed if not any(_overlap(one, own) for own in totals)]
        rows = sorted([*totals, *others], key=lambda one: (order[one.run], one.start))
        amounts = [
            Amount(amount_of(texts[place]), True, place.rank < Rank.QUALIFIED)
            if (place := totals.get(one))
            else Amount(amount_of(with_digits(one.text)))
            for one in rows
        ]
        if not totals or (index := final_total(amounts)) is None:
            return []
        # The final total may be a later one that could not be read.
        unread = [one.label for one in places if one.label and one.value not in totals]
        is_last = all(order[label.run] < order[rows[index].run] for label in unread)
        return [totals[rows[index]]] if is_last or amounts[index].is_exact else []

    def _full_values(self, field: Field) -> list[Stretch]:
        found = (Stretch(run, start, end) for run in self._runs for start, end in locate(field, run.text))
        return [one for one in found if is_full(field, one.text)]

    def _agreed(self, field: Field, values: Sequence[FieldValue]) -> FieldValue | None:
        """Give the most confident value if the others agree with it. Repeats on the page raise its confidence."""
        if not values:
            return None
        best = max(values, key=lambda value: value.confidence)
        for other in values:
            is_misread = other.confidence < _MISREAD and Levenshtein.distance(other.text, best.text) <= 1
            if not (other is best or is_misread or (other.confidence and are_same(field, other.text, best.text))):
                return None
        if best.confidence < _MISREAD:
            return best
        prints = sorted(self._prints(field, best.text), reverse=True)
        uncertainty = 1 - best.confidence
        for confidence in prints[1:3]:
            uncertainty *= 1 - _REPEAT_WEIGHT * confidence
        return replace(best, confidence=1 - uncertainty)

    def _prints(self, field: Field, text: str) -> list[float]:
        """List the confidence with which each occurrence of a preset's value was read on the page."""
        if field.preset not in ("money", "date"):
            return []
        same = (one for one in self._full_values(field) if are_same(field, with_digits(one.text), text))
        return [min(token.word.confidence for token in one.tokens) for one in same]


def _overlap(one: Stretch, other: Stretch) -> bool:
    return one.run is other.run and one.start < other.end and other.start < one.end
