"""The source `-`, fed by a real FFmpeg."""

import json
import signal
import subprocess
import sys

import pytest

from tests.support.drawing import draw_text
from tools.trials.watch.board import write_video

WATCH = [sys.executable, "-m", "edge_ocr", "watch", "-", "--json"]
# Prints each frame's time, and then how many frames were skipped.
SLOW_READER = """
import sys, time
from edge_ocr.capture.sources import open_source
with open_source("-", realtime=sys.argv[1] == "True") as source:
    for count, frame in enumerate(source):
        print(frame.time_s)
        while source.live and not (count or source.skipped):
            time.sleep(0.01)
print(source.skipped)
"""


@pytest.fixture(scope="module")
def video(tmp_path_factory):
    frames = [draw_text(text, shape=(120, 320)) for text in ("Gate 12", "Gate 47") for _ in range(15)]
    return write_video(tmp_path_factory.mktemp("pipe") / "gates.avi", frames, 15)


def piped(video, options, command):
    with subprocess.Popen(
        ["ffmpeg", "-v", "error", "-i", video, *options.split(), "-"], stdout=subprocess.PIPE
    ) as writer:
        return subprocess.run(command, stdin=writer.stdout, capture_output=True, text=True, check=True).stdout


def test_watch_reads_a_pipe_to_its_end(video, rig):
    events = map(json.loads, piped(video, "-c:v rawvideo -f nut", WATCH).splitlines())
    assert [event["text"] for event in events if event["type"] == "settled"] == ["Gate 12", "Gate 47"]


@pytest.mark.parametrize("options", ["-f matroska", "-c:v libx264 -f mpegts", "-f yuv4mpegpipe"])
def test_every_frame_comes_with_its_own_time(video, options):
    *times, skipped = map(float, piped(video, options, [sys.executable, "-c", SLOW_READER, "False"]).split())
    assert times == pytest.approx([index / 15 for index in range(30)], abs=0.002) and not skipped


def test_in_real_time_a_slow_reader_skips_frames(video):
    command = [sys.executable, "-c", SLOW_READER, "True"]
    *times, skipped = map(float, piped(video, "-vf tpad=stop=15:stop_mode=clone -f nut", command).split())
    assert skipped and len(times) + skipped == 45 and times[-1] == pytest.approx(44 / 15, abs=0.002)


@pytest.mark.parametrize("data", [b"", b"not a video\n" * 1000], ids=["empty", "text"])
def test_a_pipe_without_video_gets_one_line(data, rig):
    done = subprocess.run(WATCH, input=data, capture_output=True)
    assert done.returncode == 1 and done.stderr.decode().splitlines()[-1].startswith(
        "edge-ocr: standard input: holds no"
    )
    assert b"Traceback" not in done.stderr


def test_a_silent_pipe_does_not_keep_watch_from_ending(video, rig):
    with subprocess.Popen(WATCH, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as watch:
        subprocess.run(["ffmpeg", "-v", "error", "-i", video, *"-c:v rawvideo -f nut -".split()], stdout=watch.stdin)
        assert any(b"Gate 12" in line for line in watch.stdout)
        watch.send_signal(signal.SIGTERM)
        assert watch.wait(60) == 0
