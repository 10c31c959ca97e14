"""Present a queue of items to one stream, and hold its records against what was printed."""

import random
import time
from dataclasses import dataclass, field

import edge_ocr
from tools.benchmarks.records.hand import FPS, Backdrop, Presentation, frames
from tools.benchmarks.records.items import FIELDS, DrawnItem, draw_item, new_item, twin_of

QUEUE_ITEMS = 10
_TWINS, _WAVED = 0.25, 0.2
# From one item's leaving to the next one's coming. Below zero, both are in the hand at once.
_GAPS_S = (-0.25, -0.1, 0.0, 0.2, 0.5, 1.8)


@dataclass
class Outcome:
    """What became of one item. `records` holds the delay and the fields' texts of each record that it was given."""

    item: DrawnItem
    start_s: float
    whole_s: float
    notes: str
    records: list[tuple[float, dict[str, str]]] = field(default_factory=list)

    @property
    def is_right(self) -> bool:
        """Whether it had exactly one record, with every field right."""
        return [texts for _, texts in self.records] == [self.item.truth]

    @property
    def wrong_fields(self) -> int:
        return sum(text != self.item.truth[name] for _, texts in self.records for name, text in texts.items())


def queue(seed: int, count: int = QUEUE_ITEMS) -> tuple[list[Outcome], list[tuple[float, Presentation]]]:
    """Make up a queue of items of one kind, with when and how each is presented."""
    dice, kind, start_s = random.Random(seed), list(FIELDS)[seed % len(FIELDS)], 0.3
    outcomes: list[Outcome] = []
    shown = []
    for _ in range(count):
        is_twin, waved = bool(outcomes) and dice.random() < _TWINS, dice.random() < _WAVED
        item = twin_of(outcomes[-1].item, dice) if is_twin else new_item(kind, dice)
        one = Presentation(draw_item(item), dice, waved=waved)
        whole_s = next((step / 100 for step in range(300) if one.is_whole(step / 100)), 0.5)
        outcomes.append(Outcome(item, start_s, start_s + whole_s, item.layout + ", twin" * is_twin + ", waved" * waved))
        shown.append((start_s, one))
        start_s += one.duration_s + dice.choice(_GAPS_S)
    return outcomes, shown


def play(reader: edge_ocr.Reader, seed: int, count: int = QUEUE_ITEMS) -> tuple[list[Outcome], float]:
    """Run a queue, and give its outcomes and the stream's CPU seconds for each second of video.

    A record's delay runs from the moment that its item is wholly in the frame, and includes that frame's CPU time.
    """
    outcomes, shown = queue(seed, count)
    stream, cpu_s, count = edge_ocr.Stream(reader.variant(fields=FIELDS[outcomes[0].item.kind])), 0.0, 0
    for time_s, frame in frames(Backdrop(seed), shown):
        began = time.process_time()
        records = [event for event in stream.feed(frame, time_s) if event.type == "record"]
        spent_s = time.process_time() - began
        cpu_s, count = cpu_s + spent_s, count + 1
        for record in records:
            texts = {name: value.text for name, value in record.fields.items()}
            # A complete record comes while its item is in view, and an incomplete one after it has gone.
            recent = [one for one in outcomes if one.start_s <= time_s][-2:]
            owner = max(reversed(recent), key=lambda one: len(texts.items() & one.item.truth.items()))
            owner.records.append((time_s + spent_s - owner.whole_s, texts))
    return outcomes, cpu_s * FPS / count
