"""Play a clip, and compare the words that settle with those that must."""

import re
import statistics
import time
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from edge_ocr.apps.evaluate.measure import comparable
from edge_ocr.apps.labels import ClipLabel, LabelledClip
from edge_ocr.capture.frames import Notice
from edge_ocr.capture.recorded import is_video
from edge_ocr.capture.sources import open_source
from edge_ocr.common.errors import InputError
from edge_ocr.settings.camera import CameraSettings
from edge_ocr.stream import Stream

# Takes a frame and its time in seconds, and gives the lines that settle on it.
Feed = Callable[[np.ndarray, float], list[str]]

# A word without the punctuation around it. A number keeps its leading minus sign or decimal point.
_WORD = re.compile(r"(?:-?\.?(?=\d))?\w(?:\S*\w)?")


@dataclass(frozen=True, slots=True)
class ClipCase:
    """One clip's result.

    Attributes
    ----------
    settled : tuple of (float, str)
        The time in seconds and the text of each line that settled.
    right : int
        How many of the words that must settle did so.
    missed, wrong, repeated : tuple of str
        Words that never settled, that are not in the label, and that settled more often than the label has them.
    in_order : bool
        False if the label fixes an order, and the words came in another.
    cpu_s, worst_frame_s : float
        CPU time for all the frames and for the slowest, without decoding.
    """

    path: Path
    label: ClipLabel
    settled: tuple[tuple[float, str], ...]
    right: int
    missed: tuple[str, ...]
    wrong: tuple[str, ...]
    repeated: tuple[str, ...]
    in_order: bool
    frames: int = 0
    cpu_s: float = 0.0
    worst_frame_s: float = 0.0

    @property
    def score(self) -> float:
        """The F1 of words, with repeats counted as wrong; or the recall, if the label is open.

        It is 1 if nothing had to settle and nothing did.
        """
        weight = 1 if self.label.open else 2
        total = weight * self.right + len(self.missed) + len(self.wrong) + len(self.repeated)
        return weight * self.right / total if total else 1.0

    @property
    def exact(self) -> bool:
        return not self.faults()

    def faults(self) -> list[tuple[str, str]]:
        """List what went wrong, as the kind of fault and its words."""
        kinds = (("missed", self.missed), ("wrong", self.wrong), ("repeated", self.repeated))
        found = [(kind, " ".join(words)) for kind, words in kinds if words]
        return found if found or self.in_order else [("out of order", " ".join(text for _, text in self.settled))]


def _words(lines: Iterable[str], ignore_case: bool) -> list[str]:
    return _WORD.findall(comparable(" ".join(lines), ignore_case))


def compare(
    clip: LabelledClip,
    settled: Sequence[tuple[float, str]],
    frame_costs_s: Sequence[float] = (),
    *,
    ignore_case: bool = False,
) -> ClipCase:
    """Compare the lines that settled, each with its time, with a clip's label."""
    label = clip.label
    must, may, heard = (_words(lines, ignore_case) for lines in (label.must, label.may, [text for _, text in settled]))
    wanted, got = Counter(must), Counter(heard)
    extra = [] if label.open else [word for word in (got - wanted).elements() if word not in may]
    remaining = iter(heard)
    return ClipCase(
        clip.path,
        label,
        tuple(settled),
        right=(wanted & got).total(),
        missed=tuple((wanted - got).elements()),
        wrong=tuple(word for word in extra if word not in wanted),
        repeated=tuple(word for word in extra if word in wanted),
        in_order=not label.ordered or all(word in remaining for word in must),
        frames=len(frame_costs_s),
        cpu_s=sum(frame_costs_s),
        worst_frame_s=max(frame_costs_s, default=0.0),
    )


def settled_by(stream: Stream) -> Feed:
    """Return a `Feed` that passes frames to a stream."""
    return lambda frame, time_s: [event.text or "" for event in stream.feed(frame, time_s) if event.type == "settled"]


def measure(
    feed: Feed, clip: LabelledClip, camera: CameraSettings | None = None, *, ignore_case: bool = False
) -> ClipCase:
    """Pass every frame of a clip to `feed`, as `watch` would, and compare what settles with the label.

    Raises `InputError` if the clip cannot be played to its end, since its label is about all of it.
    """
    if not is_video(clip.path):
        raise InputError(f"{clip.path}: not a video")
    settled, costs_s = [], []
    with open_source(clip.path.absolute(), camera) as source:  # a clip may be named like a camera
        for frame in source:
            if isinstance(frame, Notice):
                raise InputError(frame.message)
            start = time.process_time()
            texts = feed(frame.pixels, frame.time_s)
            costs_s.append(time.process_time() - start)
            settled += [(round(frame.time_s, 3), text) for text in texts]
    return compare(clip, settled, costs_s, ignore_case=ignore_case)


def worst(cases: Sequence[ClipCase], count: int) -> list[ClipCase]:
    """Return the clips with the lowest scores, and none that was read exactly."""
    return sorted((case for case in cases if not case.exact), key=lambda case: case.score)[:count]


def summary(cases: Sequence[ClipCase]) -> dict[str, Any]:
    """Return the totals of one clip or more. `word_f1` is the mean of the clips' scores."""
    frames, cpu_s = sum(case.frames for case in cases), sum(case.cpu_s for case in cases)
    return {
        "count": len(cases),
        "exact": sum(case.exact for case in cases),
        "word_f1": statistics.fmean(case.score for case in cases),
        "words": sum(case.right + len(case.missed) for case in cases),
        **{kind: sum(len(getattr(case, kind)) for case in cases) for kind in ("missed", "wrong", "repeated")},
        "frames": frames,
        "cpu_s": round(cpu_s, 3),
        "mean_cpu_ms": round(1000 * cpu_s / max(frames, 1), 2),
        "max_cpu_ms": round(1000 * max(case.worst_frame_s for case in cases), 1),
    }


def table(totals: dict[str, Any]) -> list[tuple[str, str]]:
    """Format a `summary` as rows of a name and a value."""
    return [
        ("Settled exactly", "{exact} of {count} clips".format_map(totals)),
        ("Word F1", "{word_f1:.2%} (mean of the clips)".format_map(totals)),
        ("Words", "{missed} of {words} missed, {wrong} wrong, {repeated} repeated".format_map(totals)),
        ("CPU time a frame", "{mean_cpu_ms:.1f} ms (mean), {max_cpu_ms:.0f} ms (slowest)".format_map(totals)),
    ]
