"""Learn a face for the glyph engine from a font or from a few labelled pictures."""

from edge_ocr.apps.teach.from_font import lesson_from_font
from edge_ocr.apps.teach.from_pictures import lesson_from_pictures
from edge_ocr.apps.teach.lesson import Confusion, Lesson, confusions, learn
from edge_ocr.apps.teach.sheet import draw_sheet

__all__ = ["Confusion", "Lesson", "confusions", "draw_sheet", "learn", "lesson_from_font", "lesson_from_pictures"]
