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
from tools.trials.watch.rig import Rig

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
    """PYTHONPATH for a child process that is to find the fake picamera2."""
    return f"{FAKES}:{FAKES.parents[2]}"


@pytest.fixture
def board(monkeypatch):
    """The hardware behind a fresh fake picamera2."""
    monkeypatch.syspath_prepend(FAKES)
    board = importlib.import_module("picamera2").BOARD
    yield board
    board.reboot.set()
    for name in ("picamera2", "libcamera"):
        sys.modules.pop(name, None)
