"""Many simulated kiosks on one loopback Mosquitto, which is restarted under them: `python -m tools.trials.fleet`.

Each kiosk is the product's own MQTT publisher, fed made-up events. Exits with 1 if a settled event is lost.
"""

import argparse
import json
import os
import tempfile
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from edge_ocr.common.events import Event
from edge_ocr.publish.mqtt import MqttPublisher
from edge_ocr.publish.sink import Statistics, View
from edge_ocr.settings.mqtt import MqttSettings
from edge_ocr.settings.region import Region
from tools.trials.mosquitto import Mosquitto, Subscriber, wait_until

_VIEW = View(regions=(Region("order", box=(100, 160, 480, 170)),))
_POLYGON = ((412.5, 330.1), (598.2, 324.7), (599.0, 352.3), (413.4, 358.8))


class Kiosk:
    """Stands in for the frame loop: it is the publisher's `Host`."""

    def __init__(self, url: str, name: str) -> None:
        self.name = name
        self.sent: list[str] = []
        self.states: list[str] = []
        self.publisher = MqttPublisher(MqttSettings(url, device=name))
        self.publisher.start(self, _VIEW)

    def settle(self) -> None:
        count = len(self.sent)
        self.sent.append(f"{count:06d}")
        self.publisher.publish([Event("settled", count, count, self.sent[-1], 0.99, _POLYGON, "order")], _VIEW)

    def report(self, state: str, message: str, *, dropped: int = 0) -> None:
        self.states.append(state)

    def statistics(self) -> Statistics:
        return Statistics()

    def set_regions(self, regions: Sequence[Region]) -> None:
        raise NotImplementedError


@dataclass(frozen=True)
class Outcome:
    sent: int
    lost: int
    repeated: int
    kiosks_out_of_order: int
    kiosks_that_reported_the_outage: int
    all_back_after_s: float
    broker_cpu_s_after_restart: float
    broker_peak_mb: float
    payload_bytes: int


def simulate(kiosks: int, rounds: int, pause_s: float, *, crash: bool = False) -> Outcome:
    """Have every kiosk settle a value in each of `rounds` before, during and after the outage, `pause_s` apart."""
    with (
        tempfile.TemporaryDirectory() as folder,
        Mosquitto(Path(folder), persistent=True) as broker,
        Subscriber(broker.port, "edge-ocr/+/settled", session="collector") as collector,
    ):
        fleet = [Kiosk(broker.url, f"kiosk-{number:05d}") for number in range(kiosks)]

        def trade() -> None:
            for _ in range(rounds):
                time.sleep(pause_s)
                for kiosk in fleet:
                    kiosk.settle()

        try:
            trade()
            wait_until(lambda: len(collector.messages) >= kiosks)
            for kiosk in fleet:  # so that the broker goes with messages in flight
                kiosk.settle()
            broker.stop(crash=crash)
            trade()
            broker.start()
            restarted = time.monotonic()
            with ThreadPoolExecutor(1) as pool:
                trading = pool.submit(trade)
                wait_until(lambda: all(kiosk.states[-1:] == ["broker_back"] for kiosk in fleet), 120)
                back_s = time.monotonic() - restarted
                trading.result()
            _wait_for_delivery(collector, sum(len(kiosk.sent) for kiosk in fleet))
            return _judge(fleet, collector, back_s, broker.process.pid)
        finally:
            with ThreadPoolExecutor(32) as pool:
                list(pool.map(lambda kiosk: kiosk.publisher.close(), fleet))


def _wait_for_delivery(collector: Subscriber, expected: int) -> None:
    """Until all have come, or none has for a long time."""
    with suppress(TimeoutError):
        while (count := len(set(collector.messages))) < expected:
            time.sleep(0.2)
            wait_until(lambda: len(set(collector.messages)) > count, 15)


def _judge(fleet: Sequence[Kiosk], collector: Subscriber, back_s: float, broker_pid: int) -> Outcome:
    heard: dict[str, list[str]] = {kiosk.name: [] for kiosk in fleet}
    for _, payload in collector.messages:
        event = json.loads(payload)
        heard[event["device"]].append(event["text"])
    firsts = {name: list(dict.fromkeys(texts)) for name, texts in heard.items()}
    cpu_ticks = Path(f"/proc/{broker_pid}/stat").read_text().split()[13:15]
    peak_kb = Path(f"/proc/{broker_pid}/status").read_text().partition("VmHWM:")[2].split()[0]
    return Outcome(
        sent=sum(len(kiosk.sent) for kiosk in fleet),
        lost=sum(len(set(kiosk.sent) - set(heard[kiosk.name])) for kiosk in fleet),
        repeated=sum(len(heard[name]) - len(firsts[name]) for name in heard),
        kiosks_out_of_order=sum(texts != sorted(texts) for texts in firsts.values()),
        kiosks_that_reported_the_outage=sum("broker_lost" in kiosk.states for kiosk in fleet),
        all_back_after_s=round(back_s, 1),
        broker_cpu_s_after_restart=sum(map(int, cpu_ticks)) / os.sysconf("SC_CLK_TCK"),
        broker_peak_mb=round(int(peak_kb) / 1000, 1),
        payload_bytes=max((len(payload) for _, payload in collector.messages), default=0),
    )


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m tools.trials.fleet", description=__doc__)
    parser.add_argument("--kiosks", type=int, default=200, help="up to about 300, for the limit on open files")
    parser.add_argument("--seconds", type=int, default=10, help="before, during and after the outage")
    parser.add_argument("--crash", action="store_true", help="kill the broker, so that it saves nothing")
    args = parser.parse_args()
    outcome = simulate(args.kiosks, args.seconds, 1.0, crash=args.crash)
    for name, value in vars(outcome).items():
        print(f"{name.replace('_', ' '):<34}{value}")
    return int(outcome.lost > 0 or outcome.kiosks_out_of_order > 0)


if __name__ == "__main__":
    raise SystemExit(main())
