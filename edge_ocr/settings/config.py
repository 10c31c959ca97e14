"""The TOML config file: each table fills the settings dataclass of the same name."""

import difflib
import os
import tomllib
import types
import typing
from dataclasses import MISSING, dataclass, field, fields, is_dataclass
from pathlib import Path
from typing import Any

from edge_ocr.common.errors import SettingsError
from edge_ocr.common.files import read_text
from edge_ocr.settings.camera import CameraSettings
from edge_ocr.settings.mqtt import MqttSettings
from edge_ocr.settings.reader import ReaderSettings
from edge_ocr.settings.region import Region
from edge_ocr.settings.scan import ScanSettings
from edge_ocr.settings.stream import StreamSettings
from edge_ocr.settings.watch import WatchSettings
from edge_ocr.settings.web import WebSettings

VERSION = 1
MAX_BYTES = 1 << 20
_KINDS = {
    str: "text in quotes",
    Path: "a path in quotes",
    int: "a whole number",
    float: "a number",
    bool: "true or false",
}


@dataclass(frozen=True, slots=True)
class Config:
    """A whole config file. `region` holds its `[[region]]` tables."""

    version: int = VERSION
    reader: ReaderSettings = field(default_factory=ReaderSettings)
    stream: StreamSettings = field(default_factory=StreamSettings)
    region: tuple[Region, ...] = ()
    camera: CameraSettings = field(default_factory=CameraSettings)
    watch: WatchSettings = field(default_factory=WatchSettings)
    web: WebSettings = field(default_factory=WebSettings)
    mqtt: MqttSettings = field(default_factory=MqttSettings)
    scan: ScanSettings = field(default_factory=ScanSettings)


class _WrongKindError(SettingsError):
    """The value is not of this type, though it may be of another in the same union."""


def load_config(path: str | os.PathLike[str]) -> Config:
    """Read a config file. Relative paths in it start from the file's own folder."""
    path = Path(path)
    text = read_text(path, max_bytes=MAX_BYTES)
    try:
        table = tomllib.loads(text)
        version = table.get("version", VERSION)
        if version != VERSION:
            raise SettingsError(f"config version {version!r} is unknown to this release, which reads version {VERSION}")
        return from_table(Config, table, folder=path.parent)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise SettingsError(f"{path}: not valid TOML: {error}") from None
    except SettingsError as error:
        raise SettingsError(f"{path}: {error}") from None


def from_table(kind: Any, table: dict[str, Any], where: str = "", *, folder: Path = Path()) -> Any:
    """Build the dataclass `kind` from a parsed table, refusing unknown names and values of the wrong type."""
    hints = typing.get_type_hints(kind)
    prefix = f"{where}." if where else ""
    for name in table:
        if name not in hints:
            raise SettingsError(f"unknown setting {prefix + name!r}{_advice(name, hints)}")
    for known in fields(kind):
        if known.name not in table and known.default is MISSING and known.default_factory is MISSING:
            raise SettingsError(f"{prefix}{known.name} is missing")
    return kind(**{name: _convert(hints[name], value, prefix + name, folder) for name, value in table.items()})


def _advice(name: str, hints: dict[str, Any]) -> str:
    if close := difflib.get_close_matches(name, hints, 1):
        return f"; did you mean {close[0]!r}?"
    for table, kind in typing.get_type_hints(Config).items():
        if is_dataclass(kind) and name in typing.get_type_hints(kind):
            return f"; it belongs under [{table}]"
    return f"; the settings here are {', '.join(hints)}"


def _convert(kind: Any, value: Any, name: str, folder: Path) -> Any:
    parts = typing.get_args(kind)
    if typing.get_origin(kind) in (types.UnionType, typing.Union):
        *others, last = (part for part in parts if part is not types.NoneType)
        for part in others:
            try:
                return _convert(part, value, name, folder)
            except _WrongKindError:
                continue
        return _convert(last, value, name, folder)
    if typing.get_origin(kind) is tuple:
        if parts[-1] is Ellipsis:
            value = value if isinstance(value, list) else [value]
            parts = parts[:1] * len(value)
        if not isinstance(value, list) or len(value) != len(parts):
            raise _WrongKindError(f"{name} must be a list of {len(parts)} values; got {value!r}")
        return tuple(_convert(part, item, name, folder) for part, item in zip(parts, value, strict=True))
    if is_dataclass(kind):
        if not isinstance(value, dict):
            raise _WrongKindError(f"{name} must be a table, [{name}]")
        return from_table(kind, value, name, folder=folder)
    if kind is Path and isinstance(value, str):
        return folder / os.path.expanduser(value)
    if type(value) is kind or (kind is float and type(value) is int):
        return kind(value)
    # The value is left out of the message because it may be a password.
    raise _WrongKindError(f"{name} must be {_KINDS[kind]}")
