"""Timed text as SubRip (SRT) or WebVTT. Nothing that was read can become markup in either."""

import html
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

# SRT has no escapes. An invisible word joiner breaks up what players take for a tag, an ASS code or a cue's times.
_SRT_MARKUP = re.compile(r"<(?=.*>)|[{\\]|-(?=[ -] *>)|:(?=.*-[ -] *>)|&(?=#?\w+;)", re.DOTALL)
_WORD_JOINER = "\u2060"


class Cue(NamedTuple):
    """One subtitle. It is shown from `start_s` until just before `end_s`, and its `lines` run from top to bottom."""

    start_s: float
    end_s: float
    lines: tuple[str, ...]


def _times(cue: Cue, decimal_mark: str) -> str:
    return " --> ".join(
        f"{ms // 3_600_000:02}:{ms // 60_000 % 60:02}:{ms // 1000 % 60:02}{decimal_mark}{ms % 1000:03}"
        for ms in (round(1000 * cue.start_s), round(1000 * cue.end_s))
    )


def _text(cue: Cue) -> str:
    """Join a cue's lines, leaving no blank one, which would end the cue."""
    return "\n".join(" ".join(words) for line in cue.lines if (words := line.split()))


def srt_chunks(cues: Iterable[Cue]) -> Iterator[bytes]:
    """Yield an SRT file in UTF-8."""
    for number, cue in enumerate(cues, 1):
        text = _SRT_MARKUP.sub(rf"\g<0>{_WORD_JOINER}", _text(cue))
        yield f"{number}\n{_times(cue, ',')}\n{text}\n\n".encode()


def vtt_chunks(cues: Iterable[Cue]) -> Iterator[bytes]:
    """Yield a WebVTT file."""
    yield b"WEBVTT\n\n"
    for cue in cues:
        yield f"{_times(cue, '.')}\n{html.escape(_text(cue), quote=False)}\n\n".encode()


SUBTITLE_FORMATS = {"srt": srt_chunks, "vtt": vtt_chunks}
