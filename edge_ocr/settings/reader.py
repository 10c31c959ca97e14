"""The settings of a `Reader`, checked once and put into one form, wherever they came from."""

import os
import re
import reprlib
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path
from typing import Any

from edge_ocr.common.errors import SettingsError
from edge_ocr.common.face_file import holds_examples
from edge_ocr.common.scores import Recognizer
from edge_ocr.settings.languages import language_codes

ENGINES = ("neural", "glyph")
CLASSIFIERS = ("cascade", "bresenham", "nsdf", "pnn", "css")
DENOISERS = ("auto", "off", "wavelet", "curvelet")
PRESETS = ("number", "counter", "dial", "clock", "date", "plate", "vin", "container", "mrz", "iban")
MAX_THREADS = 64
# A model that is named "hf:OWNER/NAME" is fetched from huggingface.co. It stays a string; a folder is a Path.
HUB_PREFIX = "hf:"

_HUB_NAME = re.compile(rf"{HUB_PREFIX}[A-Za-z0-9][\w.-]{{0,95}}/\w[\w.-]{{0,95}}", re.ASCII)
# Only a charset that holds one of these has ranges, since "+-." and "1-5" are plain lists of three characters.
_WHOLE_RANGE = re.compile("0-9|a-z|A-Z|а-я|А-Я")
_RANGE = re.compile("[0-9]-[0-9]|[a-z]-[a-z]|[A-Z]-[A-Z]|[а-я]-[а-я]|[А-Я]-[А-Я]")


def check_choice(name: str, value: object, choices: tuple[str, ...]) -> None:
    """Refuse a value that is not exactly one of `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise _wrong(name, f"one of {', '.join(choices)}", value)


def _wrong(name: str, expected: str, value: object) -> SettingsError:
    try:
        shown = reprlib.repr(value)
    except ValueError:  # Python refuses to write out thousands of digits
        shown = "a huge number"
    return SettingsError(f"{name} must be {expected}; got {' '.join(shown.splitlines())}")


def _choice(name: str, value: Any, choices: tuple[str, ...]) -> str:
    """Give the choice that was typed, in any case and with any spaces around it."""
    value = value.strip().lower() if isinstance(value, str) else value
    check_choice(name, value, choices)
    return value


def _text(name: str, value: object) -> str:
    if not isinstance(value, str):
        raise _wrong(name, "a string", value)
    return value


def _path(name: str, value: object) -> Path:
    text = os.fspath(value) if isinstance(value, str | os.PathLike) else None
    if not isinstance(text, str) or "\0" in text:
        raise _wrong(name, "a path", value)
    return Path(text)


def _several(name: str, value: object) -> list[object]:
    """Give the items of a setting that takes one value or a list of them."""
    if isinstance(value, str | os.PathLike):
        return [value]
    if isinstance(value, bytes) or not isinstance(value, Iterable):
        raise _wrong(name, "a string or a list of strings", value)
    return list(value)


def _model(name: str, value: object) -> Path | str:
    """Give a folder as a Path, and a name on the hub as a string."""
    if not (isinstance(value, str) and value.startswith(HUB_PREFIX)):
        return _path(name, value)
    if not _HUB_NAME.fullmatch(value):
        raise _wrong(name, f"a folder or {HUB_PREFIX}OWNER/NAME", value)
    return value


def _second_reader(value: Any) -> Path | str | Recognizer:
    if isinstance(value, str | os.PathLike):
        return _model("second_reader", value)
    if not callable(getattr(value, "score", None)):
        raise _wrong("second_reader", f"a folder, {HUB_PREFIX}OWNER/NAME, or an object with a score method", value)
    return value


def _provider(value: Any) -> str:
    """Give a provider as "NAME" or "NAME:KEY=VALUE,...". It may come as onnxruntime's pair of a name and options."""
    match value:
        case (str(name), Mapping() as options):
            return f"{name}:{','.join(f'{key}={option}' for key, option in options.items())}"
    return _text("a provider", value)


def expand_charset(charset: str) -> str:
    """Write out the ranges of a charset such as "0-9A-F." Expanding the result again changes nothing."""
    if not charset.strip():
        raise SettingsError("charset must hold at least one character")
    composed = unicodedata.normalize("NFC", charset)
    charset += "".join(char for char in composed if char not in charset)  # "e" and a loose accent also permit "é"
    if not _WHOLE_RANGE.search(charset):
        return charset
    if charset.startswith("[") and charset.endswith("]"):  # typed as in a regular expression
        charset = charset[1:-1].replace("\\.", ".").replace("\\-", "-")

    def written_out(found: re.Match[str]) -> str:
        first, last = found[0][0], found[0][2]
        return "".join(map(chr, range(ord(first), ord(last) + 1))) or found[0]

    return "".join(sorted(dict.fromkeys(_RANGE.sub(written_out, charset)), key="-".__eq__))


@dataclass(frozen=True, slots=True)
class ReaderSettings:
    """The keyword arguments of `Reader`, which describes them. Templates or a classifier select the glyph engine."""

    languages: tuple[str, ...] = ("en",)
    engine: str | None = None
    threads: int = 1
    face: Path | None = None
    classifier: str = "cascade"
    denoise: str = "auto"
    words: tuple[Path, ...] = ()
    charset: str | None = None
    pattern: str | None = None
    model: Path | str | None = None
    preset: str | None = None
    barcodes: bool = False
    second_reader: Path | str | Recognizer | None = None
    providers: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for name, value in self._normalised().items():
            object.__setattr__(self, name, value)
        if self.chosen_engine == "neural" and self._needs_glyph:
            raise SettingsError("a face of templates or a classifier needs the glyph engine; got engine 'neural'")
        if self.face is not None and self.second_reader is not None and self.chosen_engine == "neural":
            raise SettingsError("a second reader cannot be used with a face")
        if self.chosen_engine == "glyph" and (self.model is not None or self.second_reader is not None):
            what = "model" if self.model is not None else "second reader"
            raise SettingsError(f"a {what} needs the neural engine, so it cannot be used with glyph or templates")

    def _normalised(self) -> dict[str, Any]:
        if isinstance(self.threads, bool) or not (
            isinstance(self.threads, Integral) and 1 <= self.threads <= MAX_THREADS
        ):
            raise _wrong("threads", f"a whole number from 1 to {MAX_THREADS}", self.threads)
        if not isinstance(self.barcodes, bool):
            raise _wrong("barcodes", "true or false", self.barcodes)
        words = [] if self.words is None else _several("words", self.words)
        return {
            "languages": language_codes(_text("a language", name) for name in _several("languages", self.languages)),
            "engine": None if self.engine is None else _choice("engine", self.engine, ENGINES),
            "threads": int(self.threads),
            "face": None if self.face is None else _path("face", self.face),
            "classifier": _choice("classifier", self.classifier, CLASSIFIERS),
            "denoise": _choice("denoise", self.denoise, DENOISERS),
            "words": tuple(_path("words", path) for path in words),
            "charset": None if self.charset is None else expand_charset(_text("charset", self.charset)),
            "pattern": None if self.pattern is None else _text("pattern", self.pattern),
            "model": None if self.model is None else _model("model", self.model),
            "preset": None if self.preset is None else _choice("preset", self.preset, PRESETS),
            "second_reader": None if self.second_reader is None else _second_reader(self.second_reader),
            "providers": tuple(map(_provider, _several("providers", self.providers or ()))),
        }

    @property
    def _needs_glyph(self) -> bool:
        return (self.face is not None and not holds_examples(self.face)) or self.classifier != "cascade"

    @property
    def chosen_engine(self) -> str:
        """The engine that reads: the one named, or else the one that the other settings need."""
        if self.engine is None:
            return "glyph" if self._needs_glyph else "neural"
        return self.engine
