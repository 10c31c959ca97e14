"""Decide which frames to read for the fields, and tell the person at the kiosk what to do."""

import math
from collections.abc import Sequence

import numpy as np

from edge_ocr.common.events import Event, ItemState, Prompt
from edge_ocr.common.results import Box
from edge_ocr.reader import Reader
from edge_ocr.settings.stream import StreamSettings
from edge_ocr.stream.change import ChangeDetector
from edge_ocr.stream.frames import StreamFrame
from edge_ocr.stream.records.items import Finished, Items
from edge_ocr.stream.records.sights import ItemSight, sight_of

# While the picture changes, frames are read this far apart: if a record is pending, if there is other text or an item
# that has had its record, and if there is no text. Lower answers sooner, for more CPU.
_PENDING_STEP_S, _TEXT_STEP_S, _EMPTY_STEP_S = 0.06, 0.19, 0.49
# A still picture is checked this often.
_STILL_STEP_S = 0.12
# After a still picture starts to change, an item is expected for this long.
_EXPECTING_S = 1.5
# A pending item that gains nothing for this long is read at the slower rate.
_STALLED_S = 3.0
# A picture that does not seem to change is still read this often: if a record is pending, and if not.
_PENDING_REFRESH_S, _REFRESH_S = 1.0, 30.0
_SMALL_LINE_PX = 16.0
_SOON_S = 0.5  # after this long, someone whose finger may be on a value is told so
# The thanks, or the apology, stays for this long after the item has gone. Text that is newer is taken for an item.
_FAREWELL_S, _NEW_TEXT_S = 2.0, 5.0
_UNCONFIRMED_S = 0.7  # the thanks outlasts a blurred view for this long, as when the item is taken away


class Recorder:
    """Turns frames into `record` events, for a reader that has fields. `state` describes the item in view."""

    def __init__(self, reader: Reader, settings: StreamSettings) -> None:
        self._reader, self._settings, self._fields = reader, settings, reader.settings.wanted_fields
        self._items = Items(self._fields, settings)
        self._has_codes = any(field.barcode for field in self._fields)
        self._change: ChangeDetector | None = None
        self._size, self._sight = (0, 0), ItemSight()
        self._checked_s = self._read_s = self._gained_s = self._text_since_s = self._finished_s = -math.inf
        self._changed_s = self._woke_s = self._recorded_s = -math.inf
        self._owed = 0  # how many more times the present picture is to be read
        self._gained = 0  # the most values of the pending item that one frame has shown; `_gained_s` is when
        self._finished: Finished | None = None
        self.state = ItemState()

    def feed(
        self, pixels: np.ndarray, now_s: float, boxes: Sequence[Box] | None, *, has_text: bool, has_news: bool
    ) -> list[Event]:
        """Take in one frame, and give its records. Their time is left for the caller.

        `has_text` says whether the stream follows any line, and `has_news` whether one of them just changed.
        """
        if has_news:
            self._owed = max(self._owed, 1)
        if now_s - self._checked_s < self._step_s(now_s, has_text) / self._settings.effort:
            return []
        self._checked_s, frame = now_s, StreamFrame(pixels, now_s)
        if self._change is None or frame.size != self._size:
            self._change, self._size, self._owed = ChangeDetector(frame), frame.size, self._readings_of_a_still
        elif self._change.update(frame) is not None:
            self._woke_s = now_s if now_s - self._changed_s > _EMPTY_STEP_S + _STILL_STEP_S else self._woke_s
            self._owed, self._changed_s = self._readings_of_a_still, now_s
        is_pending = self._items.is_waiting and now_s - self._gained_s < _REFRESH_S
        if self._owed or now_s - self._read_s >= (_PENDING_REFRESH_S if is_pending else _REFRESH_S):
            finished = self._read(frame, boxes)
        else:
            finished = self._items.wait(now_s, unchanged=True)
        return self._events(finished, now_s)

    def flush(self, now_s: float) -> list[Event]:
        """Give the record of an item that has had none, because no more frames are coming for now.

        An item that has had its record is remembered, so that it gets no second one when the camera is back.
        """
        self._change, self._sight = None, ItemSight()
        return self._events(self._items.flush(), now_s)

    @property
    def _readings_of_a_still(self) -> int:
        return self._settings.settle_readings + 1

    def _step_s(self, now_s: float, has_text: bool) -> float:
        is_new = now_s - max(self._gained_s, self._text_since_s) < _STALLED_S
        if is_new and (self._items.is_waiting or (self._items.item is None and has_text)):
            return _PENDING_STEP_S
        if self._changed_s < self._checked_s or (now_s - self._woke_s < _EXPECTING_S and not self._sight.values):
            return _STILL_STEP_S
        return _TEXT_STEP_S if has_text or self._items.item or self._has_codes else _EMPTY_STEP_S

    def _read(self, frame: StreamFrame, boxes: Sequence[Box] | None) -> list[Finished]:
        before, was_waiting = self._sight, self._items.is_waiting
        findings = self._reader.find_fields(frame.for_reader, boxes)
        self._sight = sight = sight_of(findings, self._fields, frame.level(0))
        finished = self._items.see(sight, frame.time_s, frame.pixels.copy)
        self._read_s, self._owed = frame.time_s, max(self._owed - 1, 0) if self._items.is_waiting else 0
        if sight.line_count > before.line_count + 1:
            self._text_since_s = frame.time_s
        if len(sight.values) > self._gained or (self._items.is_waiting and not was_waiting):
            self._gained_s = frame.time_s
        self._gained = max(self._gained, len(sight.values)) if was_waiting and sight.traces else len(sight.values)
        return finished

    def _events(self, finished: Sequence[Finished], now_s: float) -> list[Event]:
        if finished:
            self._finished, self._finished_s = finished[-1]._replace(picture=None), now_s
        if (state := self._described(now_s)) != self.state:
            self.state = state
        return [Event.record(one.fields, one.missing, one.picture) for one in finished]

    def _described(self, now_s: float) -> ItemState:
        item, sight, last = self._items.item, self._sight, self._finished
        here = {name: value.polygon for name, value in sight.values.items()}
        is_shown = item is not None and not item.is_leftover and bool(sight.traces)
        if not is_shown or (item is not None and self._items.is_recorded(item)):
            self._recorded_s = now_s
        # The thanks must not stay on for the next item, while too little of it can be read to tell the two apart.
        is_other = is_shown and item is not None and (item.is_open or now_s - self._recorded_s > _UNCONFIRMED_S)
        if last and not is_other and ((item and item.is_sent) or now_s - self._finished_s < _FAREWELL_S):
            return ItemState("sorry" if last.missing else "thanks", last.fields, frozenset(last.fields), here)
        if item is None or not (item.is_open or is_other):
            is_small = now_s - self._text_since_s < _NEW_TEXT_S and 0 < sight.height_px < _SMALL_LINE_PX
            return ItemState("closer" if is_small else "show")
        settled = self._items.settled(item, item.run or item.best_run) if item.is_open else {}
        values = {**sight.values, **{name: tally.best for name, tally in settled.items()}}
        return ItemState(self._prompt(now_s), values, frozenset(settled), here)

    def _prompt(self, now_s: float) -> Prompt:
        sight = self._sight
        if not sight.line_count and not sight.traces:
            return "show"
        lacks = any(field.required and field.name not in sight.values for field in self._fields)
        if sight.cut or (lacks and sight.runs_off):
            return "centre"
        if 0 < sight.height_px < _SMALL_LINE_PX:
            return "closer"
        return "still" if now_s - self._gained_s < (_SOON_S if sight.crowded else _STALLED_S) else "uncover"
