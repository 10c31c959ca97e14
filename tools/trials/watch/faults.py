"""Faults that a running watch must survive. Each raises AssertionError if it does not, or says what it saw."""

import glob
import resource
import signal
import subprocess
import time
from collections.abc import Callable
from typing import Any

from tools.trials.watch.cameras import PASSWORD, LoopbackCamera, MjpegCamera, RtspCamera
from tools.trials.watch.rig import PATIENCE_S, Client, Rig, Watch, usage, wait_for

# Short waits keep the trials short. `wait` forgives a first try that a busy machine makes late.
_CONFIG = "[camera]\ntimeout_s = 2\nretry_max_s = 0.25\nwait = true\n[watch]\nstatus_every_s = 0.2\n"
_FIRST, _SECOND = "4217", "5836"

FAULTS: dict[str, Callable[[Rig], str]] = {}


def _fault(trial: Callable[[Rig], str]) -> Callable[[Rig], str]:
    FAULTS[trial.__name__] = trial
    return trial


def _begin(
    rig: Rig, *arguments: object, kind: type[LoopbackCamera] = MjpegCamera, **options: Any
) -> tuple[LoopbackCamera, Watch, Client]:
    camera = rig.enter_context(kind(_FIRST))
    watch, client = rig.watch(camera.url(), *arguments, config=_CONFIG, **options), rig.client()
    client.expect("settled", text=_FIRST)
    return camera, watch, client


def _finish(watch: Watch, client: Client) -> None:
    assert watch.stop() == 0, watch.log
    client.expect("status", state="ended")
    said = watch.log + watch.output + str(client.heard)
    assert not any(part in said for part in (*PASSWORD.split("/"), "Traceback")), said
    times = [message["time"] for message in client.heard]
    assert times == sorted(times), f"time went back: {client.heard}"


def _unplug(rig: Rig, kind: type[LoopbackCamera]) -> str:
    camera, watch, client = _begin(rig, kind=kind)
    before = usage(watch.pid)
    camera.unplug()
    client.expect("status", state="camera_lost")
    client.expect("removed", text=_FIRST)
    hello = rig.client().expect("hello")
    assert (hello["camera"], hello["lines"]) == ("waiting", [])
    camera.show(_SECOND)
    camera.plug_in()
    began = time.monotonic()
    client.expect("status", state="camera_back")
    client.expect("settled", text=_SECOND)
    took_s = time.monotonic() - began
    # One more file is the second client.
    wait_for(lambda: usage(watch.pid)[1:3] == (before.threads, before.files + 1), "threads and files to be as before")
    _finish(watch, client)
    return f"camera_lost, removed, camera_back; new text settled {took_s:.1f} s after plugging in"


@_fault
def http_camera_unplugged(rig: Rig) -> str:
    return _unplug(rig, MjpegCamera)


@_fault
def rtsp_camera_unplugged(rig: Rig) -> str:
    return _unplug(rig, RtspCamera)


@_fault
def stalled_source(rig: Rig) -> str:
    camera, watch, client = _begin(rig)
    camera.stalled, began = True, time.monotonic()
    client.expect("status", state="camera_lost")
    took_s = time.monotonic() - began
    client.expect("status", state="waiting")
    camera.show(_SECOND)
    camera.stalled = False
    client.expect("status", state="camera_back")
    client.expect("settled", text=_SECOND)
    _finish(watch, client)
    return f"camera_lost after {took_s:.1f} s with timeout_s = 2; read again once frames came"


@_fault
def frame_size_changes(rig: Rig) -> str:
    camera, watch, client = _begin(rig)
    camera.show(_SECOND, (480, 240))
    client.expect("status", state="frame_size", width=480, height=240)
    client.expect("settled", text=_SECOND)
    assert rig.client().expect("hello")["width"] == 480
    _finish(watch, client)
    return "frame_size status; new text settled at the new size"


@_fault
def clock_jumps(rig: Rig) -> str:
    """libfaketime moves the wall clock of the watch alone."""
    libraries = glob.glob("/usr/lib/*/faketime/libfaketimeMT.so.1")
    assert libraries, "this trial needs Debian's libfaketime"
    offset, crops = rig.folder / "offset", rig.folder / "crops"
    offset.write_text("+0\n")
    env = {"LD_PRELOAD": libraries[0], "FAKETIME_TIMESTAMP_FILE": str(offset), "FAKETIME_NO_CACHE": "1"}
    env |= {"FAKETIME_DONT_FAKE_MONOTONIC": "1", "FAKETIME_FORCE_MONOTONIC_FIX": "0", "NO_FAKE_STAT": "1"}
    camera, watch, client = _begin(rig, "--pattern", r"\d{4}", "--rejected", crops, env=env)
    for count, (jump, text) in enumerate((("+3650d", _SECOND), ("-3650d", _FIRST)), 1):
        (rig.folder / "draft").write_text(f"{jump}\n")
        (rig.folder / "draft").replace(offset)
        camera.show("CLOSED")
        wait_for(lambda count=count: len(list(crops.glob("*.json"))) >= count, "a crop")  # type: ignore[misc]
        camera.show(text)
        client.expect("settled", text=text)
        client.expect("status", state="running")
    # The crops' names hold the date, and so show that the clock did jump.
    years = [int(crop.name.split("-")[2][:4]) for crop in sorted(crops.glob("*.json"))]
    assert years[0] - years[-1] >= 19, years
    assert client.heard[-1]["time"] < 10 * PATIENCE_S
    _finish(watch, client)
    return f"to {years[0]} and back to {years[-1]}: text settled, statuses came, event times kept their order"


@_fault
def full_disk(rig: Rig) -> str:
    """Fail every write to stdout, stderr and the crops' folder by a file size limit of 0, which can be lifted again."""
    crops = rig.folder / "crops"
    camera, watch, client = _begin(rig, "--json", "--pattern", r"\d{4}", "--rejected", crops)
    limits = resource.prlimit(watch.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(watch.pid, resource.RLIMIT_FSIZE, (0, limits[1]))
    camera.show("CLOSED")
    for _ in ("stdout", "crops"):
        client.expect("status", state="write_failed")
    camera.show(_SECOND)
    client.expect("settled", text=_SECOND)
    wait_for(lambda: not list(crops.iterdir()), "half-written crops to be cleared away")
    resource.prlimit(watch.pid, resource.RLIMIT_FSIZE, limits)
    missed = client.expect("status", state="dropped")["dropped"]
    camera.show("CLOSED")
    wait_for(lambda: list(crops.glob("*.json")), "a crop")
    _finish(watch, client)
    return f"write_failed for stdout and crops; text still settled; with room again, {missed} unprinted events reported"


@_fault
def killed_and_restarted(rig: Rig) -> str:
    camera, watch, _ = _begin(rig)
    assert watch.stop(signal.SIGKILL) == -signal.SIGKILL
    assert rig.socket.is_socket()
    watch, client = rig.watch(camera.url(), config=_CONFIG), rig.client()
    client.expect("settled", text=_FIRST)
    _finish(watch, client)
    assert not rig.socket.exists()
    return "the stale socket was reused, and removed at the clean end"


@_fault
def second_instance(rig: Rig) -> str:
    camera, watch, client = _begin(rig)
    second = rig.watch("demo", "--socket", rig.socket, stdout=subprocess.DEVNULL)
    assert second.wait(PATIENCE_S) == 1
    assert second.log == f"edge-ocr: {rig.socket}: the socket is in use by another program\n"
    newcomer = rig.client()
    assert [line["text"] for line in newcomer.expect("hello")["lines"]] == [_FIRST]
    camera.show(_SECOND)
    for listener in (client, newcomer):
        listener.expect("settled", text=_SECOND)
    _finish(watch, client)
    return "the second exited 1 with one line; old and new clients still heard the first"


def run(names: list[str]) -> bool:
    survived = True
    for name in names or FAULTS:
        with Rig() as rig:
            try:
                outcome = f"survived: {FAULTS[name](rig)}"
            except AssertionError as error:
                survived, outcome = False, f"FAILED: {error}"
        print(f"{name:24}{outcome}", flush=True)
    return survived
