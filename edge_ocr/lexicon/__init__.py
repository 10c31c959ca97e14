"""Decode a recogniser's probabilities into text, with word lists, character sets and patterns."""

from edge_ocr.lexicon.decoder import Decoder

__all__ = ["Decoder"]
