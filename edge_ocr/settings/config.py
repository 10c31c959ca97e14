"""The TOML config file: each table fills the settings dataclass of the same name."""

import os
from dataclasses import dataclass, field, is_dataclass, replace
from pathlib import Path

from edge_ocr.common.errors import SettingsError
from edge_ocr.common.files import read_text
from edge_ocr.settings.camera import CameraSettings
from edge_ocr.settings.cameras import NamedCamera
from edge_ocr.settings.checks import UnknownSettingError, field_types, from_table
from edge_ocr.settings.field import Field
from edge_ocr.settings.mqtt import MqttSettings
from edge_ocr.settings.reader import ReaderSettings
from edge_ocr.settings.region import Region
from edge_ocr.settings.scan import ScanSettings
from edge_ocr.settings.stream import StreamSettings
from edge_ocr.settings.toml import parse_toml
from edge_ocr.settings.watch import WatchSettings
from edge_ocr.settings.web import WebSettings

__all__ = ["Config", "from_table", "load_config"]

VERSION = 1
MAX_BYTES = 1 << 20


@dataclass(frozen=True, slots=True)
class Config:
    """A whole config file. `region` holds its `[[region]]` tables, and `field` its `[[field]]` tables."""

    version: int = VERSION
    reader: ReaderSettings = field(default_factory=ReaderSettings)
    stream: StreamSettings = field(default_factory=StreamSettings)
    region: tuple[Region, ...] = ()
    camera: CameraSettings = field(default_factory=CameraSettings)
    watch: WatchSettings = field(default_factory=WatchSettings)
    web: WebSettings = field(default_factory=WebSettings)
    mqtt: MqttSettings = field(default_factory=MqttSettings)
    scan: ScanSettings = field(default_factory=ScanSettings)
    cameras: tuple[NamedCamera, ...] = ()
    field: tuple[Field, ...] = ()  # last, since it hides the function of that name


def load_config(path: str | os.PathLike[str]) -> Config:
    """Read a config file. Relative paths in it start from the file's own folder."""
    path = Path(path)
    if is_damaged(path):
        raise SettingsError(f"{path}: the file is damaged, as by a power cut; restore it, or delete it to begin again")
    text = read_text(path, max_bytes=MAX_BYTES)
    try:
        table = parse_toml(text)
        # First, since a later version's other settings may be unknown too.
        version = from_table(
            Config, {name: value for name, value in table.items() if name.lower() == "version"}
        ).version
        if version != VERSION:
            raise SettingsError(f"config version {version} is unknown to this release, which reads version {VERSION}")
        return _with_fields_in_reader(_with_old_sensor_mode(from_table(Config, table, folder=path.parent)))
    except UnknownSettingError as error:
        raise SettingsError(f"{path}: {_with_its_table(error)}") from None
    except SettingsError as error:
        raise SettingsError(f"{path}: {error}") from None


def is_damaged(path: Path) -> bool:
    """Tell whether a config holds the zeros that a power cut or a failing card leaves in place of lost data."""
    if not os.path.isfile(path):  # a pipe can be read only once
        return False
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES)
    except OSError:
        return False
    return set(data) == {0} or bytes(32) in data


def _with_fields_in_reader(config: Config) -> Config:
    if config.reader.fields:
        raise SettingsError("give each field a [[field]] table of its own, outside [reader]")
    return replace(config, reader=replace(config.reader, fields=config.field))


def _with_old_sensor_mode(config: Config) -> Config:
    """Keep a Pi camera's cropped sensor mode for old regions, which release 0.1.0 let users draw on that view."""
    if config.region and config.camera.whole_sensor is None:
        return replace(config, camera=replace(config.camera, whole_sensor=False))
    return config


def _with_its_table(error: UnknownSettingError) -> str:
    """Word the error, pointing to the right table if the name is a setting of another."""
    for table, kind in field_types(Config).items():
        if is_dataclass(kind) and error.name in field_types(kind):
            return f"{error.problem}; it belongs under [{table}]"
    return str(error)
