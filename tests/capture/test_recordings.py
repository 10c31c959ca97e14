"""Videos, folders and pictures as sources."""

import itertools
import os
import subprocess
from types import SimpleNamespace

import cv2
import numpy as np
import pytest

from edge_ocr import InputError
from edge_ocr.capture import recorded
from edge_ocr.capture.frames import Frame, shape_frame
from edge_ocr.capture.sources import is_source, open_source
from edge_ocr.settings.camera import CameraSettings
from tools.trials.watch.board import write_video


def flat(level):
    return np.full((48, 64), level, np.uint8)


def levels(items):
    return [round(item.pixels.mean() / 20) for item in items if isinstance(item, Frame)]


def ffmpeg(*arguments):
    subprocess.run(["ffmpeg", "-v", "error", *map(str, arguments)], check=True)


@pytest.fixture
def video(tmp_path):
    """Ten frames in one second, of levels 0 to 9."""
    return write_video(tmp_path / "clip.avi", (flat(20 * index) for index in range(10)), 10)


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=100.0, monotonic=lambda: clock.now)
    clock.sleep = lambda seconds: setattr(clock, "now", clock.now + seconds)
    monkeypatch.setattr(recorded, "time", clock)
    return clock


@pytest.mark.parametrize("suffix", [".mp4", ".gif"])
def test_a_frame_that_is_held_for_seconds_is_repeated(tmp_path, suffix):
    clip = write_video(tmp_path / "changes.avi", (flat(60 * index) for index in range(3)), 10)
    ffmpeg("-r", "0.5", "-i", clip, tmp_path / f"changes{suffix}")
    with open_source(tmp_path / f"changes{suffix}") as source:
        frames = list(source)
    assert levels(frames) == [0] * 20 + [3] * 20 + [6] * 20
    assert [frame.time_s for frame in frames] == pytest.approx(np.arange(60) / 10)


def test_a_video_is_read_to_its_end_with_its_own_times(video):
    with open_source(video) as source:
        frames = list(source)
    assert levels(frames) == list(range(10))
    assert [frame.time_s for frame in frames] == pytest.approx(np.arange(10) / 10)


def test_a_loop_goes_on_counting_time(video):
    with open_source(video, loop=True) as source:
        frames = list(itertools.islice(source, 25))
    assert levels(frames) == [index % 10 for index in range(25)]
    assert [frame.time_s for frame in frames] == pytest.approx(np.arange(25) / 10)


def test_realtime_waits_for_early_frames_and_skips_late_ones(video, clock):
    with open_source(video, realtime=True) as source:
        assert levels([source.read(1), source.read(0.04), source.read(1)]) == [0, 1]
        assert clock.now == pytest.approx(100.1)
        clock.sleep(0.45)
        assert levels(source) == [5, 6, 7, 8, 9]
        assert source.skipped == 3


def test_containers_are_known_by_content_whatever_their_name(video, tmp_path):
    names = ["a.mp4", "a.mkv", "a.ts", "a.h264", "a.mov"]
    ffmpeg("-i", video, *(part for name in names for part in ("-pix_fmt", "yuv420p", tmp_path / name)))
    for name, other in zip(names, ["видео 1", "a:b.txt", "%03d.bin", "x.h264", os.fsdecode(b"caf\xe9")], strict=True):
        path = (tmp_path / name).rename(tmp_path / other)
        assert is_source(str(path))
        with open_source(path) as source:
            frames = list(source)
        assert levels(frames) == list(range(10)), name
        assert all(np.diff([frame.time_s for frame in frames]) > 0), name


def test_phone_video_is_turned_upright(tmp_path):
    picture = flat(0)
    picture[:16, :16] = 255
    upright = write_video(tmp_path / "plain.mp4", [picture] * 2, 10, "mp4v").read_bytes()
    one, minus_one = (0x10000).to_bytes(4), (-0x10000).to_bytes(4, signed=True)
    head, track = upright.split(b"tkhd")
    turned = track.replace(one + bytes(12) + one, bytes(4) + one + bytes(4) + minus_one + bytes(4), 1)
    (tmp_path / "phone.mp4").write_bytes(head + b"tkhd" + turned)  # the matrix of a phone held upright
    with open_source(tmp_path / "phone.mp4") as source:
        pixels = source.read(1).pixels
    assert pixels.shape[:2] == (64, 48)
    assert pixels[:12, -12:].min() > 200


def test_a_video_that_is_cut_short_gives_what_it_has_and_says_so(tmp_path):
    noise = np.random.default_rng(0).integers(0, 256, (40, 48, 64), np.uint8)
    path = write_video(tmp_path / "cut.avi", noise, 10)
    os.truncate(path, path.stat().st_size // 2)
    with open_source(path) as source:
        *frames, notice = source
    assert 10 < len(frames) < 25
    assert f"only {len(frames)} of 40 frames" in notice.message


def test_a_folder_plays_in_natural_order_past_a_bad_picture(tmp_path):
    for number in (1, 2, 10):
        cv2.imwrite(str(tmp_path / f"frame{number}.png"), flat(20 * number))
    (tmp_path / "frame3.png").write_bytes(b"no picture")
    (tmp_path / "notes.txt").write_text("ignored")
    with open_source(tmp_path, CameraSettings(fps=2)) as source:
        items = list(source)
    assert levels(items) == [1, 2, 10]
    assert (items[2].state, items[3].time_s) == ("skipped", 1.0)
    assert "frame3.png" in items[2].message


def test_a_lone_picture_stays_while_text_is_being_found(tmp_path):
    cv2.imwrite(str(tmp_path / "page.png"), flat(20))
    with open_source(tmp_path / "page.png") as source:
        for _ in range(2 * recorded.STILL_FRAMES):
            assert levels([source.read(1)]) == [1]
            source.linger()
        assert len(list(source)) == recorded.STILL_FRAMES - 1


@pytest.mark.parametrize(
    "content, cause",
    [(None, "no such file"), (b"", "empty"), (b"words\n" * 999, "picture"), (b"\0\0\0\x20ftypisom", "no frame can be")],
)
def test_a_file_that_cannot_be_played_is_refused_at_once(tmp_path, content, cause, capfd):
    if content is not None:
        (tmp_path / "clip.mp4").write_bytes(content)
    with pytest.raises(InputError, match=f"clip.mp4: .*{cause}"):
        open_source(tmp_path / "clip.mp4", loop=True)
    assert capfd.readouterr() == ("", "")


def test_an_empty_folder_and_a_pipe_are_refused(tmp_path):
    with pytest.raises(InputError, match="holds no picture"):
        open_source(tmp_path, loop=True)
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(InputError, match="not a camera, a file or a folder"):
        open_source(tmp_path / "pipe")


@pytest.mark.parametrize("mirror", [False, True])
@pytest.mark.parametrize("rotation", [0, 90, 180, 270])
def test_a_crop_is_of_the_upright_view(rotation, mirror):
    pixels = np.random.default_rng(0).integers(0, 256, (40, 80), np.uint8)
    upright = np.rot90(pixels, -rotation // 90)[:, :: -1 if mirror else 1]
    height, width = upright.shape
    wanted = upright[height // 2 : height * 3 // 4, width // 10 : width]
    view = {"rotation": rotation, "mirror": mirror}
    np.testing.assert_array_equal(shape_frame(pixels, CameraSettings(crop=(0.1, 0.5, 1, 0.75), **view)), wanted)
    assert shape_frame(pixels, CameraSettings(crop=(0.999, 0.999, 1, 1), colour=True, **view)).shape == (1, 1, 3)


@pytest.mark.parametrize("name", ["clip.mp4", "clip.h264"])
def test_frames_that_are_left_out_do_not_move_the_others_in_time(tmp_path, name):
    whole = write_video(tmp_path / "whole.avi", (flat(4 * index) for index in range(50)), 25)
    ffmpeg("-i", whole, "-c:v", "libx264", "-bf", 3, "-b_strategy", 0, tmp_path / name)
    with open_source(tmp_path / name, min_gap_s=0.19) as source:
        frames = list(source)
    times = np.array([frame.time_s for frame in frames])
    assert 7 <= len(frames) <= 10 and np.diff(times).min() >= 0.19
    assert [frame.pixels.mean() / 100 for frame in frames] == pytest.approx(times, abs=0.05)
