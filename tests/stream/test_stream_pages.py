"""A page in the hand: its lines keep their ids and settle once, while it bends and a hand passes over it."""

import cv2
import numpy as np

from edge_ocr import Stream
from tests.support.drawing import draw_text
from tests.support.streaming import Camera, check_story, texts

LINES = [
    "The ferry leaves the harbour at dawn",
    "and follows the coast towards the north",
    "until the old lighthouse comes into view.",
    "Most of the passengers stay below deck,",
    "where coffee and warm bread are served.",
    "A few stand outside to watch the birds",
    "that nest along the steep western cliffs.",
    "In winter the crossing often takes longer,",
    "because the wind turns against the tide.",
    "Tickets may be bought on board the ship,",
    "and children under twelve travel for free.",
    "Please keep your luggage near the stairs.",
]
SHAPE = (440, 520)


def bent(page, depth_px, slide_px):
    """Sag the page in its middle, and slide it."""
    rows, columns = np.indices(SHAPE, np.float32)
    sag = np.float32(depth_px) * np.sin(np.pi * columns / SHAPE[1])
    return cv2.remap(page, columns - slide_px, rows - sag, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)


def test_the_lines_of_a_page_that_bends_keep_their_ids_and_settle_once(reader):
    page, stream, events = draw_text(LINES, size_px=17, shape=SHAPE, origin=(50, 30)), Stream(reader), []
    for index in range(45):
        frame = bent(page, 1.2 * index, 1.5 * index)
        if 25 <= index < 35:
            cv2.ellipse(frame, (60 * (index - 25), 330), (45, 170), 0, 0, 360, 150, -1)
        events += stream.feed(frame, index / 15)
    check_story(events)
    assert sorted(texts(events)) == sorted(LINES)
    assert len({event.id for event in events if event.type == "settled"} & {line.id for line in stream.tracks}) == 12
    assert stream.page.text.splitlines() == LINES
    # The outlines have bent with the page, so the words' boxes still hold its ink.
    outlined = np.zeros(SHAPE, np.uint8)
    for word in (word for line in stream.page.lines for word in line.words):
        cv2.fillPoly(outlined, [np.int32(word.polygon)], 1)
    assert outlined[frame < 100].mean() > 0.85


def test_lines_that_settle_together_are_sent_in_reading_order(reader):
    picture = draw_text(["Small print", "", "", "", "Last words"], size_px=18, shape=(200, 400), origin=(60, 20))
    picture[50:110] = draw_text(["Large"], size_px=44, shape=(60, 400), origin=(60, 0))
    assert texts(Camera(reader).show(picture, 12)) == ["Small print", "Large", "Last words"]
