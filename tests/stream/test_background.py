"""With several threads, a full search of a large frame runs beside the frames that follow it."""

import threading

import pytest

from tests.support.drawing import draw_text
from tests.support.streaming import Camera, CountingReader, texts

SHAPE = (720, 1280)
BLANK = draw_text([], shape=SHAPE)
PAGE = draw_text(["Platform closed", "Please use the stairs"], size_px=30, shape=SHAPE, origin=(300, 200))


class GatedReader(CountingReader):
    """Its searches outside the test's thread wait for `gate`."""

    def __init__(self, reader):
        super().__init__(reader.variant(threads=2))
        self.gate, self.entered = threading.Event(), threading.Event()

    def find_lines(self, grey, height_px=None):
        if threading.current_thread() is not threading.main_thread():
            self.entered.set()
            assert self.gate.wait(60)
        return super().find_lines(grey, height_px)


@pytest.fixture
def searching(reader):
    """A camera whose last frame, which shows the page, is being searched."""
    gated = GatedReader(reader)
    camera, frame = Camera(gated), PAGE.copy()
    camera.show(BLANK, 12)
    camera.stream.set_regions([])
    assert camera.show(frame, 1) == []
    frame[:] = 0  # the caller may use its buffer again
    assert gated.entered.wait(60)
    yield camera, gated.gate
    gated.gate.set()


def test_frames_go_on_while_it_runs_and_the_events_do_not_depend_on_its_speed(searching, reader):
    slow, gate = searching
    slow.show(PAGE, 3)
    gate.set()
    assert sorted(texts(slow.show(PAGE, 20))) == ["Platform closed", "Please use the stairs"]

    quick = Camera(reader.variant(threads=2))
    quick.show(BLANK, 12)
    quick.stream.set_regions([])
    quick.show(PAGE, 24)
    assert quick.events == slow.events


def test_a_reset_forgets_it(searching):
    camera, _ = searching
    camera.stream.reset(camera.count / 30)
    assert camera.show(BLANK, 20) == []
