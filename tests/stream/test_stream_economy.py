"""The work that a stream asks of its reader, counted and not timed, and the memory that it keeps."""

import gc
import types

import cv2
import numpy as np

from edge_ocr import Reader, StreamSettings
from tests.support.drawing import draw_text
from tests.support.streaming import Camera, CountingReader, sign, texts


def test_noise_and_drifting_exposure_cost_no_reading(reader):
    counted, random, picture = CountingReader(reader), np.random.default_rng(0), sign("Table 42", "Thank you")
    camera = Camera(counted)
    camera.show(picture)
    work = len(counted.searches), counted.readings
    for gain in np.linspace(1, 0.6, 40):
        assert camera.show((gain * picture + random.normal(0, 2, picture.shape)).astype(np.uint8), 1) == []
    assert (len(counted.searches), counted.readings) == work


def test_a_changed_digit_costs_readings_of_its_line_alone(reader):
    counted = CountingReader(reader)
    camera = Camera(counted)
    camera.show(sign("Welcome", "Table 42 now", "Thank you"))
    searches, readings = len(counted.searches), counted.readings
    assert texts(camera.show(sign("Welcome", "Table 47 now", "Thank you"))) == ["Table 47 now"]
    assert len(counted.searches) == searches
    assert counted.readings - readings <= 3


def test_a_large_page_is_searched_and_read_over_several_frames(reader):
    lines = [f"Shelf {number} holds paper" for number in range(21, 51)]
    page = draw_text(lines, size_px=16, shape=(1080, 1920))
    page[:, 1500:] = draw_text(["Exit"], size_px=110, shape=(1080, 420), origin=(40, 850))
    counted = CountingReader(reader)
    camera, most = Camera(counted), 0
    for _ in range(25):
        before = counted.readings
        camera.show(page, 1)
        most = max(most, counted.readings - before)
    assert sorted(texts(camera.events)) == ["Exit", *lines]
    assert most < len(lines) / 2


def test_no_more_than_max_lines_are_tracked(reader):
    camera = Camera(reader, settings=StreamSettings(max_lines=2))
    camera.show(sign("First line", "Second line", "Third line"))
    assert len(camera.stream.tracks) == 2


def _reachable(root):
    """The number of objects that `root` keeps alive, its reader aside."""
    seen, waiting = set(), [root]
    while waiting:
        thing = waiting.pop()
        if id(thing) not in seen and not isinstance(thing, type | types.FunctionType | types.ModuleType | Reader):
            seen.add(id(thing))
            waiting += gc.get_referents(thing)
    return len(seen)


def test_nothing_piles_up_while_values_come_and_go(reader):
    camera, sizes = Camera(reader, settings=StreamSettings(hold_s=0)), []
    for number in range(200, 224):
        picture = sign(f"Table {number}", origin=(60, 30 + 80 * (number % 4 == 0)))
        camera.show(cv2.resize(picture, None, fx=0.6, fy=0.6, interpolation=cv2.INTER_AREA), 14)
        sizes.append(_reachable(camera.stream))
    assert len(texts(camera.events)) >= 20
    assert max(sizes[16:]) < max(sizes[4:12]) + 20
