"""Make the README's animation, docs/demo.webp, from a real run of the stream: `python -m tools.assets.animation`.

The scenes are drawn: a water meter, and the demo's counter. The outlines and the events are the stream's own.
"""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import cv2
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from edge_ocr import Event, Reader, Region, Stream
from edge_ocr.capture.demo import FRAME_RATE, demo_frames
from tools.trials.watch.water_meter import COUNTER_BOX, draw_meter

OUTPUT = Path(__file__).parents[2] / "docs/demo.webp"
_FONT = "/usr/share/fonts/truetype/dejavu/DejaVuSansMono.ttf"
_VIEW_PX, _LOG_WIDTH_PX, _ROW_PX = (448, 252), 376, 19
_SHOWN_FPS, _KIOSK_S = 5, 4
# Red, green, blue.
_GROUND, _PLAIN, _SETTLED, _UNSURE, _REJECTED = (
    (24, 26, 31),
    (200, 204, 212),
    (60, 220, 110),
    (255, 190, 0),
    (255, 95, 85),
)
_COLOURS = {"settled": _SETTLED, "rejected": _REJECTED}
# The third value simulates a misreading, which the meter's rules refuse.
_COUNTER, _COUNTER_S = ("0012345", "0012346", "0002346", "0012347"), 1.5

Frames = Iterator[tuple[np.ndarray, float]]


def _meter_frames() -> Frames:
    each = round(_COUNTER_S * FRAME_RATE)
    for index, digits in enumerate(_COUNTER):
        frame = draw_meter(digits)
        yield from ((frame, (index * each + step) / FRAME_RATE) for step in range(each))


def _rows(event: Event) -> list[str]:
    value = f" = {event.value} m³" if event.value else ""
    return [f"{event.type:<9}{event.text}{value}", *([f"  {event.reason}"] if event.reason else [])]


def _film(title: str, stream: Stream, frames: Frames) -> Iterator[Image.Image]:
    """Yield the view with its lines outlined, beside the events so far."""
    font, log = ImageFont.truetype(_FONT, 13), []
    for number, (frame, time_s) in enumerate(frames):
        for event in stream.feed(frame, time_s):
            log += [(row, _COLOURS[event.type]) for row in _rows(event)] if event.type in _COLOURS else []
        if number % (FRAME_RATE // _SHOWN_FPS):
            continue
        view = cv2.cvtColor(frame, cv2.COLOR_BGR2RGB)
        for line in stream.tracks:
            outline = np.round(line.polygon).astype(np.int32)
            cv2.polylines(view, [outline], True, _COLOURS.get(line.phase, _UNSURE), 3, cv2.LINE_AA)
        picture = Image.new("RGB", (_VIEW_PX[0] + _LOG_WIDTH_PX, _VIEW_PX[1]), _GROUND)
        picture.paste(Image.fromarray(cv2.resize(view, _VIEW_PX, interpolation=cv2.INTER_AREA)))
        rows = [(title, _PLAIN), *log[2 - _VIEW_PX[1] // _ROW_PX :]]
        for index, (row, colour) in enumerate(rows):
            ImageDraw.Draw(picture).text((_VIEW_PX[0] + 12, 10 + index * _ROW_PX), row, colour, font)
        yield picture


def main() -> None:
    reader, water = Reader(), Region("water", box=COUNTER_BOX, preset="counter", unit="m³", decimals=2, increasing=True)
    pictures = [
        *_film("A meter, which can only go up", Stream(reader, regions=[water]), _meter_frames()),
        *_film("A kiosk, with a swaying camera", Stream(reader), islice(demo_frames(), _KIOSK_S * FRAME_RATE)),
    ]
    # Every frame is a key frame, since lossy differences leave ghosts.
    options = {"duration": 1000 // _SHOWN_FPS, "loop": 0, "quality": 40, "kmin": 0, "kmax": 1}
    pictures[0].save(OUTPUT, save_all=True, append_images=pictures[1:], **options)
    print(f"{OUTPUT}: {OUTPUT.stat().st_size // 1000} KB")


if __name__ == "__main__":
    main()
