"""The settings of a `Reader`, checked once, wherever they came from."""

from dataclasses import dataclass
from pathlib import Path

from edge_ocr.common.errors import SettingsError

LANGUAGES = ("en", "ru", "de", "es", "fr", "it", "pt", "nl", "da", "no", "sv", "fi")
ENGINES = ("neural", "glyph")
CLASSIFIERS = ("cascade", "bresenham", "nsdf", "pnn", "css")
DENOISERS = ("auto", "off", "wavelet", "curvelet")
MAX_THREADS = 64


def check_choice(name: str, value: object, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise SettingsError(f"{name} must be one of {', '.join(choices)}; got {value!r}")


@dataclass(frozen=True, slots=True)
class ReaderSettings:
    """The keyword arguments of `Reader`. With no `engine`, a `face` or a `classifier` selects glyph."""

    languages: tuple[str, ...] = ("en",)
    engine: str | None = None
    threads: int = 1
    face: Path | None = None
    classifier: str = "cascade"
    denoise: str = "auto"
    words: tuple[Path, ...] = ()
    charset: str | None = None
    pattern: str | None = None
    model: Path | None = None

    def __post_init__(self) -> None:
        if not self.languages:
            raise SettingsError("languages must name at least one language")
        for language in self.languages:
            check_choice("language", language, LANGUAGES)
        check_choice("engine", self.chosen_engine, ENGINES)
        check_choice("classifier", self.classifier, CLASSIFIERS)
        check_choice("denoise", self.denoise, DENOISERS)
        if type(self.threads) is not int or not 1 <= self.threads <= MAX_THREADS:
            raise SettingsError(f"threads must be a whole number from 1 to {MAX_THREADS}; got {self.threads!r}")
        if self.chosen_engine == "neural" and self._needs_glyph:
            raise SettingsError("a face or a classifier needs the glyph engine; got engine 'neural'")
        if self.chosen_engine == "glyph" and self.model is not None:
            raise SettingsError("a model needs the neural engine, so it cannot be used with glyph or a face")

    @property
    def _needs_glyph(self) -> bool:
        return self.face is not None or self.classifier != "cascade"

    @property
    def chosen_engine(self) -> str:
        if self.engine is None:
            return "glyph" if self._needs_glyph else "neural"
        return self.engine
