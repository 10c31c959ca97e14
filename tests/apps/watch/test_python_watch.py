"""`edge_ocr.watch` and `watch_async`, the outputs of records, and the programs of the kiosk guide."""

import asyncio
import base64
import json
import re
import sqlite3
import subprocess
import sys
import threading
from contextlib import closing
from pathlib import Path
from urllib.request import urlopen

import cv2
import numpy as np
import pytest

import edge_ocr
from edge_ocr import Field
from edge_ocr.apps.watch import api
from edge_ocr.client import listen
from tests.support.drawing import draw_text, encoded
from tests.support.kiosk import PARCELS, parcel, webhook, write_parcels
from tools.trials.mosquitto import Mosquitto, Subscriber, wait_until
from tools.trials.watch.cameras import MjpegCamera

FIELDS = [Field("name", "Ship to"), Field("tracking", "Tracking", pattern=r"[A-Z]{2}\d{9}[A-Z]{2}")]


@pytest.fixture(scope="module")
def clip(tmp_path_factory):
    return write_parcels(tmp_path_factory.mktemp("clip") / "parcels.mp4")


def texts(events):
    return [tuple(value.text for value in event.fields.values()) for event in events if event.type == "record"]


def test_the_guides_program_prints_each_parcel_once(clip):
    guide = (Path(__file__).parents[3] / "docs/kiosks.md").read_text(encoding="utf-8")
    program = re.search(r"```python\n(.*?)```", guide, re.DOTALL)[1]
    assert len([line for line in program.splitlines() if line]) <= 12
    on_clip = program.replace("watch(0,", f"watch({str(clip)!r},").replace("web=8080", "web=0")
    run = subprocess.run([sys.executable, "-c", on_clip], capture_output=True, text=True, timeout=300)
    assert (run.returncode, run.stderr) == (0, "")
    assert run.stdout.splitlines() == [
        *(f"Parcel {tracking} for {name}" for name, tracking in PARCELS),
        "Could not read: tracking",
    ]


def test_the_twin_gives_the_same_events_and_both_end_with_the_recording(clip, reader):
    async def gather():
        return [event async for event in edge_ocr.watch_async(clip, fields=FIELDS, reader=reader)]

    events = list(edge_ocr.watch(clip, fields=FIELDS, reader=reader))
    assert texts(events) == [*PARCELS, ("Omar Haddad",)] and events[-1].details["state"] == "ended"
    assert asyncio.run(gather()) == events


def test_records_alone_reach_every_output(clip, reader, rig):
    broker, hook = rig.enter_context(Mosquitto(rig.folder)), rig.enter_context(webhook())
    listener, history = rig.enter_context(Subscriber(broker.port)), rig.folder / "history.sqlite"
    outputs = {"mqtt": broker.url, "webhook": hook.url, "history": history, "socket": rig.socket}
    with edge_ocr.watch(
        clip, fields=FIELDS, reader=reader, records_only=True, record_pictures=True, **outputs
    ) as watch:
        events = [next(watch)]  # a recording waits for the program, so the client hears at least the last record
        client = listen(rig.socket, reconnect=False)
        heard = [next(client)]
        events += watch
    heard += client
    assert {event.type for event in events} == {"status", "record"} and texts(heard)[-1] == texts(events)[-1]
    assert texts(map(edge_ocr.Event.from_dict, hook.taken)) == texts(events)
    picture = cv2.imdecode(np.frombuffer(base64.b64decode(hook.taken[0]["picture"]), np.uint8), 0)
    assert "Harbour Road" in reader.read(picture).text

    def published(ending):
        return [payload for topic, payload in list(listener.messages) if topic.endswith(ending)]

    wait_until(lambda: len(published("/record/image")) == 4)
    assert [json.loads(payload)["sequence"] for payload in published("/record")] == [1, 2, 3, 4]
    assert "Harbour" not in str(listener.messages) + str(heard)
    with closing(sqlite3.connect(history)) as database:
        rows = database.execute("SELECT type, text, reason FROM reading JOIN crop ON id = reading").fetchall()
    assert len(rows) == 4 and rows[-1] == ("record", '{"name": "Omar Haddad"}', "missing: tracking")


def test_a_camera_comes_back_and_leaving_the_loop_releases_it(reader, caplog):
    with MjpegCamera("", fps=10) as camera, caplog.at_level("INFO", "edge_ocr"):
        camera.picture, seen = camera.encode(parcel(*PARCELS[0])), []
        for event in edge_ocr.watch(camera.url(), fields=FIELDS, reader=reader, web=0, retry_max_s=0.2):
            state = event.details.get("state")
            seen += texts([event]) + [state] * (state in ("camera_lost", "camera_back"))
            if state == "camera_lost":
                camera.picture = camera.encode(parcel(*PARCELS[1]))
                camera.plug_in()
            elif texts([event]) == [PARCELS[0]]:
                address = re.search(r"live page at (\S+)", caplog.text)[1]
                answer = json.load(urlopen(f"{address}api/read", encoded(draw_text("Ship to: Mei Chen"))))
                assert answer["fields"]["name"]["text"] == "Mei Chen"
                camera.unplug()
            elif event.type == "record":
                break
        assert seen == [PARCELS[0], "camera_lost", "camera_back", PARCELS[1]]
        with pytest.raises(OSError, match="refused"):
            urlopen(address)


def test_cancelling_a_task_stops_its_watch(reader):
    async def main():
        async def follow():
            async for _ in edge_ocr.watch_async("demo", reader=reader, realtime=True, loop=True):
                started.set()

        started, task = asyncio.Event(), asyncio.create_task(follow())
        await started.wait()
        task.cancel()
        await asyncio.wait([task])

    asyncio.run(main())
    assert "edge-ocr watch" not in [thread.name for thread in threading.enumerate()]


def test_a_slow_program_loses_records_last_and_is_told(reader, monkeypatch):
    monkeypatch.setattr(api, "MAX_WAITING_EVENTS", 2)
    with MjpegCamera("", fps=10) as camera, webhook() as hook:
        camera.picture = camera.encode(parcel(*PARCELS[0]))
        with edge_ocr.watch(camera.url(), fields=FIELDS, reader=reader, webhook=hook.url) as watch:
            wait_until(lambda: any(event["type"] == "record" for event in hook.taken))
            wait_until(lambda: any(event.type == "record" for event in list(watch._runner._events)))
            events = [next(watch) for _ in range(3)]
    assert events[0].details["state"] == "dropped" and texts(events) == [PARCELS[0]]


def test_a_program_that_never_closes_its_watch_exits_cleanly():
    program = "import edge_ocr; events = edge_ocr.watch('demo', realtime=True, loop=True); print(next(events).time < 9)"
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, timeout=300)
    assert (run.returncode, run.stdout, run.stderr) == (0, "True\n", "")


@pytest.mark.parametrize(
    ("source", "arguments", "message"),
    [
        ("demo", {"langauges": "de"}, "did you mean 'languages'"),
        ("demo", {"hold_s": -1}, "hold_s"),
        ("demo", {"regions": ["tray"]}, "Region objects"),
        ("demo", {"fields": [7]}, "Field objects"),
        ("demo", {"records_only": True}, "needs a field"),
        (np.zeros((4, 4)), {}, "Stream"),
        (None, {}, "needs a SOURCE"),
    ],
)
def test_a_wrong_argument_is_refused_at_the_call(source, arguments, message):
    with pytest.raises(edge_ocr.SettingsError, match=message):
        edge_ocr.watch(source, **arguments)


def test_a_source_that_cannot_be_opened_is_raised_in_the_callers_thread(reader):
    with pytest.raises(edge_ocr.InputError, match=r"absent\.mp4"):
        list(edge_ocr.watch("absent.mp4", reader=reader))
