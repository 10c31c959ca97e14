from types import SimpleNamespace

import pytest

from edge_ocr.apps.scan.page_identity import WordPairs, same_page, shows_as_much, shows_most
from tests.support.paperwork import FIRST, SECOND


def pairs_of(lines, confidence=1.0):
    words = [[SimpleNamespace(text=word, confidence=confidence) for word in line.split()] for line in lines]
    return WordPairs.of(SimpleNamespace(lines=[SimpleNamespace(words=row) for row in words]))


def behind_a_hand(lines):
    return [part for line in lines for part in (line[:13], line[21:])]


def test_a_page_whose_every_line_a_hand_cuts_in_two_is_the_same_page():
    assert same_page(pairs_of(behind_a_hand(FIRST)), pairs_of(FIRST), tracked=False)


def test_another_page_stays_another_behind_a_hand():
    assert pairs_of(behind_a_hand(SECOND)).share_in(pairs_of(FIRST)) < 0.1


@pytest.mark.parametrize("more", [[], ["issued in June and due by July at the latest"]])
def test_two_bills_that_differ_only_in_their_month_are_two_pages(more):
    june, july = (pairs_of([*FIRST, *more, f"rent for {month} paid"]) for month in ("June", "July"))
    assert not same_page(june, july, tracked=False)
    assert same_page(june, pairs_of([*FIRST, *more, "rent for Jume paid"]), tracked=False)


def test_a_page_in_mid_turn_does_not_show_as_much_though_it_has_more_text():
    good = pairs_of(FIRST)
    assert not shows_as_much(pairs_of(FIRST[1:] + SECOND[:4]), good)  # its heading has curled out of sight
    assert shows_as_much(good, pairs_of(behind_a_hand(FIRST)))
    assert shows_most(good, pairs_of(["Mor", "rt", "the ferry leay", *FIRST[2:]]))
    assert not shows_most(pairs_of(FIRST[:2]), good)


def test_a_sharper_view_may_lack_the_words_that_a_doubtful_one_misread():
    assert shows_as_much(pairs_of(FIRST), pairs_of([line.replace("ferry", "terry") for line in FIRST], 0.9))
