import importlib
import os
import sys
from pathlib import Path

# Before numpy loads: BLAS threads only spin on our small matrices.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# FFmpeg reads this once, and a test that writes a video may start it before the product has silenced it.
os.environ["OPENCV_FFMPEG_LOGLEVEL"] = "-8"

import pytest

import edge_ocr
from tests.support.schema import check_event
from tools.trials.watch.rig import Rig, wait_for

FAKES = Path(__file__).parent / "support/fakes"


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Keep the tests out of the user's own cache folder."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        patch.delenv("CACHE_DIRECTORY", raising=False)
        yield


@pytest.fixture(scope="session")
def reader():
    return edge_ocr.Reader()


@pytest.fixture(autouse=True)
def no_sudden_exit(monkeypatch):
    """A command run in this process must not end pytest because a busy machine made one of its threads late."""
    for command in ("watch", "doctor"):
        monkeypatch.setattr(f"edge_ocr.cli.{command}.abandon_hung_threads", lambda code: None)


@pytest.fixture
def rig(monkeypatch):
    """Child processes and their clients. Whatever the clients heard must fit the schema."""
    with Rig() as rig:
        monkeypatch.setenv("EDGE_OCR_SOCKET", str(rig.socket))
        yield rig
        for client in rig.clients:
            for message in client.heard:
                check_event(message)


@pytest.fixture
def fake_path():
    """PYTHONPATH for a child process that is to find the stand-in for libcamera."""
    return f"{FAKES}:{FAKES.parents[2]}"


@pytest.fixture
def board(monkeypatch):
    """The hardware under a freshly imported picamera2 and its stand-in for libcamera."""
    import fcntl  # which Windows lacks

    monkeypatch.syspath_prepend(FAKES)
    monkeypatch.setattr(os, "open", os.open)  # which pi_hardware replaces
    monkeypatch.setattr(fcntl, "ioctl", fcntl.ioctl)
    monkeypatch.setattr("edge_ocr.capture.picamera._modes_by_camera", {})
    board = importlib.import_module("pi_hardware").BOARD
    yield board
    board.reboot.set()
    wait_for(lambda: not board.acquired, "the camera to be released")
    for name in [name for name in sys.modules if name.partition(".")[0] in ("picamera2", "libcamera", "pi_hardware")]:
        del sys.modules[name]
