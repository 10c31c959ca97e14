"""Locate given characters by correlation, with no line finding and no cutting into characters.

After Diaz-Escobar, Kober and Karnaukhov: rank filter and unsharp mask, then banks of NSDF filters and their duals slid
over the picture at every size, then a closer look at each peak.
"""

from edge_ocr.recognize.locate.locator import Locator

__all__ = ["Locator"]
