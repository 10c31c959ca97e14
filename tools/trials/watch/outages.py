"""Soak a watch in real clips with the page, MQTT and history on, while its camera, broker and disk fail by turns.

What the socket says has settled must also reach the broker's subscriber and the history, and memory must stay flat.
"""

import asyncio
import json
import resource
import sqlite3
import sys
import threading
import time
import urllib.error
import urllib.request
from collections import Counter
from contextlib import closing, suppress

import aiohttp

from tools.trials.mosquitto import Mosquitto, Subscriber, free_port, wait_until
from tools.trials.watch.rig import Client, Rig, Usage, Watch, connect, usage, wait_for

_OUTAGE_S, _CALM_S = 4.0, 12.0
_WARM_UP_SHARE, _MAX_GROWTH_MB = 0.2, 5


async def _view_page(url: str, updates: Counter[str]) -> None:
    """Ask for update after update, as an open live page does."""
    async with aiohttp.ClientSession() as session, session.ws_connect(f"{url}/live?video") as page:
        with suppress(ConnectionError):
            await page.send_str("next")
            async for _ in page:
                updates["page"] += 1
                await asyncio.sleep(0.2)
                await page.send_str("next")


def _frames_done(url: str) -> int:
    try:
        answer = urllib.request.urlopen(f"{url}/health")
    except urllib.error.HTTPError as unhealthy:  # the camera is lost just now
        answer = unhealthy
    with answer:
        return json.load(answer)["frames"]


def _fail_by_turns(watch: Watch, broker: Mosquitto, url: str, frames: int, counts: Counter[str]) -> list[Usage]:
    """Stop the broker and fill the disk in turn until all frames are through. Gives the usage after each turn."""
    limits, samples = resource.prlimit(watch.pid, resource.RLIMIT_FSIZE), []
    while (done := _frames_done(url)) < frames:
        if len(samples) % 2:
            counts["disk"] += 1
            resource.prlimit(watch.pid, resource.RLIMIT_FSIZE, (0, limits[1]))
            time.sleep(_OUTAGE_S)
            resource.prlimit(watch.pid, resource.RLIMIT_FSIZE, limits)
        else:
            counts["broker"] += 1
            broker.stop()
            time.sleep(_OUTAGE_S)
            broker.start()
        time.sleep(_CALM_S)
        samples.append(used := usage(watch.pid))
        print(f"{done:8}{used.memory_mb:12.1f}{used.threads:9}{used.files:12}{used.cpu_s:8.0f}", flush=True)
    return samples


def _published(subscriber: Subscriber) -> Counter[str]:
    """Count the settled texts that the broker passed on, without the repeats that a break may cause."""
    events = [json.loads(payload) for _, payload in list(subscriber.messages)]
    return Counter({event["sequence"]: event["text"] for event in events}.values())


def run(videos: list[str], frames: int, width_px: int) -> bool:
    counts: Counter[str] = Counter()
    with Rig() as rig, Mosquitto(rig.folder, persistent=True) as broker:
        subscriber = rig.enter_context(Subscriber(broker.port, "edge-ocr/+/settled", session="outages"))
        port, history = free_port(), rig.folder / "history.db"
        options = ["--socket", rig.socket, "--web", port, "--mqtt", broker.url, "--history", history]
        command = [sys.executable, "-m", "tools.trials.watch.replay", frames, width_px, *videos, "--", *options]
        watch, url = rig.enter_context(closing(Watch(list(map(str, command))))), f"http://127.0.0.1:{port}"
        client = rig.enter_context(closing(Client(wait_for(lambda: connect(rig.socket), "the socket"))))
        wait_for(lambda: url in watch.log, "the page")
        listener = threading.Thread(target=lambda: list(client))
        listener.start()
        threading.Thread(target=asyncio.run, args=[_view_page(url, counts)], daemon=True).start()
        print(f"{'frames':>8}{'memory, MB':>12}{'threads':>9}{'open files':>12}{'CPU, s':>8}")
        samples = _fail_by_turns(watch, broker, url, frames, counts)
        settled = Counter(event["text"] for event in list(client.heard) if event["type"] == "settled")
        with suppress(TimeoutError):
            wait_until(lambda: not settled - _published(subscriber))
        assert watch.stop() == 0, watch.log[-1000:]
        listener.join()
        with closing(sqlite3.connect(history)) as database:
            stored = Counter(text for (text,) in database.execute("SELECT text FROM reading WHERE type = 'settled'"))
        lost = {"at the broker": (settled - _published(subscriber)).total(), "in history": (settled - stored).total()}
    warm = [used.memory_mb for used in samples[int(_WARM_UP_SHARE * len(samples)) :]]
    counts["camera"] = sum(event.get("state") == "camera_lost" for event in client.heard)
    print(f"outages: camera {counts['camera']}, broker {counts['broker']}, disk {counts['disk']}")
    print(f"{settled.total()} texts settled, and {counts['page']} updates went to the page; lost: {lost}")
    print(f"growth after warm-up: {max(warm) - warm[0]:.1f} MB at the peak")
    return bool(settled) and not any(lost.values()) and max(warm) - warm[0] < _MAX_GROWTH_MB
