"""Build the engine, the recognisers and the decoder that a reader's settings ask for."""

from typing import TYPE_CHECKING, cast

from edge_ocr.common.errors import SettingsError
from edge_ocr.lexicon import Decoder
from edge_ocr.lexicon.trie import Trie
from edge_ocr.lexicon.wordlists import compile_words, count_words
from edge_ocr.recognize import Engine
from edge_ocr.recognize.candidates import Recognisers
from edge_ocr.settings.reader import ReaderSettings, WordList

if TYPE_CHECKING:
    from edge_ocr.recognize.neural import NeuralEngine


def engine_key(settings: ReaderSettings) -> tuple:
    """Give what an engine is built from. Readers that agree on it can share one."""
    if settings.chosen_engine == "neural":
        return settings.threads, settings.model, settings.second_reader, settings.providers
    return settings.face, settings.classifier, settings.languages, settings.charset


def make_engine(settings: ReaderSettings) -> Engine:
    """Load the chosen engine. The other one is not imported."""
    if settings.chosen_engine == "neural":
        from edge_ocr.recognize.neural import NeuralEngine

        return NeuralEngine(
            threads=settings.threads,
            model=settings.model,
            second_reader=settings.second_reader,
            providers=settings.providers,
        )
    from edge_ocr.recognize.glyph import GlyphEngine

    return GlyphEngine(
        face=settings.face, classifier=settings.classifier, languages=settings.languages, charset=settings.charset
    )


def make_recognisers(engine: Engine, settings: ReaderSettings) -> Recognisers:
    """Give the engine's recognisers, with the examples of the face if it is the neural one."""
    if settings.face is None or settings.chosen_engine != "neural":
        return engine.recognisers
    from edge_ocr.recognize.taught.teaching import taught_recognisers

    return taught_recognisers(cast("NeuralEngine", engine), settings.face)


def _word_list(typed: WordList) -> Trie:
    if not (counts := count_words("\n".join(typed.words))):
        raise SettingsError("words must hold a word or a path")
    return Trie(compile_words(counts))


def make_decoder(settings: ReaderSettings) -> Decoder:
    """Build the decoder for the languages, word lists and constraints."""
    return Decoder(
        languages=settings.languages,
        words=[_word_list(item) if isinstance(item, WordList) else item for item in settings.words],
        charset=settings.charset,
        pattern=settings.pattern,
        preset=None if settings.preset == "dial" else settings.preset,
    )
