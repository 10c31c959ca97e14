"""What the live page's set-up does to a running watch, and to its config file."""

import os
import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from edge_ocr.apps.watch.cameras import CameraPlan
from edge_ocr.apps.watch.feed import AbsentSource, open_camera
from edge_ocr.apps.watch.loop import Loop
from edge_ocr.apps.watch.outputs import Outputs, open_output
from edge_ocr.capture.sources import list_cameras
from edge_ocr.common.errors import Error, SettingsError
from edge_ocr.publish.sink import Services
from edge_ocr.settings.camera import CameraSettings, without_secrets
from edge_ocr.settings.config import Config, from_table
from edge_ocr.settings.mqtt import MqttSettings
from edge_ocr.settings.region import Region
from edge_ocr.settings.save import editing, put, put_camera, put_regions

_CAMERA_SETTINGS = ("rotation", "mirror", "focus", "interval_s")
_BROKER_SETTINGS = ("url", "username", "password", "password_file", "ca_file", "cert_file", "key_file")
_LOOP_PATIENCE_S = 30.0
_Result = TypeVar("_Result")


class LiveSetup:
    """The page's `Setup`. The page can name cameras and brokers, but never a file.

    Parameters
    ----------
    path : Path, optional
        The config file, which need not exist yet. Without one, nothing can be saved.
    """

    def __init__(
        self,
        config: Config,
        path: Path | None,
        plans: Sequence[CameraPlan],
        loop: Loop,
        outputs: Outputs,
        services: Services,
    ) -> None:
        self._config, self._path, self._plans, self._loop, self._outputs = config, path, list(plans), loop, outputs
        self._services = services
        self._lock = threading.Lock()
        self._saved_regions = config.region  # as the file has them
        self._regions_at_save = set(config.region)  # as the loop had them then, before any drift
        self._first_run = plans[0].source is None  # the page leads its owner until a region has been saved
        self._has_saved = False
        self._unsaved_cameras: dict[str | None, dict[str, Any]] = {}

    def describe(self) -> dict[str, Any]:
        mqtt = self._config.mqtt
        broker = mqtt.broker() if mqtt.url else None
        return {
            "file": str(self._path.absolute()) if self._path else None,
            "first_run": self._first_run,
            "saved": self._has_saved,
            "unsaved": bool(self._unsaved_cameras) or set(self._loop.view.all_regions) != self._regions_at_save,
            "cameras": [
                {"name": plan.name, "source": _shown(plan.source)}
                | {name: getattr(plan.settings, name) for name in _CAMERA_SETTINGS}
                for plan in self._plans
            ],
            "broker": {
                "url": str(broker or ""),
                "username": (broker and broker.username) or mqtt.username or "",
                "has_password": bool((broker and broker.password) or mqtt.password or mqtt.password_file),
            },
        }

    def find_cameras(self) -> list[dict[str, str]]:
        found = [{"source": camera.source, "label": camera.name} for camera in list_cameras()]
        return [*found, {"source": "demo", "label": "Demo scene"}]

    def change_camera(self, changes: Mapping[str, Any]) -> None:
        _check_keys(changes, ("name", "source", *_CAMERA_SETTINGS))
        names = [plan.name for plan in self._plans]
        if changes.get("name") not in names:
            raise SettingsError("no camera has that name")
        index = names.index(changes.get("name"))
        given = {name: changes[name] for name in _CAMERA_SETTINGS if name in changes}
        checked = from_table(CameraSettings, {name: v for name, v in given.items() if v is not None}, "camera")
        with self._lock:
            plan = self._plans[index]
            plan = replace(plan, settings=replace(plan.settings, **{name: getattr(checked, name) for name in given}))
            if "source" in changes:
                plan = replace(plan, source=self._checked_source(changes["source"]))
                # A camera that is missing at the next start must not take the page down with it.
                given |= {"source": plan.source, "wait": True}
            self._in_loop(lambda: self._reopen(index, plan))
            self._plans[index] = plan
            self._unsaved_cameras.setdefault(plan.name, {}).update(given)

    def test_broker(self, broker: Mapping[str, Any]) -> str:
        from edge_ocr.publish.mqtt import check_broker

        settings = _with_broker(self._config.mqtt, broker)
        if settings.url is None:
            raise SettingsError("give the broker's address, such as homeassistant.local")
        check_broker(settings)
        return f"Connected to {settings.broker()}."

    def save(self, regions: Sequence[Region], broker: Mapping[str, Any] | None) -> None:
        if self._path is None:
            raise SettingsError("this watch has no file to save to: start it with --config FILE")
        with self._lock:
            before, running = self._config, set(self._loop.view.all_regions)
            config = before if broker is None else replace(before, mqtt=_with_broker(before.mqtt, broker))
            publisher = open_output("mqtt", config, self._services) if config.mqtt != before.mqtt else None
            is_new = not self._path.exists()
            with editing(self._path) as document:
                if is_new:
                    self._put_start_options(document)
                self._put_cameras(document)
                put_regions(document, self._saved_regions, regions)
                if config.mqtt != before.mqtt:
                    put(document, "mqtt", _broker_table(before.mqtt, config.mqtt))
            self._config, self._saved_regions, self._regions_at_save = config, tuple(regions), running
            self._unsaved_cameras.clear()
            self._has_saved, self._first_run = True, self._first_run and not regions
            if config.mqtt != before.mqtt:
                self._in_loop(lambda: self._outputs.exchange("mqtt", publisher, self._loop, self._loop.view))

    def _put_start_options(self, document: Any) -> None:
        """Begin a new file with what this watch was started with, so that the file alone starts it again."""
        config = self._config
        history = config.watch.history or Path("history.sqlite")
        if config.watch.history and self._path:
            history = history.absolute()
            history = Path(history.name) if history.parent == self._path.absolute().parent else history
        put(document, "watch", {"history": str(history), "webhook": config.watch.webhook})
        put(document, "web", {"listen": config.web.listen})
        if config.mqtt.url:
            put(document, "mqtt", {"url": config.mqtt.url})

    def _put_cameras(self, document: Any) -> None:
        for plan in self._plans:
            if plan.source is None:
                continue
            source = os.path.abspath(plan.source) if os.path.exists(plan.source) else plan.source
            changes = dict(self._unsaved_cameras.get(plan.name, {}))
            if changes.get("source") == "demo":
                put(document, "watch", {"realtime": True, "loop": True})
            put_camera(document, plan.name, source, changes)

    def _checked_source(self, source: Any) -> str:
        is_address = isinstance(source, str) and "://" in source and not os.path.exists(source)
        if not is_address and source not in [camera["source"] for camera in self.find_cameras()]:
            raise SettingsError("choose one of the cameras, or give an address such as rtsp://USER:PASSWORD@HOST/PATH")
        return source

    def _reopen(self, index: int, plan: CameraPlan) -> None:
        feed, watch = self._loop.feeds[index], self._config.watch
        if plan.source == "demo":  # it must not come to its end, and the watch with it
            watch = replace(watch, realtime=True, loop=True)
        if plan.source == self._plans[index].source:
            feed.close()  # first, because a device can be open only once
        try:
            source = open_camera(plan, watch, wait=True)
        except Error as error:
            if plan.source != self._plans[index].source:
                raise  # and the old camera goes on
            source = AbsentSource(str(error), live=True)
        feed.close()
        self._loop.replace_source(feed, source)

    def _in_loop(self, job: Callable[[], _Result]) -> _Result:
        future = self._loop.submit(job)
        try:
            return future.result(_LOOP_PATIENCE_S)
        except TimeoutError:
            future.cancel()
            raise Error("the watch is not responding") from None


def _shown(source: str | None) -> str | None:
    return without_secrets(source) if source and "://" in source else source


def _check_keys(table: Mapping[str, Any], known: Sequence[str]) -> None:
    if not isinstance(table, Mapping) or not set(table) <= set(known):
        raise SettingsError(f"expected a JSON object with any of {', '.join(known)}")


def _with_broker(stored: MqttSettings, form: Mapping[str, Any]) -> MqttSettings:
    """Lay the page's form over the stored settings. A stored password is only ever sent to its own broker."""
    _check_keys(form, ("url", "username", "password"))
    given = from_table(MqttSettings, {name: form[name] for name in ("username", "password") if form.get(name)}, "mqtt")
    if not (url := str(form.get("url") or "").strip()):
        return replace(stored, **dict.fromkeys(_BROKER_SETTINGS))  # type: ignore[arg-type]
    new = MqttSettings(url if "://" in url else f"mqtt://{url}").broker()
    old = stored.broker() if stored.url else None
    username, password = new.username or given.username, new.password or given.password
    if password is None and old and (str(old), old.username or stored.username) == (str(new), username):
        return stored
    # An empty password keeps the one in the environment from being used.
    settings = {"url": str(new), "username": username, "password": password or "", "password_file": None}
    if not new.tls:
        settings |= dict.fromkeys(("ca_file", "cert_file", "key_file"))
    return replace(stored, **settings)  # type: ignore[arg-type]


def _broker_table(before: MqttSettings, after: MqttSettings) -> dict[str, Any]:
    changed = [name for name in _BROKER_SETTINGS if getattr(after, name) != getattr(before, name)]
    return {name: getattr(after, name) for name in ("url", *changed)}
