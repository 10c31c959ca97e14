"""Check the event socket and the other outputs, without contacting a broker or opening a port."""

import os
from collections.abc import Iterator
from pathlib import Path

from edge_ocr.apps.doctor.result import CheckResult, fault, fine, warn
from edge_ocr.common.errors import Error
from edge_ocr.common.system import HAS_UNIX_SOCKETS, NO_UNIX_SOCKETS, group_of, is_world_readable
from edge_ocr.publish.listener import SocketInUseError, is_stale
from edge_ocr.settings.config import Config
from edge_ocr.settings.watch import find_socket


def check_socket(named: Path | None) -> CheckResult:
    if not HAS_UNIX_SOCKETS:
        return fault("socket", NO_UNIX_SOCKETS, "name no socket") if named else fine("socket", NO_UNIX_SOCKETS)
    path = named or find_socket()
    other_path = "choose another path with --socket, or `socket` under [watch]"
    try:
        stale = is_stale(path)
    except SocketInUseError as error:
        if os.access(path, os.W_OK):
            return fine("socket", f"{path}: a program is listening; stop it before starting another watch there")
        return fault("socket", str(error), f"sudo usermod -aG {group_of(path) or 'GROUP'} $USER, then log in again")
    except Error as error:
        return fault("socket", str(error), other_path)
    if not os.path.isdir(path.parent):
        return fault("socket", f"{path.parent}: no such folder", f"make it, or {other_path}")
    if not os.access(path.parent, os.W_OK | os.X_OK):
        return fault("socket", f"{path.parent}: this user may not write there", other_path)
    return fine("socket", f"{path} is left from an earlier watch, and will be reused" if stale else f"{path} is free")


def check_secrets(config: Config, config_file: Path) -> Iterator[CheckResult]:
    urls = config.watch.source, config.watch.webhook, config.mqtt.url, *(camera.source for camera in config.cameras)
    inline = config.web.token or config.mqtt.password or any("@" in str(url) for url in urls)
    for path in (config_file if inline else None, config.web.token_file, config.mqtt.password_file):
        if path is not None and os.path.exists(path) and is_world_readable(path):
            yield warn("config", f"{path} holds a secret that every user can read", f"chmod o-r {path}")


def check_outputs(config: Config) -> Iterator[CheckResult]:
    from edge_ocr.publish.mqtt import MqttPublisher
    from edge_ocr.publish.web import WebPublisher

    for topic, wanted, build in (
        ("web", config.web.listen is not None, lambda: WebPublisher(config.web)),
        ("mqtt", config.mqtt.url is not None, lambda: MqttPublisher(config.mqtt)),
    ):
        if not wanted:
            continue
        try:
            build().close()  # type: ignore[attr-defined]
        except Error as error:
            yield fault(topic, str(error), f"mend that, or take the [{topic}] table out of the config")
        else:
            yield fine(topic, "installed, and its settings are valid")
    for topic, setting, what in (("crops", "rejected", "rejected crops"), ("text", "text_files", "text files")):
        if (folder := getattr(config.watch, setting)) is None:
            continue
        nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.exists(path))
        if nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK):
            yield fine(topic, f"{what} go to {folder}")
        else:
            cure = f"give `{setting}` under [watch] a folder that this user may write to; the service makes its own"
            yield warn(topic, f"this user cannot write to {folder}", cure)
    if (history := config.watch.history) is not None:
        if history.parent.is_dir() and os.access(history.parent, os.W_OK | os.X_OK):
            yield fine("history", f"readings are kept in {history}")
        else:
            cure = "give `history` under [watch] a folder that this user may write to; the service makes its own"
            yield warn("history", f"this user cannot write to {history.parent}", cure)
