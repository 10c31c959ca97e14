"""Tell one item from the next, and decide when its record is due. Nothing here looks at pixels or at a clock.

Each sight votes for whole values. One that contradicts the present item goes to a *challenger*, which takes over once
the contradicting value has settled, and is dropped if the present item is seen again first.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from rapidfuzz.distance import Levenshtein

from edge_ocr.common.results import FieldValue, Polygon
from edge_ocr.fields.kinds import are_same
from edge_ocr.settings.field import Field
from edge_ocr.settings.stream import StreamSettings
from edge_ocr.stream.records.sights import ItemSight, height_of

# How long a value must last to settle if it may be partly covered, or if it is nearly the value that was just in view.
_CROWDED_S, _NEAR_CHANGE_S = 3.0, 0.6
# The longest that a record waits for more of the item to come into view, and for an optional field that is doubtful.
_ARRIVING_S, _OPTIONAL_S = 1.0, 0.3
# An item whose values move faster than this, in line heights a second, is still arriving.
_ARRIVING_SPEED = 6.0
# An item of which only labels can be read is kept for this many times `hold_s`.
_LABEL_HOLDS = 3
# Two values keep their layout if the step between them changes by less than this many line heights.
_LAYOUT_SLACK = 2.5
_MAX_TALLIES = 8
_DOUBTFUL_VOTES = 2
_ANY_TEXT = Field("text")


@dataclass(slots=True)
class Tally:
    """The readings of one text. `clear` counts those in which nothing crowded it."""

    best: FieldValue
    first_s: float
    last_s: float
    count: int = 0
    clear: int = 0


class Finished(NamedTuple):
    """An item's record. `picture` is the best one that came with its sights."""

    fields: dict[str, FieldValue]
    missing: tuple[str, ...]
    picture: Any


@dataclass(slots=True)
class Item:
    """What has been read of one item.

    `run` holds the values of the latest sights that are linked to one another by a shared value, and `best_run` the
    fullest such set so far. A record never mixes two runs, since they may be two items.
    """

    seen_s: float
    tallies: dict[str, list[Tally]] = field(default_factory=dict)
    run: dict[str, Tally] = field(default_factory=dict)
    best_run: dict[str, Tally] = field(default_factory=dict)
    places: dict[str, Polygon] = field(default_factory=dict)  # where the values last stood together
    labelled: int = 0  # how many sights had a label
    is_leftover: bool = False  # it is only labels that stayed when an item went, as on a poster
    is_sent: bool = False
    is_interrupted: bool = False  # whether it was out of sight since its values were last read
    complete_s: float | None = None
    picture: Any = None
    pictured: Mapping[str, FieldValue] = field(default_factory=dict)

    @property
    def is_open(self) -> bool:
        """Whether its record is still to come."""
        return not (self.is_sent or self.is_leftover)


class Items:
    """Follows the item in view. `item` is that item, or None."""

    def __init__(self, fields: Sequence[Field], settings: StreamSettings) -> None:
        self._fields, self._settings = {one.name: one for one in fields}, settings
        self.item: Item | None = None
        self._challenger: Item | None = None
        self._leftovers: dict[str, tuple[str, dict[str, Polygon]]] = {}
        self._last, self._last_s, self._is_arriving = ItemSight(), -math.inf, False

    @property
    def is_waiting(self) -> bool:
        """Whether another reading could bring a record."""
        return self._challenger is not None or (self.item is not None and self.item.is_open)

    def is_recorded(self, item: Item) -> bool:
        """Tell whether what is in view is known to be an item that has had its record."""
        is_whole = self.settled(item, item.run).keys() >= self.settled(item, item.best_run).keys()
        return item.is_sent and is_whole and self._challenger is None

    def see(self, sight: ItemSight, now_s: float, picture: Any = None) -> list[Finished]:
        """Take in one reading. `picture` is called for the frame, if that is an item's best so far."""
        self._is_arriving = sight.line_count > self._last.line_count or sight.runs_off or self._moves(sight, now_s)
        self._last, self._last_s = sight, now_s
        if self.item is None and (sight.values or sight.has_label):
            self.item = Item(now_s)
        if (item := self.item) is None:
            return []
        item.labelled += sight.has_label and not item.is_leftover
        values = self._without_leftovers(item, {**sight.codes, **sight.values} if sight.values else {})
        if not values:
            for one in filter(None, (item, self._challenger)):
                one.run, one.is_interrupted = {}, True
        elif not self._contradicted(item, values):
            if self._challenger and self._refutes(self._challenger, values, now_s):
                self._challenger = None
            item.is_interrupted &= self._challenger is not None
            self._add(item, values, sight, now_s, picture)
        else:
            if self._challenger is None or self._refutes(self._challenger, values, now_s):
                self._challenger = Item(now_s)
            self._add(self._challenger, values, sight, now_s, picture)
        return self.wait(now_s)

    def wait(self, now_s: float, *, unchanged: bool = False) -> list[Finished]:
        """Let time pass. If the picture is `unchanged`, the values of the last sight have lasted this long too."""
        if (item := self.item) is None:
            return []
        for one in filter(None, (item, self._challenger)):
            for tally in one.run.values() if unchanged else ():
                if tally.last_s >= self._last_s:
                    tally.last_s = now_s
        if self._last.values or self._last.cut or (self._last.has_label and not item.tallies):
            item.seen_s = now_s
        finished = self._take_over()
        if now_s - item.seen_s <= self._settings.hold_s * (_LABEL_HOLDS if self._last.traces else 1):
            return finished + self._due(now_s)
        finished += self.flush()
        self.item, self._challenger = Item(now_s, is_leftover=True) if self._last.has_label else None, None
        return finished

    def flush(self) -> list[Finished]:
        """Give the record of the item in view, if it has had none, with whatever has settled."""
        if (item := self.item) is None or item.is_sent:
            return []
        was_there = self.settled(item, item.best_run) or item.labelled > self._settings.settle_readings
        return [self._finish(item, item.best_run)] if was_there else []

    def settled(self, item: Item, run: Mapping[str, Tally]) -> dict[str, Tally]:
        """Give the fields of a run that have settled."""
        return {name: run[name] for name in self._fields if name in run and self._is_settled(item, name, run[name])}

    def _is_settled(self, item: Item, name: str, tally: Tally) -> bool:
        settings, lasted_s = self._settings, tally.last_s - tally.first_s
        others = (other for other in item.tallies[name] if other is not tally)
        # However often a text was read doubtfully, as from afar, it delays a sure one only a little.
        rivals = max(
            (one.count if self._is_sure(one) else min(one.count, _DOUBTFUL_VOTES) for one in others), default=0
        )
        return (
            tally.count - rivals >= settings.settle_readings
            and self._is_sure(tally)
            and (settings.settle_readings == 1 or lasted_s >= settings.settle_s)
            and (tally.clear >= settings.settle_readings or lasted_s >= _CROWDED_S)
        )

    def _is_sure(self, tally: Tally) -> bool:
        return tally.best.confidence >= self._settings.min_confidence

    def _same(self, name: str, one: str, other: str) -> bool:
        return are_same(self._fields.get(name) or _ANY_TEXT, one, other)

    def _tally(self, item: Item, name: str, value: FieldValue) -> Tally | None:
        return next((one for one in item.tallies.get(name, ()) if self._same(name, one.best.text, value.text)), None)

    def _leader(self, item: Item, name: str) -> Tally | None:
        """Give the most read of a field's texts that were ever read surely."""
        return max(filter(self._is_sure, item.tallies.get(name, ())), key=lambda one: one.count, default=None)

    def _contradicted(self, item: Item, values: Mapping[str, FieldValue]) -> list[str]:
        """Name the values that show another item than this one, or else a misreading."""
        names = []
        for name, value in values.items():
            if (leader := self._leader(item, name)) is None or self._same(name, leader.best.text, value.text):
                continue
            # Any other text may change or be misread. It counts only if it is plainly new, and came after a gap.
            is_new = item.is_interrupted and leader.count > 1 and not _is_near(leader.best.text, value.text)
            if name in self._fields or is_new:
                names.append(name)
        return names

    def _refutes(self, challenger: Item, values: Mapping[str, FieldValue], now_s: float) -> bool:
        """Tell whether a challenger was a misreading: a sight has another value of a field, or it is long gone."""
        known = (name for name in values if name in self._fields and name in challenger.tallies)
        is_other = any(self._tally(challenger, name, values[name]) is None for name in known)
        return is_other or now_s - challenger.seen_s > self._settings.hold_s

    def _add(self, item: Item, values: Mapping[str, FieldValue], sight: ItemSight, now_s: float, picture: Any) -> None:
        run, item.is_leftover, item.seen_s = {}, False, now_s
        for name, value in values.items():
            if (tally := self._tally(item, name, value)) is None:
                if name not in self._fields and len(item.tallies) > len(self._fields) + _MAX_TALLIES:
                    continue
                tally = Tally(value, now_s, now_s)
                rivals = sorted(item.tallies.get(name, ()), key=lambda one: -one.count)
                item.tallies[name] = [*rivals[: _MAX_TALLIES - 1], tally]
            tally.count, tally.clear, tally.last_s = tally.count + 1, tally.clear + (name not in sight.crowded), now_s
            tally.best = max(tally.best, value, key=lambda one: one.confidence)
            run[name] = tally
        is_linked = any(item.run.get(name) is tally for name, tally in run.items())
        item.run = item.run | run if is_linked else run
        if len(self.settled(item, item.run)) >= len(self.settled(item, item.best_run)):
            item.best_run = item.run
        own = {name: value for name, value in values.items() if name in self._fields}
        if len(own) >= len(item.places):
            item.places = {name: value.polygon for name, value in own.items()}
        if picture and not item.is_sent and _quality(own) > _quality(item.pictured):
            item.picture, item.pictured = picture(), own

    def _without_leftovers(self, item: Item, values: dict[str, FieldValue]) -> dict[str, FieldValue]:
        """Leave out what is still in view of the last item while the next one comes in.

        A value that both items share, such as an address, keeps its place relative to those that changed. One that is
        left over has stayed in view, and does not.
        """
        changed = [name for name in self._contradicted(item, values) if name in self._fields]
        for name, value in values.items() if changed else ():
            has_stayed = name in item.run and item.run[name] is self._tally(item, name, value)
            if has_stayed and name not in changed and name in item.places:
                self._leftovers.setdefault(
                    name, (value.text, {one: item.places.get(one, ()) for one in (name, *changed)})
                )
        self._leftovers = {
            name: (text, places)
            for name, (text, places) in self._leftovers.items()
            if name in values and self._same(name, text, values[name].text) and not _keeps_layout(name, places, values)
        }
        if not self._leftovers:
            return values
        return {name: value for name, value in values.items() if name in self._fields and name not in self._leftovers}

    def _take_over(self) -> list[Finished]:
        """Let the challenger become the item in view, if it has proved to be another."""
        item, challenger = self.item, self._challenger
        if item is None or challenger is None:
            return []
        sure = {name: tally for name, tally in challenger.run.items() if self._is_settled(challenger, name, tally)}
        changed = self._contradicted(item, {name: tally.best for name, tally in sure.items()})
        if not changed:
            return []
        was_settled = [
            name for name in changed if (one := self._leader(item, name)) and self._is_settled(item, name, one)
        ]
        if len(changed) == 1 and was_settled and (leader := self._leader(item, changed[0])):
            new = sure[changed[0]]
            if new.last_s - new.first_s < _proof_s(item, leader.best.text, new):
                return []
        is_other = was_settled and (item.is_interrupted or len(was_settled) > 1)
        finished = self.flush() if is_other else []
        self.item, self._challenger, challenger.is_interrupted = challenger, None, False
        return finished

    def _due(self, now_s: float) -> list[Finished]:
        if (item := self.item) is None or item.is_sent or self._challenger is not None:
            return []
        settled = self.settled(item, item.run)
        if not settled or any(one.required and one.name not in settled for one in self._fields.values()):
            return []
        item.complete_s = now_s if item.complete_s is None else item.complete_s
        waited_s, absent = now_s - item.complete_s, self._fields.keys() - settled.keys()
        if self._is_arriving and (absent or self._last.provisional) and waited_s < _ARRIVING_S:
            return []
        if absent & self._last.traces and waited_s < _OPTIONAL_S:
            return []
        return [self._finish(item, item.run)]

    def _finish(self, item: Item, run: Mapping[str, Tally]) -> Finished:
        values = {}
        for name, tally in self.settled(item, run).items():
            shown = item.pictured.get(name)
            is_shown = shown is not None and self._same(name, shown.text, tally.best.text)
            values[name] = replace(tally.best, polygon=shown.polygon) if shown and is_shown else tally.best
        missing = tuple(name for name, one in self._fields.items() if one.required and name not in values)
        picture, item.picture, item.is_sent = item.picture, None, True
        return Finished(values, missing, picture)

    def _moves(self, sight: ItemSight, now_s: float) -> bool:
        pairs = (
            (value.polygon, old.polygon) for name, value in sight.values.items() if (old := self._last.values.get(name))
        )
        limit = _ARRIVING_SPEED * (now_s - self._last_s)
        return any(math.dist(new[0], old[0]) > limit * height_of(new) for new, old in pairs)


def _is_near(one: str, other: str) -> bool:
    """Tell whether one text could be the other, misread or partly hidden."""
    return one in other or other in one or Levenshtein.distance(one, other) <= 1


def _proof_s(item: Item, old: str, new: Tally) -> float:
    """Give how long the only value that differs from an item's must last, to show that this is another item."""
    if new.best.text in old:  # the rest of it may be hidden
        is_clear = 2 * new.clear > new.count
        return math.inf if not is_clear else _NEAR_CHANGE_S if item.is_interrupted else _CROWDED_S
    return _NEAR_CHANGE_S if _is_near(old, new.best.text) and item.is_sent and not item.is_interrupted else 0.0


def _quality(values: Mapping[str, FieldValue]) -> tuple[int, float]:
    return len(values), sum(value.confidence for value in values.values())


def _step(origin: Polygon, target: Polygon) -> complex:
    """Give the step from one outline's start to another's, along and across the first, in its heights."""
    down = complex(*origin[-1]) - complex(*origin[0])
    return (complex(*target[0]) - complex(*origin[0])) / (down or 1)


def _keeps_layout(name: str, places: Mapping[str, Polygon], values: Mapping[str, FieldValue]) -> bool:
    """Tell whether a value stands where it did, relative to the others of `places`."""
    others = [other for other, place in places.items() if other != name and place and other in values]
    steps = [(_step(places[name], places[one]), _step(values[name].polygon, values[one].polygon)) for one in others]
    return bool(steps) and all(abs(now - then) < _LAYOUT_SLACK + 0.2 * abs(then) for then, now in steps)
