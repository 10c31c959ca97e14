"""What the live page's set-up does to a running watch, and to its config file."""

import os
import threading
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from edge_ocr.apps.watch.cameras import CameraPlan, needs_colour
from edge_ocr.apps.watch.draft import Draft, DraftCamera
from edge_ocr.apps.watch.loop import Loop
from edge_ocr.apps.watch.outputs import Outputs, open_output
from edge_ocr.capture.screen import list_monitors
from edge_ocr.capture.sources import list_cameras
from edge_ocr.capture.supervisor import is_add_on
from edge_ocr.common.errors import Error, SettingsError
from edge_ocr.publish.sink import FieldEdit, RegionEdit, Services
from edge_ocr.settings.camera import CameraSettings, without_secrets
from edge_ocr.settings.config import Config, from_table
from edge_ocr.settings.field import Field
from edge_ocr.settings.mqtt import MqttSettings
from edge_ocr.settings.region import Region
from edge_ocr.settings.save import editing, put, put_camera, put_fields, put_regions

_CAMERA_SETTINGS = ("rotation", "mirror", "focus", "interval_s", "light")
_BROKER_SETTINGS = ("url", "username", "password", "password_file", "ca_file", "cert_file", "key_file")
_RECORD_SETTINGS = ("records_only", "record_pictures")
_LOOP_PATIENCE_S = 30.0
_Result = TypeVar("_Result")


class LiveSetup:
    """The page's `Setup`. The page can name cameras and brokers, but never a file.

    Changes come one at a time, and each is made in the loop's thread from the draft as it then is.

    Parameters
    ----------
    path : Path, optional
        The config file, which need not exist yet. Without one, what is saved lasts until the watch stops.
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
        self._config, self._path, self._loop, self._outputs, self._services = config, path, loop, outputs, services
        self._draft = Draft(loop, plans, config)
        self._lock = threading.Lock()
        self._summary, self.revision = self._draft.summary(), 0
        self._first_run = plans[0].source is None  # the page leads its owner until a region has been saved
        self._has_saved = False

    def describe(self) -> dict[str, Any]:
        mqtt = self._config.mqtt
        broker = mqtt.broker() if mqtt.url else None
        return {
            "file": str(self._path.absolute()) if self._path else None,
            "first_run": self._first_run,
            "saved": self._has_saved,
            **self._summary,
            "cameras": [_described(camera.plan) for camera in self._draft.cameras],
            "broker": {
                "url": str(broker or ""),
                "username": (broker and broker.username) or mqtt.username or "",
                "has_password": bool((broker and broker.password) or mqtt.password or mqtt.password_file),
            },
            "device": _device_of(mqtt),
        }

    def find_cameras(self) -> list[dict[str, str]]:
        found = [{"source": camera.source, "label": camera.name} for camera in (*list_cameras(), *list_monitors())]
        return [*found, {"source": "demo", "label": "Demo scene"}]

    def change_camera(self, changes: Mapping[str, Any]) -> None:
        _check_keys(changes, ("name", "source", *_CAMERA_SETTINGS))
        given = {name: changes[name] for name in _CAMERA_SETTINGS if name in changes}
        checked = from_table(CameraSettings, {name: v for name, v in given.items() if v is not None}, "camera")
        settings = {name: getattr(checked, name) for name in given}
        if "source" in changes:
            # A camera that is missing at the next start must not take the page down with it.
            given |= {"source": self._checked_source(changes["source"]), "wait": True}
            settings |= {"colour": self._config.camera.colour is not False, "whole_sensor": None}

        def change() -> None:
            names = [camera.plan.name for camera in self._draft.cameras]
            if changes.get("name") not in names:
                raise SettingsError("no camera has that name")
            plan = self._draft.cameras[index := names.index(changes.get("name"))].plan
            if given.get("source") != plan.source or "source" not in given:
                plan = replace(plan, source=given.get("source", plan.source))
                self._draft.change_camera(index, replace(plan, settings=replace(plan.settings, **settings)), given)

        self._change(change)

    def add_camera(self, source: Any) -> str:
        source, fps = self._checked_source(source), self._config.camera.fps
        if self._draft.cameras[0].plan.source is None:
            raise SettingsError("choose the first camera before you add another")
        # In colour, because the owner is about to tap a meter whose red wheels give the decimals.
        settings, changes = CameraSettings(fps=fps, colour=True), {"source": source, "fps": fps, "wait": True}
        return self._change(lambda: self._draft.add_camera(source, settings, changes))

    def edit_regions(self, edit: RegionEdit, renamed: tuple[str, str] | None = None) -> list[Region]:
        def change() -> list[Region]:
            regions = self._draft.edit_regions(edit, renamed)
            for index, feed in enumerate(self._loop.draft.feeds if self._loop.draft else ()):
                plan, frame = self._draft.cameras[index].plan, feed.view.frame
                is_grey = frame is not None and frame.ndim == 2 and feed.source.live and not plan.settings.colour
                if is_grey and self._config.camera.colour is None and any(map(needs_colour, feed.view.regions)):
                    self._draft.change_camera(index, replace(plan, settings=replace(plan.settings, colour=True)), {})
            return regions

        return self._change(change)

    def edit_fields(self, edit: FieldEdit) -> list[Field]:
        return self._change(lambda: self._draft.edit_fields(edit))

    def set_value(self, region: str, value: str, *, really_used: bool = False) -> str:
        return self._change(lambda: self._draft.set_value(region, value, really_used=really_used))

    def use_face(self, region: str, face: Path) -> str:
        with self._lock:
            self._in_loop(lambda: self._draft.use_face(region, face))
            before = self._config.region
            after = tuple(replace(one, face=face) if one.name == region else one for one in before)
            if after == before:
                return ""
            if self._path is None:
                return f'To keep it, give the region face = "{face}" in a config.'
            try:
                with editing(self._path) as document:
                    put_regions(document, before, after)
            except Error as error:
                return f"It lasts only until the watch stops: {error}"
            self._config = replace(self._config, region=after)
            return ""

    def test_broker(self, broker: Mapping[str, Any]) -> str:
        settings = _with_broker(self._config.mqtt, broker)
        if settings.url is None:
            raise SettingsError("give the broker's address, such as homeassistant.local")
        _check_broker(settings)
        return f"Connected to {settings.broker()}."

    def save(self, broker: Mapping[str, Any] | None) -> None:
        with self._lock:
            before = self._config
            mqtt = before.mqtt if broker is None else _with_broker(before.mqtt, broker)
            if mqtt != before.mqtt and mqtt.url is not None:
                try:
                    _check_broker(mqtt)
                except Error as error:
                    raise Error(f"nothing was saved, because the broker cannot be used: {error}") from None
            regions, names = self._in_loop(lambda: (self._draft.regions, self._draft.name_changes()))
            reader = replace(before.reader, fields=self._in_loop(lambda: self._draft.fields))
            config = replace(before, mqtt=mqtt, region=tuple(regions), reader=reader)
            publisher = open_output("mqtt", config, self._services) if mqtt != before.mqtt else None
            if self._path is not None:
                self._write(self._path, config)
            self._config, self._has_saved = config, True
            self._first_run &= not (regions or reader.fields)
            if names and self._services.history:
                with suppress(Error):  # the history says itself when its disk fails
                    self._services.history.rename(names)

            def adopt() -> None:
                self._draft.adopt(regions)
                if mqtt != before.mqtt:
                    self._outputs.exchange("mqtt", publisher, self._loop, self._loop.view)

            self._in_loop(adopt)

    def discard(self) -> None:
        self._change(self._draft.discard)

    def _write(self, path: Path, config: Config) -> None:
        before, is_new = self._config, not path.exists()
        with editing(path) as document:
            if is_new:
                self._put_start_options(document, path)
            for camera in self._draft.cameras:
                _put_camera(document, camera)
            put_regions(document, before.region, config.region)
            put_fields(document, () if is_new else before.reader.fields, config.reader.fields)
            if config.mqtt != before.mqtt:
                put(document, "mqtt", _broker_table(before.mqtt, config.mqtt))

    def _put_start_options(self, document: Any, path: Path) -> None:
        """Begin a new file with what this watch was started with, so that the file alone starts it again."""
        config = self._config
        history = config.watch.history or Path("history.sqlite")
        if config.watch.history:
            history = history.absolute()
            history = Path(history.name) if history.parent == path.absolute().parent else history
        put(document, "watch", {"history": str(history), "webhook": config.watch.webhook})
        put(document, "watch", {name: getattr(config.watch, name) or None for name in _RECORD_SETTINGS})
        put(document, "watch", {"text_files": config.watch.text_files and str(config.watch.text_files.absolute())})
        put(document, "web", {"listen": config.web.listen})
        if config.mqtt.url and not is_add_on():  # an add-on asks for its broker at each start
            put(document, "mqtt", {"url": config.mqtt.url})

    def _checked_source(self, source: Any) -> str:
        is_address = isinstance(source, str) and "://" in source and not os.path.exists(source)
        if not is_address and source not in [camera["source"] for camera in self.find_cameras()]:
            raise SettingsError("choose one of the cameras, or give an address such as rtsp://USER:PASSWORD@HOST/PATH")
        return source

    def _change(self, job: Callable[[], _Result]) -> _Result:
        with self._lock:
            return self._in_loop(job)

    def _in_loop(self, job: Callable[[], _Result]) -> _Result:
        def run() -> _Result:
            result = job()
            self._summary = self._draft.summary()
            self.revision += 1
            return result

        future = self._loop.submit(run)
        try:
            return future.result(_LOOP_PATIENCE_S)
        except TimeoutError:
            future.cancel()
            raise Error("the watch is not responding") from None


def _described(plan: CameraPlan) -> dict[str, Any]:
    settings = {name: getattr(plan.settings, name) for name in _CAMERA_SETTINGS}
    if isinstance(plan.settings.light, tuple):
        settings["light"] = " ".join(f"{without_secrets(url)}/…" for url in plan.settings.light)
    return {"name": plan.name, "source": _shown(plan.source)} | settings


def _put_camera(document: Any, camera: DraftCamera) -> None:
    plan, changes = camera.plan, dict(camera.changes)
    if plan.source is None:
        return
    if changes.get("source") == "demo":
        put(document, "watch", {"realtime": True, "loop": True})
    if plan.source.startswith("picamera"):  # the regions fit only the view that the camera is running with
        changes["whole_sensor"] = plan.settings.whole_sensor is not False
    source = os.path.abspath(plan.source) if os.path.exists(plan.source) else plan.source
    put_camera(document, None if plan.is_main else plan.name, source, changes)


def _shown(source: str | None) -> str | None:
    return without_secrets(source) if source and "://" in source else source


def _check_keys(table: Mapping[str, Any], known: Sequence[str]) -> None:
    if not isinstance(table, Mapping) or not set(table) <= set(known):
        raise SettingsError(f"expected a JSON object with any of {', '.join(known)}")


def _device_of(settings: MqttSettings) -> str:
    from edge_ocr.publish.mqtt.topics import Topics

    return Topics(settings).device


def _check_broker(settings: MqttSettings) -> None:
    from edge_ocr.publish.mqtt import check_broker  # a watch that has no broker never loads the package

    check_broker(settings)


def _with_broker(stored: MqttSettings, form: Mapping[str, Any]) -> MqttSettings:
    """Lay the page's form over the stored settings. A stored password is only ever sent to its own broker."""
    _check_keys(form, ("url", "username", "password", "device"))
    if (device := form.get("device")) and device != _device_of(stored):
        stored = replace(stored, device=device)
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
    # The add-on's own broker is not in the file, so its address and user go with any change to its login.
    names = [
        *changed,
        *(("url", "username") if changed else ()),
        *(("device",) if after.device != before.device else ()),
    ]
    return {name: getattr(after, name) for name in names}
