"""`edge-ocr watch` as its users run it."""

import json
import os
import signal
import subprocess
import threading
from pathlib import Path

import cv2
import pytest

from edge_ocr.apps.watch.ending import Ending
from edge_ocr.cli import main
from edge_ocr.publish.listener import listening_at
from tests.support.schema import check_event
from tools.trials.watch.board import draw_board, write_video
from tools.trials.watch.faults import FAULTS
from tools.trials.watch.rig import PATIENCE_S, wait_for

VALUES = ["4217", "5836", "9054"]
pytestmark = pytest.mark.usefixtures("rig")


@pytest.fixture(scope="module")
def video(tmp_path_factory):
    frames = (draw_board(text) for text in VALUES for _ in range(10))
    return write_video(tmp_path_factory.mktemp("watch") / "board.avi", frames, 15)


@pytest.fixture
def watch(capsys):
    """Runs the command in this process, and gives its exit code and the lines of stdout and stderr."""

    def run(*arguments):
        code = main(["watch", *map(str, arguments)])
        return code, *(text.splitlines() for text in capsys.readouterr())

    return run


def texts(lines, kind="settled"):
    return [event["text"] for event in map(check_event, map(json.loads, lines)) if event["type"] == kind]


@pytest.mark.parametrize("name", FAULTS)
def test_it_survives(rig, name):
    FAULTS[name](rig)


def test_the_demo_prints_for_a_person_and_ends_on_ctrl_c(rig):
    watch = rig.watch("demo")
    wait_for(lambda: "Now serving" in watch.output or watch.poll() is not None, "the demo's text")
    assert (watch.stop(signal.SIGINT), watch.log) == (0, "")
    assert all(line.split()[1] == "settled" for line in watch.output.splitlines())
    assert not rig.socket.exists()


def test_socat_alone_is_a_client_and_a_closed_stdout_ends_the_watch(rig, video):
    watch = rig.watch(video, "--loop", "--realtime", "--json", stdout=subprocess.PIPE)
    rig.client()
    with subprocess.Popen(["socat", "-u", f"UNIX-CONNECT:{rig.socket}", "-"], stdout=subprocess.PIPE) as socat:
        lines = [socat.stdout.readline()]
        while not texts(lines[-1:]):
            lines.append(socat.stdout.readline())
        watch.stdout.close()  # as `head` does
        assert (watch.wait(PATIENCE_S), watch.log) == (1, "")
    assert json.loads(lines[0])["type"] == "hello"
    assert texts(lines)[0] in VALUES


def test_a_video_gives_each_value_once_and_the_same_events_every_time(watch, video):
    code, out, err = watch(video, "--json")
    assert (code, texts(out), err) == (0, VALUES, [])
    assert json.loads(out[-1])["state"] == "ended"
    assert watch(video, "--json")[1] == out


def test_a_config_gives_the_source_regions_and_crops_and_options_override_it(watch, video, tmp_path):
    (tmp_path / "clip.avi").symlink_to(video)
    (tmp_path / "kiosk.toml").write_text(
        '[watch]\nsource = "clip.avi"\nquiet = true\nrejected = "crops"\n'
        '[[region]]\nname = "order"\nbox = [10, 40, 200, 90]\nmax = 6000\n'
    )
    code, out, _ = watch("--config", tmp_path / "kiosk.toml", "--json")
    assert (code, texts(out), texts(out, "rejected")) == (0, VALUES[:2], VALUES[2:])
    wait_for(lambda: len(list(tmp_path.glob("crops/rejected-*"))) == 2, "the crop")


def test_the_annotated_video_has_every_frame_and_never_replaces_its_source(watch, video, tmp_path):
    assert watch(video, "--annotate", tmp_path / "seen.mp4")[0] == 0
    assert cv2.VideoCapture(str(tmp_path / "seen.mp4")).get(cv2.CAP_PROP_FRAME_COUNT) == 10 * len(VALUES)
    code, _, err = watch(video, "--annotate", video)
    assert code == 2 and "its own source" in err[0]


def test_a_lone_picture_settles(watch, tmp_path):
    cv2.imwrite(str(tmp_path / "board.png"), draw_board("4217"))
    code, out, _ = watch(tmp_path / "board.png")
    assert (code, [line.split()[-1] for line in out]) == (0, ["4217"])


def test_no_text_is_a_success(watch, tmp_path):
    cv2.imwrite(str(tmp_path / "1.png"), draw_board(""))
    code, out, err = watch(tmp_path)
    assert (code, out, len(err)) == (0, [], 1)
    assert "no text settled in 1 frame;" in err[0] and "edge-ocr read" in err[0]


@pytest.mark.parametrize(
    "arguments, config, code, cause",
    [
        ([], "", 2, "watch needs a SOURCE"),
        (["999"], "", 1, "/dev/video999: no such camera"),
        (["missing.mp4"], "", 1, "missing.mp4: no such file"),
        (["demo", "--pattern", "(a"], "", 2, "pattern"),
        (["demo", "--web", "eighty"], "", 2, "web must be PORT"),
        (["demo", "--socket", "nowhere/events.sock"], "", 1, "nowhere/events.sock: cannot make the socket"),
        (["demo"], "[camera]\nrotaton = 90", 2, "'camera.rotaton'; did you mean 'rotation'?"),
        (["demo"], "[camera]\nrotation = 45", 2, "camera.rotation must be 0, 90, 180 or 270"),
        (["demo"], "[camera]\nfps = 0", 2, "camera.fps must be from"),
        (["demo"], "[camera]\ncrop = [0, 0, 640, 480]", 2, "as shares of the view"),
        (["demo"], "[camera]\nfocus = 'auto'", 2, "camera.focus must be"),
        (["demo"], "[watch]\nmax_clients = 0", 2, "watch.max_clients must be from 1"),
        (["demo"], '[watch]\nsocket = "a\\u0000b"', 2, "watch.socket must be a path"),
    ],
)
def test_a_wrong_call_gets_one_line(watch, rig, monkeypatch, arguments, config, code, cause):
    monkeypatch.chdir(rig.folder)
    Path("config.toml").write_text(config)
    outcome, out, err = watch(*arguments, "--config", "config.toml")
    assert (outcome, out, len(err)) == (code, [], 1)
    assert cause in err[0]
    assert not rig.socket.exists()


def test_a_camera_number_needs_no_quotes_in_a_config(watch, tmp_path):
    (tmp_path / "config.toml").write_text("[watch]\nsource = 999")
    assert "/dev/video999: no such camera" in watch("--config", tmp_path / "config.toml")[2][0]


def test_only_a_socket_that_was_asked_for_must_be_free(watch, rig, video, monkeypatch):
    monkeypatch.delenv("EDGE_OCR_SOCKET")
    monkeypatch.setenv("XDG_RUNTIME_DIR", str(rig.folder))
    with listening_at(rig.folder / "edge-ocr.sock"):
        code, out, err = watch(video)
        assert (code, len(out), len(err)) == (0, len(VALUES), 1)
        assert "in use by another program; going on without one" in err[0]
        assert watch(video, "--quiet")[0] == 1  # it would then publish nowhere


def test_a_signal_during_start_up_is_a_clean_end(watch, rig, monkeypatch):
    def load_library(*_, **__):
        try:
            signal.raise_signal(signal.SIGTERM)
        except KeyboardInterrupt:
            raise ImportError("initialization failed") from None

    monkeypatch.setattr("edge_ocr.capture.sources.open_source", load_library)
    assert watch("demo") == (0, [], [])
    assert not rig.socket.exists()


def test_an_end_that_hangs_is_forced(monkeypatch):
    exited = threading.Event()
    monkeypatch.setattr("edge_ocr.apps.watch.ending.DEADLINE_S", 0.01)
    monkeypatch.setattr(os, "_exit", lambda code: code == 1 and exited.set())
    with Ending() as ending:
        ending.hand_over(lambda: None)
        signal.raise_signal(signal.SIGTERM)
        assert exited.wait(PATIENCE_S)
