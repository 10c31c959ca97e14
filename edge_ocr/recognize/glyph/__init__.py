"""The glyph engine, which reads by matching templates and uses no trained network.

It finds lines as ridges, cuts their ink into characters along cheapest paths, and ranks each with a cascade of
classifiers. docs/design.md names the papers that describe these methods.

The rest of the package may use only the names below, and an import contract holds that. Importing them loads Numba.
"""

from edge_ocr.recognize.glyph.engine import GlyphEngine
from edge_ocr.recognize.glyph.locate.locator import Locator
from edge_ocr.recognize.glyph.teach import TaughtTemplates

__all__ = ["GlyphEngine", "Locator", "TaughtTemplates"]
