"""Changes a config file in place. Comments, order, and every setting that is not named stay as they are."""

import os
import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import fields
from pathlib import Path
from typing import Any

from edge_ocr.common.errors import Error, MissingExtraError, SettingsError
from edge_ocr.common.files import atomic_output, read_text, without_code_fence
from edge_ocr.settings.checks import match_word
from edge_ocr.settings.config import MAX_BYTES, VERSION, Config, from_table, load_config
from edge_ocr.settings.field import Field, field_table
from edge_ocr.settings.region import Region
from edge_ocr.settings.toml import repair_toml

OUTLINE_KEYS = ("box", "polygon", "at")  # a region has exactly one of them
_NEW_FILE = f"# Settings of `edge-ocr watch`. The live page keeps what you add.\nversion = {VERSION}\n"
# tomlkit would delete a table with the comments that follow it, which mostly belong to the next one. So a table that
# is to go is emptied and marked, and its header is cut from the text.
_REMOVED = "removed"
_REMOVED_TABLE = re.compile(rf"^[ \t]*\[\[[^\n]*\n((?:[ \t]*(?:#[^\n]*)?\n)*?)[ \t]*{_REMOVED} = true\n?", re.MULTILINE)
_SECRET = re.compile(r"^[ \t]*(?:password|token|webhook)[ \t]*=|://[^\n]*[@?]", re.MULTILINE | re.IGNORECASE)


@contextmanager
def editing(path: Path) -> Iterator[Any]:
    """Give the file's TOML document to change, and write it back atomically if it is then a valid config."""
    try:
        import tomlkit
    except ImportError:
        raise MissingExtraError("saving", "web") from None
    typed = _NEW_FILE
    if path.exists():
        load_config(path)  # it may have been edited since the start
        typed = without_code_fence(read_text(path, max_bytes=MAX_BYTES))
    try:
        document = tomlkit.parse(repair_toml(typed))
        yield document
        text = _REMOVED_TABLE.sub(r"\1", tomlkit.dumps(document))
        from_table(Config, tomllib.loads(text), folder=path.parent)
    except (tomlkit.exceptions.TOMLKitError, tomllib.TOMLDecodeError, SettingsError) as error:
        raise SettingsError(f"{path}: not saved: {error}") from None
    try:
        with suppress(OSError):  # writing will say why
            path.parent.mkdir(parents=True, exist_ok=True)
        with atomic_output(path) as file:
            if _SECRET.search(text):
                os.chmod(file.name, os.fstat(file.fileno()).st_mode & 0o770)
            file.write(text.encode())
    except Error as error:
        raise Error(f"{error}; saving needs the right to write in its folder") from None
    with suppress(Error), atomic_output(spare_copy(path)) as file:
        os.chmod(file.name, 0o600)
        file.write(text.encode())


def spare_copy(path: Path) -> Path:
    """Give the path of the backup that each save writes, from which a damaged config is restored."""
    return path.with_name(f".{path.name}.saved")


def put(document: Any, table: str, values: Mapping[str, Any]) -> None:
    """Set the keys of a table, which is made if need be. None removes a key."""
    table = _key(document, table)
    if table not in document and any(value is not None for value in values.values()):
        document[table] = {}
    _update(document.get(table, {}), values)


def put_camera(document: Any, name: str | None, source: str, changes: Mapping[str, Any]) -> None:
    """Write the changed settings of one camera. `source` is written too if the file has none for it."""
    if name is None:
        if "source" in changes or _get(_get(document, "watch") or {}, "source") is None:
            put(document, "watch", {"source": source})
        put(document, "camera", {key: value for key, value in changes.items() if key != "source"})
    elif table := next((table for table in _tables(document, "cameras") if _get(table, "name") == name), None):
        _update(table, changes)
    else:
        # A camera of the command line runs with `[camera]`. One that the page added has only its own settings.
        table = {} if "source" in changes else _get(document.unwrap(), "camera") or {}
        shared = {key.lower(): value for key, value in table.items()}
        _append(document, "cameras", {"name": name, "source": source} | shared | dict(changes))


def put_regions(document: Any, before: Sequence[Region], after: Sequence[Region]) -> None:
    """Write the difference between two sets of regions, so that what was edited in the file meanwhile stays."""
    tables = {_get(table, "name"): table for table in _tables(document, "region")}
    known = {region.name: region for region in before}
    gone = [region for region in before if region.name not in {other.name for other in after}]
    for region in after:
        old = known.get(region.name) or next((other for other in gone if _is_renamed(other, region)), None)
        if old in gone:
            gone.remove(old)
        new_table, old_table = as_table(region), as_table(old) if old else {}
        if (table := tables.get(old.name if old else region.name)) is None:
            _append(document, "region", new_table)
            continue
        changed = [key for key in old_table | new_table if old_table.get(key) != new_table.get(key)]
        shape = dict.fromkeys(OUTLINE_KEYS) if set(OUTLINE_KEYS) & set(changed) else {}
        _update(table, shape | {key: new_table.get(key) for key in changed})
    for region in gone:
        if (table := tables.get(region.name)) is not None:
            _update(table, dict.fromkeys(list(table)) | {_REMOVED: True})


def put_fields(document: Any, before: Sequence[Field], after: Sequence[Field]) -> None:
    """Write the difference between two sets of fields."""
    tables = {_get(table, "name"): table for table in _tables(document, "field")}
    known = {field.name: field_table(field) for field in before}
    for field in after:
        new, old = field_table(field), known.pop(field.name, {})
        if field.name in tables:
            _update(tables[field.name], {key: new.get(key) for key in old | new if old.get(key) != new.get(key)})
        else:
            _append(document, "field", new)
    for table in (tables[name] for name in known if name in tables):
        _update(table, dict.fromkeys(list(table)) | {_REMOVED: True})


def as_table(region: Region) -> dict[str, Any]:
    """Give the fields of a region that are set, as plain lists, numbers and strings."""
    values = ((field, getattr(region, field.name)) for field in fields(region))
    return {field.name: _plain(value) for field, value in values if value != field.default}


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    if isinstance(value, Path):
        return str(value.absolute())  # the TOML may be saved in any folder
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 2**53 else value


def _is_renamed(old: Region, new: Region) -> bool:
    """Tell whether two regions have the same files, and the middle of one lies within the other's bounds."""
    middle = [sum(axis) / len(axis) for axis in zip(*new.corners, strict=True)]
    inside = all(min(axis) <= at <= max(axis) for at, axis in zip(middle, zip(*old.corners, strict=True), strict=True))
    return inside and (old.words, old.face, old.camera) == (new.words, new.face, new.camera)


def _key(table: Any, name: str) -> str:
    """Give the key that stands for `name` in a table, which may be in another case or spelling."""
    return next((key for key in table if match_word(key, [name])), name)


def _get(table: Any, name: str) -> Any:
    return table.get(_key(table, name))


def _update(table: Any, values: Mapping[str, Any]) -> None:
    import tomlkit

    for name, value in values.items():
        key = _key(table, name)
        if isinstance(value, Mapping):  # a region's `when`, which would otherwise become a table of its own
            table[key] = tomlkit.inline_table()
            table[key].update(value)
        elif value is not None:
            table[key] = value
        elif key in table:
            del table[key]


def _tables(document: Any, name: str) -> list[Any]:
    """Give the `[[name]]` tables. A lone `[name]` or an inline list, which a config may also have, becomes such."""
    from tomlkit.items import AoT

    name = _key(document, name)
    if name in document and not isinstance(document[name], AoT):
        plain = document.pop(name).unwrap()
        for table in plain if isinstance(plain, list) else [plain]:
            _append(document, name, table)
    return list(document.get(name, ()))


def _append(document: Any, name: str, values: Mapping[str, Any]) -> None:
    import tomlkit

    name, table = _key(document, name), tomlkit.table()
    _update(table, values)
    if name in document:
        table.trivia.indent = "\n"
        document[name].append(table)
    else:
        tables = tomlkit.aot()
        tables.append(table)
        document[name] = tables
