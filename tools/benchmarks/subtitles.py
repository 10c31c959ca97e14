"""Draw a film with burnt-in subtitles, read it with `edge-ocr read`, and score the cues. It needs `ffmpeg`.

    python -m tools.benchmarks.subtitles FOLDER [--seconds 600] [--rows 1080] [--style outline] [--seed 0]

The film has a cue every three seconds on average, over scenes that pan, stand still and cut. Some scenes are nearly
white, and most have signs, which pass through the subtitles' band. Two logos never leave. Cues come back to back, are
repeated after a short gap, or differ from the last by one digit. A film that is already in FOLDER is used again.
"""

import argparse
import itertools
import os
import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
from PIL import Image, ImageDraw, ImageFont

FPS = 24
FONTS = {"outline": "DejaVuSans", "shadow": "DejaVuSerif-Bold", "box": "DejaVuSansMono", "plain": "DejaVuSans-Bold"}
_SHORT = "No.|Yes.|Why?|Wait!|Go on.|Thank you.|Hello?|Come in.|Not yet.|Oh.|I know.|Really?".split("|")
_STARTS = "I think|She said|Perhaps|Tell him|We both know|I'm afraid|You forgot|They say|Of course,|Listen,".split("|")
_NOUNS = "the train|your brother|our captain|that letter|the doctor|Maria|his money|the last boat|Mr. Quigley".split(
    "|"
)
_ENDS = (
    "will be here by 9:30.|never left the harbour.|isn't coming back...|was in the garden, too.|has just arrived!|"
    "went to Lisbon in 1987.|can't wait any longer.|is missing again?|came on Friday, as usual."
).split("|")
_SIGNS = "HOTEL|Platform 4|OPEN|Fresh bread|NO PARKING|Baker Street|EXIT|Tickets".split("|")


class Cue(NamedTuple):
    first: int  # frames, of which `end` is the first without the cue
    end: int
    text: str


def _text(rng: np.random.Generator) -> str:
    start, noun, end, short = (str(rng.choice(some)) for some in (_STARTS, _NOUNS, _ENDS, _SHORT))
    sentence = f"{noun[0].upper()}{noun[1:]} {end}"
    forms = [short, sentence, f"{start} {noun}\n{end}", f"- {sentence}\n- {short}", f"Try room {rng.integers(10, 98)}."]
    return forms[rng.choice(len(forms), p=[0.2, 0.3, 0.3, 0.12, 0.08])]


def script(seconds: int, seed: int) -> list[Cue]:
    """Make up a film's cues."""
    rng, texts, gaps = np.random.default_rng(seed), [_SHORT[0]], [FPS]
    while len(texts) < seconds // 3:
        text, gap = _text(rng), int(rng.choice([0, 2, 6, 20, 50]))
        if texts[-1].startswith("Try") and rng.random() < 0.6:
            text, gap = f"Try room {int(texts[-1][9:-1]) + 1}.", 0
        elif rng.random() < 0.06:
            text = texts[-1]
        gaps.append(max(gap, 2) if text == texts[-1] else gap)
        texts.append(text)
    shares = np.array([len(text) * rng.uniform(0.7, 1.3) for text in texts])
    spare = (seconds - 1) * FPS - sum(gaps) - len(texts) * FPS // 2
    lengths = FPS // 2 + (spare * shares / shares.sum()).astype(int)
    ends = np.cumsum(lengths + gaps)
    return [Cue(int(end - length), int(end), text) for end, length, text in zip(ends, lengths, texts, strict=True)]


class _Lettering:
    """Text that is drawn once, and laid over the planes of many frames."""

    def __init__(self, text: str, size_px: int, style: str) -> None:
        font, edge = ImageFont.truetype(f"{FONTS[style]}.ttf", size_px), max(1, round(size_px / 18))
        width = (int(max(map(font.getlength, text.split("\n")))) + size_px) // 2 * 2
        pitch = round(0.62 * size_px) * 2
        picture = Image.new("LA", (width, pitch * (text.count("\n") + 1)), (0, 190 if style == "box" else 0))
        draw = ImageDraw.Draw(picture)
        for row, line in enumerate(text.split("\n")):
            x, y = width // 2, row * pitch + pitch // 2
            if style == "shadow":
                draw.text((x + edge, y + edge), line, (16, 255), font, "mm")
            draw.text(
                (x, y), line, (235, 255), font, "mm", stroke_width=edge * (style == "outline"), stroke_fill=(16, 255)
            )
        self._grey, alpha = cv2.split(np.array(picture))
        self._alpha = alpha.astype(np.float32) / 255
        self._half = cv2.resize(self._alpha, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)

    def lay(self, planes: list[np.ndarray], centre_x: float, bottom_y: float) -> None:
        rows, columns = self._grey.shape
        top, left = int(bottom_y - rows) // 2, int(centre_x - columns / 2) // 2
        neutral = np.full(self._half.shape, 128, np.uint8)
        layers = [(2, self._grey, self._alpha), (1, neutral, self._half), (1, neutral, self._half)]
        for plane, (zoom, ink, alpha) in zip(planes, layers, strict=True):
            part = plane[zoom * top :, zoom * left :][: len(ink), : ink.shape[1]]
            part[:] = cv2.blendLinear(ink, part, alpha, 1 - alpha)


def _scenes(rows: int, columns: int, rng: np.random.Generator, brightest: int) -> Iterator[list[np.ndarray]]:
    """Yield the Y, U and V planes of frames without end."""
    height, width = rows * 3 // 2, columns * 3 // 2
    while True:
        low, high = np.minimum([(16, 110), (30, 220), (30, 220), (170, 235)][rng.integers(4)], brightest)
        grey = cv2.resize(
            rng.integers(low - 1, high, (14, 24), np.uint8), (width, height), interpolation=cv2.INTER_CUBIC
        )
        for _ in range(150):
            x, y, across, down = (rng.random(4) * (width, height, rows / 4, rows / 4)).astype(int).tolist()
            shade = int(rng.integers(low - 1, high))
            cv2.rectangle(grey, (x, y), (x + across, y + down), shade, int(rng.choice([-1, 2, 5])))
        grain = cv2.resize(rng.integers(0, 24, (height // 6, width // 6), np.uint8), (width, height))
        grey = cv2.addWeighted(cv2.blur(grey, (3, 3)), 1, grain, 1, -12)
        canvas = [grey, *(cv2.resize(rng.integers(96, 160, (6, 9), np.uint8), (width // 2, height // 2)) for _ in "uv")]
        for sign in rng.choice(_SIGNS, rng.integers(5)):
            lettering = _Lettering(str(sign), int(rows * rng.uniform(0.03, 0.09)), str(rng.choice(["box", "plain"])))
            lettering.lay(canvas, width * rng.uniform(0.15, 0.85), height * rng.uniform(0.15, 0.95))
        start, end = rng.random((2, 2)) * (height - rows, width - columns) / 2
        for top, left in np.linspace(start, start if rng.random() < 0.2 else end, rng.integers(2 * FPS, 9 * FPS)):
            yield [
                plane[zoom * int(top) :, zoom * int(left) :][: rows * zoom // 2, : columns * zoom // 2].copy()
                for plane, zoom in zip(canvas, (2, 1, 1), strict=True)
            ]


def draw_film(path: Path, cues: list[Cue], frames: int, rows: int, style: str = "outline", seed: int = 0) -> None:
    """Write an H.264 film of 16:9. Text without a dark edge or box gets no scene that is as bright as itself."""
    columns = rows * 8 // 9 * 2
    command = f"ffmpeg -v error -y -f rawvideo -pix_fmt yuv420p -s {columns}x{rows} -r {FPS} -i - -threads 1"
    command += " -c:v libx264 -preset ultrafast -crf 23 -x264-params cabac=1:deblock=1:bframes=2"
    logo, address = _Lettering("TV 7", rows // 20, "plain"), _Lettering("films.example", rows // 36, "shadow")
    scenes = _scenes(rows, columns, np.random.default_rng(seed), 170 if style == "plain" else 255)
    shown = {frame: cue for cue in cues for frame in range(cue.first, cue.end)}
    with subprocess.Popen([*command.split(), path], stdin=subprocess.PIPE) as encoder:
        for cue, run in itertools.groupby(range(frames), shown.get):
            lettering = cue and _Lettering(cue.text, rows // 20, style)
            for _, planes in zip(run, scenes, strict=False):
                logo.lay(planes, 0.92 * columns, 0.11 * rows)
                address.lay(planes, 0.92 * columns, 0.95 * rows)
                if lettering:
                    lettering.lay(planes, columns / 2, 0.94 * rows)
                encoder.stdin.writelines(plane.data for plane in planes)
    if encoder.returncode:
        raise RuntimeError("ffmpeg failed")


def parse_srt(text: str) -> list[Cue]:
    """Read an SRT file's cues, with their times as frame numbers."""
    found = re.findall(r"^([\d:,]+) --> ([\d:,]+)\n(.*?)\n\n", text, re.MULTILINE | re.DOTALL)

    def frame(stamp: str) -> int:
        return round(FPS * np.dot([float(part) for part in stamp.replace(",", ".").split(":")], [3600, 60, 1]))

    return [Cue(frame(first), frame(end), text) for first, end, text in found]


def score(truth: list[Cue], found: list[Cue]) -> None:
    """Print each miss, and then the totals."""
    exact, on_time, both, left = 0, 0, 0, list(found)
    for cue in truth:
        match = max(left, key=lambda other: min(cue.end, other.end) - max(cue.first, other.first), default=None)
        if match is None or match.end <= cue.first or cue.end <= match.first:
            print("missed", cue)
            continue
        left.remove(match)
        is_exact, is_on_time = match.text == cue.text, max(abs(match.first - cue.first), abs(match.end - cue.end)) <= 2
        exact, on_time, both = exact + is_exact, on_time + is_on_time, both + (is_exact and is_on_time)
        if not (is_exact and is_on_time):
            print("wrong ", cue, "as", match)
    for cue in left:
        print("extra ", cue)
    print(f"{len(truth)} cues: {exact} exact, {on_time} within two frames, {both} both; {len(left)} extra")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seconds", type=int, default=600)
    parser.add_argument("--rows", type=int, default=1080)
    parser.add_argument("--style", choices=FONTS, default="outline")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    film = args.folder / f"{args.style}-{args.rows}p-{args.seconds}s-{args.seed}.mkv"
    truth, result = script(args.seconds, args.seed), film.with_suffix(".srt")
    if not film.exists():
        args.folder.mkdir(parents=True, exist_ok=True)
        draw_film(draft := film.with_suffix(".part.mkv"), truth, args.seconds * FPS, args.rows, args.style, args.seed)
        draft.rename(film)
    child = subprocess.Popen([sys.executable, "-m", "edge_ocr", "read", film, "-o", result, "--overwrite"])
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit("edge-ocr read failed")
    score(truth, parse_srt(result.read_text(encoding="utf-8")))
    cpu_s, megabytes = usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024
    print(f"{cpu_s:.1f} s of CPU, {cpu_s / args.seconds:.3f} of the film's length; at most {megabytes:.0f} MB")


if __name__ == "__main__":
    main()
