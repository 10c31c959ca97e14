"""Checks that all tables of settings share: each value is fitted to its field's annotation, or refused."""

import os
import re
import reprlib
import types
import typing
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from dataclasses import MISSING, fields, is_dataclass
from functools import cache
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from edge_ocr.common.errors import SettingsError
from edge_ocr.common.scores import Recognizer

# Alternative spellings of names and choices. Each is accepted only where its standard spelling is valid.
SPELLINGS = {
    "color": "colour",
    "fields": "field",
    "gray": "grey",
    "grayscale": "grey",
    "greyscale": "grey",
    "labels": "label",
    "lang": "languages",
    "language": "languages",
    "regions": "region",
}
_TRUTHS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_EXPECTED = {
    str: "text in quotes",
    Path: "a path in quotes",
    int: "a whole number",
    float: "a number",
    bool: "true or false",
}
_NUMBER = re.compile(r"[+-]?(\d{1,18}(\.\d*)?|\.\d+)", re.ASCII)
_MAX_WHOLE_NUMBER = 2**63
_NOT_A_PATH = "hf:"  # the name of a model on the hub, in a setting that takes a path or a string
_MIN_LIKENESS_PERCENT = 60  # of a mistyped name to the one that is suggested for it

field_types: Callable[[Any], dict[str, Any]] = cache(typing.get_type_hints)


class _WrongTypeError(SettingsError):
    """The value is not of this type, though it may be of another in the same union."""


def check_types(settings: Any, table: str, **choices: Sequence[str]) -> None:
    """Fit each field of a frozen dataclass to its annotation, or raise `SettingsError`. Call it in `__post_init__`.

    Lists and arrays become tuples, numpy's numbers become Python's, and strings become paths.

    Parameters
    ----------
    settings
        The dataclass, which is changed in place.
    table
        The table's name, for messages.
    **choices
        For each field that takes one of some words, those words. Case, spaces and `SPELLINGS` are forgiven.
    """
    for name, kind in field_types(type(settings)).items():
        value = _fit(kind, getattr(settings, name), f"{table}.{name}", None)
        if name in choices and isinstance(value, str):
            if (word := match_word(value, choices[name])) is None:
                known = ", ".join(choices[name])
                raise SettingsError(f"{table}.{name} must be one of {known}; got {reprlib.repr(value)}")
            value = word
        object.__setattr__(settings, name, value)


def check_range(name: str, value: float | None, low: float, high: float) -> None:
    """Raise `SettingsError` unless a setting is None or lies from `low` to `high`."""
    if value is not None and not low <= value <= high:
        raise SettingsError(f"{name} must be from {low:g} to {high:g}; got {value!r}")


class UnknownSettingError(SettingsError):
    """A table has a name that its dataclass lacks. `problem` is the message without its advice."""

    name = problem = ""


def from_table(kind: Any, table: dict[str, Any], where: str = "", *, folder: Path = Path()) -> Any:
    """Build the dataclass `kind` from a parsed table, refusing unknown names and values of the wrong type.

    Names may be in any case and have "-" for "_". Numbers and booleans may be in quotes.

    Parameters
    ----------
    where
        The table's name, for messages.
    folder
        Where relative paths start.
    """
    kinds, prefix = field_types(kind), f"{where}." if where else ""
    values: dict[str, Any] = {}
    for typed, value in table.items():
        name = match_word(typed, kinds)
        if name is None:
            raise unknown_setting(prefix, typed, kinds)
        if name in values:
            raise SettingsError(f"{prefix}{name} is given twice")
        values[name] = _fit(kinds[name], value, prefix + name, folder)
    for known in fields(kind):
        if known.name not in values and known.default is MISSING and known.default_factory is MISSING:
            raise SettingsError(f"{prefix}{known.name} is missing")
    return kind(**values)


def match_word(typed: str, words: Container[str]) -> str | None:
    """Return the one of `words` that was meant, whatever its case, spaces, hyphens or spelling."""
    plain = typed.strip().lower()
    forms = (typed, plain, re.sub(r"[\s-]", "_", plain), SPELLINGS.get(plain))
    return next((form for form in forms if form is not None and form in words), None)


def unknown_setting(prefix: str, name: str, known: Iterable[str]) -> UnknownSettingError:
    """Make the error for a name that is none of the `known` ones, with the nearest of them as advice."""
    from rapidfuzz import fuzz, process

    close = process.extractOne(name.lower(), [*known], scorer=fuzz.ratio, score_cutoff=_MIN_LIKENESS_PERCENT)
    advice = f"did you mean {close[0]!r}?" if close else f"the settings here are {', '.join(known)}"
    problem = f"unknown setting {prefix + name[:80]!r}"
    error = UnknownSettingError(f"{problem}; {advice}")
    error.name, error.problem = name, problem
    return error


def _fit(kind: Any, value: Any, name: str, folder: Path | None) -> Any:
    """Convert a value to the annotation `kind`. `folder` is the config file's, or None for a value from Python."""
    origin, parts = typing.get_origin(kind), typing.get_args(kind)
    if origin in (types.UnionType, typing.Union):
        return _fit_union(parts, value, name, folder)
    if origin is tuple:
        return _fit_tuple(parts, value, name, folder)
    if kind in _EXPECTED:
        fitted = _fit_plain(kind, value if folder is None else _as_meant(kind, value, name), name, folder)
        if fitted is None:  # the value is left out of the message because it may be a password
            raise _WrongTypeError(f"{name} must be {_EXPECTED[kind]}")
        return fitted
    if is_dataclass(kind) and isinstance(value, dict) and folder is not None:
        return from_table(kind, value, name, folder=folder)
    if is_dataclass(kind) and type(value) is not kind:
        raise _WrongTypeError(f"{name} must be a table, [{name}]")
    return value


def _fit_union(parts: tuple[Any, ...], value: Any, name: str, folder: Path | None) -> Any:
    if value is None and types.NoneType in parts:
        return None
    if Recognizer in parts and callable(getattr(value, "score", None)):
        return value
    if isinstance(value, str) and str in parts:
        is_path = Path in parts and not value.startswith(_NOT_A_PATH)
        if not is_path and not (float in parts and _NUMBER.fullmatch(value.strip())):
            return _fit(str, value, name, folder)
    expected = []
    for part in (part for part in parts if part not in (Recognizer, types.NoneType)):
        try:
            return _fit(part, value, name, folder)
        except _WrongTypeError as error:
            expected.append(str(error).removeprefix(f"{name} must be "))
    raise _WrongTypeError(f"{name} must be {' or '.join(expected)}")


def _fit_tuple(parts: tuple[Any, ...], value: Any, name: str, folder: Path | None) -> tuple[Any, ...]:
    if hasattr(value, "tolist"):  # a numpy array
        value = value.tolist()
    is_list = isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)
    items = list(value) if is_list else [value]
    if parts[-1] is Ellipsis:
        parts = parts[:1] * len(items)
    elif isinstance(value, str) and folder is not None:
        items = re.split(r"\s*[x×,]\s*|\s+", value.strip().lower())  # "1280x720"
    if len(items) != len(parts):
        raise _WrongTypeError(f"{name} must be a list of {len(parts)} values")
    return tuple(_fit(part, item, name, folder) for part, item in zip(parts, items, strict=True))


def _as_meant(kind: type, value: Any, name: str) -> Any:
    """Convert a number or a boolean that was written in quotes in a config file."""
    if not isinstance(value, str):
        return value
    if "\b" in value or "\f" in value:  # what TOML makes of "\b" in a pattern or "\f" in a path
        raise SettingsError(f"{name}: put it in single quotes, since a backslash in double quotes starts an escape")
    if kind is bool:
        return _TRUTHS.get(value.strip().lower(), value)
    if kind in (int, float) and _NUMBER.fullmatch(value.strip()):
        return float(value) if "." in value else int(value)
    return value


def _fit_plain(kind: type, value: Any, name: str, folder: Path | None) -> Any:
    """Return the value as a `kind`, or None if it is of another type."""
    if kind is str:
        return value if isinstance(value, str) else None
    if kind is Path:
        text = os.fspath(value) if isinstance(value, str | os.PathLike) else None
        if not isinstance(text, str) or "\0" in text:
            return None
        return Path(text) if folder is None else folder / os.path.expanduser(text)
    if hasattr(value, "item") and getattr(value, "ndim", 0) == 0:  # a numpy scalar
        value = value.item()
    if kind is bool:
        return bool(value) if isinstance(value, Integral) and value in (0, 1) else None
    if not isinstance(value, Real) or isinstance(value, bool):
        return None
    number: Any = value
    if not abs(number) < (_MAX_WHOLE_NUMBER if kind is int else 1e300):
        raise SettingsError(f"{name} is too large, or is not a number")
    return kind(number) if kind is float or number == int(number) else None
