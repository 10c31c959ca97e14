from edge_ocr import Line, Page, Word
from edge_ocr.apps.batch.own_text import with_own_text


def box(left, right):
    return (left, 10), (right, 10), (right, 30), (left, 30)


def test_the_part_of_a_line_that_the_page_has_no_text_for_is_kept():
    words = (Word("Slgned", 0.5, box(10, 80)), Word("J.", 0.9, box(100, 120)), Word("Ward", 0.6, box(130, 200)))
    read = Page((Line("Slgned J. Ward", 0.6, box(10, 200), words),), 300, 100)
    own, kept = with_own_text(read, [Line("Signed", 1.0, box(10, 80), ())]).lines
    assert (own.text, kept.text, kept.polygon, round(kept.confidence, 2)) == ("Signed", "J. Ward", box(100, 200), 0.7)
