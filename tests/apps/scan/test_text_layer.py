"""Choosing between the readings of a page before and after it is flattened."""

from edge_ocr import Line, Page, Word
from edge_ocr.apps.scan.text_layer import best_lines, in_reading_order, lines_of


def reading(*lines):
    """Make the lines of a page from the (text, confidence, left, right, top) of each."""
    made = []
    for text, confidence, left, right, top in lines:
        polygon = (left, top), (right, top), (right, top + 20), (left, top + 20)
        made.append(Line(text, confidence, polygon, (Word(text, confidence, polygon),)))
    return lines_of(Page(tuple(made), 400, 300), 400)


def chosen(before, after):
    return [found.line.text for found in in_reading_order(best_lines(before, after))]


def test_each_line_comes_from_the_reading_that_is_surer_of_it():
    before = reading(("ferry", 0.95, 10, 200, 10), ("harb0ur", 0.6, 10, 200, 50))
    after = reading(("terry", 0.7, 12, 198, 12), ("harbour", 0.9, 12, 198, 52))
    assert chosen(before, after) == ["ferry", "harbour"]


def test_a_whole_line_replaces_all_of_its_pieces():
    before = reading(("Morn", 0.8, 10, 90, 10), ("port", 0.8, 120, 200, 10))
    assert chosen(before, reading(("Morning Report", 0.8, 10, 200, 10))) == ["Morning Report"]


def test_a_line_that_only_one_reading_has_is_kept_if_it_is_confident():
    before, after = reading(("ferry", 0.9, 10, 200, 10), ("x7", 0.3, 10, 60, 90)), reading(("coat", 0.9, 10, 200, 50))
    assert chosen(before, after) == ["ferry", "coat"]
    assert chosen([], after) == ["coat"] and chosen(after, []) == ["coat"] and chosen([], []) == []
