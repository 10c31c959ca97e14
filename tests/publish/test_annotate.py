import cv2
import numpy as np
import pytest

from edge_ocr import Error, Event
from edge_ocr.common.events import TrackedLine
from edge_ocr.publish.annotate import AnnotatedVideo
from edge_ocr.publish.sink import View

OUTLINE = ((40, 60), (160, 60), (160, 90), (40, 90))
FRAME = np.full((121, 201), 128, np.uint8)


def frames_of(path):
    video, frames = cv2.VideoCapture(str(path)), []
    while (frame := video.read()[1]) is not None:
        frames.append(frame)
    return frames, video.get(cv2.CAP_PROP_FPS)


def test_every_frame_is_written_once_with_its_lines_in_the_colour_of_their_phase(tmp_path):
    sink = AnnotatedVideo(tmp_path / "out.mp4")
    sink.start(None, View())
    for number in range(10):
        line = TrackedLine(1, "Größe 42", 0.9, OUTLINE, settled=number >= 5)
        view = View(frame=FRAME, number=number, time=number / 25, tracks=(line,))
        sink.publish([], view)
        sink.publish([Event("status")], view)
    assert not (tmp_path / "out.mp4").exists()
    sink.close()
    frames, rate = frames_of(tmp_path / "out.mp4")
    assert (len(frames), rate, [path.name for path in tmp_path.iterdir()]) == (10, 25, ["out.mp4"])
    (_, _, red_before), (_, green, red) = (frames[index][89:92, 100].mean(axis=0) for index in (2, 8))
    assert red_before > 180
    assert green > red + 50
    assert (FRAME == 128).all()


def test_each_camera_has_its_own_file_and_a_rejection_without_text_is_drawn(tmp_path):
    sink = AnnotatedVideo(tmp_path / "out.avi")
    sink.start(None, View())
    sink.publish([Event("rejected", 0, 1, "", 0, OUTLINE, reason="no text")], View(frame=FRAME, camera="gas"))
    sink.publish([], View(frame=FRAME, camera="water"))
    sink.close()
    (gas,), (water,) = (frames_of(tmp_path / f"out-{name}.avi")[0] for name in ("gas", "water"))
    assert gas[90, 100, 2] > 170 > water[90, 100, 2]


@pytest.mark.parametrize(("name", "cause"), [("out.txt", "must end in"), ("nowhere/out.mp4", "folder is missing")])
def test_a_file_that_cannot_be_written_is_refused_at_the_start(tmp_path, name, cause):
    with pytest.raises(Error, match=cause):
        AnnotatedVideo(tmp_path / name).start(None, View())
