"""The console and the folder of rejected crops."""

import json
import os
import sys
import threading
from contextlib import closing
from types import SimpleNamespace

import cv2
import numpy as np
import pytest

from edge_ocr import Error
from edge_ocr.common.events import Event
from edge_ocr.publish import console
from edge_ocr.publish.console import ConsolePublisher, describe
from edge_ocr.publish.crops import RejectedCrops
from edge_ocr.publish.sink import View
from tests.support.schema import check_event
from tests.support.watching import Host
from tools.trials.watch.rig import wait_for

BOX = ((20.0, 20.0), (60.0, 20.0), (60.0, 40.0), (20.0, 40.0))
VIEW = View(np.random.default_rng(0).integers(0, 256, (100, 100), np.uint8))


def event(kind, number=7, text="4217", **fields):
    return Event(kind, 1.5, number, text, 0.98, fields.pop("polygon", BOX), **fields)


def rejected(number, **fields):
    return event("rejected", number, reason="above the maximum", **fields)


def started(publisher, host=None):
    publisher.start(host or Host(), VIEW)
    return closing(publisher)


@pytest.fixture
def blocked_stdout(monkeypatch):
    """Call it inside the test, where pytest no longer swaps stdout."""
    stdout = SimpleNamespace(free=threading.Event(), text=[], flush=lambda: None)
    stdout.write = lambda text: stdout.free.wait() and stdout.text.append(text)
    monkeypatch.setattr(console, "BACKLOG_FRAMES", 3)
    yield lambda: monkeypatch.setattr(sys, "stdout", stdout) or stdout
    stdout.free.set()


def test_a_person_is_shown_only_what_can_be_acted_on(capsys):
    with started(ConsolePublisher(as_json=False, live=False)) as publisher:
        publisher.publish([event("added"), event("changed"), event("settled", region="order"), rejected(8)], VIEW)
        publisher.publish([event("removed"), event("removed", 9)], VIEW)
    assert capsys.readouterr().out.splitlines() == [
        "   1.50s  settled  #7     98%  order: 4217",
        "   1.50s  rejected #8     98%  4217  (above the maximum)",
        "   1.50s  removed  #7     98%  4217",
    ]


def test_text_cannot_drive_the_terminal():
    assert describe(event("settled", text="a\x1b[2J\nb")).endswith("a [2J b")


def test_a_camera_does_not_wait_for_stdout_and_the_loss_is_reported(blocked_stdout):
    stdout, host = blocked_stdout(), Host()
    with started(ConsolePublisher(as_json=True, live=True), host) as publisher:
        for number in range(10):
            publisher.publish([event("added", number)], VIEW)
        stdout.free.set()
        wait_for(lambda: len(stdout.text) == 3, "the backlog to be printed")
    assert [(state, dropped) for state, _, dropped in host.reports] == [("dropped", 7)]


def test_a_recording_waits_for_stdout(blocked_stdout):
    stdout = blocked_stdout()
    threading.Timer(0.3, stdout.free.set).start()
    with started(ConsolePublisher(as_json=True, live=False)) as publisher:
        for number in range(10):
            publisher.publish([event("added", number)], VIEW)
    assert [json.loads(line)["id"] for line in stdout.text] == list(range(10))


def test_a_recording_stops_waiting_when_it_is_told_to_end(blocked_stdout):
    stdout, stopping = blocked_stdout(), threading.Event()
    threading.Timer(0.1, stopping.set).start()
    with started(ConsolePublisher(as_json=True, live=False, stopping=stopping.is_set)) as publisher:
        for number in range(10):
            publisher.publish([event("added", number)], VIEW)
    assert stdout.text == []
    stdout.free.set()
    wait_for(lambda: all(thread.name != "edge-ocr stdout" for thread in threading.enumerate()), "the thread to end")


def save(folder, events, max_bytes=10**6, host=None):
    with started(RejectedCrops(folder, max_bytes), host) as crops:
        crops.publish(events, VIEW)
    wait_for(lambda: all(thread.name != "edge-ocr crops" for thread in threading.enumerate()), "the crops")
    return [check_event(json.loads(path.read_text())) for path in sorted(folder.glob("rejected-*.json"))]


def test_a_rejected_reading_is_saved_with_its_picture(tmp_path):
    outside = tuple((x - 500, y) for x, y in BOX)
    events = [rejected(1), rejected(2, polygon=outside)]
    assert save(tmp_path / "new/crops", [event("settled"), *events]) == [one.to_dict() for one in events]
    near, whole = (cv2.imread(str(path), 0) for path in sorted(tmp_path.glob("new/crops/*.png")))
    np.testing.assert_array_equal(near, VIEW.frame[10:51, 10:71])
    np.testing.assert_array_equal(whole, VIEW.frame)


def test_the_folder_is_bounded_across_restarts_and_other_files_stay(tmp_path):
    (tmp_path / "rejected-by-hand.png").write_bytes(bytes(99_999))
    for first in (0, 5, 10):
        kept = save(tmp_path, [rejected(first + number) for number in range(5)], max_bytes=7 * 8192)
    assert [message["id"] for message in kept] == list(range(8, 15))
    assert len(os.listdir(tmp_path)) == 2 * 7 + 1


def test_a_crop_that_cannot_be_kept_is_reported_once(tmp_path):
    host = Host()
    assert save(tmp_path, [rejected(1), rejected(2)], max_bytes=100, host=host) == []
    assert [state for state, *_ in host.reports] == ["write_failed"]


def test_a_file_in_place_of_the_folder_is_an_error(tmp_path):
    (tmp_path / "crops").touch()
    with closing(RejectedCrops(tmp_path / "crops", 10**6)) as crops, pytest.raises(Error, match="cannot keep"):
        crops.start(Host(), VIEW)
