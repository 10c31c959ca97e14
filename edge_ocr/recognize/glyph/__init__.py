"""The glyph engine, which reads by matching templates and uses no trained network.

It finds lines as ridges, cuts their ink into characters along cheapest paths, and ranks each with a cascade of
classifiers. docs/design.md names the papers that describe these methods.

In its modules, a cost is about minus a log probability, "ink" is a float image from 0 for paper to 1 for print, and a
"cut" is a path between two characters. A face is "prose" if it is for running text, and not for codes or displays.

The rest of the package may use only the names below, and an import contract holds that. Importing them loads Numba.
"""

from edge_ocr.recognize.glyph.engine import GlyphEngine
from edge_ocr.recognize.glyph.locate.locator import Locator
from edge_ocr.recognize.glyph.teach import TaughtTemplates

__all__ = ["GlyphEngine", "Locator", "TaughtTemplates"]
