"""Probabilities to text: word lists, weighted edit distance, character sets and patterns."""

from edge_ocr.lexicon.decoder import Decoder

__all__ = ["Decoder"]
