"""Play a clip through a stream, and compare what settled with what should have."""

import time
from collections import Counter
from dataclasses import dataclass

from edge_ocr import Event, Reader, Stream
from tools.benchmarks.stream.clips import Clip


@dataclass(frozen=True)
class Outcome:
    """`events` have their frame's index. `delays` are the frames from each value being whole to its settling."""

    events: list[tuple[int, Event]]
    faults: list[str]
    delays: list[int]
    costs_ms: list[float]


def play(clip: Clip, reader: Reader) -> Outcome:
    stream, events, costs_ms = Stream(reader, regions=clip.regions), [], []
    for index, (frame, timestamp) in enumerate(clip.frames()):
        start = time.process_time()
        events += [(index, event) for event in stream.feed(frame, timestamp)]
        costs_ms.append(1000 * (time.process_time() - start))
    settled = [(index, event) for index, event in events if event.type == "settled"]
    texts = [text for _, text in clip.values]
    wanted, got = Counter([*texts, *clip.fixed]), Counter(event.text for _, event in settled)
    faults = [f"missed {text!r}" for text in (wanted - got).elements()]
    faults += [f"extra {text!r}" for text in (got - wanted).elements()]
    changing = [(index, event) for index, event in settled if event.text in texts]
    if clip.one_id and len({event.id for _, event in changing}) > 1:
        faults.append("the id changed")
    delays = []
    if [event.text for _, event in changing] == texts:
        delays = [index - start for (index, _), (start, _) in zip(changing, clip.values, strict=True)]
    elif not faults:
        faults.append("out of order")
    return Outcome(events, faults, delays, costs_ms)
