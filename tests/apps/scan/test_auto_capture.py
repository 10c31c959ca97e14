import random

import cv2
import numpy as np
import pytest

from edge_ocr.apps.scan.auto_capture import AutoCapture, CapturePhase
from edge_ocr.capture.frames import Frame
from tests.support.paperwork import FIRST, SECOND, SKIN, photo, sheet, with_hand

FPS = 5


def on_desk(lines):
    return photo(sheet(lines), shape=(720, 720), distance=760)


ONE, TWO = on_desk(FIRST), on_desk(SECOND)
EMPTY = np.full_like(ONE, 60)


class CountingReader:
    def __init__(self, reader):
        self.reader, self.reads = reader, 0

    def read(self, pixels):
        self.reads += 1
        return self.reader.read(pixels)


def kept(reader, frames, live=True):
    """For each page, the index of the frame that was kept."""
    auto = AutoCapture(reader, live=live)
    events = [event for index, frame in enumerate(frames) for event in auto.feed(Frame(frame, index / FPS))]
    return list({event.index: round(event.time_s * FPS) for event in events + auto.finish()}.values())


def turning(old, new):
    return [np.hstack([cv2.resize(old, (width, len(old))), new[:, width:]]) for width in (520, 360, 200)]


def shaken(frame, count, dice):
    shifts = (np.float32([[1, 0, dice.uniform(-3, 3)], [0, 1, dice.uniform(-3, 3)]]) for _ in range(count))
    return [cv2.warpAffine(frame, shift, frame.shape[1::-1], borderMode=cv2.BORDER_REPLICATE) for shift in shifts]


@pytest.mark.parametrize("live", [True, False])
def test_each_page_is_taken_once_sharp_and_without_a_hand(reader, live):
    held, soft = with_hand(ONE, (330, 250)), cv2.GaussianBlur(TWO, (0, 0), 1.2)
    frames = [*[held] * 14, *[ONE] * 6, *turning(ONE, TWO), *[soft] * 5, *[TWO] * 6, *turning(TWO, ONE), *[ONE] * 5]
    first, second = kept(reader, frames, live)
    assert frames[first] is ONE and frames[second] is TWO


def test_a_softer_frame_beats_one_with_a_thumb_on_the_heading(reader):
    dice = random.Random(0)
    thumb = cv2.line(ONE.copy(), (0, 60), (165, 150), SKIN, 50, cv2.LINE_AA)
    frames = shaken(thumb, 6, dice) + shaken(cv2.GaussianBlur(ONE, (0, 0), 0.6), 8, dice)
    (index,) = kept(reader, frames, live=False)
    assert index >= 6


def test_a_page_taken_with_a_thumb_on_its_print_gives_way_to_a_whole_view_in_which_less_is_read(reader):
    thumb = cv2.line(ONE.copy(), (0, 60), (165, 150), SKIN, 50, cv2.LINE_AA)
    whole = on_desk(FIRST[:-1])  # as if the last line were too soft to read
    assert kept(reader, [thumb] * 14 + [EMPTY] * 3 + [whole] * 6)[0] >= 17
    assert kept(reader, [ONE] * 14 + [EMPTY] * 3 + [whole] * 6)[0] < 14


@pytest.mark.parametrize("cut", [False, True])
def test_two_bills_on_one_form_are_two_pages(reader, cut):
    one, two = (on_desk([*FIRST, f"total {n} paid"]) for n in (4250, 7830))
    assert len(kept(reader, [*[one] * 5, *([] if cut else turning(one, two)), *[two] * 5])) == 2


def test_a_change_of_one_side_of_a_spread_is_a_new_page(reader):
    third = [" ".join(reversed(line.split())) for line in SECOND]
    one, two = (
        photo(np.hstack([sheet(FIRST), sheet(right)]), shape=(720, 1280), distance=1250) for right in (SECOND, third)
    )
    dice = random.Random(0)
    first, second = kept(reader, shaken(one, 5, dice) + shaken(two, 6, dice), live=False)
    assert first < 5 <= second


@pytest.mark.parametrize("seed", range(3))
def test_pages_shown_in_any_order_are_kept_in_order_for_one_reading_a_showing(reader, seed):
    dice, counting = random.Random(seed), CountingReader(reader)
    order, frames, shown = [dice.randrange(2) for _ in range(3)], [], []
    for page in order:
        frames += shaken((ONE, TWO)[page], dice.randint(5, 9), dice) + [EMPTY] * dice.randint(1, 3)
        shown += [page] * (len(frames) - len(shown))
    assert [shown[index] for index in kept(counting, frames, live=False)] == list(dict.fromkeys(order))
    assert counting.reads == len(order)


def test_the_phase_and_outline_follow_the_page_and_a_deleted_page_can_be_taken_again(reader):
    auto, phases, indices = AutoCapture(reader), [], []
    for number, frame in enumerate([EMPTY, EMPTY, *[ONE] * 5, EMPTY, EMPTY, *[ONE] * 5]):
        for event in auto.feed(Frame(frame, number / FPS)):
            indices.append(event.index)
            auto.forget(event.index)
        phases.append(auto.phase)
        assert (auto.corners is None) == (auto.phase is CapturePhase.SEARCHING)
    assert list(dict.fromkeys(phases)) == [CapturePhase.SEARCHING, CapturePhase.HOLDING, CapturePhase.CAPTURED]
    assert indices == [0, 1]


@pytest.mark.parametrize("live", [True, False])
def test_frames_of_noise_and_of_changing_size_give_no_page(reader, live):
    dice, frames = np.random.default_rng(0), []
    for shape in [(1, 1), (2, 700), (300, 3, 3), (40, 40), (120, 160, 3), (160, 120)]:
        frames += [dice.integers(0, 256, shape, np.uint8)] * 4 + [np.zeros(shape, np.uint8)] * 2
    assert kept(reader, frames, live) == kept(reader, frames[:1], live) == kept(reader, [], live) == []
