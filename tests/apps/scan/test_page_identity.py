from types import SimpleNamespace

from edge_ocr.apps.scan.page_identity import WordPairs, same_page
from tests.support.paperwork import FIRST, SECOND


def pairs_of(lines):
    words = [[SimpleNamespace(text=word, confidence=1.0) for word in line.split()] for line in lines]
    return WordPairs.of(SimpleNamespace(lines=[SimpleNamespace(words=row) for row in words]))


def behind_a_hand(lines):
    return [part for line in lines for part in (line[:13], line[21:])]


def test_a_page_whose_every_line_a_hand_cuts_in_two_is_the_same_page():
    assert same_page(pairs_of(behind_a_hand(FIRST)), pairs_of(FIRST), tracked=False)


def test_another_page_stays_another_behind_a_hand():
    assert pairs_of(behind_a_hand(SECOND)).share_in(pairs_of(FIRST)) < 0.1
