"""The settings of a `Reader`, checked once and put into one form, wherever they came from."""

import os
import re
import reprlib
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from edge_ocr.common.errors import SettingsError
from edge_ocr.common.face_file import holds_examples
from edge_ocr.common.scores import Recognizer
from edge_ocr.settings.checks import check_range, check_types
from edge_ocr.settings.field import Field, expanded, given_fields
from edge_ocr.settings.languages import language_codes
from edge_ocr.settings.presets import PRESETS

ENGINES = ("neural", "glyph")
CLASSIFIERS = ("cascade", "bresenham", "nsdf", "pnn", "css")
DENOISERS = ("auto", "off", "wavelet", "curvelet")
MAX_THREADS = 64
# A model that is named "hf:OWNER/NAME" is fetched from huggingface.co. It stays a string; a folder is a Path.
HUB_PREFIX = "hf:"

_HUB_NAME = re.compile(rf"{HUB_PREFIX}[A-Za-z0-9][\w.-]{{0,95}}/\w[\w.-]{{0,95}}", re.ASCII)
_LIKE_A_PATH = re.compile(r"^(?:\.{0,2}|~|[A-Za-z]:)[/\\]|\.(?:txt|dict?|csv|tsv|lst|list|words)$|\0", re.IGNORECASE)
# Only a charset that holds one of these has ranges, since "+-." and "1-5" are plain lists of three characters.
_WHOLE_RANGE = re.compile("0-9|a-z|A-Z|а-я|А-Я")
_RANGE = re.compile("[0-9]-[0-9]|[a-z]-[a-z]|[A-Z]-[A-Z]|[а-я]-[а-я]|[А-Я]-[А-Я]")


def _provider(value: Any) -> Any:
    """Write onnxruntime's pair of a name and options as "NAME:KEY=VALUE,..."."""
    match value:
        case (str(name), Mapping() as options):
            return f"{name}:{','.join(f'{key}={option}' for key, option in options.items())}"
    return value


@dataclass(frozen=True, slots=True)
class WordList:
    """The words that were given to `Reader` as strings."""

    words: tuple[str, ...]


def _names_a_file(text: str) -> bool:
    """Tell a path from a word. A mistyped path must still be a path, so that it is reported as missing."""
    return bool(_LIKE_A_PATH.search(text)) or os.path.isdir(os.path.dirname(text)) or _is_file_or_pipe(text)


def _is_file_or_pipe(text: str) -> bool:
    return os.path.exists(text) and not os.path.isdir(text)


def _with_word_list(words: Any) -> Any:
    """Gather the strings of a list that are no paths into one `WordList`. A lone string is always a path."""
    if isinstance(words, str | bytes | Mapping) or not isinstance(words, Iterable):
        return () if words is None else words
    items = list(words)
    typed = {item for item in items if isinstance(item, str) and not _names_a_file(item)}
    others = [item for item in items if not (isinstance(item, str) and item in typed)]
    return [*others, WordList(tuple(sorted(typed)))] if typed else others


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
    words: tuple[Path | WordList, ...] = ()
    charset: str | None = None
    pattern: str | None = None
    model: Path | str | None = None
    preset: str | None = None
    barcodes: bool = False
    second_reader: Path | str | Recognizer | None = None
    providers: tuple[str, ...] = ()
    fields: tuple[Field, ...] = ()

    def __post_init__(self) -> None:
        self._normalise()
        if self.chosen_engine == "neural" and self._needs_glyph:
            raise SettingsError("a face of templates or a classifier needs the glyph engine; got engine 'neural'")
        if self.face is not None and self.second_reader is not None and self.chosen_engine == "neural":
            raise SettingsError("a second reader cannot be used with a face")
        if self.chosen_engine == "glyph" and (self.model is not None or self.second_reader is not None):
            what = "model" if self.model is not None else "second reader"
            raise SettingsError(f"a {what} needs the neural engine, so it cannot be used with glyph or templates")

    def _normalise(self) -> None:
        def put(name: str, value: Any) -> None:
            object.__setattr__(self, name, value)

        put("words", _with_word_list(self.words))
        put("fields", given_fields(self.fields))
        if isinstance(self.providers, list | tuple | None):
            put("providers", [_provider(one) for one in self.providers or ()])
        check_types(self, "reader", engine=ENGINES, classifier=CLASSIFIERS, denoise=DENOISERS, preset=PRESETS)
        put("languages", language_codes(self.languages))
        put("charset", None if self.charset is None else expand_charset(self.charset))
        check_range("threads", self.threads, 1, MAX_THREADS)
        for name in ("model", "second_reader"):
            if isinstance(value := getattr(self, name), str) and not _HUB_NAME.fullmatch(value):
                raise SettingsError(f"{name} must be a folder or {HUB_PREFIX}OWNER/NAME; got {reprlib.repr(value)}")

    @property
    def word_files(self) -> tuple[Path, ...]:
        """The files among `words`."""
        return tuple(item for item in self.words if isinstance(item, Path))

    @property
    def wanted_fields(self) -> tuple[Field, ...]:
        """The fields to find. Those of a machine-readable zone are listed one by one, and come with its preset."""
        return expanded(self.fields or ([Field("zone", preset="mrz")] if self.preset == "mrz" else []))

    @property
    def _needs_glyph(self) -> bool:
        return (self.face is not None and not holds_examples(self.face)) or self.classifier != "cascade"

    @property
    def chosen_engine(self) -> str:
        """The engine that reads: the one named, or else the one that the other settings need."""
        if self.engine is None:
            return "glyph" if self._needs_glyph else "neural"
        return self.engine
