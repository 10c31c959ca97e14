"""The papers' engine, with no trained network: ridges, shortest-path cuts and a cascade of template classifiers."""

from edge_ocr.recognize.glyph.engine import GlyphEngine

__all__ = ["GlyphEngine"]
